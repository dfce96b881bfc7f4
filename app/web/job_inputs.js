// The stored documents that a job used, and what has become of them since.

import { outOfDate } from "./dom.js";
import { number } from "./format.js";
import { additions, latestMarket, newerVersions } from "./stored.js";

const MOST_CHANGES_LISTED = 4;
// By where a request named it. A series of fixings is under its market, so it comes first.
const KINDS = [
  ["Fixings", /fixings\//],
  ["Setup", /\/setup$/],
  ["Market", /\/market$/],
  ["Model", /\/model$/],
  ["Netting set", /\/netting_sets?(\/|$)/],
];

export function kindOfInput({ pointer }) {
  return KINDS.find(([, pattern]) => pattern.test(pointer))?.[0] ?? pointer;
}

export function inputsOf(job, kind) {
  return job.inputs.filter((input) => kindOfInput(input) === kind);
}

/** As in "market eod version 2, model desk version 1". */
export function inputsInWords(job) {
  const named = (kind) =>
    inputsOf(job, kind).map(({ id, version }) => `${kind.toLowerCase()} ${id} version ${version}`);
  return ["Market", "Model", "Setup"].flatMap(named).join(", ");
}

/** Return a sentence for each series of fixings that has been changed, retired or added since a job. */
export function fixingsSinceJob(job, shelf) {
  const used = inputsOf(job, "Fixings");
  // An older series that the job did not take is one that its market has no use for.
  const later = shelf.fixings.filter((series) => Date.parse(series.created_at) > Date.parse(job.created_at));
  const noun = "The series of fixings";
  return [...newerVersions(noun, used, shelf.fixings), ...additions(noun, used, later)];
}

/** Return a sentence for each way in which the `shelf` of stored documents is not the whole book that a job valued. */
export function changesSinceJob(job, shelf) {
  const sets = inputsOf(job, "Netting set");
  const [market] = inputsOf(job, "Market");
  const latest = latestMarket(shelf.markets);
  const isOvertaken = latest?.as_of > job.result.as_of && latest.id !== market?.id;
  return [
    ...newerVersions("Market", [market], shelf.markets),
    ...(isOvertaken ? [`A later market is stored: ${latest.id} (${latest.as_of}).`] : []),
    ...newerVersions("Model", inputsOf(job, "Model"), shelf.models),
    ...newerVersions("Setup", inputsOf(job, "Setup"), shelf.setups),
    ...fixingsSinceJob(job, shelf),
    ...newerVersions("Netting set", sets, shelf.sets),
    ...additions("Netting set", sets, shelf.sets),
  ];
}

export function changesNotice(changes, action) {
  const unlisted = changes.length - MOST_CHANGES_LISTED;
  const listed = [...changes.slice(0, MOST_CHANGES_LISTED), unlisted > 0 ? `And ${number(unlisted)} more.` : ""];
  return changes.length > 0 && outOfDate(`Inputs have changed since these figures. ${listed.join(" ")}`, action);
}
