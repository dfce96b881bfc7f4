// Small pieces that the ticket, the comparison and the list of quotes share.

import { isDate } from "../dates.js";
import { describe, life } from "../describe.js";
import { button, element } from "../dom.js";
import { basisPoints, number, percent } from "../format.js";

const MOST_IDS_NAMED = 5;
const TIME = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit" };

/** To the digits of the ticket's own field. */
export const quotedRate = (rate) => percent(rate, 5);

/** In the trader's own time zone. */
export const timeOf = (stamp) => new Date(stamp).toLocaleString("en-GB", TIME);

/** Return the stored document that a quote used as its `market`, `model`, `setup` or `netting_set`, if any. */
export const inputOf = (quote, name) => quote.inputs.find(({ pointer }) => pointer === `/${name}`);

/** Of an amount that the API gives as positive if the client pays it. */
export const payerOf = (amount) => (amount < 0 ? "We can pay" : "Client pays");

/** As in "Client pays 1,200". An amount beside its payer has no sign. */
export function payment(amount) {
  return Math.round(amount) === 0 ? "Nothing" : `${payerOf(amount)} ${number(Math.abs(amount))}`;
}

export const runningPayment = (spread) => `${payerOf(spread)} ${basisPoints(Math.abs(spread))}`;

/** As in "from 2026-12-22 for 10Y". */
export function lifeInWords(trade) {
  const [start, end] = life(trade);
  return start ? `from ${start} ${isDate(end) ? "to" : "for"} ${end}` : end && `on ${end}`;
}

function tradeInWords(trade) {
  return `${[describe(trade), lifeInWords(trade)].filter(Boolean).join(", ")}.`;
}

/** Return what a quote was for. */
export function dealInWords({ new_trades: trades, removed_trades: removed }) {
  const some = (all, noun) =>
    all.length > MOST_IDS_NAMED
      ? [...all.slice(0, MOST_IDS_NAMED), `and ${all.length - MOST_IDS_NAMED} more${noun}`]
      : all;
  const unwind = removed.length > 0 && `We unwind ${some(removed, "").join(", ")}.`;
  return [...some(trades.map(tradeInWords), " trades."), unwind].filter(Boolean).join(" ");
}

/** Names that have been chosen, each a button that takes it away. */
export function chips(names, onRemove) {
  const items = names.map((name) => {
    const chip = button(`${name} ×`, () => onRemove(name), ".chip");
    chip.ariaLabel = `Remove ${name}`;
    return chip;
  });
  return element("div.chips", {}, items);
}
