// All netting sets with their last valuation, and one set's trades and terms.

import { element, fill } from "../dom.js";
import { remember } from "../top_bar.js";
import { lastValuation, rowsOfBook } from "../valuation.js";
import { bookFigures } from "./book_totals.js";
import { showNettingSet } from "./netting_set.js";
import { valuationPanel } from "./valuation_panel.js";

const tableState = {}; // the search, order and page outlast a visit

export async function book(page, context) {
  const valuation = await lastValuation(context);
  context.signal.throwIfAborted();
  const detail = element("div.stack");
  const detailContext = { ...context, areFixingsAskedFor: Boolean(valuation.missingFixings) };
  let chosenId = context.stored.set.id;

  /** Only the detail is drawn again, so the table keeps its place and the cursor. */
  function open(set, row) {
    chosenId = set.id;
    remember({ set: set.id });
    row.parentNode.querySelector(".chosen")?.classList.remove("chosen");
    row.classList.add("chosen");
    showNettingSet(detail, set, detailContext).then(() => detail.scrollIntoView({ block: "nearest" }));
  }

  const figures = bookFigures(valuation.job?.result, rowsOfBook(valuation.job, context.sets), {
    state: tableState,
    isChosen: (row) => row.name === chosenId,
    onOpen: open,
    isStale: valuation.changes.length > 0,
  });
  fill(page, valuationPanel(valuation, context), figures, detail);
  await showNettingSet(detail, context.stored.set, detailContext);
}
