// Probabilities as bars on a log scale, where the tails show.

import { number } from "../format.js";
import { axis, COLOURS, chartBox, DASHES } from "./canvas.js";

/** The foot of the scale. A smaller probability is not drawn. */
export const LEAST_PROBABILITY = 1e-5;

function verticalLine({ label, x, colour }) {
  const foot = { x, y: LEAST_PROBABILITY };
  const top = { x, y: 1 };
  return {
    type: "line",
    label,
    data: [foot, top],
    borderColor: colour,
    borderWidth: 2,
    borderDash: DASHES,
    pointRadius: 0,
  };
}

/** Label only the powers of ten, as percentages. */
function tickLabel(probability) {
  const exponent = Number(Math.log10(probability).toFixed(6));
  if (!Number.isInteger(exponent)) {
    return null;
  }
  const percentage = Number((100 * probability).toPrecision(1));
  return `${percentage}%`;
}

function tooltipText(item) {
  const markLabel = item.dataset.label;
  return markLabel || `${number(100 * item.parsed.y, 3)}%`;
}

/** Marks are vertical lines, each `{label, x, colour}`. */
export function distributionChart({ label, xValues, probabilities, xTitle, marks = [] }) {
  const points = xValues.map((x, index) => ({ x, y: probabilities[index] }));
  const bars = {
    type: "bar",
    label: "",
    data: points.filter((point) => point.y > LEAST_PROBABILITY),
    backgroundColor: COLOURS.blue,
    barThickness: 4,
  };
  const scales = {
    x: axis(xTitle, { offset: false, grid: { offset: false }, grace: "2%" }),
    y: { type: "logarithmic", min: LEAST_PROBABILITY, max: 1, ticks: { autoSkip: false, callback: tickLabel } },
  };
  return chartBox(label, {
    type: "bar",
    data: { datasets: [...marks.map(verticalLine), bars] },
    options: { scales, plugins: { tooltip: { callbacks: { label: tooltipText } } } },
  });
}
