// One netting set's trades, and its collateral terms.

import { describe, life } from "../describe.js";
import { card, element, facts, table, warnings } from "../dom.js";
import { basisPoints, counted, exact, number, percent, words } from "../format.js";

export const MOST_TRADES = 500;
// The API gives these terms as decimals. Other numbers are shown as they are.
const DECIMAL_TERMS = { collateral_spread: basisPoints, haircut: (value) => percent(value, 2) };

function tradeRow(trade, price) {
  const description = element("span.wrapped", {}, describe(trade));
  return [trade.id, words(trade.type), description, ...life(trade), number(price?.npv)];
}

/** `prices` is the answer for the first MOST_TRADES trades, or as much of it as there is. */
export function tradesCard(setId, trades, prices) {
  const rows = trades.slice(0, MOST_TRADES).map((trade, index) => tradeRow(trade, prices.trades?.[index]));
  const count = counted(trades.length, "trade");
  const note = trades.length > MOST_TRADES ? `The first ${MOST_TRADES} of ${count}` : count;
  const valueHeading = prices.currency ? `Value, ${prices.currency}` : "Value";
  const headings = ["Id", "Type", "Terms", "Start", "Maturity", valueHeading];
  return card(setId, note, warnings(prices.warnings), table(headings, rows, { textColumns: 5 }));
}

function termLabel(name) {
  return words(name[0].toUpperCase() + name.slice(1));
}

function termText(name, value) {
  if (typeof value !== "number") {
    return words(String(value));
  }
  const format = DECIMAL_TERMS[name] ?? exact;
  return format(value);
}

export function csaCard({ csa, pfe_limit: pfeLimit, netting }, currency) {
  const { initial_margin: initialMargin, ...variationTerms } = csa ?? {};
  const marginMethod = initialMargin?.method === "schedule" ? "schedule" : "SIMM";
  const terms = {
    ...variationTerms,
    initial_margin: initialMargin && marginMethod,
    initial_margin_threshold: initialMargin?.threshold,
    "PFE limit": pfeLimit,
    netting,
  };
  const pairs = Object.entries(terms)
    .filter(([, value]) => value != null)
    .map(([name, value]) => [termLabel(name), termText(name, value)]);
  return card("Collateral terms", csa ? currency : "No CSA", facts(pairs));
}
