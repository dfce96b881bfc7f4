// What a write did, and its warnings. A write draws the view again, and they must outlast that.

import { element, warnings } from "../dom.js";

let waiting = null;

/** Keep a report for the top of the next view that is drawn. */
export function announce(text, warningTexts) {
  waiting = element("div.warnings", {}, element("p.done", { role: "status" }, text), warnings(warningTexts));
}

export function takeAnnouncement() {
  const taken = waiting;
  waiting = null;
  return taken;
}

/** Return a dry run's warnings, without the one which says that it was a dry run. */
export function realWarnings(answer) {
  return answer.warnings.filter((text) => !text.startsWith("this was a dry run"));
}
