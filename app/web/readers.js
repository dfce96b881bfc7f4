// Turning what traders type into the API's numbers. Text that has two readings is refused.

import { exact } from "./format.js";

const DIGITS = /^[+-]?(\d+\.?\d*|\.\d+)$/;
const COMMA_GROUPS = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const ONE_GROUP = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const EXPONENTS = { k: 3, m: 6, mm: 6, bn: 9 };

function scaled(text, exponent, example) {
  if (!DIGITS.test(text)) {
    throw new Error(`give a number, such as ${example}`);
  }
  return Number(`${text}e${exponent}`);
}

function amount(text) {
  const [, digits, unit] = text.toLowerCase().match(/^(.*?)\s*(k|mm?|bn)?$/);
  // Where the comma is the decimal mark, 250.000 is 250 thousand and 1,250m is one and a quarter million.
  if (digits.match(ONE_GROUP)?.[1] === (unit ? "," : ".")) {
    const whole = digits.replace(/[.,]/, "") + (unit ?? "");
    const fraction = Number(digits.replace(",", ".")) + (unit ?? "");
    throw new Error(`${text} can be read two ways: give ${whole}, or ${unit ? fraction : "fewer decimals"}`);
  }
  const plain = COMMA_GROUPS.test(digits) ? digits.replaceAll(",", "") : digits;
  return scaled(plain, EXPONENTS[unit] ?? 0, "10m or 2,500,000");
}

function amounts(text) {
  const pieces = text.split(/[,;]?\s+|;/);
  if (pieces.some((piece) => /^0\d/.test(piece))) {
    throw new Error("a space starts a new amount: give 250k or 250,000");
  }
  return pieces.map(amount);
}

/** By a field's kind. */
export const READERS = {
  text: (text) => text,
  upper: (text) => text.toUpperCase(),
  number: (text) => scaled(text, 0, "5"),
  amount,
  amounts,
  percent: (text) => scaled(text.replace(/\s*%$/, ""), -2, "2.75"),
  bp: (text) => scaled(text.replace(/\s*bp$/, ""), -4, "50"),
};

/** An amount written out, so that a slip of a digit or a unit shows. */
export const ECHOES = { amount: exact, amounts: (values) => values.map(exact).join("; ") };

const isTiny = (value, below) => value !== 0 && Math.abs(value) < below;

/** A value that is allowed, but looks as if it was typed in another unit. */
export const DOUBTS = {
  percent: (value) => isTiny(value, 0.001) && `Read as ${exact(100 * value)}%, not ${exact(1e4 * value)}%`,
  bp: (value) => isTiny(value, 1e-4) && `Read as ${exact(1e4 * value)} bp. Half a percent is 50.`,
};
