// Fields that read what traders type, and show each error beside its cause.

import { Refusal } from "./api.js";
import { alertLine, element, fill } from "./dom.js";
import { DOUBTS, ECHOES, FAIR, READERS } from "./readers.js";

// An error of the whole request needs no pointer, and one in a file names its own row or column.
const POINTER_NOT_WORTH_SHOWING = /^(\/rows|\/columns|$)/;

let fieldsMade = 0;

function optionFor(choice) {
  const [value, label] = [choice].flat();
  return element("option", { value }, label ?? value);
}

/** Give a select these choices, which are values or [value, label] pairs. A `value` not among them picks the first. */
export function setChoices(select, choices, value = select.value) {
  const options = choices.map(optionFor);
  const isSame =
    options.length === select.length && options.every((option, index) => option.isEqualNode(select.options[index]));
  if (!isSame) {
    fill(select, options);
  }
  const position = options.findIndex((option) => option.value === value);
  select.selectedIndex = Math.max(0, position);
}

/** Return a market's `names` as choices. If the `chosen` one is not among them, it is added and marked. */
export function marketChoices(names, chosen) {
  if (!chosen || names.includes(chosen)) {
    return names;
  }
  return [...names, [chosen, `${chosen} (not in this market)`]];
}

function control(properties, { choices, value = "", type = "text" }) {
  if (!choices) {
    return element("input", { ...properties, type, value, autocomplete: "off", spellcheck: false });
  }
  const select = element("select", properties);
  setChoices(select, choices, value);
  return select;
}

/**
 * A labelled input, with a line for its error and one for a hint. The options are:
 *
 * - `value`: what it holds at first.
 * - `choices`: makes it a select; see `setChoices`.
 * - `type`: the input's HTML type.
 * - `kind`: which of the READERS reads it.
 * - `at`: the JSON pointer, or a list of them, whose errors belong here.
 * - `optional`: it may be left empty.
 * - `ifEmpty`: the error if it is empty, and not optional.
 * - `bare`: it shows no label or hint, as in a table's cell.
 * - `wide`: it takes a whole row.
 */
export function field(label, name, options = {}) {
  const { kind = "text", at = [], choices, optional, ifEmpty, bare, wide } = options;
  fieldsMade += 1;
  const id = `field-${fieldsMade}`;
  const errorId = `${id}-error`;

  const properties = { id, name, "aria-describedby": errorId };
  if (bare) {
    properties["aria-label"] = label;
  }
  const input = control(properties, options);
  input.reading = { kind, pointers: [at].flat(), optional, ifEmpty, hasHint: !choices && !bare };

  const caption = !bare && element("label", { htmlFor: id }, label);
  const errorLine = element("span.error", { id: errorId, "aria-live": "polite" });
  const hintLine = element("span.hint");
  return element(wide ? "div.field.wide" : "div.field", {}, caption, input, errorLine, hintLine);
}

export function form(onSubmit, ...children) {
  function submit(event) {
    event.preventDefault();
    onSubmit();
  }
  return element("form", { onsubmit: submit }, ...children, alertLine());
}

/** Return the inputs that `field` made, but for those that are unused. */
function inputsIn(root) {
  return [...root.querySelectorAll("input, select")].filter((input) => input.reading && !input.reading.isUnused);
}

/** An unused field keeps its text, but is neither shown nor read. */
export function setUnused(input, isUnused) {
  input.reading.isUnused = isUnused;
  input.parentNode.hidden = isUnused;
}

/** An empty message clears the error. */
function markError(input, message) {
  input.setAttribute("aria-invalid", Boolean(message));
  input.nextElementSibling.textContent = message;
}

/** Say under a field how its text was read, or why that may not be what was meant. */
function showHint(input, value, note = {}) {
  const { kind, hasHint } = input.reading;
  const isRead = hasHint && value !== undefined && value !== FAIR;
  const doubt = (isRead && DOUBTS[kind]?.(value, input.value)) || note.doubt;
  const echo = note.hint ?? (isRead && ECHOES[kind]?.(value));
  const line = input.parentNode.querySelector(".hint");
  line.classList.toggle("doubt", Boolean(doubt));
  fill(line, doubt || echo);
}

/** Put a `hint` or a `doubt` under a field that has been read, until it is read again. */
export function annotate(input, note) {
  showHint(input, readInput(input), note);
}

/** Return undefined for an empty optional field. Throw if the text cannot be read. */
function readInput(input) {
  const { kind, optional, ifEmpty = "is required" } = input.reading;
  const text = input.tagName === "SELECT" ? input.value : input.value.trim();
  if (text) {
    return READERS[kind](text);
  }
  if (!optional) {
    throw new Error(ifEmpty);
  }
  return undefined;
}

/** Return the values by name, or null if any cannot be read. */
export function read(root) {
  const values = {};
  let isValid = true;
  root.querySelector(".alert").textContent = "";
  for (const input of inputsIn(root)) {
    try {
      values[input.name] = readInput(input);
      markError(input, "");
    } catch (error) {
      markError(input, error.message);
      isValid = false;
    }
    showHint(input, values[input.name]);
  }
  return isValid ? values : null;
}

/** Return the page's first input that answers for this JSON pointer, or for one above it. */
function inputAt(pointer) {
  const covers = (ownPointer) => `${pointer}/`.startsWith(`${ownPointer}/`);
  return inputsIn(document).find((input) => input.reading.pointers.some(covers));
}

/** What belongs to no field of the page goes to the alert in `root`. */
export function showError(root, error) {
  if (error.name === "AbortError") {
    return;
  }
  const errors = error instanceof Refusal ? error.errors : [{ pointer: "", message: error.message }];
  const unplaced = [];
  for (const { pointer, message } of errors) {
    const input = inputAt(pointer);
    if (input) {
      markError(input, message);
    } else if (POINTER_NOT_WORTH_SHOWING.test(pointer)) {
      unplaced.push(message);
    } else {
      unplaced.push(`${pointer}: ${message}`);
    }
  }
  root.querySelector(".alert").textContent = unplaced.join("\n");
}
