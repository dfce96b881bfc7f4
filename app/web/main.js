// Choosing the view, and drawing it again when the address or the top bar changes.

import { loadContext, NothingStored, reload } from "./context.js";
import { alertLine, button, element, emptyState, fill, link, outOfDate, warnings } from "./dom.js";
import { showError } from "./forms.js";
import { promptForKey } from "./key_prompt.js";
import { offerToSave } from "./save_setup.js";
import { watchForChanges } from "./stored.js";
import { hideBar } from "./top_bar.js";
import { book } from "./views/book.js";
import { cdo } from "./views/cdo.js";
import { collateral } from "./views/collateral.js";
import { exposure } from "./views/exposure.js";
import { greeks } from "./views/greeks.js";
import { runHistory } from "./views/history.js";
import { jobs } from "./views/jobs.js";
import { limits } from "./views/limits.js";
import { market } from "./views/market.js";
import { quote } from "./views/quote.js";
import { start } from "./views/start.js";
import { takeAnnouncement } from "./widgets/announcements.js";

// A view is a function of the element to draw in and of the context, whose signal aborts when the view is left.
// One with no top bar is given only that signal, and the `subject` that follows its name, as in #jobs/ID.
const VIEWS_WITH_FORMS = { quote, collateral };
const VIEWS_OF_ALL_SETS = { book, limits };
const VIEWS_WITH_TOP_BAR = { exposure, ...VIEWS_OF_ALL_SETS, ...VIEWS_WITH_FORMS };
const VIEWS = { ...VIEWS_WITH_TOP_BAR, greeks, history: runHistory, market, cdo, jobs, start };
const MOST_CHANGES_LISTED = 5;

const main = document.getElementById("view");
const failure = alertLine();
const notices = element("div.stack.slot");
let page;
let barContext; // null while the top bar is not applied
let currentVisit = new AbortController();

/** Stop the current view's requests and timers. Return the signal for the next view's. */
function leaveView() {
  barContext = null;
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

function inAddress() {
  const [name, subject] = location.hash.slice(1).split("/");
  return Object.hasOwn(VIEWS, name) ? { name, subject } : { name: "book" };
}

function markCurrentLink(name) {
  for (const each of document.querySelectorAll("header nav a")) {
    each.ariaCurrent = each.hash === `#${name}` ? "page" : null;
  }
}

async function showWithBar(name, target, signal) {
  const context = await loadContext(signal);
  if (!context) {
    fill(notices, outOfDate("Nothing is valued until the top bar is corrected."));
    return;
  }
  barContext = context;
  fill(notices, takeAnnouncement(), warnings(context.warnings));
  // The ticket does its own watching, since it has a button to disable.
  if (name !== "quote") {
    watchForChanges(context, showChanges, { allSets: name in VIEWS_OF_ALL_SETS });
  }
  await VIEWS[name](target, context);
}

/** The page opens on the steps to take. A view that was asked for by name points to them. */
function showNothingStored(target, reason) {
  hideBar();
  if (location.hash) {
    const text = `${reason} This view needs a market and a netting set.`;
    fill(notices, takeAnnouncement());
    fill(target, emptyState("Nothing to value yet", text, link("Set up the desk", "#start", ".button")));
  } else {
    location.replace("#start");
  }
}

async function showView() {
  const signal = leaveView();
  const { name, subject } = inAddress();
  markCurrentLink(name);
  const target = pageFor(name);
  try {
    if (name in VIEWS_WITH_TOP_BAR) {
      await showWithBar(name, target, signal);
    } else {
      hideBar();
      fill(notices, takeAnnouncement());
      await VIEWS[name](target, { signal, subject });
    }
  } catch (error) {
    if (signal.aborted) {
      return;
    }
    if (error instanceof NothingStored) {
      showNothingStored(target, error.message);
    } else {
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
  hideBar();
  promptForKey(main, showView);
}

addEventListener("hashchange", showView);
addEventListener("termschange", showView);
addEventListener("termstyping", awaitTerms);
addEventListener("keyneeded", askForKey);
addEventListener("savesetup", () => barContext && offerToSave(barContext));
// A file that misses its drop zone must not take the page's place.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
showView();
