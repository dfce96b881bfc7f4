// Importing a blotter: a dry run first, then the import itself.

import { call, nettingSetPath } from "../api.js";
import { reload } from "../context.js";
import { button, card, element, fill, warnings } from "../dom.js";
import { counted, number } from "../format.js";
import { field, form, read, showError } from "../forms.js";

let lastImport = null; // an import redraws the view, and its report and warnings must outlast that

function readingOptions() {
  const automatic = (...choices) => ({ optional: true, choices: [["", "from the file"], ...choices] });
  return element(
    "details",
    {},
    element("summary", {}, "How to read it"),
    element(
      "fieldset",
      {},
      field("Date order", "date_order", automatic("dmy", "mdy", "ymd")),
      field("Decimal mark", "decimal", automatic("point", "comma")),
      field("Encoding", "encoding", automatic("windows-1252", "shift_jis")),
      field("Sheet", "sheet", { optional: true }),
      field("Columns to ignore", "ignore_columns", { optional: true }),
    ),
  );
}

function report(lead, answer) {
  const counts = `${counted(answer.imported, "trade")}, of which ${number(answer.replaced)} in place of booked ones.`;
  return [element("span", {}, `${lead}: ${counts}`), warnings(answer.warnings)];
}

/** A file may be dropped on the card, or on `alsoOn`. Only the file and options of the last dry run are imported. */
export function importCard(set, alsoOn) {
  let checked = null;
  let turn = 0;
  const picker = element("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const outcome = element("output.stack", {}, lastImport?.set === set && lastImport.report);
  const confirm = Object.assign(button("Import", importChecked, ".primary"), { hidden: true });
  const options = readingOptions();
  const drop = element("label.drop", {}, "Drop a CSV or xlsx blotter here", picker);
  const entry = form(dryRun, drop, options, outcome, confirm);
  lastImport = null;

  function send({ file, reading }, more, headers) {
    const query = new URLSearchParams(Object.entries({ ...reading, ...more }).filter(([, value]) => value));
    return call("POST", `${nettingSetPath(set)}/trades/import?${query}`, { body: file, headers });
  }

  function forgetDryRun() {
    turn += 1;
    confirm.hidden = true;
    fill(outcome);
  }

  async function dryRun() {
    forgetDryRun();
    const myTurn = turn;
    const upload = { file: picker.files[0], reading: read(entry) };
    if (!upload.file) {
      return;
    }
    try {
      const found = await send(upload, { dry_run: true });
      if (myTurn !== turn) {
        return;
      }
      checked = { ...upload, version: found.version };
      fill(outcome, report(upload.file.name, found));
      confirm.hidden = false;
      if (!options.contains(document.activeElement)) {
        confirm.focus();
      }
    } catch (error) {
      if (myTurn !== turn) {
        return;
      }
      options.open ||= error.errors?.some((each) => /option|ignore_columns/.test(each.message));
      showError(entry, error);
    }
  }

  async function importChecked() {
    const upload = checked;
    forgetDryRun();
    try {
      const done = await send(upload, {}, { "If-Match": `"${upload.version}"` });
      lastImport = { set, report: report(`Imported ${upload.file.name}`, done) };
      reload();
    } catch (error) {
      if (error.status !== 412) {
        return showError(entry, error);
      }
      await dryRun();
      outcome.prepend(
        element("span.bad", {}, "Not imported: the netting set has changed. The file was checked again."),
      );
    }
  }

  const box = card("Import trades", set, entry);
  entry.oninput = forgetDryRun;
  entry.onchange = dryRun;
  options.onkeydown = ({ key, target }) => {
    if (key === "Enter" && target.tagName === "INPUT") {
      dryRun();
    }
  };
  for (const target of [box, alsoOn]) {
    target.ondragover = (event) => (event.preventDefault(), box.classList.add("dragging"));
    target.ondragleave = () => box.classList.remove("dragging");
    target.ondrop = (event) => {
      event.preventDefault();
      target.ondragleave();
      picker.files = event.dataTransfer.files;
      dryRun();
    };
  }
  return box;
}
