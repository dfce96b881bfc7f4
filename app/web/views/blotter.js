// Importing a file of trades: a dry run first, then the import itself.

import { call, nettingSetPath, PRECONDITION_FAILED } from "../api.js";
import { reload } from "../context.js";
import { button, card, element, fill, warnings } from "../dom.js";
import { counted, number } from "../format.js";
import { field, form, read, showError } from "../forms.js";

const NAMES_A_READING_OPTION = /option|ignore_columns/;
const MOST_SKIPPED = 10;
const SET_HAS_CHANGED = "Not imported: the netting set has changed. The file was checked again.";

let lastImport = null; // an import redraws the view, and its report and warnings must outlast that

function readingOptions() {
  const usuallyOr = (usual, ...choices) => ({ optional: true, choices: [["", usual], ...choices] });
  const detectedOr = (...choices) => usuallyOr("from the file", ...choices);
  const fields = [
    field("Date order", "date_order", detectedOr("dmy", "mdy", "ymd")),
    field("Decimal mark", "decimal", detectedOr("point", "comma")),
    field("Encoding", "encoding", detectedOr("windows-1252", "shift_jis")),
    field("Sheet", "sheet", { optional: true }),
    field("Columns to ignore", "ignore_columns", { optional: true }),
    field("Column mapping", "mapping", { optional: true }),
    field("Our party, in FpML", "party", { optional: true }),
    field("Hidden rows", "hidden_rows", usuallyOr("leave out", ["read", "book"])),
    field("Trades of other names", "one_set", usuallyOr("refuse", ["true", "book here"])),
    field("Unsupported trades", "skip_unsupported", usuallyOr("refuse", ["true", "skip"])),
    field("Trades not in the file", "replace_book", usuallyOr("keep", ["true", "remove"])),
  ];
  const summary = element("summary", {}, "How to read it");
  return element("details", {}, summary, element("fieldset", {}, fields));
}

function report(lead, answer) {
  const counts = `${counted(answer.imported, "trade")}, of which ${number(answer.replaced)} in place of booked ones.`;
  const removed = answer.removed.length > 0 && `${counted(answer.removed.length, "booked trade")} taken out.`;
  const csa = answer.csa_changes.length > 0 && "The CSA changes.";
  const skipped = answer.skipped.slice(0, MOST_SKIPPED).map(({ id, reason }) => `${id} is skipped: ${reason}`);
  const summary = [`${lead}: ${counts}`, removed, csa].filter(Boolean).join(" ");
  return [element("span", {}, summary), warnings([...answer.warnings, ...skipped])];
}

/** An upload is the `file`, and the values of the options for `reading` it. */
function send(setId, { file, reading }, { isDryRun, headers }) {
  const options = Object.entries({ ...reading, dry_run: isDryRun });
  const query = new URLSearchParams(options.filter(([, value]) => value));
  return call("POST", `${nettingSetPath(setId)}/trades/import?${query}`, { body: file, headers });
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

/** A file may be dropped on the card, or on `alsoOn`. Only the file and options of the last dry run are imported. */
export function importCard(setId, alsoOn) {
  let checked = null; // the upload that passed its dry run, with the netting set's version at the time
  let turn = 0; // counts changes to the form, so that a slow dry run can tell that it is late
  let isEdited = false; // since the last dry run began

  const picker = element("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xml" });
  const dropZone = element("label.drop", {}, "Drop a blotter, FpML or an ORE portfolio here", picker);
  const options = readingOptions();
  const outcome = element("output.stack", {}, lastImport?.setId === setId && lastImport.report);
  const importButton = button("Import", importChecked, ".primary");
  const entry = form(dryRun, dropZone, options, outcome, importButton);
  const box = card("Import trades", setId, entry);
  importButton.hidden = true;
  lastImport = null;

  function forgetDryRun() {
    turn += 1;
    importButton.hidden = true;
    fill(outcome);
  }

  function offerImport(upload, answer) {
    checked = { ...upload, version: answer.version };
    fill(outcome, report(upload.file.name, answer));
    importButton.hidden = false;
    if (!options.contains(document.activeElement)) {
      importButton.focus();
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
    const upload = { file: picker.files[0], reading: read(entry) };
    if (!upload.file) {
      return;
    }
    try {
      const answer = await send(setId, upload, { isDryRun: true });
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
      const answer = await send(setId, upload, { headers: { "If-Match": `"${upload.version}"` } });
      lastImport = { setId, report: report(`Imported ${upload.file.name}`, answer) };
      reload();
    } catch (error) {
      if (error.status === PRECONDITION_FAILED) {
        await dryRun();
        outcome.prepend(element("span.bad", {}, SET_HAS_CHANGED));
      } else {
        showError(entry, error);
      }
    }
  }

  function checkDropped(files) {
    picker.files = files;
    dryRun();
  }

  function noteEdit() {
    isEdited = true;
    forgetDryRun();
  }

  /** A text field reports its change only as it loses the focus, which may be to a click on Import. */
  function checkIfEdited() {
    if (isEdited) {
      dryRun();
    }
  }

  entry.oninput = noteEdit;
  entry.onchange = checkIfEdited;
  options.onkeydown = ({ key, target }) => {
    if (key === "Enter" && target.tagName === "INPUT") {
      dryRun();
    }
  };
  acceptDrops(box, box, checkDropped);
  acceptDrops(alsoOn, box, checkDropped);
  return box;
}
