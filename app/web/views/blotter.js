// Importing a blotter: a dry run first, then the import itself.

import { call, setPath } from "../api.js";
import { choose } from "../context.js";
import { card, el } from "../dom.js";
import { number } from "../format.js";
import { field, form, read, showError } from "../forms.js";

/** A file may be dropped on the card, or on `alsoOn`. */
export function importCard(set, alsoOn) {
  let file, version;
  const picker = el("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const [outcome, confirm] = [el("output"), el("button.primary", { hidden: true }, "Import")];
  const automatic = (...choices) => ({ optional: true, choices: [["", "from the file"], ...choices] });
  const options = el("details", {}, el("summary", {}, "How to read it"), el("fieldset", {},
    field("Date order", "date_order", automatic("dmy", "mdy", "ymd")),
    field("Decimal mark", "decimal", automatic("point", "comma")),
    field("Encoding", "encoding", automatic("windows-1252", "shift_jis")),
    field("Sheet", "sheet", { optional: true }),
    field("Columns to ignore", "ignore_columns", { optional: true })));
  const entry = form(() => send(false), el("label.drop", {}, "Drop a CSV or xlsx blotter here", picker), options, outcome, confirm);

  async function send(dry_run) {
    if (!file) return;
    const query = new URLSearchParams(Object.entries({ ...read(entry), dry_run }).filter(([, value]) => value));
    const headers = dry_run ? {} : { "If-Match": `"${version}"` };
    [confirm.hidden, outcome.textContent] = [true, ""];
    try {
      const found = await call("POST", `${setPath(set)}/trades/import?${query}`, { body: file, headers });
      if (!dry_run) return choose({});
      outcome.textContent = `${file.name}: ${number(found.imported)} trades, of which ${number(found.replaced)} replace booked ones.`;
      [version, confirm.hidden] = [found.version, false];
      confirm.focus();
    } catch (error) {
      options.open ||= error.errors?.some((each) => each.message.includes("option"));
      showError(entry, error);
    }
  }

  const box = card("Import trades", "", entry);
  entry.onchange = () => ((file = picker.files[0]), send(true));
  for (const target of [box, alsoOn]) {
    target.ondragover = (event) => (event.preventDefault(), box.classList.add("dragging"));
    target.ondragleave = () => box.classList.remove("dragging");
    target.ondrop = (event) => (event.preventDefault(), target.ondragleave(), (picker.files = event.dataTransfer.files), entry.onchange());
  }
  return box;
}
