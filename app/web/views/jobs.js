// Recent jobs, kept up to date.

import { call, download } from "../api.js";
import { button, card, element, fill, table } from "../dom.js";
import { number } from "../format.js";
import { showError } from "../forms.js";

const [MOST_JOBS, PAUSE] = [50, 500];
const TONES = { succeeded: ".good", failed: ".bad" };

export async function jobs(page, { signal }) {
  const [listing, outage] = [element("div"), element("div", {}, element("p.alert", { role: "alert" }))];
  const box = card("Jobs", `The latest ${MOST_JOBS}`, element("p.alert", { role: "alert" }), listing);
  const action = (label, job, work) =>
    Object.assign(
      button(label, () => work().catch((error) => showError(box, error))),
      { id: `${label}-${job.id}` },
    );
  const actions = (job) => {
    if (job.status === "succeeded") {
      return ["csv", "xlsx"].map((format) => action(format.toUpperCase(), job, () => download(job, format)));
    }
    return job.finished_at ? "" : action("Cancel", job, () => call("DELETE", `jobs/${job.id}`));
  };
  fill(page, box, outage);

  for (let drawn; !signal.aborted; await new Promise((resume) => setTimeout(resume, PAUSE))) {
    try {
      const { items } = await call("GET", `jobs?limit=${MOST_JOBS}`, { signal });
      fill(outage.firstChild);
      if (drawn === (drawn = JSON.stringify(items))) {
        continue;
      }
      const [focused, top] = [document.activeElement.id, listing.firstChild?.scrollTop];
      const rows = items.map((job) => [...cells(job), actions(job)]);
      redraw(
        listing,
        table(["Job", "Kind", "Submitted", "Status", "Progress", "Seconds", ""], rows, { textColumns: 5 }),
      );
      listing.firstChild.scrollTop = top;
      document.getElementById(focused)?.focus({ preventScroll: true });
    } catch (error) {
      showError(outage, error);
    }
  }
}

/** Replace only the cells that changed, so that a button does not vanish under a click. */
function redraw(listing, fresh) {
  const [before, after] = [listing, fresh].map((root) => [...root.querySelectorAll("td")]);
  if (!before.length || before.length !== after.length) {
    return fill(listing, fresh);
  }
  before.forEach((cell, i) => cell.isEqualNode(after[i]) || cell.replaceWith(after[i]));
}

function cells(job) {
  const status = job.status + (job.cached ? " (cached)" : "") + (job.error ? `: ${job.error.detail}` : "");
  return [
    job.id.slice(0, 8),
    job.kind,
    new Date(job.created_at).toLocaleString(),
    element(`span${TONES[job.status] ?? ""}`, { title: status }, status),
    element("progress", { value: job.progress, "aria-label": "Progress" }),
    number(job.started_at && job.finished_at && (Date.parse(job.finished_at) - Date.parse(job.started_at)) / 1000, 2),
  ];
}
