// The book's sensitivities and hedges, from an end-of-day run: the latest, unless the address names another.

import { list } from "../api.js";
import { element, emptyState, fill, link, outOfDate, toolbar } from "../dom.js";
import { moment } from "../format.js";
import { changesNotice, changesSinceJob, inputsInWords } from "../job_inputs.js";
import { termsInWords, termsOfRun } from "../run_terms.js";
import { listStored } from "../stored.js";
import { readJob } from "../valuation.js";
import { chooser } from "../widgets/form_parts.js";
import { exportButtons, jobLink } from "../widgets/job_links.js";
import { bookRiskFigures } from "./greeks_figures.js";

const HOW_TO_GET_THEM = "In the Book view, run the end of day with Greeks.";
const MILLISECONDS_BETWEEN_CHECKS = 15_000;

export function runLabel(run) {
  return `${run.as_of}, ${run.setup ?? "no setup"}${run.superseded ? `, superseded (${moment(run.finished_at)})` : ""}`;
}

export async function greeks(page, { signal, subject }) {
  const toBook = link("Go to the book", "#book", ".button");
  const runs = await list("runs", signal);
  const run = runs.find((each) => each.job_id === subject) ?? runs[0];
  if (!run) {
    fill(page, emptyState("No Greeks yet", `They come from an end-of-day run. ${HOW_TO_GET_THEM}`, toBook));
    return;
  }
  const job = await readJob(run.job_id, signal);
  if (!job) {
    throw new Error(`The service no longer has the job of the run for ${run.as_of}.`);
  }

  const terms = await termsOfRun(job, signal);
  const notice = element("div.slot");
  async function checkInputs() {
    const changes = changesSinceJob(job, await listStored(signal));
    if (notice.dataset.changes !== changes.join()) {
      notice.dataset.changes = changes.join();
      fill(notice, changesNotice(changes, link("Go to the book", "#book")));
    }
  }
  await checkInputs();
  const checkAgain = () => document.hidden || checkInputs().catch(() => null); // the next check tries again
  const timer = setInterval(checkAgain, MILLISECONDS_BETWEEN_CHECKS);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("focus", checkAgain, { signal });

  const choices = runs.map((each) => [each.job_id, runLabel(each)]);
  const runChooser = chooser("Run", { choices, value: run.job_id }, (id) => location.assign(`#greeks/${id}`));
  const basis = element("div.lines", {}, [
    element("b", {}, `Greeks and hedges for ${run.as_of}`),
    terms && element("small", {}, termsInWords(terms)),
    element("small", {}, `Computed ${moment(job.finished_at)} on ${inputsInWords(job)}. Job `, jobLink(job.id)),
  ]);
  fill(page, [
    element("section.card.heading", {}, basis, toolbar(runChooser, exportButtons(job))),
    run.as_of < runs[0].as_of && outOfDate(`This is not the latest run, which is for ${runs[0].as_of}.`),
    notice,
    bookRiskFigures(job.result) ||
      emptyState("This run has no Greeks", `Choose another run. ${HOW_TO_GET_THEM}`, toBook),
  ]);
}
