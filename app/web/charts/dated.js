// Amounts as lines, by valuation date. The dates are evenly spaced, so weekends leave no gap.

import { number } from "../format.js";
import { axis, chartBox } from "./canvas.js";

/** Series are `{label, values, colour}`. A null breaks the line, and a date that `isMarked` has a cross for its dot. */
export function datedChart({ label, dates, series, isMarked }) {
  const datasets = series.map(({ label: name, values, colour }) => ({
    label: name,
    data: values,
    borderColor: colour,
    backgroundColor: colour,
    borderWidth: 2,
    pointStyle: isMarked.map((marked) => (marked ? "crossRot" : "circle")),
    pointRadius: isMarked.map((marked) => (marked ? 7 : 3)),
  }));
  const tooltip = { callbacks: { label: (item) => `${item.dataset.label}: ${number(item.parsed.y)}` } };
  const scales = { x: { offset: true, ticks: { maxTicksLimit: 10 } }, y: axis("") };
  return chartBox(label, {
    type: "line",
    data: { labels: dates, datasets },
    options: { scales, interaction: { mode: "index", intersect: false }, plugins: { tooltip } },
  });
}
