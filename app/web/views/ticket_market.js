// What the trader's market offers the ticket: indices, currencies, pairs and spot rates.

import { call, documentPath } from "../api.js";
import { marketCurrencies, pinned } from "../stored.js";

const FIRST_IN_A_PAIR = ["EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF"]; // in this order; the yen is always second
const STARTS_WITH_A_CURRENCY = /^[A-Z]{3}-/;
const ENDS_IN_A_TENOR = /-\d+[DWMY]$/;

export const currenciesOf = (pair = "") => [pair.slice(0, 3), pair.slice(3)];

let last = {}; // the latest market that was asked for: its pinned name, and its offer

/** Return the offer of the context's market. */
export async function loadOffer({ stored, market, signal }) {
  const name = pinned(stored.market);
  if (last.name !== name) {
    const indices = await indicesOf(market, stored.market, signal);
    signal.throwIfAborted();
    last = { name, offer: new Offer(market, indices) };
  }
  return last.offer;
}

/** Only the service knows which curves project an index. Where it has not built them, their names must do. */
async function indicesOf(market, { id, version, whole }, signal) {
  const path = `${documentPath("markets", id)}/curves?version=${version}&dates=1Y`;
  const built = whole ? null : await call("GET", path, { signal }).catch(() => null);
  const projects = (name) => built.curves.some((curve) => curve.name === name && curve.points[0]?.index_rate != null);
  const mayProject = (name, curve) =>
    STARTS_WITH_A_CURRENCY.test(name) && !curve.collateral_currency && (curve.index ?? name) === name;
  return Object.entries(market.curves)
    .filter(([name, curve]) => name in (market.indices ?? {}) || mayProject(name, curve))
    .map(([name]) => name)
    .filter((name) => !built || projects(name));
}

function placeInPair(currency) {
  const place = FIRST_IN_A_PAIR.indexOf(currency);
  return place >= 0 ? place : FIRST_IN_A_PAIR.length + Number(currency === "JPY");
}

class Offer {
  #market;

  constructor(market, indices) {
    this.#market = market;
    this.asOf = market.as_of;
    this.base = market.base_currency;
    this.equities = market.equities ?? {};
    const isForeign = (index) => Number(this.currencyOf(index) !== this.base);
    this.indices = indices.toSorted((first, second) => isForeign(first) - isForeign(second));
    this.currencies = marketCurrencies(market);
  }

  /** An index that the market does not define is named after its currency, as in USD-SOFR. */
  currencyOf(index) {
    return this.#market.indices?.[index]?.currency ?? index.slice(0, 3);
  }

  /** Where the base currency has a six-month rate, its swaps are usually on that. */
  get usualIndex() {
    const own = this.indices.filter((index) => this.currencyOf(index) === this.base);
    return own.find((index) => index.endsWith("-6M")) ?? this.indices[0];
  }

  isOvernight(index) {
    const kind = this.#market.indices?.[index]?.kind;
    return kind ? kind === "overnight" : !ENDS_IN_A_TENOR.test(index);
  }

  /** Return a currency's overnight index, or else any that it has. */
  overnightIndex(currency) {
    const own = this.indices.filter((index) => this.currencyOf(index) === currency);
    return own.find((index) => this.isOvernight(index)) ?? own[0];
  }

  /** Return two currencies as a pair: as the market quotes them, or else in the usual order. */
  pairOf(one, other) {
    const quoted = [one + other, other + one].find((pair) => pair in (this.#market.fx_rates ?? {}));
    return quoted ?? (placeInPair(one) <= placeInPair(other) ? one + other : other + one);
  }

  /** The market's own pairs, and then their crosses. */
  get pairs() {
    const all = this.currencies.flatMap((one, at) => this.currencies.slice(at + 1).map((two) => this.pairOf(one, two)));
    return [...new Set([...Object.keys(this.#market.fx_rates ?? {}), ...all])];
  }

  /** Return the units of `to` that one of `from` buys, through any chain of quoted pairs; undefined without one. */
  spotRate(from, to) {
    const rates = new Map([[from, 1]]);
    // The loop also visits the currencies that it adds.
    for (const [known, rate] of rates) {
      for (const [pair, quote] of Object.entries(this.#market.fx_rates ?? {})) {
        const [first, second] = currenciesOf(pair);
        if (first === known && !rates.has(second)) {
          rates.set(second, rate * quote);
        } else if (second === known && !rates.has(first)) {
          rates.set(first, rate / quote);
        }
      }
    }
    return rates.get(to);
  }
}
