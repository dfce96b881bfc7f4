// A job in progress, shown where its result will be.

import { call, runJob } from "./api.js";
import { button, element, fill, outOfDate } from "./dom.js";
import { showError } from "./forms.js";

/** Take away `target`'s result, and any that is still on its way, once the inputs have changed. */
export function withdraw(target, why) {
  target.turn = null;
  fill(target, why && outOfDate(why));
}

/** Fill `target` with `render(result)`. Errors go to `root`'s fields, or take the result's place. */
export async function showJob(target, kind, body, signal, render, root = target) {
  let id;
  const [bar, status] = [element("progress", { "aria-label": "Progress" }), element("span", {}, "Submitting")];
  const cancel = button("Cancel", () => id && call("DELETE", `jobs/${id}`).catch((error) => showError(root, error)));
  const turn = (target.turn = Symbol());
  signal.addEventListener("abort", () => target.turn === turn && withdraw(target));
  fill(target, element("div.card.working", {}, bar, status, cancel), element("p.alert", { role: "alert" }));
  try {
    const done = await runJob(kind, body, signal, (job) => {
      [id, bar.value] = [job.id, job.progress];
      status.textContent = job.status === "queued" ? "Waiting for a worker" : "Computing";
    });
    if (target.turn === turn) {
      fill(target, render(done.result));
    }
  } catch (error) {
    if (target.turn !== turn) {
      return;
    }
    fill(target, element("p.alert", { role: "alert" }));
    showError(root, error);
  }
}
