// Fit the multiplier to tranche quotes, then simulate each tranche's value at a horizon.

import { card, element, fill, table } from "../dom.js";
import { field, form, read } from "../forms.js";
import { showJob, withdraw } from "../working.js";
import { CONFIDENCE_LEVELS, cdoFigures } from "./cdo_figures.js";

// The pool and the prices of Muromachi (2020), section 4.1, in the units of the form's fields.
const RATINGS = [
  { name: "A1", count: 40, defaultPercent: 0.1, yieldPercent: 3.1 },
  { name: "A2", count: 40, defaultPercent: 0.2, yieldPercent: 3.2 },
  { name: "B", count: 30, defaultPercent: 0.5, yieldPercent: 3.5 },
  { name: "C1", count: 5, defaultPercent: 1, yieldPercent: 4 },
  { name: "C2", count: 5, defaultPercent: 2, yieldPercent: 5 },
  { name: "C3", count: 5, defaultPercent: 3, yieldPercent: 6 },
];
// The equity tranche is quoted as an upfront in percent, and the others as spreads in basis points.
const TRANCHES = [
  { detachmentPercent: 3, quote: 40.7, isEquity: true },
  { detachmentPercent: 6, quote: 169 },
  { detachmentPercent: 9, quote: 69.9 },
  { detachmentPercent: 12, quote: 21.6 },
  { detachmentPercent: 22, quote: 0.3 },
];

// These are not on the form. They are in the API's units, so rates are decimals.
const SHORT_RATE = { mean_reversion: 0.1, volatility: 0.01 };
const NOTIONAL_PER_NAME = 10;
const EQUITY_RUNNING_SPREAD = 0.05;
const FIXED_TERMS_NOTE =
  "Each name has a notional of 10. Equity also pays 500 bp running. The short rate has a volatility of 1%.";
const PATHS = 200_000;
const HISTOGRAM_BINS = 1000;

export function cdo(page, { signal }) {
  const results = element("div.stack");
  const terms = termsForm(simulate);
  terms.oninput = () => withdraw(results, "The terms have changed. Press Enter to fit and simulate them.");

  function simulate() {
    const values = read(terms);
    if (!values) {
      return withdraw(results);
    }
    const body = requestOf(values);
    return showJob(results, { kind: "cdo-risk", body, signal, render: cdoFigures, errorRoot: terms });
  }

  const termsCard = card("Pool and quotes", "Muromachi (2020)", terms, element("p.note", {}, FIXED_TERMS_NOTE));
  fill(page, element("div.split", {}, termsCard, results));
  return simulate();
}

function cellField(label, name, options) {
  return field(label, name, { ...options, bare: true });
}

function ratingRow(rating, index) {
  const count = cellField(`${rating.name} names`, `count${index}`, {
    value: rating.count,
    kind: "number",
    at: `/pool/${index}/count`,
  });
  const defaultProbability = cellField(`${rating.name} default probability`, `chance${index}`, {
    value: rating.defaultPercent,
    kind: "percent",
    at: `/ratings/${rating.name}/default_probability`,
  });
  const bondYield = cellField(`${rating.name} yield`, `yield${index}`, {
    value: rating.yieldPercent,
    kind: "percent",
    at: `/ratings/${rating.name}/bond_yield`,
  });
  return [rating.name, count, defaultProbability, bondYield];
}

function trancheRow(tranche, index) {
  const title = `Tranche ${index + 1}`;
  const detachment = cellField(`${title} detachment`, `top${index}`, {
    value: tranche.detachmentPercent,
    kind: "percent",
    at: `/tranches/${index}`,
  });
  const quote = cellField(`${title} quote`, `quote${index}`, {
    value: tranche.quote,
    kind: tranche.isEquity ? "percent" : "bp",
    at: `/quotes/tranches/${index}`,
  });
  return [tranche.isEquity ? "Upfront, %" : "Spread, bp", detachment, quote];
}

function termsForm(onSubmit) {
  const poolTable = table(["", "Names", "PD, %", "Yield, %"], RATINGS.map(ratingRow));
  const quotesTable = table(["", "Up to, %", "Quote"], TRANCHES.map(trancheRow));
  const recoveryPointers = RATINGS.map((_rating, index) => `/pool/${index}/recovery`);
  return form(
    onSubmit,
    field("Maturity, years", "maturity", { value: "5", kind: "number", at: "/maturity_years" }),
    field("Horizon, years", "horizon", { value: "1", kind: "number", at: "/horizon_years" }),
    field("Risk-free rate, %", "rate", { value: "3", kind: "percent", at: "/rates" }),
    field("Recovery, %", "recovery", { value: "40", kind: "percent", at: recoveryPointers }),
    element("div.wide", {}, poolTable, quotesTable),
    element("button.primary", {}, "Fit and simulate"),
  );
}

function requestOf(values) {
  const ratings = {};
  const pool = [];
  for (const [index, { name }] of RATINGS.entries()) {
    ratings[name] = { default_probability: values[`chance${index}`], bond_yield: values[`yield${index}`] };
    pool.push({ rating: name, count: values[`count${index}`], notional: NOTIONAL_PER_NAME, recovery: values.recovery });
  }

  const tranches = [];
  const quotes = [];
  let attachment = 0; // each tranche starts where the one below it ends
  for (const [index, { isEquity }] of TRANCHES.entries()) {
    const detachment = values[`top${index}`];
    const quote = values[`quote${index}`];
    tranches.push({ attachment, detachment, running_spread: isEquity ? EQUITY_RUNNING_SPREAD : undefined });
    quotes.push(isEquity ? { upfront: quote } : { fair_spread: quote });
    attachment = detachment;
  }

  return {
    rates: { ...SHORT_RATE, flat_rate: values.rate, physical_mean_level: values.rate },
    ratings,
    pool,
    tranches,
    quotes: { tranches: quotes },
    maturity_years: values.maturity,
    horizon_years: values.horizon,
    confidence_levels: CONFIDENCE_LEVELS,
    simulation: { paths: PATHS },
    bins: HISTOGRAM_BINS,
  };
}
