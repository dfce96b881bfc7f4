// Storing the top bar's terms as a setup.

import { call, documentPath, onlyAfter, PRECONDITION_FAILED } from "./api.js";
import { element, paragraph } from "./dom.js";
import { field, form, read, showError } from "./forms.js";
import { choose } from "./top_bar.js";
import { announce } from "./widgets/announcements.js";
import { openDialog } from "./widgets/dialog.js";

const NOTE = "Everyone who uses a setup gets its terms. The end of day runs on them, and its history is kept by setup.";

export function offerToSave({ stored, asSetup }) {
  const name = field("Name", "name", { value: stored.setup?.id ?? "desk" });
  const entry = form(save, name, element("button.primary", {}, "Save"), paragraph(NOTE));
  const dialog = openDialog("Save these terms as a setup", entry);

  async function save() {
    const id = read(entry)?.name;
    if (!id) {
      return;
    }
    const version = id === stored.setup?.id ? stored.setup.version : null;
    try {
      const answer = await call("PUT", documentPath("setups", id), { body: asSetup, headers: onlyAfter(version) });
      dialog.close();
      announce(`Setup ${id} is stored as version ${answer.version}.`, answer.warnings);
      choose({ setup: id });
    } catch (error) {
      const clash = version ? "has been changed by someone else" : "exists already: choose it in the bar to change it";
      showError(entry, new Error(error.status === PRECONDITION_FAILED ? `Setup ${id} ${clash}.` : error.message));
    }
  }
}
