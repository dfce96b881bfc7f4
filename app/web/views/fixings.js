// The stored series of fixings: listing, reading, adding to and retiring them.

import { readVersion } from "../api.js";
import { alertLine, button, card, element, fill, paragraph } from "../dom.js";
import { exact } from "../format.js";
import { field, showError } from "../forms.js";
import { reload } from "../top_bar.js";
import { openDialog, retireButton } from "../widgets/dialog.js";
import { savingForm } from "../widgets/form_parts.js";
import { fixingsFileForm, readFixing, storeFixings, UNITS } from "../widgets/missing_fixings.js";
import { numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";

const NOTE = "Every market takes them up to its own date, unless its file had its own.";

async function showSeries(series) {
  const body = element("div", {}, alertLine());
  openDialog(`Fixings of ${series.id}`, body);
  try {
    const rows = Object.entries(await readVersion("fixings", series)).reverse();
    const columns = [textColumn("Date", ([date]) => date), numberColumn("Fixing", ([, value]) => value, exact)];
    fill(body, pagedTable({ columns, rows, searchLabel: "Search the dates" }), paragraph("Rates are decimals."));
  } catch (error) {
    showError(body, error);
  }
}

async function addFixing({ index, date, fixing, unit }) {
  await storeFixings({ [index]: { [date]: readFixing(fixing, unit, "The fixing") } });
  reload();
}

/** `stored` is the listing of the series. */
export function fixingsCard(stored) {
  const columns = [
    textColumn(
      "Series",
      (series) => series.id,
      (series) => button(series.id, () => showSeries(series), ".link"),
    ),
    textColumn("Last date", (series) => series.last_fixing),
    numberColumn("Fixings", (series) => series.fixings),
    { heading: "", cell: (series) => retireButton("fixings", "series", series) },
  ];
  const listing = stored.length
    ? pagedTable({ columns, rows: stored })
    : paragraph("None is stored. A valuation asks for those that it needs.");
  const typing = savingForm("Add the fixing", addFixing, [
    field("Index, equity or pair", "index"),
    field("Fixing date", "date", { type: "date" }),
    field("Fixed at", "fixing"),
    field("Given as", "unit", { choices: UNITS }),
  ]);
  return card(
    "Stored fixings",
    NOTE,
    element("div.halves", {}, listing, element("div.stack", {}, typing, fixingsFileForm(reload))),
  );
}
