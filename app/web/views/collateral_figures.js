// A collateral study's result. Unlike the other views it shows costs as positive, and a benefit as negative.

import { adjustmentsIn, signedValue } from "../adjustments.js";
import { COLOURS } from "../charts/canvas.js";
import { lineChart } from "../charts/lines.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { compact, number } from "../format.js";

const ADJUSTMENT_COLOURS = {
  cva: COLOURS.red,
  dva: COLOURS.green,
  fca: COLOURS.blue,
  colva: COLOURS.grey,
  mva: COLOURS.orange,
  kva: COLOURS.purple,
};

export function collateralFigures(result) {
  const { cases, currency } = result;
  const [noCollateral, variationOnly, ...byThreshold] = cases;
  const [cheapest] = result.cheapest;
  const adjustments = adjustmentsIn(...cases.map((each) => each.xva));
  const tiles = [
    tile({ label: `Lowest cost, ${currency}`, value: number(cheapest.total_cost), note: titleOf(cheapest) }),
    tile({ label: "No collateral", value: number(noCollateral.total_cost) }),
    tile({ label: "Variation margin", value: number(variationOnly.total_cost) }),
    tile({ label: titleOf(byThreshold[0]), value: number(byThreshold[0].total_cost) }),
  ];
  return [
    warnings(result.warnings),
    element("div.tiles", {}, tiles),
    card("Cost against the threshold", currency, costChart(byThreshold, variationOnly, adjustments)),
    card("Every case", "Shown as costs: a benefit is negative.", casesTable(cases, cheapest, adjustments)),
  ];
}

function titleOf({ csa: name, initial_margin_threshold: threshold }) {
  return threshold == null ? name : `${name} above ${compact(threshold, 9)}`;
}

function costOf({ xva }, adjustment) {
  const value = signedValue(xva, adjustment);
  return value == null ? value : -value;
}

function costChart(byThreshold, variationOnly, adjustments) {
  const total = {
    label: "Total cost",
    values: byThreshold.map((each) => each.total_cost),
    colour: COLOURS.navy,
    dots: true,
  };
  const withoutInitialMargin = {
    label: "Without initial margin",
    values: byThreshold.map(() => variationOnly.total_cost),
    colour: COLOURS.grey,
    dashed: true,
  };
  const parts = adjustments.map((adjustment) => ({
    label: adjustment.label,
    values: byThreshold.map((each) => costOf(each, adjustment)),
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
    const costs = adjustments.map((adjustment) => number(costOf(each, adjustment)));
    const total = element("b", {}, number(each.total_cost));
    return { cells: [title, ...costs, total], style: title === titleOf(cheapest) ? "chosen" : "" };
  });
  const adjustmentHeadings = adjustments.map((adjustment) => adjustment.label);
  return table(["Terms", ...adjustmentHeadings, "Total cost"], rows);
}
