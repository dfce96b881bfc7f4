// The ways from a result to its job: a link to it, and its export.

import { saveJob } from "../api.js";
import { alertLine, button, element, fill, link } from "../dom.js";
import { showError } from "../forms.js";

export const shortId = (id) => id.slice(0, 8);

export function jobLink(id, label) {
  return id && link(label ?? shortId(id), `#jobs/${id}`);
}

export function exportButtons(job) {
  const failure = alertLine();

  function exportButton(format) {
    function save() {
      fill(failure);
      saveJob(job, format).catch((error) => showError(node, error));
    }
    return button(`Export ${format.toUpperCase()}`, save);
  }

  const node = element("div.toolbar", {}, exportButton("xlsx"), exportButton("csv"), failure);
  return node;
}
