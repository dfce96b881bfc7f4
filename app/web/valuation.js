// The book's last valuation, which the Book and Limits views share. Nothing is valued until the user asks.
//
// A valuation is an end-of-day job. A `run` joins the history. A `revaluation` names its netting sets, and so does not.

import { call, isUnderWay, NOT_FOUND, query } from "./api.js";
import { changesSinceJob, fixingsSinceJob, inputsOf } from "./job_inputs.js";
import { differingTerms, termsOfRun } from "./run_terms.js";
import { pinned } from "./stored.js";
import { isPlainId } from "./terms.js";

const MOST_JOBS_KEPT = 4;
const endedJobs = new Map(); // by id; a result never changes, and a large book's is megabytes

/** This browser's `pending` job and its last `revaluation`. Each is `{id, isRun}`. */
const remembered = () => JSON.parse(localStorage.getItem("valuations")) ?? {};
const remember = (changes) => localStorage.setItem("valuations", JSON.stringify({ ...remembered(), ...changes }));

/** Return a job with its result; null if the service no longer has it. */
export async function readJob(id, signal) {
  try {
    const job = endedJobs.get(id) ?? (await call("GET", `jobs/${id}`, { signal }));
    endedJobs.delete(id);
    if (!isUnderWay(job)) {
      endedJobs.set(id, job);
    }
    if (endedJobs.size > MOST_JOBS_KEPT) {
      endedJobs.delete(endedJobs.keys().next().value);
    }
    return job;
  } catch (error) {
    if (error.status === NOT_FOUND) {
      return null;
    }
    throw error;
  }
}

/** Note that the pending job has ended, or is gone. */
export function settle(job) {
  const { pending } = remembered();
  if (pending && (!job || job.id === pending.id)) {
    const isKept = job?.status === "succeeded" && !pending.isRun; // a run is found in the history
    remember(isKept ? { pending: null, revaluation: pending } : { pending: null });
  }
}

async function submit(body, { isRun }) {
  const job = await call("POST", "jobs/end-of-day", { body });
  remember({ pending: { id: job.id, isRun } });
  return job;
}

/** Value every netting set on the top bar's terms. */
export function submitRevaluation({ request, sets }) {
  const body = { ...request, netting_sets: sets.map(pinned), names: sets.map((each) => each.id), risks: [] };
  return submit(body, { isRun: false });
}

/** Return the valuation date of a run that starts now. A market that the setup pins may not be known here. */
export function dateOfRun({ setup, shelf, stored, differences }) {
  if (!differences.includes("market")) {
    return stored.market.as_of;
  }
  return isPlainId(setup.market) ? shelf.markets.find((each) => each.id === setup.market)?.as_of : undefined;
}

/** Run the end of day. Its history is kept by setup, so it takes the stored setup, and not the bar's changes to it. */
export function submitRun(context, { withGreeks }) {
  const { request, setup, stored } = context;
  const terms = stored.setup ? { setup: request.setup, market: setup.market ? undefined : request.market } : request;
  const body = { ...terms, as_of: dateOfRun(context), risks: withGreeks ? undefined : [] };
  return submit(body, { isRun: true });
}

/** The setup's latest run or, if it has none, anyone's. */
async function latestRunId({ stored, signal }) {
  const latest = async (setup) => (await call("GET", `runs?${query({ limit: 1, setup })}`, { signal })).items[0];
  const run = (stored.setup && (await latest(stored.setup.id))) ?? (await latest());
  return run?.job_id;
}

/** Return a sentence for each way in which the top bar is not what a job was computed on. */
function differencesFromBar(job, terms, { stored, asSetup }) {
  const used = (kind) => inputsOf(job, kind)[0]?.id;
  const inBar = (document) => (document?.whole ? undefined : document?.id);
  const sentences = Object.entries({ Market: stored.market, Model: stored.model })
    .filter(([kind, document]) => used(kind) !== inBar(document))
    .map(([kind, document]) => `The top bar's ${kind.toLowerCase()} is ${document?.id ?? "none"}.`);
  const differing = terms ? differingTerms(terms, asSetup) : [];
  if (differing.length) {
    sentences.push(`The top bar has other terms: ${differing.join("; ")}.`);
  } else if (!terms && job.result.netting_sets.some((entry) => entry.xva)) {
    sentences.push("Their terms cannot be read, and may not be the top bar's.");
  }
  return sentences;
}

/** A version that the setup pins is in use, though a later one is stored. */
function shelfInUse({ shelf, stored }) {
  const inUse = (listed, document) => (document?.isPinned ? [document] : listed);
  return { ...shelf, markets: inUse(shelf.markets, stored.market), models: inUse(shelf.models, stored.model) };
}

/**
 * Return the `job` to show, which is the later of the last run and the last revaluation; null if there is neither.
 *
 * `terms` are those that it had, and `changes` says what has changed since it. `pending` is a job that is under way, or that has just failed.
 * `missingFixings` are those that it lacked, unless any have been stored since.
 */
export async function lastValuation(context) {
  const { signal } = context;
  const pendingId = remembered().pending?.id;
  const pending = pendingId && (await readJob(pendingId, signal));
  if (!pending || !isUnderWay(pending)) {
    settle(pending);
  }

  const { revaluation } = remembered();
  const ids = [await latestRunId(context), revaluation?.id].filter(Boolean);
  const jobs = await Promise.all(ids.map((id) => readJob(id, signal)));
  const byEnd = (first, second) => Date.parse(first.finished_at) - Date.parse(second.finished_at);
  const job =
    jobs
      .filter((each) => each?.result)
      .sort(byEnd)
      .at(-1) ?? null;
  const terms = job && (await termsOfRun(job, signal));
  const lacksFixings = Object.keys(job?.result.missing_fixings ?? {}).length > 0;
  return {
    job,
    terms,
    isRun: job?.id !== revaluation?.id,
    changes: job ? [...changesSinceJob(job, shelfInUse(context)), ...differencesFromBar(job, terms, context)] : [],
    missingFixings: lacksFixings && !fixingsSinceJob(job, context.shelf).length ? job.result.missing_fixings : null,
    pending: pending?.status === "succeeded" ? null : pending,
  };
}

/**
 * Return a row for each stored netting set, with its figures if the job has any.
 *
 * `isChanged` marks one that has changed since. One that has been retired since is in the totals, and so has a row too.
 */
export function rowsOfBook(job, sets) {
  const entries = new Map(job?.result.netting_sets.map((entry) => [entry.name, entry]));
  const rows = sets.map((set) => {
    const entry = entries.get(set.id);
    entries.delete(set.id);
    const isChanged = entry?.version != null && entry.version !== set.version;
    return { ...entry, name: set.id, counterparty: entry?.counterparty ?? set.counterparty, set, isChanged };
  });
  return [...rows, ...[...entries.values()].map((entry) => ({ ...entry, isRetired: true }))];
}
