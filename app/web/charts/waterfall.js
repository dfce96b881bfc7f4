// A value taken from one level to another by a row of changes, each with its error bar.

import { number } from "../format.js";
import { boundedAxis, COLOURS, chartBox } from "./canvas.js";

const TEXT_COLOUR = "#17212f";
// In pixels. On a canvas, y grows downwards.
const GAP_UNDER_TEXT = 6;
const ERROR_BAR_THICKNESS = 2;
const ERROR_BAR_CAP_WIDTH = 14;

function colourOf(step) {
  if (step.from === undefined) {
    return COLOURS.navy;
  }
  return step.to < step.from ? COLOURS.red : COLOURS.green;
}

/** The range of the steps' ends and their errors, with a quarter more on each side. It need not include zero. */
function axisRange(steps) {
  const levels = steps.flatMap((step) => [step.to - step.error, step.to + step.error]);
  const low = Math.min(...levels);
  const high = Math.max(...levels);
  const margin = 0.25 * (high - low) || 1;
  return { min: low - margin, max: high + margin };
}

function drawAmount(pen, amount, { middle, top }) {
  pen.fillStyle = TEXT_COLOUR;
  pen.textAlign = "center";
  pen.font = `12px ${Chart.defaults.font.family}`;
  pen.fillText(number(amount), middle, top - GAP_UNDER_TEXT);
}

function drawErrorBar(pen, { middle, top, bottom }) {
  const halfThickness = ERROR_BAR_THICKNESS / 2;
  pen.fillStyle = COLOURS.orange;
  pen.fillRect(middle - halfThickness, top, ERROR_BAR_THICKNESS, bottom - top);
  for (const end of [top, bottom]) {
    pen.fillRect(middle - ERROR_BAR_CAP_WIDTH / 2, end - halfThickness, ERROR_BAR_CAP_WIDTH, ERROR_BAR_THICKNESS);
  }
}

/** Draw each step's error bar, and write its amount above both that and its bar. */
function annotate(chart, steps, bars) {
  const { x: xScale, y: yScale } = chart.scales;
  for (const [index, step] of steps.entries()) {
    const middle = xScale.getPixelForValue(index);
    const barTop = yScale.getPixelForValue(Math.max(...bars[index]));
    const errorTop = yScale.getPixelForValue(step.to + step.error);
    const errorBottom = yScale.getPixelForValue(step.to - step.error);
    const amount = step.to - (step.from ?? 0);
    drawAmount(chart.ctx, amount, { middle, top: Math.min(errorTop, barTop) });
    if (step.error) {
      drawErrorBar(chart.ctx, { middle, top: errorTop, bottom: errorBottom });
    }
  }
}

/** Steps are `{label, to, error}`, with `from` for a change and without it for a level. */
export function waterfallChart({ label, steps }) {
  const { min, max } = axisRange(steps);
  const bars = steps.map((step) => [step.from ?? min, step.to]);
  const data = {
    labels: steps.map((step) => step.label),
    datasets: [{ data: bars, backgroundColor: steps.map(colourOf) }],
  };
  const options = {
    scales: { x: { grid: { display: false } }, y: boundedAxis("", min, max) },
    plugins: { legend: { display: false }, tooltip: { enabled: false } },
  };
  const annotation = { id: "annotate", afterDatasetsDraw: (chart) => annotate(chart, steps, bars) };
  return chartBox(label, { type: "bar", data, options, plugins: [annotation] });
}
