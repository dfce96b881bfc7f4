// All netting sets with their adjustments, and one set's trades and terms.

import { call, setPath } from "../api.js";
import { choose } from "../context.js";
import { button, card, el, facts, fill, table, tile, warnings } from "../dom.js";
import { SIGNS, compact, number, percent, termsIn, words } from "../format.js";
import { showJob } from "../working.js";
import { importCard } from "./blotter.js";

const MOST_TRADES = 500;

export async function book(page, { sets, set, request, signal }) {
  const [overview, detail] = [el("div.stack"), el("div")];
  const version = sets.find((each) => each.id === set).version;
  const stored = await call("GET", `${setPath(set)}?version=${version}`, { signal });
  const trades = stored.trades ?? [];
  fill(page, overview, el("div.split.reversed", {}, detail, el("div.stack", {}, csaCard(stored), importCard(set, detail))));
  fill(detail, tradesCard(set, trades, {}));

  const body = { ...request, netting_sets: sets.map((each) => `${each.id}@${each.version}`) };
  const shown = showJob(overview, "xva-batch", body, signal, (result) => totals(result, sets, set));
  const pricing = { market: request.market, model: request.model, trades: trades.slice(0, MOST_TRADES) };
  const prices = await call("POST", "prices", { body: pricing, signal }).catch(() => null); // the batch reports why
  if (prices) fill(detail, tradesCard(set, trades, prices));
  await shown;
}

function totals({ currency, total, partial, netting_sets: entries, warnings: notes }, sets, chosen) {
  const terms = termsIn(total.xva);
  const figures = ({ npv, xva }) => [
    number(npv),
    ...terms.map(([name, , sign]) => number(xva?.[name] && sign * xva[name].value)),
    el("b", {}, number(xva?.total.value)),
  ];
  const rows = entries.map((entry, i) => ({
    style: sets[i].id === chosen && "chosen",
    cells: [button(sets[i].id, () => choose({ set: sets[i].id }), ".link"), sets[i].counterparty, sets[i].has_csa ? "CSA" : "none", number(sets[i].trades), ...figures(entry), number(entry.peak_pfe)],
  }));
  const count = number(sets.reduce((sum, each) => sum + each.trades, 0));
  rows.push({ style: "total", cells: [partial ? "Total, without the failed" : "Total", "", "", count, ...figures(total), ""] });
  const peak = Math.max(...entries.map((entry) => entry.peak_pfe ?? 0));
  return [
    entries.map((entry, i) => entry.error && el("p.alert", {}, `${sets[i].id} is left out: ${entry.error.detail}`)),
    el("div.tiles", {},
      tile(`Total XVA, ${currency}`, number(total.xva.total.value), `standard error at most ${number(total.xva.total.standard_error)}`),
      tile("Risk-free value", number(total.npv), `${count} trades`),
      tile("Adjusted value", number(total.npv + total.xva.total.value), `${sets.length} netting sets`),
      tile("Largest peak PFE", number(peak), sets[entries.findIndex((entry) => entry.peak_pfe === peak)]?.id)),
    card("Netting sets", `${currency}. ${SIGNS}`, table(["Netting set", "Counterparty", "Collateral", "Trades", "Value", ...terms.map((term) => term[1]), "XVA", "Peak PFE"], rows, 3)),
    warnings([...notes, ...entries.flatMap((entry, i) => entry.warnings.map((text) => `${sets[i].id}: ${text}`))]),
  ];
}

function describe(trade) {
  const terms = trade.swap ?? trade;
  const money = (each) => each?.currency && `${each.currency} ${compact(each.notional ?? each.amount, 4)}`;
  const legs = ["buy", "sell", "call", "put", "pay", "receive"].filter((name) => trade[name]).map((name) => `${name} ${money(trade[name]) ?? trade[name].index}`);
  const rate = trade.underlying ? trade.strike : terms.index && percent(terms.fixed_rate ?? terms.strike);
  const parts = [trade.position, terms.direction?.split("_")[0], trade.option_type, rate, money(terms), terms.index ?? trade.underlying];
  return [parts.filter(Boolean).join(" "), legs.join(", ")].join(" ");
}

function tradesCard(set, trades, prices) {
  const rows = trades.slice(0, MOST_TRADES).map((trade, i) => {
    const terms = trade.swap ?? trade;
    return [trade.id, words(trade.type), describe(trade), terms.start, terms.maturity ?? trade.expiry, number(prices.trades?.[i].npv)];
  });
  const note = trades.length > MOST_TRADES ? `The first ${MOST_TRADES} of ${number(trades.length)} trades` : `${trades.length} trades`;
  return card(set, note, table(["Id", "Type", "Terms", "Start", "Maturity", "Value"], rows, 5));
}

function csaCard({ csa, pfe_limit, netting }) {
  const { initial_margin: margin, ...terms } = csa ?? {};
  const shown = (value) => (typeof value === "number" && Math.abs(value) >= 1 ? number(value) : words(`${value}`));
  const pairs = Object.entries({ ...terms, initial_margin: margin && (margin.method ?? "simm").toUpperCase(), margin_threshold: margin?.threshold, "PFE limit": pfe_limit, netting });
  const known = pairs.filter(([, value]) => value != null).map(([name, value]) => [words(name[0].toUpperCase() + name.slice(1)), shown(value)]);
  return card("Collateral terms", csa ? "" : "No CSA", facts(known));
}
