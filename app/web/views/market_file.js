// Loading a file of quotes. The usual way is one market id, with a new version each day.

import { documentPath, onlyAfter } from "../api.js";
import { element, facts, warnings } from "../dom.js";
import { counted, someOf } from "../format.js";
import { field } from "../forms.js";
import { reload } from "../top_bar.js";
import { announce, realWarnings } from "../widgets/announcements.js";
import { uploadForm, usuallyOr } from "../widgets/upload.js";

const USUAL_ID = "eod";
const MOST_NAMES_LISTED = 40;

/** The service names them as in "curves/EUR-ESTR". */
function namesIn(paths) {
  return (
    someOf(
      paths.map((path) => path.slice(path.indexOf("/") + 1)),
      MOST_NAMES_LISTED,
    ) || "nothing"
  );
}

function contents(answer) {
  return `${counted(answer.quotes, "quote")} and ${counted(answer.fixings, "fixing")} for ${answer.as_of}`;
}

function preview(answer, file, markets) {
  const stored = markets.find((each) => each.id === answer.id);
  const goesBack = stored?.as_of > answer.as_of && `the date goes back: ${answer.id} is now dated ${stored.as_of}`;
  const staysPut =
    stored?.as_of === answer.as_of && `the date stays ${answer.as_of}: give another if this is a new day's file`;
  const pairs = [
    ["Stored as", answer.created ? `the new market ${answer.id}` : `version ${answer.version + 1} of ${answer.id}`],
    ["Base currency", answer.market.base_currency],
    ["Added", namesIn(answer.added)],
    ["Replaced", namesIn(answer.replaced)],
    answer.ignored_columns.length > 0 && ["Columns not read", answer.ignored_columns.join(", ")],
  ];
  return [
    element("b", {}, `${file.name}: ${contents(answer)}.`),
    warnings([goesBack, staysPut, ...realWarnings(answer)].filter(Boolean)),
    element("div.prose", {}, facts(pairs.filter(Boolean))),
  ];
}

/** `markets` are the stored ones, and `id` is the one that is offered. `onLoaded` is given the id that was used. */
export function marketFileForm({ markets, id = USUAL_ID, onLoaded = reload }) {
  return uploadForm({
    prompt: "Drop a CSV or xlsx file of quotes here: As of, Name, Instrument, Tenor, Quote",
    confirmLabel: "Load the market",
    fields: [
      field("Store under the id", "id", { value: id }),
      field("Date, if the file has none", "as_of", { type: "date", optional: true }),
      field("Base currency", "base_currency", { kind: "upper", optional: true }),
      field("Numbers with no unit", "units", usuallyOr("are decimals", ["market", "are in % and bp"])),
    ],
    rareFields: [
      field("Name, if rows have none", "name", { optional: true }),
      field("Instrument, likewise", "instrument", { optional: true }),
      field("Other instruments", "other_instruments", usuallyOr("drop", "keep")),
    ],
    route: ({ id: marketId, ...options }) => ({ path: `${documentPath("markets", marketId)}/import`, options }),
    conditionOf: (answer) => onlyAfter(answer.created ? null : answer.version),
    preview: (answer, file) => preview(answer, file, markets),
    onImported(answer) {
      announce(`Market ${answer.id} is stored as version ${answer.version}: ${contents(answer)}.`, answer.warnings);
      onLoaded(answer.id);
    },
  });
}
