// Choosing two runs, and asking why the adjustments changed between them.

import { alertLine, button, card, element, fill, paragraph, toolbar } from "../dom.js";
import { showError } from "../forms.js";
import { readJob } from "../valuation.js";
import { chooser } from "../widgets/form_parts.js";
import { exportButtons, jobLink } from "../widgets/job_links.js";
import { showJob, withdraw } from "../working.js";
import { explainFigures } from "./explain_figures.js";
import { runLabel } from "./greeks.js";

/** A counterparty's side is the netting sets that were its own in that run, as in the history. */
async function sideOf(runId, scope, signal) {
  if (!scope.counterparty) {
    return { run: runId, netting_set: scope.netting_set };
  }
  const { result } = await readJob(runId, signal);
  const own = result.netting_sets.filter((entry) => entry.counterparty === scope.counterparty);
  return { run: runId, netting_sets: own.map((entry) => entry.name) };
}

/** `runs` are from the latest. `scope` has the `counterparty` or the `netting_set`, or neither for the book. */
export function explainPanel(runs, { scope, subject, signal }) {
  const title = "Explain a change";
  if (runs.length < 2) {
    return card(title, "", paragraph("This needs two runs. Load the next day's market, and run the end of day again."));
  }
  const earlier = runs.find((run) => run.as_of < runs[0].as_of) ?? runs[1];
  const chosen = { from: earlier.job_id, to: runs[0].job_id };
  const choices = runs.map((run) => [run.job_id, runLabel(run)]);
  const results = element("div.stack.slot");

  function runChooser(label, side) {
    return chooser(label, { choices, value: chosen[side] }, (id) => {
      chosen[side] = id;
      withdraw(results);
    });
  }

  function render(result, job) {
    const basis = element(
      "b",
      {},
      `${subject}, from ${result.from_as_of} to ${result.as_of}. `,
      element("small", {}, "Job ", jobLink(job.id)),
    );
    return [element("section.card.heading", {}, basis, exportButtons(job)), explainFigures(result)];
  }

  async function explain() {
    withdraw(results);
    const asked = { ...chosen };
    try {
      if (asked.from === asked.to) {
        throw new Error("Choose two different runs.");
      }
      const body = { from: await sideOf(asked.from, scope, signal), to: await sideOf(asked.to, scope, signal) };
      if (asked.from === chosen.from && asked.to === chosen.to) {
        await showJob(results, { kind: "xva-explain", body, signal, render });
        results.scrollIntoView({ block: "nearest" });
      }
    } catch (error) {
      fill(results, alertLine());
      showError(results, error);
    }
  }

  const controls = toolbar(
    runChooser("From run", "from"),
    runChooser("To run", "to"),
    button("Explain", explain, ".primary"),
  );
  return [card(title, subject, controls), results];
}
