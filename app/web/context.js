// The bar of terms that every valuation on the page shares.

import { call, list } from "./api.js";
import { field, form, read } from "./forms.js";
import { fill } from "./dom.js";

const DEFAULTS = { credit: "BANK", funding: "50", paths: "2048", capital: "" };
const CAPITAL = { ead_method: "sa_ccr", cost_of_capital: 0.1 };
const bar = document.getElementById("context");
const saved = () => ({ ...DEFAULTS, ...JSON.parse(localStorage.getItem("terms")) });

export function choose(changes) {
  localStorage.setItem("terms", JSON.stringify({ ...saved(), ...changes }));
  dispatchEvent(new Event("termschange"));
}

/** Draw the bar. Return the stored sets, the chosen one, the market and a request's common fields; null on bad input. */
export async function loadContext(signal) {
  const [markets, models, sets] = await Promise.all(["markets", "models", "netting-sets"].map(list));
  if (!markets.length || !sets.length) {
    fill(bar);
    throw new Error("Nothing to value yet. Store a market and a netting set (see the API reference), or start the service with --demo.");
  }
  const values = { model: models[0]?.id, ...saved() };
  const stored = markets.find((each) => each.id === values.market) ?? markets[0];
  const market = await call("GET", `markets/${encodeURIComponent(stored.id)}?version=${stored.version}`, { signal });
  const input = (label, name, options) => field(label, name, { value: values[name], ...options });
  const terms = form(
    () => {},
    input("Netting set", "set", { choices: sets.map((each) => each.id) }),
    input("Market", "market", { choices: markets.map((each) => [each.id, `${each.id} (${each.as_of})`]) }),
    input("Model", "model", { choices: [...models.map((each) => each.id), ["", "none"]], optional: true, at: "/model" }),
    input("Own credit", "credit", { choices: [["", "cannot default"], ...Object.keys(market.credit ?? {})], optional: true }),
    input("Funding spread, bp", "funding", { kind: "bp", optional: true, at: "/bank/funding_spread" }),
    input("Capital (SA-CCR, at 10%)", "capital", { choices: [["", "none"], ...[20, 50, 100].map((each) => [`${each}`, `risk weight ${each}%`])], kind: "percent", optional: true }),
    input("Paths", "paths", { choices: ["2048", "8192", "32768"], kind: "amount", at: "/simulation/paths" }),
  );
  terms.onchange = ({ target }) => choose({ [target.name]: target.value });
  const focused = bar.contains(document.activeElement) && document.activeElement.name;
  fill(bar, terms);
  terms.elements[focused]?.focus();

  const chosen = read(terms);
  const request = chosen && {
    market: `${stored.id}@${stored.version}`,
    model: chosen.model,
    bank: { credit: chosen.credit, funding_spread: chosen.funding },
    simulation: { paths: chosen.paths },
    capital: chosen.capital && { ...CAPITAL, risk_weight: chosen.capital },
  };
  return chosen && { sets, set: chosen.set, market, request };
}
