// Saving a quote as a file. A plain link to it could not carry the key.

import { Refusal } from "../api.js";
import { element } from "../dom.js";

const LINK_MILLISECONDS = 60_000;

export async function saveQuote(id, format) {
  const key = sessionStorage.getItem("key");
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const answer = await fetch(`v1/quotes/${id}/export?format=${format}`, { headers });
  if (!answer.ok) {
    throw new Refusal(`The quote was not exported: the service answered ${answer.status}.`);
  }
  const href = URL.createObjectURL(await answer.blob());
  element("a", { href, download: `quote-${id.slice(0, 8)}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), LINK_MILLISECONDS);
}
