// Fields that read what traders type, and show each error beside its cause.

import { Refusal } from "./api.js";
import { element, fill } from "./dom.js";
import { DOUBTS, ECHOES, READERS } from "./readers.js";

let fields = 0;

/** Give a select these choices, which are values or [value, label] pairs. A `value` not among them picks the first. */
export function setChoices(select, choices, value = select.value) {
  const options = choices
    .map((each) => [each].flat())
    .map(([value, text]) => element("option", { value }, text ?? value));
  const isSame = options.length === select.length && options.every((each, i) => each.isEqualNode(select.options[i]));
  if (!isSame) {
    fill(select, options);
  }
  select.selectedIndex = Math.max(
    0,
    options.findIndex((each) => each.value === value),
  );
}

/** `at` lists the JSON pointers whose errors belong here. With `choices` it is a select. */
export function field(label, name, options = {}) {
  const { value = "", kind = "text", at = [], choices, optional, bare, wide, type = "text" } = options;
  const id = `field-${++fields}`;
  const common = { id, name, "aria-describedby": `${id}-error`, ...(bare && { "aria-label": label }) };
  const typed = { type, value, autocomplete: "off", spellcheck: false };
  const input = choices ? element("select", common) : element("input", { ...common, ...typed });
  if (choices) {
    setChoices(input, choices, value);
  }
  input.terms = { kind, at: [at].flat(), optional, hinted: !choices && !bare };
  return element(
    wide ? "div.field.wide" : "div.field",
    {},
    !bare && element("label", { htmlFor: id }, label),
    input,
    element("span.error", { id: `${id}-error`, "aria-live": "polite" }),
    element("span.hint"),
  );
}

export const form = (onsubmit, ...children) =>
  element(
    "form",
    { onsubmit: (event) => (event.preventDefault(), onsubmit()) },
    ...children,
    element("p.alert", { role: "alert" }),
  );

const inputs = (root) => [...root.querySelectorAll("input, select")].filter((input) => input.terms);

function mark(input, message) {
  input.setAttribute("aria-invalid", Boolean(message));
  input.nextElementSibling.textContent = message;
}

/** Say under a field how its text was read, or why that may not be what was meant. */
function hint(input, value) {
  const { kind, hinted } = input.terms;
  const isRead = hinted && value !== undefined;
  const doubt = isRead && DOUBTS[kind]?.(value);
  const line = input.parentNode.querySelector(".hint");
  line.classList.toggle("doubt", Boolean(doubt));
  fill(line, doubt || (isRead && ECHOES[kind]?.(value)));
}

/** Return the values by name, or null if any cannot be read. */
export function read(root) {
  const values = {};
  let isValid = true;
  root.querySelector(".alert").textContent = "";
  for (const input of inputs(root)) {
    const text = input.tagName === "SELECT" ? input.value : input.value.trim();
    try {
      if (!text && !input.terms.optional) {
        throw new Error("is required");
      }
      values[input.name] = text ? READERS[input.terms.kind](text) : undefined;
      mark(input, "");
    } catch (error) {
      mark(input, error.message);
      isValid = false;
    }
    hint(input, values[input.name]);
  }
  return isValid ? values : null;
}

/** What belongs to no field of the page goes to the alert in `root`. */
export function showError(root, error) {
  if (error.name === "AbortError") {
    return;
  }
  const errors = error instanceof Refusal ? error.errors : [{ pointer: "", message: error.message }];
  const rest = [];
  for (const { pointer, message } of errors) {
    const input = inputs(document).find(({ terms }) => terms.at.some((at) => `${pointer}/`.startsWith(`${at}/`)));
    if (input) {
      mark(input, message);
    } else {
      rest.push(/^(\/rows|\/columns|$)/.test(pointer) ? message : `${pointer}: ${message}`);
    }
  }
  root.querySelector(".alert").textContent = rest.join("\n");
}
