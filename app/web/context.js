// The bar of terms that every valuation on the page shares.

import { call, list } from "./api.js";
import { fill } from "./dom.js";
import { field, form, read, setChoices } from "./forms.js";
import { latestMarket, pinned } from "./stored.js";

const DEFAULTS = { funding: "50", paths: "2048", capital: "" };
const USUAL_OWN_CREDIT = "BANK";
const CAPITAL = { ead_method: "sa_ccr", cost_of_capital: 0.1 };
const RISK_WEIGHTS = [["", "none"], ...[20, 50, 100].map((each) => [`${each}`, `risk weight ${each}%`])];
const NOTHING_STORED =
  "Nothing to value yet. Store a market and a netting set (see the API reference), or start the service with --demo.";

// Read once, so that another tab's choices do not move this one. A market chosen on an earlier visit is forgotten.
const chosen = { ...DEFAULTS, ...JSON.parse(localStorage.getItem("terms")), market: undefined };
let isBeingTyped = false;

const bar = document.getElementById("context");
const input = (label, name, options) => field(label, name, { value: chosen[name], optional: true, ...options });
const terms = form(
  applyTyped,
  input("Netting set", "set", { choices: [] }),
  input("Market", "market", { choices: [] }),
  input("Model", "model", { choices: [], at: "/model" }),
  input("Own credit", "credit", { choices: [], at: "/bank/credit" }),
  input("Funding spread, bp", "funding", { kind: "bp", at: "/bank/funding_spread" }),
  input("Capital (SA-CCR, at 10%)", "capital", { choices: RISK_WEIGHTS, kind: "percent" }),
  input("Paths", "paths", { choices: ["2048", "8192", "32768"], kind: "number", at: "/simulation/paths" }),
);
terms.addEventListener("focusout", applyTyped);
terms.oninput = ({ target }) => {
  if (target.tagName === "SELECT") {
    return choose({ [target.name]: target.value });
  }
  isBeingTyped = true;
  dispatchEvent(new Event("termstyping"));
};

function applyTyped() {
  if (isBeingTyped) {
    choose({});
  }
}

export function choose(changes) {
  isBeingTyped = false;
  Object.assign(chosen, { funding: terms.elements.funding.value }, changes);
  localStorage.setItem("terms", JSON.stringify(chosen));
  reload();
}

/** Draw the view again, on the latest version of each stored document. */
export const reload = () => dispatchEvent(new Event("termschange"));

/** The trader's choice, or else the latest. The one in the bar gives way only to a later date. */
function marketToUse(markets) {
  const latest = latestMarket(markets);
  const inBar = markets.find((each) => each.id === terms.elements.market.value && each.as_of === latest.as_of);
  return markets.find((each) => each.id === chosen.market) ?? inBar ?? latest;
}

/** A name that the trader chose stays when a market lacks it, so that DVA is refused and not dropped unseen. */
function creditChoices(market) {
  const names = Object.keys(market.credit ?? {});
  const missing = chosen.credit && !names.includes(chosen.credit) ? [chosen.credit] : [];
  return [["", "cannot default"], ...names, ...missing.map((name) => [name, `${name} (not in this market)`])];
}

/**
 * Draw the bar, and return what a view needs; null if the bar cannot be read.
 *
 * `stored` has the id and version of the market, model and netting set in use, and `sets` those of every set.
 * `market` is the document itself. `request` has a request's common fields.
 * `followsLatest` is false once the trader has chosen a market that is not the latest.
 */
export async function loadContext(signal) {
  const collections = ["markets", "models", "netting-sets"];
  const [markets, models, sets] = await Promise.all(collections.map((name) => list(name, signal)));
  if (!markets.length || !sets.length) {
    throw new Error(NOTHING_STORED);
  }
  const storedMarket = marketToUse(markets);
  const path = `markets/${encodeURIComponent(storedMarket.id)}?version=${storedMarket.version}`;
  const market = await call("GET", path, { signal });
  signal.throwIfAborted();

  const selects = terms.elements;
  setChoices(
    selects.set,
    sets.map((each) => each.id),
    chosen.set,
  );
  setChoices(
    selects.market,
    markets.map((each) => [each.id, `${each.id} (${each.as_of})`]),
    storedMarket.id,
  );
  const model = chosen.model ?? (selects.model.value || models[0]?.id);
  setChoices(selects.model, [...models.map((each) => each.id), ["", "none"]], model);
  setChoices(selects.credit, creditChoices(market), chosen.credit ?? USUAL_OWN_CREDIT);
  if (!terms.isConnected) {
    fill(bar, terms);
  }

  const values = read(terms);
  if (!values) {
    return null;
  }
  const latest = latestMarket(markets);
  const isOld = storedMarket.as_of < latest.as_of;
  if (!isOld) {
    chosen.market = undefined; // choosing the latest market is no wish to stay behind when the next arrives
  }
  const stored = {
    market: storedMarket,
    model: models.find((each) => each.id === values.model),
    set: sets.find((each) => each.id === values.set),
  };
  const request = {
    market: pinned(stored.market),
    model: stored.model && pinned(stored.model),
    bank: { credit: values.credit, funding_spread: values.funding },
    simulation: { paths: values.paths },
    capital: values.capital && { ...CAPITAL, risk_weight: values.capital },
  };
  const warnings = isOld ? [`this is not the latest market: ${latest.id} is dated ${latest.as_of}`] : [];
  return { stored, sets, market, request, followsLatest: !isOld, warnings, signal };
}
