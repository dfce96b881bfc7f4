// What all charts share: colours, axes, and a canvas that Chart.js draws on.

import { element } from "../dom.js";
import { compact } from "../format.js";

export const COLOURS = {
  blue: "#1d63c4",
  orange: "#d9730d",
  green: "#16855b",
  red: "#c2413a",
  purple: "#7a52c7",
  grey: "#8793a5",
  navy: "#12233d",
};
export const ADJUSTMENT_COLOURS = {
  cva: COLOURS.red,
  dva: COLOURS.green,
  fba: COLOURS.green,
  fca: COLOURS.blue,
  colva: COLOURS.grey,
  mva: COLOURS.orange,
  kva: COLOURS.purple,
};
export const DASHES = [5, 4]; // pixels drawn, then skipped

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.color = "#5b6778";
Chart.defaults.borderColor = "#edf0f4";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;

const legend = Chart.defaults.plugins.legend;
legend.align = "end";
legend.labels.boxWidth = 22;
legend.labels.boxHeight = 0;
legend.labels.filter = (item) => item.text; // a series with no label stays out of the legend

function freeRemovedCharts() {
  for (const chart of Object.values(Chart.instances)) {
    if (!chart.canvas.isConnected) {
      chart.destroy();
    }
  }
}

/** Return a box in which the chart is drawn once it is on the page. `label` is for screen readers. */
export function chartBox(label, configuration) {
  const canvas = element("canvas", { role: "img", "aria-label": label });
  queueMicrotask(() => {
    freeRemovedCharts();
    if (canvas.isConnected) {
      new Chart(canvas, configuration);
    }
  });
  return element("div.chart", {}, canvas);
}

/** A linear axis with ticks such as 1.5M. `options` are Chart.js's own. */
export function axis(title, options = {}) {
  return {
    type: "linear",
    title: { display: Boolean(title), text: title },
    ticks: { maxTicksLimit: 8, callback: (value) => compact(value, 4) },
    ...options,
  };
}

/** An axis that runs exactly from `min` to `max`. Those are seldom round, so they get no tick. */
export function boundedAxis(title, min, max) {
  const bounded = axis(title, { min, max });
  bounded.ticks.includeBounds = false;
  return bounded;
}
