// All netting sets with their adjustments, and one set's trades and terms.

import { call, nettingSetPath } from "../api.js";
import { element, fill } from "../dom.js";
import { pinned } from "../stored.js";
import { showJob } from "../working.js";
import { importCard } from "./blotter.js";
import { bookTotals } from "./book_totals.js";
import { csaCard, MOST_TRADES, tradesCard } from "./netting_set.js";

export async function book(page, { sets, stored, market, request, signal }) {
  const setId = stored.set.id;
  const nettingSet = await call("GET", `${nettingSetPath(setId)}?version=${stored.set.version}`, { signal });
  const trades = nettingSet.trades ?? [];

  const overview = element("div.stack");
  const detail = element("div", {}, tradesCard(setId, trades, {}));
  const aside = element("div.stack", {}, csaCard(nettingSet, market.base_currency), importCard(setId, detail));
  fill(page, overview, element("div.split.reversed", {}, detail, aside));

  // The batch and the trades' prices are computed side by side, and each is shown as it comes.
  const overviewShown = showJob(overview, {
    kind: "xva-batch",
    body: { ...request, netting_sets: sets.map(pinned) },
    signal,
    render: (result) => bookTotals(result, sets, setId),
  });
  const prices = await pricesOf(trades.slice(0, MOST_TRADES), request, signal);
  fill(detail, tradesCard(setId, trades, prices));
  await overviewShown;
}

/** Trades that cannot be priced are still listed, under a warning. */
async function pricesOf(trades, { market, model }, signal) {
  try {
    return await call("POST", "prices", { body: { market, model, trades }, signal });
  } catch (error) {
    return { warnings: [`the trades have no values: ${error.message}`] };
  }
}
