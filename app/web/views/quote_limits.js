// A deal against the netting set's limits on PFE: one on its peak, and others by tenor.

import { card, element, table, tile } from "../dom.js";
import { number, percent } from "../format.js";

/** Return each limit, with the highest PFE under it before and after the deal. */
function limitsOf({ before, after, limit, by_tenor: buckets = [], by_tenor_before: bucketsBefore = [] }) {
  const byTenor = buckets.map((bucket, at) => ({
    name: at ? `${buckets[at - 1].tenor} to ${bucket.tenor}` : `Up to ${bucket.tenor}`,
    limit: bucket.limit,
    before: bucketsBefore[at]?.peak_pfe,
    after: bucket.peak_pfe,
    isBreached: bucket.breached,
  }));
  const onPeak = { name: "Any date", limit, before, after, isBreached: after > limit };
  return limit == null ? byTenor : [...byTenor, onPeak];
}

/** Return a sentence for each limit that is breached after the deal. */
export function breaches({ peak_pfe: peak, currency }) {
  return limitsOf(peak)
    .filter(({ isBreached }) => isBreached)
    .map(({ name, limit, before, after }) => {
      const already = before > limit ? ` It is ${number(before)} without the deal.` : "";
      return `${name}: PFE of ${currency} ${number(after)} is above the limit of ${number(limit)}.${already}`;
    });
}

export function peakTile({ currency, peak_pfe: peak }) {
  const state = peak.breached ? "; breaches a limit" : "; within limits";
  const note = `before ${number(peak.before)}${peak.breached == null ? "" : state}`;
  return tile({ label: `Peak PFE after, ${currency}`, value: number(peak.after), note, isBad: peak.breached });
}

export function limitsCard({ peak_pfe: peak, currency }) {
  const rows = limitsOf(peak).map(({ name, limit, before, after, isBreached }) => [
    name,
    element(isBreached ? "b.bad" : "span.good", {}, isBreached ? "Breached" : "Within"),
    ...[limit, before, after, limit - after].map((amount) => number(amount)),
    percent(limit ? after / limit : null, 0),
  ]);
  const headings = ["Tenor", "After the deal", "Limit", "PFE before", "PFE after", "Room left", "Used"];
  return rows.length > 0 && card("Limits on PFE", `${currency}.`, table(headings, rows, { textColumns: 2 }));
}
