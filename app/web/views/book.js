// All netting sets with their adjustments, and one set's trades and terms.

import { call, setPath } from "../api.js";
import { element, fill } from "../dom.js";
import { pinned } from "../stored.js";
import { showJob } from "../working.js";
import { importCard } from "./blotter.js";
import { bookTotals } from "./book_totals.js";
import { csaCard, MOST_TRADES, tradesCard } from "./netting_set.js";

export async function book(page, { sets, stored, market, request, signal }) {
  const set = stored.set.id;
  const nettingSet = await call("GET", `${setPath(set)}?version=${stored.set.version}`, { signal });
  const trades = nettingSet.trades ?? [];
  const overview = element("div.stack");
  const detail = element("div", {}, tradesCard(set, trades, {}));
  const aside = element("div.stack", {}, csaCard(nettingSet, market.base_currency), importCard(set, detail));
  fill(page, overview, element("div.split.reversed", {}, detail, aside));

  const body = { ...request, netting_sets: sets.map(pinned) };
  const shown = showJob(overview, "xva-batch", body, signal, (result) => bookTotals(result, sets, set));
  const pricing = { market: request.market, model: request.model, trades: trades.slice(0, MOST_TRADES) };
  const noValues = (error) => ({ warnings: [`the trades have no values: ${error.message}`] });
  const prices = await call("POST", "prices", { body: pricing, signal }).catch(noValues);
  fill(detail, tradesCard(set, trades, prices));
  await shown;
}
