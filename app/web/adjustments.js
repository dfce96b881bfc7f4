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

export const SIGN_NOTE = "Costs are negative.";

/** Return the adjustments that are not zero in at least one of these XVA blocks of a result. */
export function adjustmentsIn(...blocks) {
  return ADJUSTMENTS.filter(({ name }) => blocks.some((block) => block?.[name]?.value));
}

/** Return what an adjustment adds to the bank's value, or nothing if the block lacks it. */
export function signedValue(block, { name, sign }) {
  const estimate = block?.[name];
  return estimate && sign * estimate.value;
}
