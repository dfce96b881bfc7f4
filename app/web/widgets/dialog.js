// Dialogs: a form over the view, and the question that comes before anything is taken away.

import { call, documentPath, onlyAfter } from "../api.js";
import { alertLine, button, element, paragraph, toolbar, warnings } from "../dom.js";
import { showError } from "../forms.js";
import { reload } from "../top_bar.js";
import { announce, realWarnings } from "./announcements.js";

/** Open a modal dialog, and return it. Escape closes it, and so does leaving the view. */
export function openDialog(title, ...children) {
  const close = () => dialog.close();
  const heading = element("div.heading", {}, element("h2", {}, title), button("Close", close));
  const dialog = element("dialog", { "aria-label": title }, heading, element("div.stack", {}, children));
  addEventListener("hashchange", close);
  dialog.onclose = () => {
    removeEventListener("hashchange", close);
    dialog.remove();
  };
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector("input, select")?.focus();
  return dialog;
}

/** Show what a dry run of a DELETE warns of, and send the real one if the user confirms it. */
export async function confirmDelete({ title, text, label, path, headers, done }) {
  const body = element("div.stack", {}, alertLine(), paragraph(text));
  const dialog = openDialog(title, body);

  async function remove({ target }) {
    target.disabled = true;
    try {
      await call("DELETE", path, { headers });
      dialog.close();
      announce(done);
      reload();
    } catch (error) {
      showError(body, error);
    }
  }

  try {
    const tried = await call("DELETE", `${path}?dry_run=true`, { headers });
    body.append(warnings(realWarnings(tried)) || "", toolbar(button(label, remove, ".danger")));
  } catch (error) {
    showError(body, error);
  }
}

/** A button that retires a stored document, unless it has changed since this version. */
export function retireButton(collection, noun, { id, version }) {
  const ask = () =>
    confirmDelete({
      title: `Retire the ${noun} ${id}?`,
      text: "It is no longer listed or used. Its versions are kept, so earlier results can be read and run again.",
      label: `Retire ${id}`,
      path: documentPath(collection, id),
      headers: onlyAfter(version),
      done: `The ${noun} ${id} is retired.`,
    });
  const node = button("Retire", ask);
  node.ariaLabel = `Retire the ${noun} ${id}`;
  return node;
}
