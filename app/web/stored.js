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

/** The base currency comes first. */
export function marketCurrencies(market) {
  const inPairs = Object.keys(market.fx_rates ?? {}).flatMap((pair) => [pair.slice(0, 3), pair.slice(3)]);
  return [...new Set([market.base_currency, ...inPairs])];
}

export const withId = (listed, id) => listed.find((each) => each.id === id);

/** Return the latest version of every stored document. */
export async function listStored(signal) {
  const collections = ["markets", "models", "netting-sets", "setups", "fixings"];
  const [markets, models, sets, setups, fixings] = await Promise.all(collections.map((name) => list(name, signal)));
  return { markets, models, sets, setups, fixings };
}

/** Return a sentence for each of the `used` documents that is retired, or whose `current` version is another. */
export function newerVersions(noun, used, current) {
  const versionsNow = new Map(current.map((each) => [each.id, each.version]));
  return used
    .filter((each) => each && !each.isPinned && versionsNow.get(each.id) !== each.version)
    .map(({ id, version }) => {
      const change = versionsNow.has(id) ? `changed from version ${version} to ${versionsNow.get(id)}` : "been retired";
      return `${noun} ${id} has ${change}.`;
    });
}

/** Return a sentence for each of the `current` documents that is not among the `used` ones. */
export function additions(noun, used, current) {
  const usedIds = new Set(used.map((each) => each.id));
  return current.filter(({ id }) => !usedIds.has(id)).map(({ id }) => `${noun} ${id} has been added.`);
}

/** Return a listing of just this netting set, at its latest version. */
async function listOneSet(id, signal) {
  const versions = await call("GET", `${nettingSetPath(id)}/versions?limit=1`, { signal });
  return versions.items;
}

/** Return a sentence for each change to the context's stored documents. Only `allSets` looks beyond its own set. */
export async function changesSince({ stored, sets, fixings, followsLatest, signal }, { allSets } = {}) {
  const [marketsNow, modelsNow, setupsNow, fixingsNow, setsNow] = await Promise.all([
    list("markets", signal),
    stored.model ? list("models", signal) : [],
    stored.setup ? list("setups", signal) : [],
    fixings ? list("fixings", signal) : [],
    allSets ? list("netting-sets", signal) : listOneSet(stored.set.id, signal),
  ]);

  const changes = newerVersions("Market", [stored.market], marketsNow);
  const latest = latestMarket(marketsNow);
  if (followsLatest && latest && latest.id !== stored.market.id && latest.as_of > stored.market.as_of) {
    changes.push(`A later market is stored: ${latest.id} (${latest.as_of}).`);
  }
  return [
    ...changes,
    ...newerVersions("Model", [stored.model], modelsNow),
    ...newerVersions("Setup", [stored.setup], setupsNow),
    ...newerVersions("The series of fixings", fixings ?? [], fixingsNow),
    ...additions("The series of fixings", fixings ?? [], fixingsNow),
    ...newerVersions("Netting set", allSets ? sets : [stored.set], setsNow),
    ...(allSets ? additions("Netting set", sets, setsNow) : []),
  ];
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
