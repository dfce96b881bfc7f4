// Figures as a desk reads them. The API gives rates and spreads as decimals: 0.005 is 0.5%, or 50 bp.

export const BASIS_POINTS_IN_ONE = 1e4;
const NO_VALUE = "–";

/** With commas between thousands, and a true minus sign. */
function written(value, options) {
  return value.toLocaleString("en-US", options).replace("-", "−");
}

function withDecimals(value, decimals) {
  // "negative" keeps the sign off a figure that rounds to zero.
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" });
}

export function number(value, decimals = 0) {
  return value == null ? NO_VALUE : withDecimals(value, decimals);
}

export function percent(value, decimals = 3) {
  return value == null ? NO_VALUE : `${withDecimals(100 * value, decimals)}%`;
}

export function basisPoints(value) {
  return value == null ? NO_VALUE : `${withDecimals(BASIS_POINTS_IN_ONE * value, 2)} bp`;
}

/** As in 250K or 1.5M. */
export function compact(value, significantDigits = 3) {
  return written(value, { notation: "compact", maximumSignificantDigits: significantDigits, signDisplay: "negative" });
}

/** With every digit that it has, for a term of a trade. */
export function exact(value) {
  return written(value, { maximumSignificantDigits: 14 });
}

/** As in "1 trade" or "1,200 trades". */
export function counted(count, noun) {
  const ending = count === 1 ? "" : "s";
  return `${number(count)} ${noun}${ending}`;
}

/** One of the API's names, with spaces for its underscores. */
export function words(name) {
  return name.replaceAll("_", " ");
}

export function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** A time that the service gave, as in "2026-12-18 17:05", on the reader's clock. */
export function moment(time) {
  return new Date(time).toLocaleString("sv-SE", { dateStyle: "short", timeStyle: "short" });
}

/** As in "A, B, C and 4 more". */
export function someOf(names, most = 3) {
  const listed = names.slice(0, most).join(", ");
  return names.length > most ? `${listed} and ${number(names.length - most)} more` : listed;
}

/** A stored number as it would be typed into a field: with a `scale` of 100, 0.025 is "2.5". */
export function asTyped(value, scale = 1) {
  const useGrouping = scale === 1; // in a rate, a comma could be a decimal mark
  return value == null ? "" : (value * scale).toLocaleString("en-US", { maximumSignificantDigits: 14, useGrouping });
}
