// A CDO's risk: each tranche's figures and distribution, and the multiplier that was fitted.
//
// VaR and expected shortfall (ES) are losses of the protection seller, measured from the mean, so they are positive.

import { COLOURS } from "../charts/canvas.js";
import { distributionChart, LEAST_PROBABILITY } from "../charts/distribution.js";
import { card, element, table, warnings } from "../dom.js";
import { basisPoints, number, percent } from "../format.js";

const TAIL_LEVEL = 0.99;
export const CONFIDENCE_LEVELS = [0.95, TAIL_LEVEL];
const HEADINGS = [
  "Tranche",
  "Price",
  "Misfit, bp",
  "Mean",
  "Std",
  "95% VaR",
  "95% ES",
  "99% VaR",
  "99% ES",
  "Its error",
];
const MOST_BARS = 70;

export function cdoFigures(result) {
  const { tranches, calibration, provenance } = result;
  const rows = tranches.map((tranche, index) => riskRow(tranche, calibration.tranches[index]));
  const note = `From the mean; ${number(provenance.paths)} paths`;
  return [
    warnings([...result.warnings, ...calibration.warnings]),
    card("Risk of the protection seller", note, table(HEADINGS, rows)),
    element("div.halves", {}, multiplierCard(calibration), tranches.map(histogramCard)),
  ];
}

/** As in "3–6%". */
function trancheName({ attachment, detachment }) {
  const inPercent = (fraction) => Number((100 * fraction).toFixed(2));
  return `${inPercent(attachment)}–${inPercent(detachment)}%`;
}

function riskRow(tranche, fit) {
  const price = tranche.upfront == null ? basisPoints(tranche.fair_spread) : percent(tranche.upfront, 2);
  const tailLosses = CONFIDENCE_LEVELS.flatMap((level) => [tranche.var[level], tranche.es[level]]);
  const figures = [fit.residual_bp, tranche.mean, tranche.std, ...tailLosses].map((value) => number(value, 2));
  const shortfallError = `± ${number(tranche.standard_error.es[TAIL_LEVEL], 2)}`;
  return [trancheName(tranche), price, ...figures, shortfallError];
}

function multiplierCard({ exact, max_error_bp: largestError, copula }) {
  const note = exact ? "An exact fit" : `No exact fit: off by up to ${number(largestError, 2)} bp`;
  const chart = distributionChart({
    label: "The multiplier's distribution",
    xValues: copula.multipliers,
    probabilities: copula.probabilities,
    xTitle: "Multiplier on default probabilities",
  });
  return card("Fitted multiplier", note, chart);
}

/** Merge the fine bins into bars, from the first that is likely enough to show. There is one more edge than bins. */
function visibleBars({ edges, probabilities }) {
  const binCount = probabilities.length;
  const firstBin = probabilities.findIndex((probability) => probability > LEAST_PROBABILITY);
  const binsPerBar = Math.ceil((binCount - firstBin) / MOST_BARS);
  const bars = { middles: [], probabilities: [] };
  for (let start = firstBin; start < binCount; start += binsPerBar) {
    const end = Math.min(start + binsPerBar, binCount);
    bars.middles.push((edges[start] + edges[end]) / 2);
    bars.probabilities.push(probabilities.slice(start, end).reduce((sum, probability) => sum + probability));
  }
  return bars;
}

function histogramCard(tranche) {
  const name = trancheName(tranche);
  const bars = visibleBars(tranche.histogram);
  const chart = distributionChart({
    label: `Distribution of tranche ${name}`,
    xValues: bars.middles,
    probabilities: bars.probabilities,
    xTitle: "Value at the horizon",
    marks: [
      { label: "99% VaR", colour: COLOURS.orange, x: tranche.mean - tranche.var[TAIL_LEVEL] },
      { label: "99% ES", colour: COLOURS.red, x: tranche.mean - tranche.es[TAIL_LEVEL] },
    ],
  });
  return card(`Tranche ${name}`, "", chart);
}
