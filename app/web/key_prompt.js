// Asking for a key when the service wants one.

import { hasKey, setKey } from "./api.js";
import { card, element, fill } from "./dom.js";
import { field, form, read, showError } from "./forms.js";

const PRINTABLE_ASCII = /^[!-~]+$/;

/** Put the prompt in `target`. `onEntered` is called once a key is kept, before the service has seen it. */
export function promptForKey(target, onEntered) {
  const keyField = field("API key", "key", { type: "password" });
  const entry = form(submit, keyField, element("button.primary", {}, "Continue"));

  function submit() {
    const key = read(entry)?.key;
    if (key && PRINTABLE_ASCII.test(key)) {
      setKey(key);
      onEntered();
    } else {
      showError(entry, { message: "A key has no spaces or accents." });
    }
  }

  fill(target, card("This service needs a key", "It is kept until this tab is closed.", entry));
  if (hasKey()) {
    showError(entry, { message: "That key was not accepted." });
  }
  entry.elements.key.focus();
}
