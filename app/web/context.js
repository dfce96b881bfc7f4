// The bar of terms that every valuation on the page shares.

import { call, list } from "./api.js";
import { fill } from "./dom.js";
import { field, form, marketChoices, read, setChoices } from "./forms.js";
import { latestMarket, pinned } from "./stored.js";

const DEFAULTS = { funding: "50", paths: "", capital: "" }; // as typed, so funding is in basis points
const USUAL_OWN_CREDIT = "BANK";
const CAPITAL = { ead_method: "sa_ccr", cost_of_capital: 0.1 };
const RISK_WEIGHTS = [
  ["", "none"],
  ["20", "risk weight 20%"],
  ["50", "risk weight 50%"],
  ["100", "risk weight 100%"],
];
const PATH_COUNTS = [["", "by error"], "2048", "8192", "32768"];
const NOTHING_STORED =
  "Nothing to value yet. Store a market and a netting set (see the API reference), or start the service with --demo.";

// Read once, so that another tab's choices do not move this one. A market chosen on an earlier visit is forgotten.
const chosen = { ...DEFAULTS, ...JSON.parse(localStorage.getItem("terms")), market: undefined };
let isBeingTyped = false;

const bar = document.getElementById("context");
const terms = form(
  applyTyped,
  barField("Netting set", "set", { choices: [] }),
  barField("Market", "market", { choices: [] }),
  barField("Model", "model", { choices: [], at: "/model" }),
  barField("Own credit", "credit", { choices: [], at: "/bank/credit" }),
  barField("Funding spread, bp", "funding", { kind: "bp", at: "/bank/funding_spread" }),
  barField("Capital (SA-CCR, at 10%)", "capital", { choices: RISK_WEIGHTS, kind: "percent" }),
  barField("Paths", "paths", { choices: PATH_COUNTS, kind: "number", at: "/simulation/paths" }),
);
terms.addEventListener("focusout", applyTyped);
terms.addEventListener("input", edited);

function barField(label, name, options) {
  return field(label, name, { value: chosen[name], optional: true, ...options });
}

/** A select applies at once. Typed text waits for Enter, or for the cursor to leave it. */
function edited({ target }) {
  if (target.tagName === "SELECT") {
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

/** Apply these choices and whatever has been typed, and remember them for the next visit. */
export function choose(changes) {
  isBeingTyped = false;
  chosen.funding = terms.elements.funding.value;
  Object.assign(chosen, changes);
  localStorage.setItem("terms", JSON.stringify(chosen));
  reload();
}

/** Draw the view again, on the latest version of each stored document. */
export function reload() {
  dispatchEvent(new Event("termschange"));
}

/** The trader's choice, or else the latest. The one in the bar gives way only to a later date. */
function marketToUse(markets) {
  const latest = latestMarket(markets);
  const tradersChoice = markets.find((each) => each.id === chosen.market);
  const inBar = markets.find((each) => each.id === terms.elements.market.value && each.as_of === latest.as_of);
  return tradersChoice ?? inBar ?? latest;
}

function drawBar({ sets, markets, models, storedMarket, market }) {
  const selects = terms.elements;

  const setIds = sets.map((each) => each.id);
  setChoices(selects.set, setIds, chosen.set);

  const datedMarkets = markets.map((each) => [each.id, `${each.id} (${each.as_of})`]);
  setChoices(selects.market, datedMarkets, storedMarket.id);

  const modelIds = models.map((each) => each.id);
  const modelId = chosen.model ?? (selects.model.value || modelIds[0]);
  setChoices(selects.model, [...modelIds, ["", "none"]], modelId);

  // A name that the trader chose stays when a market lacks it, so that DVA is refused and not dropped unseen.
  const creditNames = marketChoices(Object.keys(market.credit ?? {}), chosen.credit);
  setChoices(selects.credit, [["", "cannot default"], ...creditNames], chosen.credit ?? USUAL_OWN_CREDIT);

  if (!terms.isConnected) {
    fill(bar, terms);
  }
}

/** The bar's `values` have been read, so the spread and the risk weight are decimals. */
function commonRequest(stored, values) {
  return {
    market: pinned(stored.market),
    model: stored.model && pinned(stored.model),
    bank: { credit: values.credit, funding_spread: values.funding },
    simulation: { paths: values.paths },
    capital: values.capital && { ...CAPITAL, risk_weight: values.capital },
  };
}

/**
 * Draw the bar, and return what a view needs; null if the bar cannot be read.
 *
 * `stored` has the id and version of the market, model and netting set in use, and `sets` those of every set.
 * `market` is the document itself. `request` has a request's common fields.
 * `followsLatest` is false once the trader has chosen a market that is not the latest.
 */
export async function loadContext(signal) {
  const [markets, models, sets] = await Promise.all([
    list("markets", signal),
    list("models", signal),
    list("netting-sets", signal),
  ]);
  if (!markets.length || !sets.length) {
    throw new Error(NOTHING_STORED);
  }
  const storedMarket = marketToUse(markets);
  const marketPath = `markets/${encodeURIComponent(storedMarket.id)}?version=${storedMarket.version}`;
  const market = await call("GET", marketPath, { signal });
  signal.throwIfAborted();

  drawBar({ sets, markets, models, storedMarket, market });
  const values = read(terms);
  if (!values) {
    return null;
  }

  const latest = latestMarket(markets);
  const isOld = storedMarket.as_of < latest.as_of;
  const warnings = [];
  if (isOld) {
    warnings.push(`this is not the latest market: ${latest.id} is dated ${latest.as_of}`);
  } else {
    chosen.market = undefined; // choosing the latest market is no wish to stay behind when the next arrives
  }
  const stored = {
    market: storedMarket,
    model: models.find((each) => each.id === values.model),
    set: sets.find((each) => each.id === values.set),
  };
  const request = commonRequest(stored, values);
  return { stored, sets, market, request, followsLatest: !isOld, warnings, signal };
}
