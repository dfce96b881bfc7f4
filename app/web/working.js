// A job in progress, shown where its result will be.
//
// `target.turn` names the one job whose result the target still wants. Any other's is dropped when it comes.

import { call, runJob } from "./api.js";
import { alertLine, button, element, fill, outOfDate } from "./dom.js";
import { showError } from "./forms.js";
import { reload } from "./top_bar.js";
import { missingFixingsCard } from "./widgets/missing_fixings.js";

/** Take away `target`'s result, and any that is still on its way, once the inputs have changed. */
export function withdraw(target, reason) {
  target.turn = null;
  fill(target, reason && outOfDate(reason));
}

/** Return a card with a progress bar and a Cancel button, and the function that brings it up to date with a job. */
export function progressCard(errorRoot, activity = "Computing") {
  const bar = element("progress", { "aria-label": "Progress" });
  const status = element("span", {}, "Submitting");
  let jobId;

  function cancel() {
    if (jobId) {
      call("DELETE", `jobs/${jobId}`).catch((error) => showError(errorRoot, error));
    }
  }

  function update(job) {
    jobId = job.id;
    bar.value = job.progress; // from 0 to 1
    status.textContent = job.status === "queued" ? "Waiting for a worker" : activity;
  }

  const node = element("div.card.working", {}, bar, status, button("Cancel", cancel));
  return { node, update };
}

/**
 * Run a job, and fill `target` with `render(result, job)`.
 *
 * Errors go to `errorRoot`'s form, or take the result's place. Missing fixings are asked for there.
 */
export async function showJob(target, { kind, body, signal, render, errorRoot = target }) {
  const turn = Symbol(kind);
  const isWanted = () => target.turn === turn;
  target.turn = turn;
  signal.addEventListener("abort", () => {
    if (isWanted()) {
      withdraw(target);
    }
  });

  const progress = progressCard(errorRoot);
  fill(target, progress.node, alertLine());
  try {
    const job = await runJob({ kind, body, signal, onProgress: progress.update });
    if (isWanted()) {
      fill(target, render(job.result, job));
    }
  } catch (error) {
    if (isWanted() && error.missingFixings) {
      fill(target, missingFixingsCard(error.missingFixings, reload));
    } else if (isWanted()) {
      fill(target, alertLine());
      showError(errorRoot, error);
    }
  }
}
