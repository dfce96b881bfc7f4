// One netting set's exposure, and what it costs.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { COLOURS } from "../charts/canvas.js";
import { lineChart, yearsFromFirst } from "../charts/lines.js";
import { waterfallChart } from "../charts/waterfall.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { counted, exact, number } from "../format.js";
import { pinned } from "../stored.js";
import { showJob } from "../working.js";

const SAMPLE_PATHS = 8;
const USUAL_PFE_QUANTILE = 0.95;
const MOST_CONTRIBUTORS = 7;

export function exposure(page, { stored, request, signal }) {
  const simulation = { ...request.simulation, sample_paths: SAMPLE_PATHS };
  const body = { ...request, netting_set: pinned(stored.set), allocate: true, simulation };
  const render = (result) => exposureFigures(result, simulation.pfe_quantile ?? USUAL_PFE_QUANTILE);
  return showJob(page, { kind: "xva", body, signal, render });
}

/** A result does not name its PFE's quantile, and has sample paths and shares only if they were asked for. */
export function exposureFigures(result, quantile) {
  const years = yearsFromFirst(result.profile.dates);
  const cards = [
    exposureCard(result, years),
    waterfallCard(result),
    result.samples && samplePathsCard(result, years),
    result.allocation && contributorsCard(result),
    result.profile.expected_collateral && collateralCard(result, years),
  ];
  return [warnings(result.warnings), tiles(result, quantile), element("div.halves", {}, cards)];
}

function limitNote(isBreached) {
  if (isBreached == null) {
    return "no limit";
  }
  return isBreached ? "a limit on PFE is breached" : "within its limits";
}

function tiles(result, quantile) {
  const { currency, xva, pfe_limit_breached: isBreached } = result;
  const pfeLabel = quantile ? `Peak PFE, ${exact(100 * quantile)}%` : "Peak PFE";
  const errorNote = `standard error ${number(xva.total.standard_error)}`;
  const sizeNote = `${number(result.provenance.paths)} paths, ${result.profile.dates.length} dates`;
  return element("div.tiles", {}, [
    tile({ label: `Total XVA, ${currency}`, value: number(xva.total.value), note: errorNote }),
    tile({ label: "Risk-free value", value: number(result.npv), note: counted(result.trades.length, "trade") }),
    tile({ label: "Adjusted value", value: number(result.adjusted_value), note: sizeNote }),
    tile({ label: pfeLabel, value: number(result.peak_pfe), note: limitNote(isBreached), isBad: isBreached }),
    tile({ label: "Effective EPE", value: number(result.eepe), note: "first year" }),
  ]);
}

/** The API gives what we owe or post as positive amounts. The charts draw them below the axis. */
function belowAxis(values) {
  return values?.map((value) => -value);
}

function exposureCard({ profile, currency }, years) {
  const series = [
    { label: "PFE", values: profile.pfe, colour: COLOURS.orange },
    { label: "Discounted EPE", values: profile.discounted_epe, colour: COLOURS.blue, filled: true },
    { label: "Discounted ENE", values: belowAxis(profile.discounted_ene), colour: COLOURS.green, filled: true },
  ];
  const chart = lineChart({ label: "Exposure over time", xValues: years, series });
  return card("Exposure", `${currency}, after collateral`, chart);
}

function collateralCard({ profile, currency }, years) {
  const series = [
    { label: "Collateral held", values: profile.expected_collateral, colour: COLOURS.green, filled: true },
    { label: "Margin received", values: profile.expected_initial_margin_received, colour: COLOURS.purple },
    { label: "Margin posted", values: belowAxis(profile.expected_initial_margin), colour: COLOURS.orange },
  ];
  const chart = lineChart({ label: "Collateral and margin over time", xValues: years, series });
  return card("Expected collateral and initial margin", currency, chart);
}

/** Only the first path has the label, so that the legend names them once. */
function pathSeries(paths, label, colour) {
  return (paths ?? []).map((values, index) => ({ values, colour, thin: true, label: index === 0 ? label : "" }));
}

function samplePathsCard({ samples, currency }, years) {
  const valuePaths = pathSeries(samples.value, "Value", COLOURS.blue);
  const collateralPaths = pathSeries(samples.collateral, "Collateral", COLOURS.orange);
  const chart = lineChart({ label: "Sample paths", xValues: years, series: [...valuePaths, ...collateralPaths] });
  return card("Sample paths", currency, chart);
}

function waterfallCard({ npv, xva, adjusted_value: adjustedValue }) {
  const steps = [{ label: "Risk-free", to: npv, error: 0 }];
  for (const adjustment of adjustmentsIn(xva)) {
    const from = steps.at(-1).to;
    const to = from + signedValue(xva, adjustment);
    steps.push({ label: adjustment.label, from, to, error: 2 * xva[adjustment.name].standard_error });
  }
  steps.push({ label: "Adjusted", to: adjustedValue, error: 2 * xva.total.standard_error });
  const chart = waterfallChart({ label: "Adjustments to the value", steps });
  return card("From risk-free to adjusted value", "Error bars are two standard errors", chart);
}

function contributorsCard({ allocation, xva }) {
  const adjustments = adjustmentsIn(xva);
  const largestFirst = allocation.trades.toSorted((first, second) => Math.abs(second.total) - Math.abs(first.total));
  const rows = largestFirst.slice(0, MOST_CONTRIBUTORS).map((share) => {
    const amounts = adjustments.map(({ name, sign }) => number(sign * share[name]));
    return [share.id, ...amounts, element("b", {}, number(share.total))];
  });
  const adjustmentHeadings = adjustments.map((adjustment) => adjustment.label);
  const note = `${rows.length} of ${counted(allocation.trades.length, "trade")}. ${SIGN_NOTE}`;
  return card("Largest contributors", note, table(["Trade", ...adjustmentHeadings, "XVA"], rows));
}
