// A valuation of many netting sets: each set, and totals that say what they leave out.

import { blockOf, SIGN_NOTE } from "../adjustments.js";
import { button, card, element, fill, tile, warnings } from "../dom.js";
import { counted, number, someOf } from "../format.js";
import { chooser } from "../widgets/form_parts.js";
import { jobLink } from "../widgets/job_links.js";
import { adjustmentColumns, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";

const MOST_FAILURES_LISTED = 20;
const GROUPINGS = [
  ["sets", "Netting set"],
  ["counterparties", "Counterparty"],
  ["desks", "Desk"],
];

const sumOf = (rows, amountOf) => rows.reduce((sum, row) => sum + (amountOf(row) ?? 0), 0);
const tradesOf = (row) => row.trades ?? row.set?.trades;

/**
 * `result` is a batch's or a run's, if there is one. `rows` are its entries, each with its stored `set` if that is known.
 *
 * The options are the table's `state`, `isChosen(row)`, `onOpen(set, tableRow)`, and `isStale` for the tiles.
 */
export function bookFigures(result, rows, options = {}) {
  const valued = rows.filter((row) => row.xva && !row.repeated);
  const counts = rows.filter((row) => !row.repeated).length;
  const summary = {
    currency: result?.currency,
    total: valued.length ? result.total : {}, // the service sums nothing to 0
    tradeCount: sumOf(valued, tradesOf),
    isPartial: valued.length < counts,
    coverage: `${number(valued.length)} of ${counted(counts, "netting set")}`,
  };
  return [
    failures(rows),
    warnings(result?.warnings), // these include each netting set's own
    tiles(summary, valued, options),
    tablesCard(result, rows, { ...options, summary }),
  ];
}

export function failures(rows) {
  const failed = rows.filter((row) => row.error);
  const texts = failed.slice(0, MOST_FAILURES_LISTED).map(({ name, error }) => `${name} is left out: ${error.detail}`);
  if (failed.length > texts.length) {
    texts.push(`${number(failed.length - texts.length)} more are left out. Search the table for "failed".`);
  }
  return (
    texts.length > 0 &&
    element(
      "div.warnings",
      {},
      texts.map((text) => element("p.alert", {}, text)),
    )
  );
}

function tiles({ currency, total, tradeCount, isPartial, coverage }, valued, { isStale }) {
  function totalTile(label, amount, note) {
    if (!valued.length) {
      return tile({
        label,
        value: "–",
        note: currency ? "no netting set was valued" : "not valued yet",
        isBad: currency,
      });
    }
    if (isPartial) {
      return tile({ label: `${label}, partial`, value: number(amount), note: `only ${coverage}`, isBad: true });
    }
    return tile({ label, value: number(amount), note });
  }

  const xva = total.xva?.total ?? {};
  const [largest] = valued.toSorted((first, second) => second.peak_pfe - first.peak_pfe);
  return element(isStale ? "div.tiles.dated" : "div.tiles", {}, [
    totalTile(
      currency ? `Total XVA, ${currency}` : "Total XVA",
      xva.value,
      `standard error at most ${number(xva.standard_error)}`,
    ),
    totalTile("Risk-free value", total.npv, tradeCount > 0 && counted(tradeCount, "trade")),
    totalTile("Adjusted value", total.npv + xva.value, counted(valued.length, "netting set")),
    totalTile("Largest peak PFE", largest?.peak_pfe, largest?.name),
    breachesTile(valued),
  ]);
}

function breachesTile(valued) {
  const names = valued.filter((row) => row.pfe_limit_breached).map((row) => row.name);
  return (
    names.length > 0 &&
    tile({ label: "PFE limits breached", value: number(names.length), note: someOf(names), isBad: true })
  );
}

/** Why a row's figures are missing, or are not those of the set as it stands. */
export function remarkOn(row) {
  const remarks = [
    row.error && "failed",
    row.isRetired && "retired since",
    row.isChanged && "changed since",
    row.repeated && "repeated",
    row.set && !row.xva && !row.error && "not valued",
  ];
  return remarks.filter(Boolean).join(", ");
}

function limitCell(row) {
  const tenors = (row.pfe_limits ?? []).filter((limit) => limit.breached).map((limit) => limit.tenor);
  if (row.pfe_limit != null && row.peak_pfe > row.pfe_limit) {
    return element("b.bad.breach", {}, `${number(row.pfe_limit)}, breached`);
  }
  if (tenors.length) {
    return element("b.bad.breach", {}, `breached at ${tenors.join(", ")}`);
  }
  return row.pfe_limit == null && row.pfe_limits?.length ? "by tenor" : number(row.pfe_limit);
}

function nameCell(row, onOpen) {
  const open = ({ target }) => onOpen(row.set, target.closest("tr"));
  const remark = remarkOn(row);
  return [
    row.set ? button(row.name, open, ".link") : row.name,
    remark && element(row.error ? "span.tag.bad" : "span.tag", {}, remark),
  ];
}

function collateralOf({ set }) {
  return set && (set.has_csa ? "CSA" : "none");
}

function setColumns(rows, onOpen) {
  const unlessTotal = (column) => ({ ...column, cell: (row) => (row.isTotal ? "" : column.cell(row)) });
  const hasTrades = rows.some((row) => tradesOf(row) != null);
  return [
    textColumn(
      "Netting set",
      (row) => `${row.name} ${remarkOn(row)}`,
      (row) => nameCell(row, onOpen),
    ),
    textColumn("Counterparty", (row) => row.counterparty),
    onOpen && textColumn("Collateral", collateralOf),
    hasTrades && numberColumn("Trades", tradesOf),
    numberColumn("Value", (row) => row.npv),
    ...adjustmentColumns(rows),
    unlessTotal(numberColumn("Peak PFE", (row) => row.peak_pfe)),
    unlessTotal({ heading: "PFE limit", value: (row) => row.pfe_limit, cell: limitCell }),
    { heading: "Job", cell: (row) => jobLink(row.job_id) },
  ].filter(Boolean);
}

function groupColumns(heading, rows) {
  const nameOf = (row) => [row.name, row.partial && !row.isTotal && element("span.tag.bad", {}, "partial")];
  return [
    textColumn(heading, (row) => row.name, nameOf),
    numberColumn("Value", (row) => row.npv),
    ...adjustmentColumns(rows),
  ];
}

function groupRows(result, rows, grouping) {
  if (grouping === "desks") {
    return result.desks.map((share) => ({ name: share.id ?? "No desk", npv: share.npv, xva: blockOf(share) }));
  }
  const valued = new Set(rows.filter((row) => row.xva).map((row) => row.counterparty));
  return result.counterparties.map(({ counterparty, partial, ...figures }) => ({
    name: counterparty,
    partial,
    ...(valued.has(counterparty) ? figures : {}),
  }));
}

function tablesCard(result, rows, { summary, state = {}, isChosen, onOpen }) {
  const name = summary.isPartial ? element("span.bad", {}, "Partial total") : "Total";
  const totalRow = summary.total.xva && { ...summary.total, name, trades: summary.tradeCount, isTotal: true };
  const groupings = GROUPINGS.filter(([key]) => key === "sets" || result?.[key]);
  const listing = element("div");

  function draw(grouping) {
    state.grouping = grouping;
    state[grouping] ??= {};
    const [, heading] = GROUPINGS.find(([key]) => key === grouping);
    const shown = grouping === "sets" ? rows : groupRows(result, rows, grouping);
    const columns = grouping === "sets" ? setColumns(rows, onOpen) : groupColumns(heading, shown);
    const styleOf = (row) => (grouping === "sets" && isChosen?.(row) ? "chosen" : "");
    fill(
      listing,
      pagedTable({ columns, rows: shown, totalRow, styleOf, state: state[grouping], searchLabel: "Search the book" }),
    );
  }

  draw(groupings.some(([key]) => key === state.grouping) ? state.grouping : "sets");
  const grouper = result && chooser("Totals by", { choices: groupings, value: state.grouping }, draw);
  const note = result ? `${result.currency}. ${SIGN_NOTE}` : counted(rows.length, "netting set");
  return card("The book", note, element("div.beside-search", {}, grouper), listing);
}
