// A change in the adjustments by its causes, from one reported figure to the other.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { waterfallChart } from "../charts/waterfall.js";
import { card, element, fill, paragraph, table, tile, warnings } from "../dom.js";
import { number } from "../format.js";
import { chooser } from "../widgets/form_parts.js";
import { jobLink } from "../widgets/job_links.js";
import { adjustmentColumns, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";
import { failures } from "./book_totals.js";

// In the order in which the service applies them.
const CAUSES = {
  time: "Time",
  curves: "Rates",
  fx: "FX",
  equities: "Equities",
  credit: "Credit",
  volatilities: "Volatility",
  trades: "Trades",
  terms: "Terms",
};
const TOTAL = { name: "total", label: "XVA", sign: 1 };
const RESAMPLING_NOTE =
  "The causes are measured on the same dates and paths. Resampling is the noise of each run's own, and no cause: " +
  "with it, the lines add up to the figures that the runs reported.";

/** The lines from the earlier reported figures to the later. Those at the two ends are levels, and the rest changes. */
function linesOf(result) {
  const { npv, parts } = result;
  return [
    { label: result.from_as_of, xva: result.reported_from, npv: npv.from, isLevel: true },
    ...Object.entries(CAUSES).map(([cause, label]) => ({ label, xva: parts[cause], npv: npv.parts[cause] })),
    { label: "Resampling", xva: result.resampling },
    { label: result.as_of, xva: result.reported_to, npv: npv.to, isLevel: true },
  ];
}

function waterfallOf(lines, adjustment) {
  const steps = [];
  for (const { label, xva, isLevel } of lines) {
    const amount = signedValue(xva, adjustment) ?? 0;
    const from = steps.at(-1)?.to;
    steps.push(isLevel ? { label, to: amount, error: 0 } : { label, from, to: from + amount, error: 0 });
  }
  return waterfallChart({ label: `The change in ${adjustment.label} by cause`, steps });
}

function waterfallCard(lines, adjustments, currency) {
  const chart = element("div", {}, waterfallOf(lines, TOTAL));
  const all = [TOTAL, ...adjustments];
  const draw = (name) =>
    fill(
      chart,
      waterfallOf(
        lines,
        all.find((each) => each.name === name),
      ),
    );
  const choices = all.map(({ name, label }) => [name, label]);
  return card(
    "From one day to the other",
    `${currency}. The axis does not start at zero.`,
    chooser("Adjustment", { choices }, draw),
    chart,
  );
}

function causesCard(lines, adjustments, { currency, partial }) {
  const columns = [...adjustments, TOTAL];
  const rows = lines.map(({ label, xva, npv, isLevel }) => ({
    cells: [
      isLevel ? `${partial ? "Partial" : "Reported"}, ${label}` : label,
      ...columns.map((each) => number(signedValue(xva, each))),
      number(npv),
    ],
    style: isLevel ? "total" : "",
  }));
  const headings = ["Cause", ...columns.map((each) => each.label), "Risk-free value"];
  return card(
    "By cause and adjustment",
    `${currency}. ${SIGN_NOTE}`,
    table(headings, rows),
    paragraph(RESAMPLING_NOTE),
  );
}

function largestCause(amounts) {
  const [[cause, amount]] = Object.entries(amounts).sort(([, first], [, second]) => Math.abs(second) - Math.abs(first));
  return amount === 0 ? { label: "none" } : { label: CAUSES[cause], amount };
}

function moversCard(entries) {
  const rows = entries
    .filter((entry) => entry.change)
    .map((entry) => ({ ...entry, xva: entry.change, cause: largestCause(entry.total_parts) }))
    .sort((first, second) => Math.abs(second.xva.total.value) - Math.abs(first.xva.total.value));
  const columns = [
    textColumn("Netting set", (row) => row.name),
    textColumn("Counterparty", (row) => row.counterparty),
    textColumn("Largest cause", (row) => row.cause.label),
    numberColumn("Its part", (row) => row.cause.amount),
    ...adjustmentColumns(rows),
    { heading: "Job", cell: (row) => jobLink(row.job_id) },
  ];
  const listing = pagedTable({ columns, rows, searchLabel: "Search the sets" });
  return card("The sets that moved most", "Changes, without resampling", listing);
}

function tiles(result) {
  const { currency, partial, reported_from: from, reported_to: to } = result;
  const totals = Object.fromEntries(Object.keys(CAUSES).map((cause) => [cause, result.parts[cause].total.value]));
  const largest = largestCause(totals);
  const figure = (label, value, note) =>
    tile({ label: partial ? `${label}, partial` : label, value: number(value), note, isBad: partial });
  return element("div.tiles", {}, [
    figure(
      `Change in XVA, ${currency}`,
      to.total.value - from.total.value,
      `from ${number(from.total.value)} to ${number(to.total.value)}`,
    ),
    figure("Explained", result.change.total.value, `standard error ${number(result.change.total.standard_error)}`),
    figure("Resampling", result.resampling.total.value, "Monte Carlo noise"),
    figure("Largest cause", largest.amount, largest.label),
  ]);
}

export function explainFigures(result) {
  const lines = linesOf(result);
  const adjustments = adjustmentsIn(result.reported_from, result.reported_to);
  return [
    result.partial &&
      element(
        "p.alert",
        {},
        "This leaves out netting sets that failed on either day, so it may not tie to the history.",
      ),
    failures(result.netting_sets),
    warnings(result.warnings),
    tiles(result),
    waterfallCard(lines, adjustments, result.currency),
    causesCard(lines, adjustments, result),
    result.netting_sets.length > 0 && moversCard(result.netting_sets),
  ];
}
