// Turning what traders type into the API's numbers. Text that has two readings is refused.

import { BASIS_POINTS_IN_ONE, exact } from "./format.js";

const PLAIN_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)$/; // 2500000.5
const COMMA_GROUPS = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/; // 2,500,000.5
const ONE_GROUP = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/; // 250.000 or 1,250; captures the mark
const DIGITS_AND_UNIT = /^(.*?)\s*(k|mm?|bn)?$/;
const BETWEEN_AMOUNTS = /[,;]?\s+|;/;
const LEADING_ZERO = /^0\d/;
const UNIT_EXPONENTS = { k: 3, m: 6, mm: 6, bn: 9 };

/** Return the number times a power of ten. Moving the decimal point, unlike multiplying, adds no rounding error. */
function scaled(text, { exponent, example }) {
  if (!PLAIN_NUMBER.test(text)) {
    throw new Error(`give a number, such as ${example}`);
  }
  return Number(`${text}e${exponent}`);
}

/** Where the comma is the decimal mark, 250.000 is 250 thousand and 1,250m is one and a quarter million. */
function refuseTwoReadings(text, digits, unit) {
  const mark = digits.match(ONE_GROUP)?.[1];
  const doubtfulMark = unit ? "," : ".";
  if (mark !== doubtfulMark) {
    return;
  }
  const asWhole = digits.replace(mark, "") + unit;
  const asFraction = unit ? Number(digits.replace(mark, ".")) + unit : "fewer decimals";
  throw new Error(`${text} can be read two ways: give ${asWhole}, or ${asFraction}`);
}

function amount(text) {
  const [, digits, unit = ""] = text.toLowerCase().match(DIGITS_AND_UNIT);
  refuseTwoReadings(text, digits, unit);
  const plain = COMMA_GROUPS.test(digits) ? digits.replaceAll(",", "") : digits;
  return scaled(plain, { exponent: UNIT_EXPONENTS[unit] ?? 0, example: "10m or 2,500,000" });
}

function amounts(text) {
  const pieces = text.split(BETWEEN_AMOUNTS);
  if (pieces.some((piece) => LEADING_ZERO.test(piece))) {
    throw new Error("a space starts a new amount: give 250k or 250,000");
  }
  return pieces.map(amount);
}

/** By a field's kind. Percentages and basis points become decimals: 50 bp is 0.005. */
export const READERS = {
  text: (text) => text,
  upper: (text) => text.toUpperCase(),
  number: (text) => scaled(text, { exponent: 0, example: "5" }),
  amount,
  amounts,
  percent: (text) => scaled(text.replace(/\s*%$/, ""), { exponent: -2, example: "2.75" }),
  bp: (text) => scaled(text.replace(/\s*bp$/, ""), { exponent: -4, example: "50" }),
};

/** An amount written out, so that a slip of a digit or a unit shows. */
export const ECHOES = {
  amount: exact,
  amounts: (values) => values.map(exact).join("; "),
};

const isTiny = (value, below) => value !== 0 && Math.abs(value) < below;

/** Under 0.1%, a decimal such as 0.03 was probably typed for 3%. */
function doubtPercent(value) {
  if (!isTiny(value, 0.001)) {
    return null;
  }
  const typed = 100 * value;
  return `Read as ${exact(typed)}%, not ${exact(100 * typed)}%`;
}

/** Under 1 bp, a percentage or a decimal was probably typed. */
function doubtBasisPoints(value) {
  if (!isTiny(value, 0.0001)) {
    return null;
  }
  return `Read as ${exact(BASIS_POINTS_IN_ONE * value)} bp. Half a percent is 50.`;
}

/** A value that is allowed, but looks as if it was typed in another unit. */
export const DOUBTS = { percent: doubtPercent, bp: doubtBasisPoints };
