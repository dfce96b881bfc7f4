// Figures as a desk reads them.

const fixed = (value, digits) =>
  value
    .toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" })
    .replace("-", "−");

export const number = (value, digits = 0) => (value == null ? "–" : fixed(value, digits));
export const percent = (value, digits = 3) => (value == null ? "–" : `${fixed(100 * value, digits)}%`);
export const basisPoints = (value) => (value == null ? "–" : `${fixed(1e4 * value, 2)} bp`);
export const compact = (value, digits = 3) =>
  value
    .toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: digits, signDisplay: "negative" })
    .replace("-", "−");
/** With every digit that it has, for a term of a trade. */
export const exact = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 14 }).replace("-", "−");
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");

/** Each adjustment, and the sign with which it joins the total. */
export const TERMS = [
  ["cva", "CVA", -1],
  ["dva", "DVA", 1],
  ["fca", "FCA", -1],
  ["colva", "ColVA", -1],
  ["mva", "MVA", -1],
  ["kva", "KVA", -1],
];
export const termsIn = (...blocks) => TERMS.filter(([name]) => blocks.some((block) => block?.[name]?.value));
export const SIGNS = "Costs are negative.";
