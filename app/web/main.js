// Choosing the view, and asking for a key when the service wants one.

import { setKey } from "./api.js";
import { loadContext, reload } from "./context.js";
import { button, card, element, fill, outOfDate, warnings } from "./dom.js";
import { field, form, read, showError } from "./forms.js";
import { watchForChanges } from "./stored.js";
import { book } from "./views/book.js";
import { cdo } from "./views/cdo.js";
import { collateral } from "./views/collateral.js";
import { exposure } from "./views/exposure.js";
import { jobs } from "./views/jobs.js";
import { quote } from "./views/quote.js";

const WITH_FORMS = { quote, collateral };
const VALUATIONS = { book, exposure, ...WITH_FORMS };
const VIEWS = { ...VALUATIONS, cdo, jobs };
const MOST_CHANGES = 5;
const [main, bar] = ["view", "context"].map((id) => document.getElementById(id));
const failure = element("p.alert", { role: "alert" });
const notices = element("div.stack.slot");
let page;
let current = new AbortController();

function leave() {
  current.abort();
  return (current = new AbortController()).signal;
}

/** Return where the view draws itself. One that keeps its form keeps its place, and so the trader's cursor. */
function pageFor(name) {
  if (!(name in WITH_FORMS && page?.isConnected && page.dataset.view === name)) {
    page = element("div.stack", { "data-view": name });
    fill(main, failure, notices, page);
  }
  fill(failure);
  fill(notices);
  return page;
}

async function show() {
  const signal = leave();
  const name = Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "book";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  }
  bar.hidden = !(name in VALUATIONS);
  const target = pageFor(name);
  try {
    const context = bar.hidden ? { signal } : await loadContext(signal);
    if (!context) {
      return fill(notices, outOfDate("Nothing is valued until the top bar is corrected."));
    }
    fill(notices, warnings(context.warnings));
    // The ticket does its own watching, since it has a button to disable.
    if (!bar.hidden && name !== "quote") {
      watchForChanges(context, showChanges, { allSets: name === "book" });
    }
    await VIEWS[name](target, context);
  } catch (error) {
    if (!signal.aborted) {
      showError(main, error);
    }
  }
}

function showChanges(changes) {
  const text = `These figures are out of date. ${changes.slice(0, MOST_CHANGES).join(" ")}`;
  notices.append(outOfDate(text, button("Refresh", reload)));
}

/** No figure stays beside terms that it was not computed with. */
function awaitTerms() {
  leave();
  pageFor(page.dataset.view);
  fill(notices, outOfDate("Press Enter to apply the top bar."));
}

function askForKey() {
  leave();
  bar.hidden = true;
  const entry = form(
    () => {
      const key = read(entry)?.key;
      if (key && /^[!-~]+$/.test(key)) {
        setKey(key), show();
      } else {
        showError(entry, { message: "A key has no spaces or accents." });
      }
    },
    field("API key", "key", { type: "password" }),
    element("button.primary", {}, "Continue"),
  );
  fill(main, card("This service needs a key", "It is kept until this tab is closed.", entry));
  if (sessionStorage.getItem("key")) {
    showError(entry, { message: "That key was not accepted." });
  }
  entry.elements.key.focus();
}

addEventListener("hashchange", show);
addEventListener("termschange", show);
addEventListener("termstyping", awaitTerms);
addEventListener("keyneeded", askForKey);
show();
