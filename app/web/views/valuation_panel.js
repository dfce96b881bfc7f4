// When and on what the book was last valued, what has changed since, and the buttons that value it again.

import { failureOf, followJob, isUnderWay } from "../api.js";
import { alertLine, button, checkbox, element, fill, toolbar } from "../dom.js";
import { moment } from "../format.js";
import { showError } from "../forms.js";
import { changesNotice, inputsInWords } from "../job_inputs.js";
import { termsInWords } from "../run_terms.js";
import { reload } from "../top_bar.js";
import { dateOfRun, settle, submitRevaluation, submitRun } from "../valuation.js";
import { exportButtons, jobLink } from "../widgets/job_links.js";
import { missingFixingsCard } from "../widgets/missing_fixings.js";
import { progressCard } from "../working.js";

const GREEKS_NOTE = "A netting set that must be bumped can take a minute or more.";
let withGreeks = true; // the user's choice outlasts a visit

function basis({ job, isRun, terms }) {
  if (!job) {
    return [
      element("b", {}, "The book has not been valued yet."),
      element("small", {}, "It is valued only when you ask."),
    ];
  }
  return [
    element("b", {}, `${isRun ? "End-of-day run" : "Revaluation"} for ${job.result.as_of}`),
    terms && element("small", {}, termsInWords(terms)),
    element(
      "small",
      {},
      `Computed ${moment(job.finished_at)} on ${inputsInWords(job) || "inputs of its own"}. Job `,
      jobLink(job.id),
    ),
  ];
}

function runNote({ stored, differences }) {
  if (!differences.length) {
    return null;
  }
  const text = `The end of day runs on setup ${stored.setup.id} as it is stored, without the top bar's changes.`;
  return element("small.changed", {}, text);
}

/** `valuation` is what `lastValuation` returns. */
export function valuationPanel(valuation, context) {
  const { job, isRun, changes, missingFixings, pending } = valuation;
  const { signal } = context;
  const work = element("div.stack.slot");
  const revalue = () => begin(() => submitRevaluation(context));
  const runEndOfDay = () => begin(() => submitRun(context, { withGreeks }));
  const goOn = isRun ? runEndOfDay : revalue;
  const needed = element("div.slot", {}, missingFixings && missingFixingsCard(missingFixings, goOn));
  const date = dateOfRun(context);
  const buttons = [
    button(job ? "Revalue" : "Value the book", revalue, ".primary"),
    button(date ? `Run end of day for ${date}` : "Run end of day", runEndOfDay),
  ];
  const greeksBox = checkbox("with Greeks", { checked: withGreeks, title: GREEKS_NOTE });
  greeksBox.onchange = ({ target }) => {
    withGreeks = target.checked;
  };

  function setBusy(isBusy) {
    for (const each of buttons) {
      each.disabled = isBusy;
    }
  }

  /** The job goes on if the view is left, and is followed again on coming back. */
  async function begin(submit) {
    const progress = progressCard(work, "Valuing the book");
    setBusy(true);
    fill(needed);
    fill(work, progress.node, alertLine());
    try {
      const ended = await followJob(await submit(), { signal, onProgress: progress.update });
      settle(ended);
      if (ended.status !== "succeeded") {
        throw failureOf(ended);
      }
      reload();
    } catch (error) {
      setBusy(false);
      fill(work, alertLine());
      showError(work, error);
    }
  }

  if (pending) {
    begin(() => (isUnderWay(pending) ? pending : Promise.reject(failureOf(pending))));
  }

  const actions = toolbar(buttons, greeksBox, job && exportButtons(job));
  const heading = element(
    "section.card.heading",
    {},
    element("div.lines", {}, basis(valuation), runNote(context)),
    actions,
  );
  return [heading, work, changesNotice(changes), needed];
}
