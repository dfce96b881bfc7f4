// Choosing the view, and asking for a key when the service wants one.

import { setKey } from "./api.js";
import { loadContext } from "./context.js";
import { card, el, fill } from "./dom.js";
import { field, form, read, showError } from "./forms.js";
import { book } from "./views/book.js";
import { cdo } from "./views/cdo.js";
import { collateral } from "./views/collateral.js";
import { exposure } from "./views/exposure.js";
import { jobs } from "./views/jobs.js";
import { quote } from "./views/quote.js";

const VALUATIONS = { book, exposure, quote, collateral };
const VIEWS = { ...VALUATIONS, cdo, jobs };
const [main, bar] = ["view", "context"].map((id) => document.getElementById(id));
let current = new AbortController();

function leave() {
  current.abort();
  return (current = new AbortController()).signal;
}

async function show() {
  const [signal, name] = [leave(), Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "book"];
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  bar.hidden = !(name in VALUATIONS);
  const page = el("div.stack");
  fill(main, el("p.alert", { role: "alert" }), page);
  try {
    const context = bar.hidden ? {} : await loadContext(signal);
    if (context) await VIEWS[name](page, { ...context, signal });
  } catch (error) {
    if (!signal.aborted) showError(main, error);
  }
}

function askForKey() {
  leave();
  bar.hidden = true;
  const entry = form(
    () => {
      const key = read(entry)?.key;
      if (key && /^[!-~]+$/.test(key)) setKey(key), show();
      else showError(entry, { message: "A key has no spaces or accents." });
    },
    field("API key", "key", { type: "password" }),
    el("button.primary", {}, "Continue"),
  );
  fill(main, card("This service needs a key", "It is kept until this tab is closed.", entry));
  if (sessionStorage.getItem("key")) showError(entry, { message: "That key was not accepted." });
  entry.elements.key.focus();
}

addEventListener("hashchange", show);
addEventListener("termschange", show);
addEventListener("keyneeded", askForKey);
show();
