// A collateral study's result.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { ADJUSTMENT_COLOURS, COLOURS } from "../charts/canvas.js";
import { lineChart } from "../charts/lines.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { basisPoints, compact, number } from "../format.js";
import { adjustmentColumns, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";

/** A case's adjustments with its change in discounting. The API gives that as a cost. */
const totalOf = (each) => -each.total_cost;

export function collateralFigures(result) {
  const { cases, currency } = result;
  const [noCollateral, variationOnly, ...byThreshold] = cases;
  const [cheapest] = result.cheapest;
  const adjustments = adjustmentsIn(...cases.map((each) => each.xva));
  const tiles = [
    tile({ label: `Lowest cost, ${currency}`, value: number(totalOf(cheapest)), note: titleOf(cheapest) }),
    tile({ label: "No collateral", value: number(totalOf(noCollateral)) }),
    tile({ label: "Variation margin", value: number(totalOf(variationOnly)) }),
    tile({ label: titleOf(byThreshold[0]), value: number(totalOf(byThreshold[0])) }),
  ];
  return [
    warnings(result.warnings),
    element("div.tiles", {}, tiles),
    card("Cost against the threshold", `${currency}. ${SIGN_NOTE}`, costChart(byThreshold, variationOnly, adjustments)),
    card("Every case", SIGN_NOTE, casesTable(cases, cheapest, adjustments)),
  ];
}

function titleOf({ csa: name, initial_margin_threshold: threshold }) {
  return threshold == null ? name : `${name} above ${compact(threshold, 9)}`;
}

function costChart(byThreshold, variationOnly, adjustments) {
  const total = {
    label: "Total",
    values: byThreshold.map((each) => totalOf(each)),
    colour: COLOURS.navy,
    dots: true,
  };
  const withoutInitialMargin = {
    label: "Without initial margin",
    values: byThreshold.map(() => totalOf(variationOnly)),
    colour: COLOURS.grey,
    dashed: true,
  };
  const parts = adjustments.map((adjustment) => ({
    label: adjustment.label,
    values: byThreshold.map((each) => signedValue(each.xva, adjustment)),
    colour: ADJUSTMENT_COLOURS[adjustment.name],
  }));
  return lineChart({
    label: "Cost against the initial margin threshold",
    xValues: byThreshold.map((each) => each.initial_margin_threshold),
    series: [total, withoutInitialMargin, ...parts],
    xTitle: "Initial margin threshold",
  });
}

function casesTable(cases, cheapest, adjustments) {
  const rows = cases.map((each) => {
    const title = titleOf(each);
    const costs = adjustments.map((adjustment) => number(signedValue(each.xva, adjustment)));
    const total = element("b", {}, number(totalOf(each)));
    return { cells: [title, ...costs, total], style: title === titleOf(cheapest) ? "chosen" : "" };
  });
  const adjustmentHeadings = adjustments.map((adjustment) => adjustment.label);
  return table(["Terms", ...adjustmentHeadings, "Total"], rows);
}

/** For a study of any cases, and not only the view's own three. */
export function anyStudyFigures({ cases, cheapest, currency, warnings: warned }) {
  const columns = [
    textColumn("Terms", titleOf),
    textColumn("Rating", (each) => each.rating),
    numberColumn("Funding spread", (each) => each.funding_spread, basisPoints),
    ...adjustmentColumns(cases),
    numberColumn("Discounting", (each) => -each.discounting_cost),
    numberColumn("Total", totalOf),
  ];
  const casesCard = (title, rows) => card(title, `${currency}. ${SIGN_NOTE}`, pagedTable({ columns, rows }));
  return [warnings(warned), casesCard("The cheapest", cheapest), casesCard("Every case", cases)];
}
