// A setup's terms as the top bar's values, and those values as a request. What the bar has no field for is kept.

import { asTyped, BASIS_POINTS_IN_ONE } from "./format.js";

/** The bar's value for a term that only the setup can spell out. No id has an @. */
export const SETUPS_OWN = "@setup";
export const RISK_WEIGHTS = ["20", "50", "100"]; // percent
const CAPITAL = { ead_method: "sa_ccr", cost_of_capital: 0.1 };
const USUAL_CAPITAL_RATIO = 0.08; // the API's default

/** Whether a setup names a document by its id alone, and so follows its latest version. */
export const isPlainId = (reference) => typeof reference === "string" && !reference.includes("@");

function documentValue(reference) {
  if (reference == null) {
    return "";
  }
  return isPlainId(reference) ? reference : SETUPS_OWN;
}

function capitalValue(capital) {
  if (!capital) {
    return "";
  }
  const { risk_weight: riskWeight, ...others } = capital;
  const usual = { ...CAPITAL, capital_ratio: USUAL_CAPITAL_RATIO };
  const isUsual = Object.entries(others).every(([name, value]) => usual[name] === value);
  const typed = asTyped(riskWeight, 100);
  return isUsual && RISK_WEIGHTS.includes(typed) ? typed : SETUPS_OWN;
}

/** Return what the bar's fields hold for a setup, as text. */
export function barValuesOf(setup) {
  return {
    market: documentValue(setup.market),
    model: documentValue(setup.model),
    credit: setup.bank?.credit ?? "",
    funding: asTyped(setup.bank?.funding_spread, BASIS_POINTS_IN_ONE),
    capital: capitalValue(setup.capital),
    paths: String(setup.simulation?.paths ?? ""),
  };
}

/** Return the names of a setup's terms that the bar has no field for. */
export function unseenTerms({ bank, simulation, method }) {
  const names = Object.keys({ ...bank, ...simulation, ...method });
  return names.filter((name) => !["credit", "funding_spread", "paths"].includes(name));
}

/** Return all the terms but the market and the model. The bar's `values` have been read, so the spread is a decimal. */
export function termsOf(values, setup) {
  const usualCapital = values.capital && { ...CAPITAL, risk_weight: Number(values.capital) / 100 };
  return {
    bank: { ...setup.bank, credit: values.credit, funding_spread: values.funding },
    simulation: {
      ...setup.simulation,
      paths: values.paths,
      tolerance: values.paths ? undefined : setup.simulation?.tolerance,
    },
    method: setup.method,
    capital: values.capital === SETUPS_OWN ? setup.capital : usualCapital,
  };
}

/** Beside a setup, a term that is left out is taken from it. So one that the bar has emptied is sent as null. */
export function overriding(setupReference, request) {
  const { model, bank, simulation, capital } = request;
  return {
    ...request,
    setup: setupReference,
    model: model ?? {},
    bank: { ...bank, credit: bank.credit ?? null, funding_spread: bank.funding_spread ?? null },
    simulation: { ...simulation, paths: simulation.paths ?? null },
    capital: capital ?? null,
  };
}
