// The stored documents behind the figures on the screen, and whether anyone has changed them since.

import { call, list, setPath } from "./api.js";

const MILLISECONDS_BETWEEN_CHECKS = 4000;

/** How a request names exactly this version. */
export const pinned = ({ id, version }) => `${id}@${version}`;

/** The market with the latest valuation date; of several, the one stored last. */
export function latestMarket(markets) {
  const order = (a, b) => a.as_of.localeCompare(b.as_of) || Date.parse(a.created_at) - Date.parse(b.created_at);
  return markets.toSorted(order).at(-1);
}

function newerVersions(noun, used, current) {
  const versions = new Map(used.map((each) => [each.id, each.version]));
  return current
    .filter(({ id, version }) => versions.has(id) && versions.get(id) !== version)
    .map(({ id, version }) => `${noun} ${id} has changed from version ${versions.get(id)} to ${version}.`);
}

/** Return a sentence for each change to the context's market, model and netting set, or to any set with `allSets`. */
export async function changesSince({ stored, sets, followsLatest, signal }, { allSets } = {}) {
  const chosenSet = async () => (await call("GET", `${setPath(stored.set.id)}/versions?limit=1`, { signal })).items;
  const [marketsNow, modelsNow, setsNow] = await Promise.all([
    list("markets", signal),
    stored.model ? list("models", signal) : [],
    allSets ? list("netting-sets", signal) : chosenSet(),
  ]);
  const latest = latestMarket(marketsNow);
  const isOvertaken = followsLatest && latest.id !== stored.market.id && latest.as_of > stored.market.as_of;
  return [
    ...newerVersions("Market", [stored.market], marketsNow),
    isOvertaken && `A later market is stored: ${latest.id} (${latest.as_of}).`,
    ...newerVersions("Model", stored.model ? [stored.model] : [], modelsNow),
    ...newerVersions("Netting set", sets, setsNow),
    setsNow.length > sets.length && "A netting set has been added.",
  ].filter(Boolean);
}

/** Check now and then, and on coming back to the window, until there is a change to report or the view is left. */
export function watchForChanges(context, onChanges, options) {
  const { signal } = context;
  let isIdle = true;

  async function check() {
    if (!isIdle || document.hidden) {
      return;
    }
    isIdle = false;
    const changes = await changesSince(context, options).catch(() => []); // the next check tries again
    if (!changes.length) {
      isIdle = true;
    } else if (!signal.aborted) {
      onChanges(changes);
    }
  }

  const timer = setInterval(check, MILLISECONDS_BETWEEN_CHECKS);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("focus", check, { signal });
}
