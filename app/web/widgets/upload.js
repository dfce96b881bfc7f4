// Loading a file: a dry run first, then the import itself. Only the file and options of the last dry run are imported.

import { call, PRECONDITION_FAILED, query } from "../api.js";
import { button, element, fill } from "../dom.js";
import { field, form, read, showError } from "../forms.js";

const NAMES_A_READING_OPTION = /option|ignore_columns/;
const HAS_CHANGED = "Not imported: what is stored has changed. The file was checked again.";

/** The options of a select whose first choice sends nothing. */
export const usuallyOr = (usual, ...choices) => ({ optional: true, choices: [["", usual], ...choices] });

/** The options that every kind of file has, and then `others`. */
function readingOptions(others) {
  const detectedOr = (...choices) => usuallyOr("from the file", ...choices);
  const fields = [
    field("Date order", "date_order", detectedOr("dmy", "mdy", "ymd")),
    field("Decimal mark", "decimal", detectedOr("point", "comma")),
    field("Encoding", "encoding", detectedOr("windows-1252", "shift_jis")),
    field("Sheet", "sheet", { optional: true }),
    field("Columns to ignore", "ignore_columns", { optional: true }),
    field("Hidden rows", "hidden_rows", usuallyOr("leave out", "read")),
  ];
  return element("details", {}, element("summary", {}, "How to read it"), element("fieldset", {}, fields, others));
}

/** Take files that are dropped on `target`. While they are dragged over it, `highlighted` shows that. */
function acceptDrops(target, highlighted, onFiles) {
  target.ondragover = (event) => {
    event.preventDefault();
    highlighted.classList.add("dragging");
  };
  target.ondragleave = () => highlighted.classList.remove("dragging");
  target.ondrop = (event) => {
    event.preventDefault();
    highlighted.classList.remove("dragging");
    onFiles(event.dataTransfer.files);
  };
}

/**
 * Return the form. The options are:
 *
 * - `prompt`, `accept`, `confirmLabel`: the words on the drop zone, the files' endings, and the words on the button.
 * - `fields`, `rareFields`: those in plain view, and those under "How to read it".
 * - `route(values)`: returns the `path` to post to, and the `options` of its query.
 * - `conditionOf(answer)`: the headers that hold the import to what its dry run saw.
 * - `preview(answer, file)`: what to show of a dry run.
 * - `onImported(answer, file)`: what to do after the import.
 * - `alsoOn`: another element on which a file may be dropped.
 */
export function uploadForm({ prompt, accept = ".csv,.tsv,.txt,.xlsx", confirmLabel, fields, rareFields, ...how }) {
  let checked = null; // the upload that passed its dry run
  let turn = 0; // counts changes to the form, so that a slow dry run can tell that it is late
  let isEdited = false; // since the last dry run began

  const picker = element("input", { type: "file", accept });
  const dropZone = element("label.drop", {}, prompt, picker);
  const options = readingOptions(rareFields);
  const outcome = element("output.stack");
  const confirmButton = button(confirmLabel, importChecked, ".primary");
  const entry = form(dryRun, dropZone, fields, options, outcome, confirmButton);
  confirmButton.hidden = true;

  function send({ file, values }, { isDryRun, headers }) {
    const route = how.route(values);
    return call("POST", `${route.path}?${query({ ...route.options, dry_run: isDryRun })}`, { body: file, headers });
  }

  function forgetDryRun() {
    turn += 1;
    confirmButton.hidden = true;
    fill(outcome);
  }

  function offerImport(upload, answer) {
    checked = { ...upload, headers: how.conditionOf?.(answer) };
    fill(outcome, how.preview(answer, upload.file));
    confirmButton.hidden = false;
    if (!document.activeElement.reading) {
      confirmButton.focus({ preventScroll: true });
    }
  }

  function showRefusal(error) {
    if (error.errors?.some((each) => NAMES_A_READING_OPTION.test(each.message))) {
      options.open = true;
    }
    showError(entry, error);
  }

  async function dryRun() {
    forgetDryRun();
    isEdited = false;
    const myTurn = turn;
    const upload = { file: picker.files[0], values: read(entry) };
    if (!upload.file || !upload.values) {
      return;
    }
    try {
      const answer = await send(upload, { isDryRun: true });
      if (myTurn === turn) {
        offerImport(upload, answer);
      }
    } catch (error) {
      if (myTurn === turn) {
        showRefusal(error);
      }
    }
  }

  async function importChecked() {
    const upload = checked;
    forgetDryRun();
    try {
      how.onImported(await send(upload, { headers: upload.headers }), upload.file);
    } catch (error) {
      if (error.status === PRECONDITION_FAILED) {
        await dryRun();
        outcome.prepend(element("span.bad", {}, HAS_CHANGED));
      } else {
        showError(entry, error);
      }
    }
  }

  function checkDropped(files) {
    picker.files = files;
    dryRun();
  }

  // The preview may have a search box of its own, which says nothing of how the file is read.
  entry.oninput = ({ target }) => {
    if (!outcome.contains(target)) {
      isEdited = true;
      forgetDryRun();
    }
  };
  // A text field reports its change only as it loses the focus, which may be to a click on the button.
  entry.onchange = () => isEdited && dryRun();
  entry.onkeydown = (event) => {
    if (event.key === "Enter" && event.target.tagName === "INPUT" && event.target.reading) {
      event.preventDefault();
      dryRun();
    }
  };
  for (const target of [entry, how.alsoOn].filter(Boolean)) {
    acceptDrops(target, entry, checkDropped);
  }
  return entry;
}
