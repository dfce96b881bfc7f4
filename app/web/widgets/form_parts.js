// Parts of the longer forms: groups, fields that depend on a choice, rows that can be added, and saving.

import { button, element, fill } from "../dom.js";
import { field, form, read, showError } from "../forms.js";

export const inputOf = (fieldNode) => fieldNode.querySelector("input, select");

export function group(legend, ...children) {
  return element("fieldset.group", {}, element("legend", {}, legend), children);
}

/** A select that stands outside any form, and calls `onChoice` with its value. */
export function chooser(label, { choices, value }, onChoice) {
  const node = field(label, "", { choices, value, optional: true });
  inputOf(node).onchange = ({ target }) => onChoice(target.value);
  return node;
}

/** Fields that are in the form, and so are read, only while a select's value passes a test. */
export function shownWhen(selectField, test, ...children) {
  const select = inputOf(selectField);
  const slot = element("div.contents");
  const draw = () => fill(slot, test(select.value) && children);
  select.addEventListener("change", draw);
  draw();
  return slot;
}

/**
 * Rows of fields, to which more can be added. `columns` has each field's `label` and options by its name,
 * and `rows` their first texts. `filled(values)` picks the rows out of what the form has read, without the empty ones.
 */
export function editableRows({ name, columns, rows, addLabel }) {
  const names = Object.keys(columns);
  const lines = element("div.contents");
  const keysOf = (index) => names.map((column) => `${name}-${index}-${column}`);

  function addRow(texts = {}) {
    const index = lines.children.length;
    const fields = names.map((column, position) => {
      const { label, ...options } = columns[column];
      return field(`${label} (${index + 1})`, keysOf(index)[position], {
        ...options,
        value: texts[column],
        optional: true,
      });
    });
    lines.append(element("fieldset", {}, fields));
    return fields;
  }

  /** A row counts once its last field is given. It then needs all the others. */
  function filled(values) {
    const all = [...lines.children].map((_, index) => keysOf(index).map((key) => values[key]));
    const given = all.filter((row) => row.at(-1) !== undefined);
    if (given.some((row) => row.includes(undefined))) {
      throw new Error(`${columns[names.at(-1)].label}: a row has this, and lacks the rest.`);
    }
    return given;
  }

  for (const row of rows) {
    addRow(row);
  }
  const addButton = button(addLabel, () => inputOf(addRow()[0]).focus(), ".link");
  return { node: element("fieldset", {}, lines, addButton), filled };
}

/** Return rows of [tenor, value] as an object. A repeated tenor would lose a value unseen, and so is refused. */
export function byTenor(rows) {
  const tenors = rows.map(([tenor]) => tenor);
  const repeated = tenors.find((tenor, index) => tenors.indexOf(tenor) !== index);
  if (repeated) {
    throw new Error(`The tenor ${repeated} is given twice.`);
  }
  return Object.fromEntries(rows);
}

/** A form whose button reads it and awaits `save(values)`. It cannot be sent twice at once, and shows what is thrown. */
export function savingForm(label, save, ...children) {
  const saveButton = element("button.primary", {}, label);
  const entry = form(submit, ...children, element("div.wide", {}, saveButton));

  async function submit() {
    const values = read(entry);
    if (!values) {
      entry.querySelector("[aria-invalid=true]")?.focus();
      return;
    }
    saveButton.disabled = true;
    try {
      await save(values);
    } catch (error) {
      showError(entry, error);
    }
    saveButton.disabled = false;
  }
  return entry;
}
