// Importing a file of trades, into one netting set or into those that the file names.

import { nettingSetPath, onlyAfter } from "../api.js";
import { element, warnings } from "../dom.js";
import { counted, number, someOf } from "../format.js";
import { field } from "../forms.js";
import { reload } from "../top_bar.js";
import { announce, realWarnings } from "../widgets/announcements.js";
import { pagedTable, textColumn } from "../widgets/paged_table.js";
import { uploadForm, usuallyOr } from "../widgets/upload.js";
import { TRADE_COLUMNS } from "./trades.js";

const MOST_NAMES_LISTED = 10;

/** An import into one netting set has that set's fields at its top. */
const setsIn = (answer) => answer.netting_sets ?? [answer];

function summary(lead, answer) {
  const sets = setsIn(answer);
  const total = (name) => sets.reduce((sum, set) => sum + set[name], 0);
  const removed = sets.flatMap((set) => set.removed);
  const created = sets.filter((set) => set.created).map((set) => set.id);
  const sentences = [
    `${lead}: ${counted(total("imported"), "trade")}, of which ${number(total("replaced"))} in place of booked ones.`,
    removed.length && `${counted(removed.length, "booked trade")} taken out: ${someOf(removed, MOST_NAMES_LISTED)}.`,
    created.length && `New netting sets: ${someOf(created, MOST_NAMES_LISTED)}.`,
    sets.some((set) => set.csa_changes.length) && "The CSA changes.",
    answer.not_live.length && `Not live, and so not booked: ${someOf(answer.not_live.map((trade) => trade.id))}.`,
    answer.ignored_columns.length && `Columns not read: ${answer.ignored_columns.join(", ")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function warningsOf(answer) {
  return [...realWarnings(answer), ...answer.skipped.map(({ id, reason }) => `${id} is skipped: ${reason}`)];
}

function tradesAsRead(answer) {
  const rows = setsIn(answer).flatMap((set) => {
    const effects = new Map(set.added.map((id) => [id, "new"]));
    for (const { id, fields } of set.changed) {
      effects.set(id, `changes ${someOf(fields.map((each) => each.field))}`);
    }
    return (set.trades ?? []).map((trade) => ({
      ...trade,
      setId: set.id,
      effect: effects.get(trade.id) ?? "as booked",
    }));
  });
  const columns = [textColumn("Into", (row) => row.setId), textColumn("Effect", (row) => row.effect), ...TRADE_COLUMNS];
  return rows.length > 0 && pagedTable({ columns, rows });
}

function route({ into, one_set: oneSet, ...options }) {
  if (into === undefined) {
    return { path: "trades/import", options };
  }
  return { path: `${nettingSetPath(into)}/trades/import`, options: { ...options, one_set: oneSet } };
}

/** The trades may go into one of `setIds`, of which `first` is offered first. `alsoOn` is as for `uploadForm`. */
export function blotterForm({ setIds, first = "", alsoOn }) {
  const choices = [["", "the sets that the file names"], ...setIds];
  return uploadForm({
    prompt: "Drop a blotter, FpML or an ORE portfolio here",
    accept: ".csv,.tsv,.txt,.xlsx,.xml",
    confirmLabel: "Import",
    fields: field("Book into", "into", { choices, value: first, optional: true }),
    rareFields: [
      field("Column mapping", "mapping", { optional: true }),
      field("Our party, in FpML", "party", { optional: true }),
      field("Trades of other names", "one_set", usuallyOr("refuse", ["true", "book here"])),
      field("Unsupported trades", "skip_unsupported", usuallyOr("refuse", ["true", "skip"])),
      field("Trades not in the file", "replace_book", usuallyOr("keep", ["true", "remove"])),
    ],
    route,
    conditionOf: (answer) => (answer.netting_sets ? {} : onlyAfter(answer.version)),
    preview: (answer, file) => [
      element("span", {}, summary(file.name, answer)),
      warnings(warningsOf(answer)),
      tradesAsRead(answer),
    ],
    onImported(answer, file) {
      announce(summary(`Imported ${file.name}`, answer), warningsOf(answer));
      reload();
    },
    alsoOn,
  });
}
