// Fit the multiplier to tranche quotes, then simulate each tranche's value at a horizon.

import { COLOURS, distribution } from "../charts.js";
import { card, element, fill, table, warnings } from "../dom.js";
import { basisPoints, number, percent } from "../format.js";
import { field, form, read } from "../forms.js";
import { showJob, withdraw } from "../working.js";

// The pool and the prices of Muromachi (2020), section 4.1.
const RATINGS = [
  ["A1", 40, 0.1, 3.1],
  ["A2", 40, 0.2, 3.2],
  ["B", 30, 0.5, 3.5],
  ["C1", 5, 1, 4],
  ["C2", 5, 2, 5],
  ["C3", 5, 3, 6],
];
const TRANCHES = [
  [3, 40.7],
  [6, 169],
  [9, 69.9],
  [12, 21.6],
  [22, 0.3],
];
const RATES = { mean_reversion: 0.1, volatility: 0.01 };
const LEVELS = [0.95, 0.99];
const BARS = 70;

export function cdo(page, { signal }) {
  const results = element("div.stack");
  const cell = (label, name, value, kind, at) => field(label, name, { value, kind, at, bare: true });
  const pool = RATINGS.map(([name, count, chance, rate], i) => [
    name,
    cell(`${name} names`, `count${i}`, count, "number", `/pool/${i}/count`),
    cell(`${name} default probability`, `chance${i}`, chance, "percent", `/ratings/${name}/default_probability`),
    cell(`${name} yield`, `yield${i}`, rate, "percent", `/ratings/${name}/bond_yield`),
  ]);
  const quotes = TRANCHES.map(([top, price], i) => [
    i ? "Spread, bp" : "Upfront, %",
    cell(`Tranche ${i + 1} detachment`, `top${i}`, top, "percent", `/tranches/${i}`),
    cell(`Tranche ${i + 1} quote`, `quote${i}`, price, i ? "bp" : "percent", `/quotes/tranches/${i}`),
  ]);
  const terms = form(
    simulate,
    field("Maturity, years", "maturity", { value: "5", kind: "number", at: "/maturity_years" }),
    field("Horizon, years", "horizon", { value: "1", kind: "number", at: "/horizon_years" }),
    field("Risk-free rate, %", "rate", { value: "3", kind: "percent", at: "/rates" }),
    field("Recovery, %", "recovery", {
      value: "40",
      kind: "percent",
      at: RATINGS.map((_, i) => `/pool/${i}/recovery`),
    }),
    element("div.wide", {}, table(["", "Names", "PD, %", "Yield, %"], pool), table(["", "Up to, %", "Quote"], quotes)),
    element("button.primary", {}, "Fit and simulate"),
  );

  terms.oninput = () => withdraw(results, "The terms have changed. Press Enter to fit and simulate them.");

  function simulate() {
    const values = read(terms);
    if (!values) {
      return withdraw(results);
    }
    return showJob(results, { kind: "cdo-risk", body: requestOf(values), signal, render, errorRoot: terms });
  }

  const note = element(
    "p.note",
    {},
    "Each name has a notional of 10. Equity also pays 500 bp running. The short rate has a volatility of 1%.",
  );
  fill(page, element("div.split", {}, card("Pool and quotes", "Muromachi (2020)", terms, note), results));
  return simulate();
}

function requestOf(values) {
  return {
    rates: { ...RATES, flat_rate: values.rate, physical_mean_level: values.rate },
    ratings: Object.fromEntries(
      RATINGS.map(([name], i) => [
        name,
        { default_probability: values[`chance${i}`], bond_yield: values[`yield${i}`] },
      ]),
    ),
    pool: RATINGS.map(([rating], i) => ({
      rating,
      count: values[`count${i}`],
      notional: 10,
      recovery: values.recovery,
    })),
    tranches: TRANCHES.map((_, i) => ({
      attachment: values[`top${i - 1}`] ?? 0,
      detachment: values[`top${i}`],
      running_spread: i ? undefined : 0.05,
    })),
    quotes: { tranches: TRANCHES.map((_, i) => ({ [i ? "fair_spread" : "upfront"]: values[`quote${i}`] })) },
    maturity_years: values.maturity,
    horizon_years: values.horizon,
    confidence_levels: LEVELS,
    simulation: { paths: 200_000 },
    bins: 1000,
  };
}

/** Merge the fine bins into bars, from the first that is likely enough to show. */
function visibleBars({ edges, probabilities }) {
  const first = probabilities.findIndex((each) => each > 1e-5);
  const width = Math.ceil((probabilities.length - first) / BARS);
  const starts = Array.from({ length: Math.ceil((probabilities.length - first) / width) }, (_, i) => first + i * width);
  return {
    middles: starts.map((at) => (edges[at] + edges[Math.min(at + width, probabilities.length)]) / 2),
    probabilities: starts.map((at) => probabilities.slice(at, at + width).reduce((sum, each) => sum + each)),
  };
}

function render({ tranches, calibration, provenance, warnings: notes }) {
  const name = (each) => `${+(100 * each.attachment).toFixed(2)}–${+(100 * each.detachment).toFixed(2)}%`;
  const rows = tranches.map((each, i) => [
    name(each),
    each.upfront == null ? basisPoints(each.fair_spread) : percent(each.upfront, 2),
    number(calibration.tranches[i].residual_bp, 2),
    ...[each.mean, each.std, ...LEVELS.flatMap((level) => [each.var[level], each.es[level]])].map((value) =>
      number(value, 2),
    ),
    `± ${number(each.standard_error.es[0.99], 2)}`,
  ]);
  const histogram = (each) => {
    const { middles, probabilities } = visibleBars(each.histogram);
    const marks = [
      ["99% VaR", each.var, COLOURS.orange],
      ["99% ES", each.es, COLOURS.red],
    ].map(([label, by, colour]) => ({ label, colour, x: each.mean - by[0.99] }));
    return card(
      `Tranche ${name(each)}`,
      "",
      distribution(`Distribution of tranche ${name(each)}`, middles, probabilities, "Value at the horizon", marks),
    );
  };
  const fit = calibration.exact
    ? "An exact fit"
    : `No exact fit: off by up to ${number(calibration.max_error_bp, 2)} bp`;
  const { multipliers, probabilities } = calibration.copula;
  return [
    warnings([...notes, ...calibration.warnings]),
    card(
      "Risk of the protection seller",
      `From the mean; ${number(provenance.paths)} paths`,
      table(
        ["Tranche", "Price", "Misfit, bp", "Mean", "Std", "95% VaR", "95% ES", "99% VaR", "99% ES", "Its error"],
        rows,
      ),
    ),
    element(
      "div.halves",
      {},
      card(
        "Fitted multiplier",
        fit,
        distribution(
          "The multiplier's distribution",
          multipliers,
          probabilities,
          "Multiplier on default probabilities",
        ),
      ),
      tranches.map(histogram),
    ),
  ];
}
