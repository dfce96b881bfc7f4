// The valuation adjustments, and their signs.
//
// The API gives a cost such as CVA as a positive amount, and a benefit such as DVA too. Its total is the change in
// the bank's value, so there a cost is negative. `sign` takes an adjustment from the first convention to the second.

const ADJUSTMENTS = [
  { name: "cva", label: "CVA", sign: -1 },
  { name: "dva", label: "DVA", sign: 1 },
  { name: "fca", label: "FCA", sign: -1 },
  { name: "colva", label: "ColVA", sign: -1 },
  { name: "mva", label: "MVA", sign: -1 },
  { name: "kva", label: "KVA", sign: -1 },
];

// With `method.funding_benefit`, the total has FBA in place of DVA.
const FBA = { name: "fba", label: "FBA", sign: 1 };
const WITH_FUNDING_BENEFIT = ADJUSTMENTS.map((adjustment) => (adjustment.name === "dva" ? FBA : adjustment));

export const SIGN_NOTE = "Costs are negative.";

/** A result does not name its method, so this goes by which of the two lists adds up to the total. */
function hasFundingBenefit(block) {
  if (!block?.fba?.value || !block.total) {
    return false;
  }
  const gap = (adjustments) => {
    const sum = adjustments.reduce((total, adjustment) => total + (signedValue(block, adjustment) ?? 0), 0);
    return Math.abs(block.total.value - sum);
  };
  return gap(WITH_FUNDING_BENEFIT) < 1e-6 * gap(ADJUSTMENTS);
}

/** Return the adjustments that are in the total, and not zero, in at least one of these XVA blocks of a result. */
export function adjustmentsIn(...blocks) {
  const counts = (block, { name }) => block?.[name]?.value && name !== (hasFundingBenefit(block) ? "dva" : "fba");
  const all = ADJUSTMENTS.toSpliced(2, 0, FBA);
  return all.filter((adjustment) => blocks.some((block) => counts(block, adjustment)));
}

/** Return a desk's or a trade's share, whose amounts are bare numbers, as an XVA block. */
export function blockOf(share) {
  const names = [...ADJUSTMENTS, FBA, { name: "total" }].map(({ name }) => name);
  return Object.fromEntries(names.map((name) => [name, share[name] == null ? null : { value: share[name] }]));
}

/** Return what an adjustment adds to the bank's value, or nothing if the block lacks it. */
export function signedValue(block, { name, sign }) {
  const estimate = block?.[name];
  return estimate && sign * estimate.value;
}
