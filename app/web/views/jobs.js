// Recent jobs, kept up to date. The address #jobs/ID opens one.

import { call, saveJob } from "../api.js";
import { alertLine, button, card, element, fill, paragraph, table } from "../dom.js";
import { moment, number } from "../format.js";
import { showError } from "../forms.js";
import { jobLink } from "../widgets/job_links.js";
import { secondsTaken, showOneJob } from "./job.js";

const MOST_JOBS = 50;
const MILLISECONDS_BETWEEN_POLLS = 500;
const HEADINGS = ["Job", "Kind", "Submitted", "Status", "Progress", "Seconds", ""];
const STATUS_CLASSES = { succeeded: ".good", failed: ".bad" };

const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

export function jobs(page, { signal, subject }) {
  return subject ? showOneJob(page, subject, signal) : followLatest(page, signal);
}

async function followLatest(page, signal) {
  // A button's error stays in the card. A failed poll's goes below it, and the next good poll clears it.
  const listing = element("div");
  const box = card("Jobs", `The latest ${MOST_JOBS}`, alertLine(), listing);
  const outageAlert = alertLine();
  const outage = element("div", {}, outageAlert);
  fill(page, box, outage);

  let drawnJson;
  while (!signal.aborted) {
    try {
      const { items } = await call("GET", `jobs?limit=${MOST_JOBS}`, { signal });
      fill(outageAlert);
      const latestJson = JSON.stringify(items);
      if (latestJson !== drawnJson) {
        drawnJson = latestJson;
        drawJobs(listing, items, box);
      }
    } catch (error) {
      showError(outage, error);
    }
    await pause(MILLISECONDS_BETWEEN_POLLS);
  }
}

/** The table keeps its scroll position and its focused button. */
function drawJobs(listing, items, errorRoot) {
  if (!items.length) {
    fill(listing, paragraph("No jobs yet. Each valuation, end-of-day run and explain is a job, and is listed here."));
    return;
  }
  const focusedId = document.activeElement.id;
  const scrollTop = listing.firstChild?.scrollTop;
  const rows = items.map((job) => [...jobCells(job), actions(job, errorRoot)]);
  replaceChangedCells(listing, table(HEADINGS, rows, { textColumns: 5 }));
  listing.firstChild.scrollTop = scrollTop;
  document.getElementById(focusedId)?.focus({ preventScroll: true });
}

/** Replace only the cells that changed, so that a button does not vanish under a click. */
function replaceChangedCells(listing, newTable) {
  const oldCells = [...listing.querySelectorAll("td")];
  const newCells = [...newTable.querySelectorAll("td")];
  if (!oldCells.length || oldCells.length !== newCells.length) {
    fill(listing, newTable);
    return;
  }
  for (const [index, oldCell] of oldCells.entries()) {
    if (!oldCell.isEqualNode(newCells[index])) {
      oldCell.replaceWith(newCells[index]);
    }
  }
}

function actions(job, errorRoot) {
  function actionButton(label, act) {
    const node = button(label, () => act().catch((error) => showError(errorRoot, error)));
    node.id = `${label}-${job.id}`;
    return node;
  }

  if (job.status === "succeeded") {
    return [actionButton("CSV", () => saveJob(job, "csv")), actionButton("XLSX", () => saveJob(job, "xlsx"))];
  }
  if (job.finished_at) {
    return "";
  }
  return actionButton("Cancel", () => call("DELETE", `jobs/${job.id}`));
}

function statusCell(job) {
  const cached = job.cached ? " (cached)" : "";
  const failure = job.error ? `: ${job.error.detail}` : "";
  const text = job.status + cached + failure;
  const classes = STATUS_CLASSES[job.status] ?? "";
  return element(`span${classes}`, { title: text }, text);
}

function jobCells(job) {
  return [
    jobLink(job.id),
    job.kind,
    moment(job.created_at),
    statusCell(job),
    element("progress", { value: job.progress, "aria-label": "Progress" }),
    number(secondsTaken(job), 2),
  ];
}
