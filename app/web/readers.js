// Turning what traders type into the API's numbers. Text that has two readings is refused.

import { isDate, longDate, readDate } from "./dates.js";
import { BASIS_POINTS_IN_ONE, exact } from "./format.js";

/** What a rate, a spread or a price is read as when the trader asks for the fair one. */
export const FAIR = Symbol("fair");

const FAIR_WORDS = /^(par|fair|atmf?)$/i;
const PLAIN_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)$/; // 2500000.5
const DECIMAL_COMMA = /^[+-]?\d+,\d+$/; // 2,85
const COMMA_GROUPS = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/; // 2,500,000.5
const OTHER_GROUPS = /^[+-]?[1-9]\d{0,2}((\.\d{3}){2,}|(\s\d{3})+)$/; // 2.500.000 or 2 500 000
const ONE_GROUP = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/; // 250.000 or 1,250; captures the mark
const AMOUNT_AND_UNIT = /^(.*?)\s*(k|m[mn]?|mio|bn?)?$/;
const RATE_AND_UNIT = /^(.*?)\s*(%|bps?)?$/;
const BETWEEN_AMOUNTS = /[,;]?\s+|;/;
const LEADING_ZERO = /^0\d/;
const AMOUNT_EXPONENTS = { "": 0, k: 3, m: 6, mm: 6, mn: 6, mio: 6, b: 9, bn: 9 };
const RATE_EXPONENTS = { "%": -2, bp: -4, bps: -4 };

/** A figure that is copied from the page has a true minus sign. */
const tidied = (text) => text.trim().toLowerCase().replace("−", "-");

/** Return the number times a power of ten. Moving the decimal point, unlike multiplying, adds no rounding error. */
function scaled(text, { exponent, example }) {
  if (!PLAIN_NUMBER.test(text)) {
    throw new Error(`give a number, such as ${example}`);
  }
  return Number(`${text}e${exponent}`);
}

/** A comma is a decimal mark, unless it could also set off thousands. */
function withDecimalPoint(digits) {
  if (digits.match(ONE_GROUP)?.[1] === ",") {
    const asFraction = digits.replace(",", ".");
    const asWhole = digits.replace(",", "");
    throw new Error(`${digits} can be read two ways: give ${asFraction} or ${asWhole}`);
  }
  return DECIMAL_COMMA.test(digits) ? digits.replace(",", ".") : digits;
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

/** With no unit, a comma only sets off thousands: 25,00 is more likely a slip than twenty-five. */
function plainAmount(digits, unit) {
  if (COMMA_GROUPS.test(digits)) {
    return digits.replaceAll(",", "");
  }
  if (OTHER_GROUPS.test(digits)) {
    return digits.replaceAll(/[.\s]/g, "");
  }
  return unit ? withDecimalPoint(digits) : digits;
}

function amount(text) {
  const [, digits, unit = ""] = tidied(text).match(AMOUNT_AND_UNIT);
  refuseTwoReadings(text, digits, unit);
  return scaled(plainAmount(digits, unit), { exponent: AMOUNT_EXPONENTS[unit], example: "10m or 2,500,000" });
}

function amounts(text) {
  const pieces = text.split(BETWEEN_AMOUNTS);
  if (pieces.some((piece) => LEADING_ZERO.test(piece))) {
    throw new Error("a space starts a new amount: give 250k or 250,000");
  }
  const doubtful = pieces.find((piece) => /^\d+,(\d\d?|\d{4,})[a-z]+$/i.test(piece));
  if (doubtful) {
    throw new Error(`${doubtful} can be read two ways: give ${doubtful.replace(",", ".")}, or a space after the comma`);
  }
  return pieces.map(amount);
}

/** A unit that is typed wins over the field's own. */
function rateIn(ownUnit, example) {
  return (text) => {
    const [, digits, unit = ownUnit] = tidied(text).match(RATE_AND_UNIT);
    return scaled(withDecimalPoint(digits), { exponent: RATE_EXPONENTS[unit], example });
  };
}

function number(text, example = "5") {
  const digits = tidied(text);
  const isGrouped = COMMA_GROUPS.test(digits) && !ONE_GROUP.test(digits);
  return scaled(isGrouped ? digits.replaceAll(",", "") : withDecimalPoint(digits), { exponent: 0, example });
}

function aboveZero(value) {
  if (value <= 0) {
    throw new Error("must be above zero");
  }
  return value;
}

const orFair = (reader) => (text) => (FAIR_WORDS.test(text) ? FAIR : reader(text));
const percent = rateIn("%", "2.75");
const bp = rateIn("bp", "50");

/** By a field's kind. Percentages and basis points become decimals: 50 bp is 0.005. */
export const READERS = {
  text: (text) => text,
  upper: (text) => text.toUpperCase(),
  number: (text) => number(text),
  amount,
  amounts,
  percent,
  bp,
  // The terms of a trade.
  date: readDate,
  notional: (text) => aboveZero(amount(text)),
  quantity: (text) => aboveZero(amount(text)),
  rate: orFair(percent),
  spread: orFair(bp),
  price: orFair((text) => aboveZero(number(text, "1.1025"))),
};

/** A value written out, so that a slip of a digit or a unit shows. */
export const ECHOES = {
  amount: exact,
  amounts: (values) => values.map(exact).join("; "),
  date: (value) => (isDate(value) ? longDate(value) : value),
  notional: exact,
  quantity: exact,
  rate: (value) => `${exact(100 * value)}%`,
  spread: (value) => `${exact(BASIS_POINTS_IN_ONE * value)} bp`,
  price: exact,
};

const isTiny = (value, below) => value !== 0 && Math.abs(value) < below;

/** Under 0.1%, a decimal such as 0.03 was probably typed for 3%. */
function doubtPercent(value, text = "") {
  if (!isTiny(value, 0.001) || /bp/i.test(text)) {
    return null;
  }
  const typed = 100 * value;
  return `Read as ${exact(typed)}%, not ${exact(100 * typed)}%`;
}

/** Under 1 bp, a percentage or a decimal was probably typed. */
function doubtBasisPoints(value, text = "") {
  if (!isTiny(value, 0.0001) || /bp/i.test(text)) {
    return null;
  }
  return `Read as ${exact(BASIS_POINTS_IN_ONE * value)} bp. Half a percent is 50.`;
}

/** Desks speak of notionals in millions. */
function doubtNotional(value) {
  return isTiny(value, 1000) ? `Read as ${exact(value)}, not ${exact(value)}m` : null;
}

/** A value that is allowed, but looks as if it was typed in another unit. Each is given the value and the text. */
export const DOUBTS = {
  percent: doubtPercent,
  bp: doubtBasisPoints,
  notional: doubtNotional,
  rate: doubtPercent,
  spread: doubtBasisPoints,
};
