// Choosing the view, and drawing it again when the address or the top bar changes.

import { loadContext, reload } from "./context.js";
import { alertLine, button, element, fill, outOfDate, warnings } from "./dom.js";
import { showError } from "./forms.js";
import { promptForKey } from "./key_prompt.js";
import { watchForChanges } from "./stored.js";
import { book } from "./views/book.js";
import { cdo } from "./views/cdo.js";
import { collateral } from "./views/collateral.js";
import { exposure } from "./views/exposure.js";
import { jobs } from "./views/jobs.js";
import { quote } from "./views/quote.js";

// A view is a function of the element to draw in and of the context, whose signal aborts when the view is left.
const VIEWS_WITH_FORMS = { quote, collateral };
const VIEWS_WITH_TOP_BAR = { book, exposure, ...VIEWS_WITH_FORMS };
const VIEWS = { ...VIEWS_WITH_TOP_BAR, cdo, jobs };
const MOST_CHANGES_LISTED = 5;

const main = document.getElementById("view");
const bar = document.getElementById("context");
const failure = alertLine();
const notices = element("div.stack.slot");
let page;
let currentVisit = new AbortController();

/** Stop the current view's requests and timers. Return the signal for the next view's. */
function leaveView() {
  currentVisit.abort();
  currentVisit = new AbortController();
  return currentVisit.signal;
}

/** Return where the view draws itself. One that keeps its form keeps its place, and so the trader's cursor. */
function pageFor(name) {
  const isShown = page?.isConnected && page.dataset.view === name;
  const keepsItsPlace = isShown && name in VIEWS_WITH_FORMS;
  if (!keepsItsPlace) {
    page = element("div.stack", { "data-view": name });
    fill(main, failure, notices, page);
  }
  fill(failure);
  fill(notices);
  return page;
}

function viewInAddress() {
  const name = location.hash.slice(1);
  return Object.hasOwn(VIEWS, name) ? name : "book";
}

function markCurrentLink(name) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  }
}

async function showView() {
  const signal = leaveView();
  const name = viewInAddress();
  markCurrentLink(name);
  bar.hidden = !(name in VIEWS_WITH_TOP_BAR);
  const target = pageFor(name);
  try {
    const context = bar.hidden ? { signal } : await loadContext(signal);
    if (!context) {
      fill(notices, outOfDate("Nothing is valued until the top bar is corrected."));
      return;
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
  const listed = changes.slice(0, MOST_CHANGES_LISTED).join(" ");
  notices.append(outOfDate(`These figures are out of date. ${listed}`, button("Refresh", reload)));
}

/** No figure stays beside terms that it was not computed with. */
function awaitTerms() {
  leaveView();
  pageFor(page.dataset.view);
  fill(notices, outOfDate("Press Enter to apply the top bar."));
}

function askForKey() {
  leaveView();
  bar.hidden = true;
  promptForKey(main, showView);
}

addEventListener("hashchange", showView);
addEventListener("termschange", showView);
addEventListener("termstyping", awaitTerms);
addEventListener("keyneeded", askForKey);
showView();
