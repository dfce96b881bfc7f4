// The ticket's FX forward and FX option. A rate is the units of a pair's second currency for one of its first.

import { isTenor } from "../dates.js";
import { exact } from "../format.js";
import { marketChoices } from "../forms.js";
import {
  dateField,
  dateNote,
  futureDate,
  isTyped,
  levelOrFair,
  positionField,
  refusalOf,
  termField,
  toCents,
} from "./ticket_fields.js";
import { currenciesOf } from "./ticket_market.js";

const LEGS = ["buy", "sell", "call", "put"];
const inEachLeg = (term) => LEGS.map((leg) => `${leg}/${term}`);

function amountFields(offer) {
  return [
    termField("Pair", "pair", {
      choices: offer.pairs,
      terms: inEachLeg("currency"),
      ifEmpty: "this market has no FX rate",
    }),
    termField("Direction", "direction", { choices: [] }),
    termField("Amount", "amount", { value: "10m", kind: "notional", terms: inEachLeg("amount") }),
    termField("Currency", "amount_in", { choices: [] }),
  ];
}

/** `labelOf(currency)` words the direction in which that currency is bought, or may be. */
function choicesWith(labelOf) {
  return (offer, shown) => {
    const [first, second] = currenciesOf(shown.pair);
    const bySide = (label) => [
      ["first", label(first)],
      ["second", label(second)],
    ];
    return {
      pair: marketChoices(offer.pairs, shown.pair),
      direction: bySide(labelOf),
      amount_in: bySide((one) => one),
    };
  };
}

/** Return what is bought and what is sold at a rate. */
function exchangeAt(rate, { pair, direction, amount, amount_in: amountIn }) {
  const [firstCurrency, secondCurrency] = currenciesOf(pair);
  const first = { currency: firstCurrency, amount: amountIn === "first" ? amount : toCents(amount / rate) };
  const second = { currency: secondCurrency, amount: amountIn === "first" ? toCents(amount * rate) : amount };
  return direction === "first" ? { buy: first, sell: second } : { buy: second, sell: first };
}

function forwardAt(rate, maturity, typed) {
  return { type: "fx_forward", maturity, ...exchangeAt(rate, typed) };
}

/** Return a day on which both currencies settle: that date or the next. */
async function settlementDay(date, pair, pricer) {
  const trial = forwardAt(1, date, { pair, direction: "first", amount: 1, amount_in: "first" });
  return (await pricer.outline(trial)).lastPayment;
}

/** A tenor counts from the pair's spot date, by modified following and the end-of-month rule, as a swap's can. */
async function deliveryDate(typed, { pricer, offer, notes }) {
  const [pay, receive] = currenciesOf(typed.pair).map((currency) => ({ currency, notional: 1, fixed_rate: 0.01 }));
  const trial = { type: "cross_currency_swap", pay, receive, end_of_month: true };
  const spot = isTenor(typed.maturity) ? await pricer.spotDate(trial) : null;
  const date = futureDate(spot, typed.maturity, { name: "maturity", asOf: offer.asOf });
  const { end } = spot ? await pricer.outline({ ...trial, start: spot, maturity: typed.maturity }) : { end: date };
  const rolled = await settlementDay(end, typed.pair, pricer);
  notes.maturity = dateNote(typed.maturity, { date, rolled, origin: "spot" });
  return rolled;
}

/** Return the rate to quote, its exchange, and the slope of a forward's value in it. */
async function agreedRate(typed, maturity, { pricer, offer, notes }, word) {
  const spot = offer.spotRate(...currenciesOf(typed.pair));
  if (spot === undefined) {
    throw refusalOf("pair", "this market has no rate for it");
  }
  // Value is linear in the rate while the amount of the first currency is held.
  const trial = { ...typed, amount: 1e9, amount_in: "first" };
  const { fair, slope } = await pricer.solve((rate) => forwardAt(rate, maturity, trial), [spot, 2 * spot]);
  const { level, note } = levelOrFair(typed.rate, { kind: "price", fair, word });
  const exchange = exchangeAt(level, typed);
  const { buy: bought, sell: sold } = exchange;
  const [first, second] = typed.direction === "first" ? [bought, sold] : [sold, bought];
  const [given, other] = typed.amount_in === "first" ? [first, second] : [second, first];
  notes.rate = note;
  notes.amount = { hint: `${given.currency} ${exact(given.amount)} against ${other.currency} ${exact(other.amount)}` };
  return { level, exchange, slope: (slope * first.amount) / trial.amount };
}

export const fxForward = {
  label: "FX forward",
  fields: (offer) => [
    ...amountFields(offer),
    termField("Forward rate", "rate", { kind: "price", follows: "fair" }),
    dateField("Maturity", "maturity", { value: "1y" }),
  ],
  choices: choicesWith((one) => `We buy ${one}`),
  async deal(typed, desk) {
    const maturity = await deliveryDate(typed, desk);
    const { level, exchange, slope } = await agreedRate(typed, maturity, desk, "Fair");
    const linearTerm = { name: `${typed.pair} rate`, kind: "price", level, slope };
    return { trade: { type: "fx_forward", maturity, ...exchange }, linearTerm, isFair: !isTyped(typed.rate) };
  },
};

export const fxOption = {
  label: "FX option",
  fields: (offer) => [
    ...amountFields(offer),
    positionField(),
    termField("Strike", "rate", { kind: "price", follows: "ATM" }),
    dateField("Expiry and delivery", "expiry", { value: "1y", terms: ["expiry", "maturity"], wide: true }),
  ],
  choices: choicesWith((one) => `${one} call`),
  async deal(typed, desk) {
    const { asOf } = desk.offer;
    const date = futureDate(asOf, typed.expiry, { name: "expiry", asOf });
    const expiry = await settlementDay(date, typed.pair, desk.pricer);
    desk.notes.expiry = dateNote(typed.expiry, { date, rolled: expiry, origin: "today" });
    const { exchange } = await agreedRate(typed, expiry, desk, "ATM forward");
    return { trade: { type: "fx_option", position: typed.position, expiry, call: exchange.buy, put: exchange.sell } };
  },
};
