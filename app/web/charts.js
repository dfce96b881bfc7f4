// Charts, drawn by Chart.js.

import { element } from "./dom.js";
import { compact, number } from "./format.js";

export const COLOURS = {
  blue: "#1d63c4",
  orange: "#d9730d",
  green: "#16855b",
  red: "#c2413a",
  purple: "#7a52c7",
  grey: "#8793a5",
  navy: "#12233d",
};
Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  color: "#5b6778",
  borderColor: "#edf0f4",
});
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Object.assign(Chart.defaults.plugins.legend, { align: "end" });
Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 22, boxHeight: 0, filter: (item) => item.text });

/** Draw once the box is on the page, and free the charts that have left it. */
function draw(label, config) {
  const canvas = element("canvas", { role: "img", "aria-label": label });
  queueMicrotask(() => {
    for (const chart of Object.values(Chart.instances)) {
      if (!chart.canvas.isConnected) {
        chart.destroy();
      }
    }
    if (canvas.isConnected) {
      new Chart(canvas, config);
    }
  });
  return element("div.chart", {}, canvas);
}

const axis = (title, more = {}) => ({
  type: "linear",
  title: { display: Boolean(title), text: title },
  ticks: { maxTicksLimit: 8, callback: (value) => compact(value, 4) },
  ...more,
});
const amounts = { callbacks: { label: (item) => `${item.dataset.label}: ${compact(item.parsed.y, 5)}` } };

export const years = (dates) => dates.map((date) => (Date.parse(date) - Date.parse(dates[0])) / 864e5 / 365);

/** Series are `{label, values, colour, dashed, filled, thin, dots}`; those without values are left out. */
export function lines(label, xs, series, xTitle = "Years") {
  const datasets = series
    .filter((each) => each.values)
    .map((each) => ({
      label: each.label ?? "",
      data: each.values.map((y, i) => ({ x: xs[i], y })),
      borderColor: each.colour + (each.thin ? "70" : ""),
      backgroundColor: each.colour + (each.filled ? "22" : ""),
      borderWidth: each.thin ? 1 : 2,
      borderDash: each.dashed ? [5, 4] : [],
      fill: each.filled && "origin",
      pointRadius: each.dots ? 3 : 0,
    }));
  const options = {
    scales: {
      x: axis(xTitle, { min: xs[0], max: xs.at(-1), ticks: { ...axis().ticks, includeBounds: false } }),
      y: axis("", { beginAtZero: true }),
    },
    interaction: { mode: "index", intersect: false },
    plugins: { tooltip: { ...amounts, filter: (item) => item.dataset.label } },
  };
  return draw(label, { type: "line", data: { datasets }, options });
}

/** Probabilities on a log scale, where the tails show. Marks are `{label, x, colour}`. */
export function distribution(label, xs, probabilities, xTitle, marks = [], floor = 1e-5) {
  const data = xs.map((x, i) => ({ x, y: probabilities[i] })).filter((point) => point.y > floor);
  const datasets = [
    ...marks.map(({ label, x, colour }) => ({
      type: "line",
      label,
      data: [
        { x, y: floor },
        { x, y: 1 },
      ],
      borderColor: colour,
      borderWidth: 2,
      borderDash: [5, 4],
      pointRadius: 0,
    })),
    { type: "bar", label: "", data, backgroundColor: COLOURS.blue, barThickness: 4 },
  ];
  const ticks = {
    autoSkip: false,
    callback: (value) => (Number.isInteger(+Math.log10(value).toFixed(6)) ? `${+(100 * value).toPrecision(1)}%` : null),
  };
  const scales = {
    x: axis(xTitle, { offset: false, grid: { offset: false }, grace: "2%" }),
    y: { type: "logarithmic", min: floor, max: 1, ticks },
  };
  const tooltip = { callbacks: { label: (item) => item.dataset.label || `${number(100 * item.parsed.y, 3)}%` } };
  return draw(label, { type: "bar", data: { datasets }, options: { scales, plugins: { tooltip } } });
}

/** Steps are `{label, to, error}`, with `from` for a change and without it for a level. */
export function waterfall(label, steps) {
  const levels = steps.flatMap((step) => [step.to - step.error, step.to + step.error]);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const margin = 0.25 * (high - low) || 1;
  const bars = steps.map((step) => [step.from ?? low - margin, step.to]);
  const backgroundColor = steps.map((step) =>
    step.from === undefined ? COLOURS.navy : step.to < step.from ? COLOURS.red : COLOURS.green,
  );
  const annotate = ({ ctx, scales: { x, y } }) =>
    steps.forEach((step, i) => {
      const [middle, top, bottom] = [
        x.getPixelForValue(i),
        y.getPixelForValue(step.to + step.error),
        y.getPixelForValue(step.to - step.error),
      ];
      Object.assign(ctx, { fillStyle: "#17212f", textAlign: "center", font: `12px ${Chart.defaults.font.family}` });
      ctx.fillText(
        number(step.to - (step.from ?? 0)),
        middle,
        Math.min(top, y.getPixelForValue(Math.max(...bars[i]))) - 6,
      );
      if (!step.error) {
        return;
      }
      ctx.fillStyle = COLOURS.orange;
      ctx.fillRect(middle - 1, top, 2, bottom - top);
      for (const end of [top, bottom]) {
        ctx.fillRect(middle - 7, end - 1, 14, 2);
      }
    });
  const scales = {
    x: { grid: { display: false } },
    y: axis("", { min: low - margin, max: high + margin, ticks: { ...axis().ticks, includeBounds: false } }),
  };
  return draw(label, {
    type: "bar",
    data: { labels: steps.map((step) => step.label), datasets: [{ data: bars, backgroundColor }] },
    options: { scales, plugins: { legend: { display: false }, tooltip: { enabled: false } } },
    plugins: [{ id: "annotate", afterDatasetsDraw: annotate }],
  });
}
