// One netting set's trades, and its collateral terms.

import { describe } from "../describe.js";
import { card, element, facts, table, warnings } from "../dom.js";
import { basisPoints, counted, exact, number, percent, words } from "../format.js";

export const MOST_TRADES = 500;
const DECIMAL_TERMS = { collateral_spread: basisPoints, haircut: (value) => percent(value, 2) };

/** `prices` is the answer for the first MOST_TRADES trades, or as much of it as there is. */
export function tradesCard(set, trades, prices) {
  const rows = trades.slice(0, MOST_TRADES).map((trade, i) => {
    const terms = trade.swap ?? trade;
    const description = element("span.wrapped", {}, describe(trade));
    const end = terms.maturity ?? trade.expiry;
    return [trade.id, words(trade.type), description, terms.start, end, number(prices.trades?.[i].npv)];
  });
  const note = (trades.length > MOST_TRADES ? `The first ${MOST_TRADES} of ` : "") + counted(trades.length, "trade");
  const value = prices.currency ? `Value, ${prices.currency}` : "Value";
  const headings = ["Id", "Type", "Terms", "Start", "Maturity", value];
  return card(set, note, warnings(prices.warnings), table(headings, rows, { textColumns: 5 }));
}

export function csaCard({ csa, pfe_limit, netting }, currency) {
  const { initial_margin: margin, ...ownTerms } = csa ?? {};
  const terms = {
    ...ownTerms,
    initial_margin: margin && (margin.method === "schedule" ? "schedule" : "SIMM"),
    initial_margin_threshold: margin?.threshold,
    "PFE limit": pfe_limit,
    netting,
  };
  const shown = (name, value) => {
    if (typeof value !== "number") {
      return words(`${value}`);
    }
    return (DECIMAL_TERMS[name] ?? exact)(value);
  };
  const pairs = Object.entries(terms)
    .filter(([, value]) => value != null)
    .map(([name, value]) => [words(name[0].toUpperCase() + name.slice(1)), shown(name, value)]);
  return card("Collateral terms", csa ? currency : "No CSA", facts(pairs));
}
