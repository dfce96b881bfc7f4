// A netting set's trades, a page at a time, with their values on the top bar's market.

import { call, nettingSetPath, query } from "../api.js";
import { describe, life } from "../describe.js";
import { alertLine, card, element, fill, paragraph, table, toolbar, warnings } from "../dom.js";
import { counted, number, words } from "../format.js";
import { showError } from "../forms.js";
import { reload } from "../top_bar.js";
import { missingFixingsCard } from "../widgets/missing_fixings.js";
import { pager, searchBox, textColumn } from "../widgets/paged_table.js";

const TRADES_PER_PAGE = 25;

export const TRADE_COLUMNS = [
  textColumn("Id", (trade) => trade.id),
  textColumn("Type", (trade) => words(trade.type)),
  textColumn("Desk", (trade) => trade.desk),
  textColumn("Terms", describe, (trade) => element("span.wrapped", {}, describe(trade))),
  textColumn("Start", (trade) => life(trade)[0]),
  textColumn("Maturity", (trade) => life(trade).at(-1)),
];

/** Trades that cannot be priced are still listed, under a warning. */
async function pricesOf(trades, terms, { request: { market, model }, signal }) {
  const body = { market, model, trades, collateral_currency: terms.csa?.currency };
  try {
    return await call("POST", "prices", { body, signal });
  } catch (error) {
    return { warnings: [`the trades have no values: ${error.message}`], missingFixings: error.missingFixings };
  }
}

function tradesTable(trades, prices, { market, areFixingsAskedFor }) {
  const cellsOf = (trade) => TRADE_COLUMNS.map((column) => column.cell(trade));
  const rows = trades.map((trade, index) => [...cellsOf(trade), number(prices.trades?.[index].npv)]);
  const headings = [...TRADE_COLUMNS.map((column) => column.heading), `${market.base_currency} on ${market.as_of}`];
  return [
    warnings(prices.warnings),
    prices.missingFixings && !areFixingsAskedFor && missingFixingsCard(prices.missingFixings, reload),
    table(headings, rows, { textColumns: TRADE_COLUMNS.length }),
  ];
}

export function tradesCard(set, terms, context) {
  const listing = element("div.stack");
  const pages = pager((step) => showPage(pageNumber + step));
  let cursors = [""]; // of each page that has been reached
  let pageNumber = 0;
  let search = "";
  let turn = 0; // counts requests, so that a slow answer can tell that it is late

  async function showPage(wanted) {
    turn += 1;
    const myTurn = turn;
    const options = query({ limit: TRADES_PER_PAGE, version: set.version, cursor: cursors[wanted], search });
    try {
      const page = await call("GET", `${nettingSetPath(set.id)}/trades?${options}`, { signal: context.signal });
      if (myTurn === turn) {
        await drawPage(page, wanted, () => myTurn === turn);
      }
    } catch (error) {
      fill(listing, alertLine());
      showError(listing, error);
    }
  }

  async function drawPage({ items, total, next_cursor: nextCursor }, shownNumber, isWanted) {
    pageNumber = shownNumber;
    cursors[pageNumber + 1] = nextCursor;
    pages.draw({ first: pageNumber * TRADES_PER_PAGE, count: items.length, total });
    if (!items.length) {
      fill(
        listing,
        paragraph(search ? "No trade has that in its id." : "No trades yet. Import some, or book a quote."),
      );
      return;
    }
    fill(listing, tradesTable(items, {}, context));
    const prices = await pricesOf(items, terms, context);
    if (isWanted()) {
      fill(listing, tradesTable(items, prices, context));
    }
  }

  function searchFor(text) {
    search = text;
    cursors = [""];
    showPage(0);
  }

  showPage(0);
  const finder = set.trades > 0 && toolbar(searchBox("Search trade ids", "", searchFor));
  return card(set.id, counted(set.trades, "trade"), finder, listing, pages.node);
}
