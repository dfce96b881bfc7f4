// The stored documents behind the figures on the screen, and whether anyone has changed them since.

import { call, list, nettingSetPath } from "./api.js";

const MILLISECONDS_BETWEEN_CHECKS = 4000;

/** How a request names exactly this version. */
export const pinned = ({ id, version }) => `${id}@${version}`;

function compareMarkets(first, second) {
  const byValuationDate = first.as_of.localeCompare(second.as_of);
  const byTimeStored = Date.parse(first.created_at) - Date.parse(second.created_at);
  return byValuationDate || byTimeStored;
}

/** The market with the latest valuation date; of several, the one stored last. */
export function latestMarket(markets) {
  return markets.toSorted(compareMarkets).at(-1);
}

/** Return a sentence for each of the `used` documents whose `current` version is another. */
function newerVersions(noun, used, current) {
  const usedVersions = new Map(used.map((each) => [each.id, each.version]));
  return current
    .filter(({ id, version }) => usedVersions.has(id) && usedVersions.get(id) !== version)
    .map(({ id, version }) => `${noun} ${id} has changed from version ${usedVersions.get(id)} to ${version}.`);
}

/** Return a listing of just this netting set, at its latest version. */
async function listOneSet(id, signal) {
  const versions = await call("GET", `${nettingSetPath(id)}/versions?limit=1`, { signal });
  return versions.items;
}

/** Return a sentence for each change to the context's market, model and netting set, or to any set with `allSets`. */
export async function changesSince({ stored, sets, followsLatest, signal }, { allSets } = {}) {
  const [marketsNow, modelsNow, setsNow] = await Promise.all([
    list("markets", signal),
    stored.model ? list("models", signal) : [],
    allSets ? list("netting-sets", signal) : listOneSet(stored.set.id, signal),
  ]);

  const changes = newerVersions("Market", [stored.market], marketsNow);
  const latest = latestMarket(marketsNow);
  if (followsLatest && latest.id !== stored.market.id && latest.as_of > stored.market.as_of) {
    changes.push(`A later market is stored: ${latest.id} (${latest.as_of}).`);
  }
  if (stored.model) {
    changes.push(...newerVersions("Model", [stored.model], modelsNow));
  }
  changes.push(...newerVersions("Netting set", sets, setsNow));
  if (setsNow.length > sets.length) {
    changes.push("A netting set has been added.");
  }
  return changes;
}

/** Check now and then, and on coming back to the window, until there is a change to report or the view is left. */
export function watchForChanges(context, onChanges, options) {
  const { signal } = context;
  let mayCheck = true; // false during a check, and for good after one that found changes

  async function check() {
    if (!mayCheck || document.hidden) {
      return;
    }
    mayCheck = false;
    const changes = await changesSince(context, options).catch(() => []); // the next check tries again
    if (!changes.length) {
      mayCheck = true;
    } else if (!signal.aborted) {
      onChanges(changes);
    }
  }

  const timer = setInterval(check, MILLISECONDS_BETWEEN_CHECKS);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("focus", check, { signal });
}
