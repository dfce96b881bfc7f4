// Signed amounts as bars, by name.

import { number } from "../format.js";
import { axis, COLOURS, chartBox } from "./canvas.js";

export function barChart({ label, labels, values }) {
  const backgroundColor = values.map((value) => (value < 0 ? COLOURS.red : COLOURS.green));
  const tooltip = { callbacks: { label: (item) => number(item.parsed.y, 1) } };
  return chartBox(label, {
    type: "bar",
    data: { labels, datasets: [{ data: values, backgroundColor, maxBarThickness: 48 }] },
    options: {
      scales: { x: { grid: { display: false } }, y: axis("") },
      plugins: { legend: { display: false }, tooltip },
    },
  });
}
