// One job, at an address of its own: its status, inputs, errors and result.

import { call, failureOf, followJob, isUnderWay, NOT_FOUND } from "../api.js";
import {
  alertLine,
  button,
  card,
  element,
  emptyState,
  facts,
  fill,
  link,
  paragraph,
  toolbar,
  warnings,
} from "../dom.js";
import { moment, number } from "../format.js";
import { showError } from "../forms.js";
import { kindOfInput } from "../job_inputs.js";
import { listStored } from "../stored.js";
import { reload } from "../top_bar.js";
import { exportButtons, shortId } from "../widgets/job_links.js";
import { missingFixingsCard } from "../widgets/missing_fixings.js";
import { FEW_ROWS, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";
import { progressCard } from "../working.js";
import { anyResult } from "./any_result.js";
import { bookFigures } from "./book_totals.js";
import { CONFIDENCE_LEVELS, cdoFigures } from "./cdo_figures.js";
import { anyStudyFigures } from "./collateral_figures.js";
import { explainFigures } from "./explain_figures.js";
import { exposureFigures } from "./exposure.js";
import { bookRiskFigures, sensitivityFigures } from "./greeks_figures.js";

const SHELVES = { Market: "markets", Model: "models", Setup: "setups", Fixings: "fixings", "Netting set": "sets" };
const RERUN_NOTE = "On the same versions of its inputs";
const FIGURES_OF = {
  xva: (result) => exposureFigures(result),
  "xva-batch": (result) => bookFigures(result, result.netting_sets),
  "end-of-day": (result) => [bookFigures(result, result.netting_sets), bookRiskFigures({ ...result, warnings: [] })],
  "xva-explain": explainFigures,
  "collateral-study": anyStudyFigures,
  "cdo-risk": (result) => (isAsTheViewAsks(result) ? cdoFigures(result) : anyResult(result)),
  "xva-sensitivities": (result) => [
    warnings(result.warnings),
    sensitivityFigures(result),
    anyResult({ npv: result.npv, xva: result.xva, scenarios: result.scenarios }),
  ],
};

/** The CDO view draws one fitted quote for each tranche, and two confidence levels. */
function isAsTheViewAsks({ tranches, calibration }) {
  const isDrawable = (tranche, index) => {
    const fit = calibration?.tranches[index];
    const isFitted = fit?.attachment === tranche.attachment && fit?.detachment === tranche.detachment;
    return isFitted && tranche.histogram && CONFIDENCE_LEVELS.every((level) => level in tranche.var);
  };
  return tranches.every(isDrawable);
}

export function secondsTaken(job) {
  if (!job.started_at || !job.finished_at) {
    return null;
  }
  return (Date.parse(job.finished_at) - Date.parse(job.started_at)) / 1000;
}

function statusCard(job) {
  const { from_as_of: fromDate, as_of: date, provenance } = job.result ?? {};
  const pairs = [
    ["Status", element(job.error ? "b.bad" : "b", {}, job.status + (job.cached ? " (cached)" : ""))],
    ["Valuation date", fromDate ? `${fromDate} to ${date}` : date],
    ["Submitted", moment(job.created_at)],
    ["Seconds", job.finished_at && number(secondsTaken(job), 2)],
    ["Paths", provenance?.paths && number(provenance.paths)],
    ["Seed", provenance?.seed?.toString()],
    ["Engine", provenance?.engine_version],
  ];
  return card("Status", "", facts(pairs.filter(([, value]) => value)));
}

function inputsCard(job, shelf) {
  const latest = new Map(
    Object.entries(SHELVES).flatMap(([kind, name]) => shelf[name].map((each) => [`${kind} ${each.id}`, each.version])),
  );
  function sinceThen(input) {
    const version = latest.get(`${kindOfInput(input)} ${input.id}`);
    if (version === input.version) {
      return "the latest";
    }
    return element("b.changed", {}, version ? `now version ${version}` : "retired");
  }
  const side = ({ pointer }) => pointer.match(/^\/(from|to)\//)?.[1];
  const columns = [
    textColumn("Input", (input) => (side(input) ? `${kindOfInput(input)} (${side(input)})` : kindOfInput(input))),
    textColumn("Id", (input) => input.id),
    numberColumn("Version", (input) => input.version),
    { heading: "Today", cell: sinceThen },
  ];
  const listing = job.inputs.length
    ? pagedTable({ columns, rows: job.inputs, pageSize: FEW_ROWS })
    : paragraph("None: the request was sent whole.");
  return card("Stored inputs", "", listing);
}

function outcomeOf(job) {
  const missing = job.error?.missing_fixings ?? job.result?.missing_fixings ?? {};
  const failure =
    job.error && failureOf(job).errors.map(({ pointer, message }) => [pointer, message].filter(Boolean).join(": "));
  // A rerun would have the fixings of the first time, so the way on is a new valuation.
  const needed = Object.keys(missing).length > 0 && missingFixingsCard(missing, () => location.assign("#book"));
  return [
    failure && element("p.alert", {}, `${job.error.title}.\n${failure.join("\n")}`),
    needed,
    job.result && (FIGURES_OF[job.kind] ?? anyResult)(job.result),
  ];
}

function headingOf(job) {
  const heading = element("section.card.heading");
  async function rerun() {
    try {
      const again = await call("POST", `jobs/${job.id}/rerun`);
      location.assign(`#jobs/${again.id}`);
    } catch (error) {
      showError(heading, error);
    }
  }
  const rerunButton = !isUnderWay(job) && Object.assign(button("Run again", rerun), { title: RERUN_NOTE });
  const title = element(
    "div.lines",
    {},
    element("b", {}, `Job ${shortId(job.id)}: ${job.kind}`),
    element("small", {}, `${job.id}. `, link("All jobs", "#jobs")),
  );
  return fill(heading, title, toolbar(alertLine(), rerunButton, job.result && exportButtons(job)));
}

export async function showOneJob(page, id, signal) {
  const job = await call("GET", `jobs/${id}`, { signal }).catch((error) => {
    if (error.status !== NOT_FOUND) {
      throw error;
    }
  });
  if (!job) {
    fill(page, emptyState("No such job", `The service has no job ${id}.`, link("All jobs", "#jobs", ".button")));
    return;
  }
  const shelf = await listStored(signal);
  const status = element("div", {}, statusCard(job));
  const work = element("div.stack.slot");
  fill(page, headingOf(job), work, element("div.split", {}, status, inputsCard(job, shelf)), outcomeOf(job));

  if (isUnderWay(job)) {
    const progress = progressCard(work);
    fill(work, progress.node, alertLine());
    function onProgress(latest) {
      progress.update(latest);
      fill(status, statusCard(latest));
    }
    await followJob(job, { signal, onProgress });
    reload();
  }
}
