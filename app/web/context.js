// What a view is given: the stored documents that the top bar names, and its terms as a request.

import { readVersion } from "./api.js";
import { latestMarket, listStored, pinned, withId } from "./stored.js";
import { barValuesOf, overriding, SETUPS_OWN, termsOf } from "./terms.js";
import { drawBar, drawStatus, editsTo, readBar, setupToUse, shownValue } from "./top_bar.js";

export { choose, reload } from "./top_bar.js";

const WITHOUT_A_SETUP = { market: "", funding: "50", paths: "", capital: "" }; // as typed, so funding is in bp
const USUAL_OWN_CREDIT = "BANK";

/** There is no market, or no netting set, so there is nothing to value. */
export class NothingStored extends Error {}

/** The latest market. The one in the bar gives way only to a later date. */
function usualMarket(markets) {
  const latest = latestMarket(markets);
  const inBar = withId(markets, shownValue("market"));
  return inBar?.as_of === latest.as_of ? inBar : latest;
}

/** Return the first of these values that is a stored document's id, the setup's own, or `alsoAllowed`. */
function firstKnown(values, listed, alsoAllowed = SETUPS_OWN) {
  return values.find((value) => value === SETUPS_OWN || value === alsoAllowed || withId(listed, value));
}

/** Return the id and version of the document that a bar's value stands for. The setup's own never moves on. */
function storedFor(value, { listed, reference, storedSetup }) {
  if (value !== SETUPS_OWN) {
    return withId(listed, value);
  }
  if (typeof reference !== "string") {
    return { id: `of setup ${storedSetup.id}`, version: storedSetup.version, isPinned: true, whole: reference };
  }
  const [id, version] = reference.split("@");
  return { id, version: Number(version), isPinned: true };
}

const inRequest = (stored) => stored && (stored.whole ?? pinned(stored));

/** Return the bar's values: the trader's edits, or else the setup's terms, or else the usual ones. */
function wantedValues({ markets, models }, standing, edits) {
  const usualModel = withId(models, shownValue("model")) ?? models[0];
  return {
    ...standing,
    ...edits,
    market: firstKnown([edits.market, standing.market], markets) ?? usualMarket(markets).id,
    model: firstKnown([edits.model, standing.model ?? usualModel?.id], models, "") ?? "",
  };
}

function contextWarnings({ shelf, stored, standing }) {
  const latest = latestMarket(shelf.markets);
  const isGone = (name, listed) => standing[name] && firstKnown([standing[name]], listed) === undefined;
  return [
    stored.market.as_of < latest.as_of && `this is not the latest market: ${latest.id} is dated ${latest.as_of}`,
    isGone("market", shelf.markets) && `the setup's market, ${standing.market}, is retired`,
    isGone("model", shelf.models) && `the setup's model, ${standing.model}, is retired`,
  ].filter(Boolean);
}

/** Return the names of the bar's fields that are not as the setup has them. A setup may leave the market open. */
function differencesOf(wanted, standing) {
  const isOpen = (name) => name === "market" && !standing.market;
  return Object.keys(standing).filter((name) => !isOpen(name) && wanted[name] !== standing[name]);
}

/**
 * Draw the bar, and return what a view needs; null if the bar cannot be read.
 *
 * `stored` has the id and version of the setup, market, model and netting set in use.
 * `sets` and `fixings` have those of every set and series, and `shelf` those of everything.
 * `market` and `setup` are the documents themselves. `request` has a request's common fields.
 * `asSetup` is the bar's terms as a setup would hold them, and `differences` names those that the stored one lacks.
 * `followsLatest` is false while the market in use is not the latest.
 */
export async function loadContext(signal) {
  const shelf = await listStored(signal);
  const { markets, models, sets, fixings } = shelf;
  if (!markets.length || !sets.length) {
    throw new NothingStored(markets.length ? "There is no netting set yet." : "There is no market yet.");
  }
  const storedSetup = setupToUse(shelf.setups);
  const setup = storedSetup ? await readVersion("setups", storedSetup, signal) : {};
  const standing = storedSetup ? barValuesOf(setup) : WITHOUT_A_SETUP;
  const edits = editsTo(storedSetup);
  const wanted = wantedValues(shelf, standing, edits);

  const storedMarket = storedFor(wanted.market, { listed: markets, reference: setup.market, storedSetup });
  const market = storedMarket.whole ?? (await readVersion("markets", storedMarket, signal));
  signal.throwIfAborted();
  wanted.credit ??= market.credit?.[USUAL_OWN_CREDIT] ? USUAL_OWN_CREDIT : "";

  const differences = storedSetup ? differencesOf(wanted, standing) : [];
  drawBar({ shelf, storedSetup, setup, standing, wanted, market });
  drawStatus({ storedSetup, setup, differences });
  const values = readBar();
  if (!values) {
    return null;
  }

  const followsLatest = market.as_of >= latestMarket(markets).as_of;
  if (followsLatest && !standing.market) {
    delete edits.market; // choosing the latest market is no wish to stay behind when the next arrives
  }
  const stored = {
    setup: storedSetup,
    market: { ...storedMarket, as_of: market.as_of },
    model: storedFor(wanted.model, { listed: models, reference: setup.model, storedSetup }),
    set: withId(sets, values.set),
  };
  const terms = termsOf(values, setup);
  const whole = { market: inRequest(stored.market), model: inRequest(stored.model), ...terms };
  const request = storedSetup ? overriding(pinned(storedSetup), whole) : whole;
  const unpinned = (name) => (values[name] === SETUPS_OWN ? setup[name] : values[name]);
  const asSetup = { market: unpinned("market"), model: unpinned("model"), ...terms };
  const warnings = contextWarnings({ shelf, stored, standing });
  return {
    stored,
    shelf,
    sets,
    fixings,
    market,
    setup,
    request,
    asSetup,
    differences,
    followsLatest,
    warnings,
    signal,
  };
}
