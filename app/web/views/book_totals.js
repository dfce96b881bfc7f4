// A batch's result: each netting set, and totals that say what they leave out.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { choose } from "../context.js";
import { button, card, element, table, tile, warnings } from "../dom.js";
import { counted, number } from "../format.js";

const MOST_NAMES_IN_A_TILE = 3;

/** `sets` are the stored netting sets, in the order of the result's. */
export function bookTotals(result, sets, chosenId) {
  const entries = result.netting_sets.map((entry, index) => ({ ...entry, set: sets[index] }));
  const valued = entries.filter((entry) => !entry.error);
  const summary = {
    currency: result.currency,
    total: valued.length ? result.total : {}, // the service sums nothing to 0
    tradeCount: valued.reduce((sum, entry) => sum + entry.set.trades, 0),
    isPartial: valued.length < entries.length,
    coverage: `${number(valued.length)} of ${counted(entries.length, "netting set")}`,
  };
  return [
    failures(entries),
    warnings(result.warnings), // these include each netting set's own
    tiles(summary, valued),
    card("Netting sets", `${result.currency}. ${SIGN_NOTE}`, setsTable(summary, entries, chosenId)),
  ];
}

function failures(entries) {
  const failed = entries.filter((entry) => entry.error);
  const lines = failed.map(({ set, error }) => element("p.alert", {}, `${set.id} is left out: ${error.detail}`));
  return lines.length > 0 && element("div.warnings.failures", {}, lines);
}

function tiles({ currency, total, tradeCount, isPartial, coverage }, valued) {
  function totalTile(label, amount, note) {
    if (!valued.length) {
      return tile({ label, value: "–", note: "no netting set was valued", isBad: true });
    }
    if (isPartial) {
      return tile({ label: `${label}, partial`, value: number(amount), note: `only ${coverage}`, isBad: true });
    }
    return tile({ label, value: number(amount), note });
  }

  const xva = total.xva?.total ?? {};
  const [largest] = valued.toSorted((first, second) => second.peak_pfe - first.peak_pfe);
  return element("div.tiles", {}, [
    totalTile(`Total XVA, ${currency}`, xva.value, `standard error at most ${number(xva.standard_error)}`),
    totalTile("Risk-free value", total.npv, counted(tradeCount, "trade")),
    totalTile("Adjusted value", total.npv + xva.value, counted(valued.length, "netting set")),
    totalTile("Largest peak PFE", largest?.peak_pfe, largest?.set.id),
    breachesTile(valued),
  ]);
}

function breachesTile(valued) {
  const names = valued.filter((entry) => entry.pfe_limit_breached).map((entry) => entry.set.id);
  if (!names.length) {
    return null;
  }
  const listed = names.slice(0, MOST_NAMES_IN_A_TILE).join(", ");
  const note = names.length > MOST_NAMES_IN_A_TILE ? `${listed} and others` : listed;
  return tile({ label: "PFE limits breached", value: number(names.length), note, isBad: true });
}

/** The cells of one netting set's figures, or of the total's: its value, each adjustment, and their sum. */
function valueCells({ npv, xva }, adjustments) {
  const amounts = adjustments.map((adjustment) => number(signedValue(xva, adjustment)));
  return [number(npv), ...amounts, element("b", {}, number(xva?.total.value))];
}

function pfeAndLimitCells(entry) {
  const peak = number(entry.peak_pfe);
  const limit = number(entry.pfe_limit);
  if (entry.error) {
    return [element("b.bad", {}, "failed"), limit];
  }
  if (entry.pfe_limit_breached) {
    return [element("b.bad", {}, peak), element("b.bad.breach", {}, `${limit}, breached`)];
  }
  return [peak, limit];
}

function setRow(entry, adjustments, chosenId) {
  const { set } = entry;
  const cells = [
    button(set.id, () => choose({ set: set.id }), ".link"),
    set.counterparty,
    set.has_csa ? "CSA" : "none",
    number(set.trades),
    ...valueCells(entry, adjustments),
    ...pfeAndLimitCells(entry),
  ];
  return { cells, style: set.id === chosenId ? "chosen" : "" };
}

function totalRow({ total, tradeCount, isPartial }, adjustments) {
  const label = isPartial ? element("span.bad", {}, "Partial total") : "Total";
  const cells = [label, "", "", number(tradeCount), ...valueCells(total, adjustments), "", ""];
  return { cells, style: "total" };
}

function setsTable(summary, entries, chosenId) {
  const adjustments = adjustmentsIn(summary.total.xva);
  const rows = entries.map((entry) => setRow(entry, adjustments, chosenId));
  if (summary.total.xva) {
    rows.push(totalRow(summary, adjustments));
  }
  const textHeadings = ["Netting set", "Counterparty", "Collateral"];
  const adjustmentHeadings = adjustments.map((adjustment) => adjustment.label);
  const headings = [...textHeadings, "Trades", "Value", ...adjustmentHeadings, "XVA", "Peak PFE", "PFE limit"];
  return table(headings, rows, { textColumns: textHeadings.length });
}
