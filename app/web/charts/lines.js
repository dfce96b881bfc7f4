// Amounts as lines, against time or another amount.

import { compact } from "../format.js";
import { axis, boundedAxis, chartBox, DASHES } from "./canvas.js";

const MILLISECONDS_PER_DAY = 86_400_000;
const DAYS_PER_YEAR = 365;
// Opacities, as the two hexadecimal digits that follow a colour.
const THIN_LINE_OPACITY = "70";
const FILL_OPACITY = "22";

/** Return the years from the first date to each date, Actual/365. */
export function yearsFromFirst(dates) {
  const first = Date.parse(dates[0]);
  return dates.map((date) => (Date.parse(date) - first) / MILLISECONDS_PER_DAY / DAYS_PER_YEAR);
}

function dataset({ label, values, colour, dashed, filled, thin, dots, stepped }, xValues) {
  return {
    label: label ?? "",
    data: values.map((y, index) => ({ x: xValues[index], y })),
    borderColor: thin ? colour + THIN_LINE_OPACITY : colour,
    backgroundColor: filled ? colour + FILL_OPACITY : colour,
    borderWidth: thin ? 1 : 2,
    borderDash: dashed ? DASHES : [],
    fill: filled && "origin",
    pointRadius: dots ? 3 : 0,
    stepped: stepped && "after", // each value holds from the point before it
  };
}

/** Series are `{label, values, colour, dashed, filled, thin, dots, stepped}`; those without values are left out. */
export function lineChart({ label, xValues, series, xTitle = "Years", fromZero = true }) {
  const datasets = series.filter((each) => each.values).map((each) => dataset(each, xValues));
  const scales = {
    x: boundedAxis(xTitle, xValues[0], xValues.at(-1)),
    y: axis("", { beginAtZero: fromZero }),
  };
  const tooltip = {
    callbacks: { label: (item) => `${item.dataset.label}: ${compact(item.parsed.y, 5)}` },
    filter: (item) => item.dataset.label,
  };
  return chartBox(label, {
    type: "line",
    data: { datasets },
    options: { scales, interaction: { mode: "index", intersect: false }, plugins: { tooltip } },
  });
}
