// Fields that read what traders type, and show each error beside its cause.

import { Refusal } from "./api.js";
import { el } from "./dom.js";

const DIGITS = /^[+-]?(\d+\.?\d*|\.\d+)$/;
let fields = 0;

function scaled(text, exponent, example) {
  if (!DIGITS.test(text)) throw new Error(`give a number, such as ${example}`);
  return Number(`${text}e${exponent}`);
}

function amount(text) {
  const [, digits, unit] = text.toLowerCase().match(/^(.*?)\s*(k|mm?|bn)?$/);
  const plain = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits) ? digits.replaceAll(",", "") : digits;
  return scaled(plain, { k: 3, m: 6, mm: 6, bn: 9 }[unit] ?? 0, "10m or 2,500,000");
}

const READERS = {
  text: (text) => text,
  upper: (text) => text.toUpperCase(),
  amount,
  amounts: (text) => text.split(/[,;]?\s+|;/).map(amount),
  percent: (text) => scaled(text.replace(/\s*%$/, ""), -2, "2.75"),
  bp: (text) => scaled(text.replace(/\s*bp$/, ""), -4, "50"),
};

/** `at` lists the JSON pointers whose errors belong here. `choices` are values, or [value, label] pairs. */
export function field(label, name, { value = "", kind = "text", at = [], choices, optional, bare, type = "text" } = {}) {
  const id = `field-${++fields}`;
  const common = { id, name, "aria-describedby": `${id}-error`, ...(bare && { "aria-label": label }) };
  const options = choices?.map((each) => [each].flat()).map(([value, text]) => el("option", { value }, text ?? value));
  const input = options ? el("select", common, options) : el("input", { ...common, type, autocomplete: "off", spellcheck: false });
  if (!options || options.some((each) => each.value === value)) input.value = value;
  input.terms = { kind, at: [at].flat(), optional };
  return el("div.field", {}, !bare && el("label", { htmlFor: id }, label), input, el("span.error", { id: `${id}-error`, "aria-live": "polite" }));
}

export const form = (onsubmit, ...children) =>
  el("form", { onsubmit: (event) => (event.preventDefault(), onsubmit()) }, ...children, el("p.alert", { role: "alert" }));

const inputs = (root) => [...root.querySelectorAll("input, select")].filter((input) => input.terms);

function mark(input, message) {
  input.setAttribute("aria-invalid", Boolean(message));
  input.nextElementSibling.textContent = message;
}

/** Return the values by name, or null if any cannot be read. */
export function read(root) {
  const values = {};
  let isValid = true;
  root.querySelector(".alert").textContent = "";
  for (const input of inputs(root)) {
    const text = input.tagName === "SELECT" ? input.value : input.value.trim();
    try {
      if (!text && !input.terms.optional) throw new Error("is required");
      values[input.name] = text ? READERS[input.terms.kind](text) : undefined;
      mark(input, "");
    } catch (error) {
      mark(input, error.message);
      isValid = false;
    }
  }
  return isValid ? values : null;
}

/** What belongs to no field of the page goes to the alert in `root`. */
export function showError(root, error) {
  if (error.name === "AbortError") return;
  const errors = error instanceof Refusal ? error.errors : [{ pointer: "", message: error.message }];
  const rest = [];
  for (const { pointer, message } of errors) {
    const input = inputs(document).find(({ terms }) => terms.at.some((at) => `${pointer}/`.startsWith(`${at}/`)));
    if (input) mark(input, message);
    else rest.push(/^(\/rows|\/columns|$)/.test(pointer) ? message : `${pointer}: ${message}`);
  }
  root.querySelector(".alert").textContent = rest.join("\n");
}
