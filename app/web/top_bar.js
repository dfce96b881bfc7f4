// The bar of terms that every valuation on the page shares, and the trader's choices in it.

import { button, element, fill } from "./dom.js";
import { counted, words } from "./format.js";
import { field, form, marketChoices, read, setChoices } from "./forms.js";
import { pinned } from "./stored.js";
import { RISK_WEIGHTS, SETUPS_OWN, unseenTerms } from "./terms.js";

const MOST_SETS_LISTED = 100;
const CAPITAL_CHOICES = [["", "none"], ...RISK_WEIGHTS.map((each) => [each, `${each}% weight, SA-CCR, 10% cost`])];
const PATH_COUNTS = ["2048", "8192", "32768"];

// Read once, so that another tab's choices do not move this one. `edits` are changes to the terms of `editedSetup`.
const chosen = { edits: {}, ...JSON.parse(localStorage.getItem("bar")) };
delete chosen.edits.market; // a market chosen on an earlier visit is forgotten
let isBeingTyped = false;
let setIds = [];

const bar = document.getElementById("context");
const finder = field("Find a set", "find", { type: "search", optional: true });
const status = element("span");
const undoButton = button("Undo changes", () => choose({ setup: controls.setup.value }), ".link");
const saveButton = button("Save as setup", () => dispatchEvent(new Event("savesetup")), ".link");
const terms = form(
  applyTyped,
  barField("Setup", "setup"),
  finder,
  barField("Netting set", "set"),
  barField("Market", "market"),
  barField("Model", "model", { at: "/model" }),
  barField("Own credit", "credit", { at: "/bank/credit" }),
  field("Funding spread, bp", "funding", { optional: true, kind: "bp", at: "/bank/funding_spread" }),
  barField("Capital", "capital"),
  barField("Paths", "paths", { kind: "number", at: "/simulation/paths" }),
  element("p.note.toolbar", {}, status, undoButton, saveButton),
);
const controls = terms.elements;
terms.addEventListener("focusout", applyTyped);
terms.addEventListener("input", edited);
// A form with two text fields and no submit button ignores Enter.
controls.funding.addEventListener("keydown", ({ key }) => key === "Enter" && applyTyped());

function barField(label, name, options) {
  return field(label, name, { choices: [], optional: true, ...options });
}

/** A select applies at once. Typed text waits for Enter, or for the cursor to leave it. */
function edited({ target }) {
  if (target === controls.find) {
    drawSets();
  } else if (target.tagName === "SELECT") {
    choose({ [target.name]: target.value });
  } else {
    isBeingTyped = true;
    dispatchEvent(new Event("termstyping"));
  }
}

function applyTyped() {
  if (isBeingTyped) {
    choose({});
  }
}

/** Keep these choices and whatever has been typed, for this visit and the next. A setup brings all its own terms. */
export function remember({ set = chosen.set, setup, ...edits }) {
  if (isBeingTyped) {
    chosen.edits.funding = controls.funding.value;
  }
  isBeingTyped = false;
  chosen.set = set;
  chosen.setup = setup ?? chosen.setup;
  chosen.edits = setup === undefined ? { ...chosen.edits, ...edits } : {};
  localStorage.setItem("bar", JSON.stringify(chosen));
  drawSets();
}

/** Apply these choices, and draw the view again. */
export function choose(changes) {
  remember(changes);
  reload();
}

/** Draw the view again, on the latest version of each stored document. */
export function reload() {
  dispatchEvent(new Event("termschange"));
}

/** The trader's choice, which may be none, or else the first. */
export function setupToUse(setups) {
  return chosen.setup === "" ? undefined : (setups.find((each) => each.id === chosen.setup) ?? setups[0]);
}

/** Return the trader's changes to this version of a setup. Those that were made to another are dropped. */
export function editsTo(storedSetup) {
  const reference = storedSetup && pinned(storedSetup);
  if (chosen.editedSetup !== reference) {
    chosen.editedSetup = reference;
    chosen.edits = {};
  }
  return chosen.edits;
}

export const chosenSetId = () => chosen.set;
export const shownValue = (name) => controls[name].value;
export const readBar = () => read(terms);

/** While a view has no bar, the bar is off the page, so that no error is put beside a hidden field. */
export function hideBar() {
  bar.hidden = true;
  fill(bar);
}

/** A long list has only the first sets that match the search, and the one in use. */
function drawSets() {
  const current = setIds.includes(chosen.set) ? chosen.set : setIds[0];
  finder.hidden = setIds.length <= MOST_SETS_LISTED;
  const search = finder.hidden ? "" : controls.find.value.trim().toLowerCase();
  const matches = setIds.filter((id) => id.toLowerCase().includes(search));
  const listed = matches.slice(0, MOST_SETS_LISTED);
  setChoices(controls.set, current === undefined || listed.includes(current) ? listed : [current, ...listed], current);
  controls.set.title =
    matches.length > listed.length ? `The first ${listed.length} of ${counted(matches.length, "set")}` : "";
}

/** A term that only the setup can spell out is one more choice. */
function ownChoice(standingValue, reference) {
  const label = typeof reference === "string" ? reference.replace("@", " version ") : "the setup's own";
  return standingValue === SETUPS_OWN ? [[SETUPS_OWN, label]] : [];
}

/** `standing` has the setup's values, and `wanted` those to show. `market` is the document in use. */
export function drawBar({ shelf, storedSetup, setup, standing, wanted, market }) {
  setIds = shelf.sets.map((each) => each.id);
  drawSets();
  setChoices(controls.setup, [...shelf.setups.map((each) => each.id), ["", "none"]], storedSetup?.id ?? "");

  const datedMarkets = shelf.markets.map((each) => [each.id, `${each.id} (${each.as_of})`]);
  setChoices(controls.market, [...ownChoice(standing.market, setup.market), ...datedMarkets], wanted.market);

  const modelIds = shelf.models.map((each) => each.id);
  setChoices(controls.model, [...ownChoice(standing.model, setup.model), ...modelIds, ["", "none"]], wanted.model);

  // A name that was chosen stays when a market lacks it, so that DVA is refused and not dropped unseen.
  const creditNames = marketChoices(Object.keys(market.credit ?? {}), wanted.credit);
  setChoices(controls.credit, [["", "cannot default"], ...creditNames], wanted.credit);

  setChoices(controls.capital, [...CAPITAL_CHOICES, ...ownChoice(standing.capital)], wanted.capital);
  const pathCounts = new Set([...PATH_COUNTS, standing.paths].filter(Boolean));
  setChoices(controls.paths, [["", "by error"], ...pathCounts], wanted.paths);
  if (controls.funding.value !== wanted.funding) {
    controls.funding.value = wanted.funding;
  }

  bar.hidden = false;
  if (!terms.isConnected) {
    fill(bar, terms);
  }
}

/** Say whose terms these are. `differences` names the fields that are not as the setup has them. */
export function drawStatus({ storedSetup, setup, differences }) {
  const unseen = unseenTerms(setup).map(words);
  const source = storedSetup ? `Setup ${storedSetup.id}, version ${storedSetup.version}` : "These terms are not stored";
  const withUnseen = unseen.length ? `, which also sets: ${unseen.join(", ")}.` : ".";
  const changed = differences.length > 0 && element("b.changed", {}, ` Changed here: ${differences.join(", ")}.`);
  fill(status, source + withUnseen, changed);
  undoButton.hidden = !changed;
}
