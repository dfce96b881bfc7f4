// Supplying fixings: typed, or from a file. A valuation that lacks some asks for them here, and then goes on.

import { call, documentPath } from "../api.js";
import { card, element, paragraph, table, warnings } from "../dom.js";
import { counted, number } from "../format.js";
import { field } from "../forms.js";
import { READERS } from "../readers.js";
import { announce, realWarnings } from "./announcements.js";
import { group, savingForm } from "./form_parts.js";
import { uploadForm, usuallyOr } from "./upload.js";

const STANDARD_INDEX = /^[A-Z]{3}-/;
const NOTE = "They are stored for every market and every user.";
export const UNITS = [
  ["percent", "a rate, in %"],
  ["number", "a price"],
];

/** Return a typed fixing as the API takes it. `unit` is one of UNITS. */
export function readFixing(text, unit, name) {
  try {
    return READERS[unit](text);
  } catch (error) {
    throw new Error(`${name}: ${error.message}`);
  }
}

/** Merge fixings, given by index and date, into the stored ones. */
export async function storeFixings(byIndex) {
  const warned = [];
  for (const [index, body] of Object.entries(byIndex)) {
    const answer = await call("PUT", documentPath("fixings", index), { body });
    warned.push(...answer.warnings);
  }
  const count = Object.values(byIndex).flatMap(Object.keys).length;
  announce(`Stored ${counted(count, "fixing")}.`, warned);
}

export function fixingsFileForm(onStored) {
  function preview(answer, file) {
    const rows = answer.series.map((series) => [series.id]);
    const summary = `${file.name}: ${counted(answer.fixings, "fixing")} of ${number(rows.length)} series.`;
    return [element("span", {}, summary), warnings(realWarnings(answer)), table(["Series"], rows)];
  }

  return uploadForm({
    prompt: "Drop a file of fixings here: index, date, fixing",
    confirmLabel: "Import fixings",
    rareFields: [
      field("Rates with no unit are", "units", usuallyOr("decimals", ["market", "percentages"])),
      field("Index, if the file has none", "name", { optional: true }),
    ],
    route: (options) => ({ path: "fixings/import", options }),
    preview,
    onImported(answer, file) {
      announce(`Imported ${file.name}: ${counted(answer.fixings, "fixing")}.`, answer.warnings);
      onStored();
    },
  });
}

function seriesFields(index, dates) {
  const unit = field("Given as", `${index} unit`, {
    choices: UNITS,
    value: STANDARD_INDEX.test(index) ? "percent" : "number",
  });
  const days = dates.map((date) => field(date, `${index} ${date}`, { optional: true }));
  return group(index, unit, days);
}

/** `missing` has dates by index. `onStored` is called once any have been stored. */
export function missingFixingsCard(missing, onStored) {
  const series = Object.entries(missing);

  async function save(values) {
    const typed = series.map(([index, dates]) => {
      const given = dates.filter((date) => values[`${index} ${date}`] !== undefined);
      const fixingOn = (date) => readFixing(values[`${index} ${date}`], values[`${index} unit`], `${index} on ${date}`);
      return [index, Object.fromEntries(given.map((date) => [date, fixingOn(date)]))];
    });
    const toStore = typed.filter(([, fixings]) => Object.keys(fixings).length);
    if (!toStore.length) {
      throw new Error("Type at least one fixing, or load a file.");
    }
    await storeFixings(Object.fromEntries(toStore));
    await onStored();
  }

  const fields = element(
    "div.wide.scroll.short",
    {},
    series.map(([index, dates]) => seriesFields(index, dates)),
  );
  const typing = savingForm("Store and go on", save, fields, paragraph(NOTE));
  const count = counted(Object.values(missing).flat().length, "past fixing");
  const box = card(
    "Missing fixings",
    `The trades need ${count}`,
    element("div.halves", {}, typing, fixingsFileForm(onStored)),
  );
  box.classList.add("needed");
  return box;
}
