// The terms that a valuation of the book really had. Its request may have overridden the setup that it names.

import { call } from "./api.js";
import { basisPoints, number } from "./format.js";

const TERM_NAMES = { bank: "own credit or funding", simulation: "paths or seed", method: "method", capital: "capital" };
// What the API takes for a term that is left out, unless that is null.
const DEFAULTS = {
  seed: 1,
  pfe_quantile: 0.95,
  sample_paths: 0,
  survival: "first_to_default",
  integration: "trapezoid",
  funding_benefit: false,
  optional_breaks: "ignored",
  ead_method: "sa_ccr",
  capital_ratio: 0.08,
};
const termsByJob = new Map();

/** Return null if they cannot be read. The job's own request has every trade in the book, so this reads its least part's. */
export async function termsOfRun(job, signal) {
  const valued = job.result.netting_sets.filter((entry) => entry.xva && entry.job_id);
  const [least] = valued.sort((first, second) => first.trades - second.trades);
  if (least && !termsByJob.has(job.id)) {
    const request = await call("GET", `jobs/${least.job_id}/request`, { signal }).catch(() => null);
    if (request) {
      const { bank, simulation, method, capital } = request;
      termsByJob.set(job.id, { bank, simulation, method, capital });
    }
  }
  return termsByJob.get(job.id) ?? null;
}

const isNested = (value) => typeof value === "object" && value !== null;

/** Deep in a term, such as the capital's IRB inputs, only what `wanted` spells out is compared. */
function includes(used, wanted) {
  if (!isNested(wanted) || !isNested(used)) {
    return (used ?? null) === (wanted ?? null);
  }
  return Object.keys(wanted).every((name) => includes(used[name], wanted[name]));
}

function agrees(used, wanted) {
  const names = Object.keys({ ...used, ...wanted });
  return names.every((name) => includes(used?.[name] ?? DEFAULTS[name], wanted?.[name] ?? DEFAULTS[name]));
}

/** Return, in words, those of the `wanted` terms that were not the ones `used`. */
export function differingTerms(used, wanted) {
  const differing = Object.keys(TERM_NAMES).filter((name) => !agrees(used[name], wanted[name]));
  return differing.map((name) => TERM_NAMES[name]);
}

export function termsInWords({ bank, simulation, capital }) {
  const parts = [
    bank?.credit ? `Own credit ${bank.credit}` : "No own credit",
    bank?.funding_spread == null ? "no funding" : `funding ${basisPoints(bank.funding_spread)}`,
    capital ? "with capital" : "no capital",
    simulation?.paths ? `${number(simulation.paths)} paths` : "paths by error",
  ];
  return `${parts.join(", ")}.`;
}
