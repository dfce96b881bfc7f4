// One netting set's exposure, and what it costs.

import { COLOURS, lines, waterfall, years } from "../charts.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { counted, number, SIGNS, termsIn } from "../format.js";
import { pinned } from "../stored.js";
import { showJob } from "../working.js";

const [SAMPLES, CONTRIBUTORS] = [8, 7];

export function exposure(page, { stored, request, signal }) {
  const simulation = { ...request.simulation, sample_paths: SAMPLES };
  const body = { ...request, netting_set: pinned(stored.set), allocate: true, simulation };
  return showJob(page, { kind: "xva", body, signal, render });
}

function render(result) {
  const { profile, samples, xva, currency, pfe_limit_breached: breached } = result;
  const [times, negated] = [years(profile.dates), (values) => values?.map((value) => -value)];
  const paths = (all, label, colour) =>
    (all ?? []).map((values, i) => ({ values, colour, thin: true, label: i ? "" : label }));
  const collateral = [
    { label: "Collateral held", values: profile.expected_collateral, colour: COLOURS.green, filled: true },
    { label: "Margin received", values: profile.expected_initial_margin_received, colour: COLOURS.purple },
    { label: "Margin posted", values: negated(profile.expected_initial_margin), colour: COLOURS.orange },
  ];
  return [
    warnings(result.warnings),
    element(
      "div.tiles",
      {},
      tile(`Total XVA, ${currency}`, number(xva.total.value), `standard error ${number(xva.total.standard_error)}`),
      tile("Risk-free value", number(result.npv), counted(result.trades.length, "trade")),
      tile(
        "Adjusted value",
        number(result.adjusted_value),
        `${number(result.provenance.paths)} paths, ${times.length} dates`,
      ),
      tile(
        "Peak PFE, 95%",
        number(result.peak_pfe),
        breached == null ? "no limit" : breached ? "above the limit" : "within the limit",
        breached && "bad",
      ),
      tile("Effective EPE", number(result.eepe), "first year"),
    ),
    element(
      "div.halves",
      {},
      card(
        "Exposure",
        `${currency}, after collateral`,
        lines("Exposure over time", times, [
          { label: "PFE", values: profile.pfe, colour: COLOURS.orange },
          { label: "Discounted EPE", values: profile.discounted_epe, colour: COLOURS.blue, filled: true },
          { label: "Discounted ENE", values: negated(profile.discounted_ene), colour: COLOURS.green, filled: true },
        ]),
      ),
      card(
        "From risk-free to adjusted value",
        "Error bars are two standard errors",
        waterfall("Adjustments to the value", steps(result)),
      ),
      card(
        "Sample paths",
        currency,
        lines("Sample paths", times, [
          ...paths(samples.value, "Value", COLOURS.blue),
          ...paths(samples.collateral, "Collateral", COLOURS.orange),
        ]),
      ),
      contributors(result),
      profile.expected_collateral &&
        card(
          "Expected collateral and initial margin",
          currency,
          lines("Collateral and margin over time", times, collateral),
        ),
    ),
  ];
}

function steps({ npv, xva, adjusted_value }) {
  let level = npv;
  const changes = termsIn(xva).map(([name, label, sign]) => ({
    label,
    from: level,
    to: (level += sign * xva[name].value),
    error: 2 * xva[name].standard_error,
  }));
  return [
    { label: "Risk-free", to: npv, error: 0 },
    ...changes,
    { label: "Adjusted", to: adjusted_value, error: 2 * xva.total.standard_error },
  ];
}

function contributors({ allocation, xva }) {
  const terms = termsIn(xva);
  const largest = allocation.trades.toSorted((a, b) => Math.abs(b.total) - Math.abs(a.total)).slice(0, CONTRIBUTORS);
  const rows = largest.map((share) => [
    share.id,
    ...terms.map(([name, , sign]) => number(sign * share[name])),
    element("b", {}, number(share.total)),
  ]);
  const note = `${rows.length} of ${counted(allocation.trades.length, "trade")}. ${SIGNS}`;
  return card("Largest contributors", note, table(["Trade", ...terms.map((term) => term[1]), "XVA"], rows));
}
