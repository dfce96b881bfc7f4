// The ticket's cross-currency swap. Each leg is fixed or floating, and one rate or spread makes the swap fair.

import { SPOT } from "../dates.js";
import { exact, number } from "../format.js";
import { marketChoices } from "../forms.js";
import { FAIR } from "../readers.js";
import {
  dateField,
  isTyped,
  levelInWords,
  levelOrFair,
  refusalOf,
  schedule,
  termField,
  toCents,
} from "./ticket_fields.js";
import { currenciesOf } from "./ticket_market.js";

const SIDES = ["pay", "receive"];
const FIXED = " fixed"; // a leg is chosen as an index, or as in "EUR fixed"
const RESETS = [
  ["", "Neither"],
  ["pay", "The leg we pay"],
  ["receive", "The leg we receive"],
];
const USUAL_NOTIONAL = 25e6;
const FAR_FROM_SPOT = 0.02;
const TRIAL_LEVELS = [0, 0.01];

const isFixed = (choice) => choice.endsWith(FIXED);
const otherSide = (side) => SIDES.find((each) => each !== side);

function legChoices(offer) {
  const indicesIn = (currency) => offer.indices.filter((index) => offer.currencyOf(index) === currency);
  return offer.currencies.flatMap((currency) => [currency + FIXED, ...indicesIn(currency)]);
}

function legFields(side, currency, offer) {
  const title = side === "pay" ? "Pay" : "Receive";
  const value = offer.overnightIndex(currency) ?? currency + FIXED;
  const terms = (...names) => names.map((name) => `${side}/${name}`);
  return [
    termField(`We ${side}`, side, { choices: legChoices(offer), value, terms: terms("index", "currency"), wide: true }),
    termField(`${title} notional`, `${side}_notional`, { kind: "notional", follows: "spot", terms: terms("notional") }),
    termField(`${title} rate, %`, `${side}_rate`, { kind: "rate", follows: "par", terms: terms("fixed_rate") }),
    termField(`${title} spread, bp`, `${side}_spread`, { kind: "spread", follows: "default", terms: terms("spread") }),
  ];
}

/** `term` is the API's name for the leg's rate or spread, `field` the ticket's, and `typed` what that holds. */
function legOf(side, typed, offer) {
  const choice = typed[side];
  const own = isFixed(choice)
    ? { currency: choice.slice(0, 3), kind: "rate", term: "fixed_rate" }
    : { currency: offer.currencyOf(choice), kind: "spread", term: "spread", index: choice };
  const field = `${side}_${own.kind}`;
  return { ...own, side, field, typed: typed[field] };
}

/** Between two floating legs an overnight rate is paid quarterly, as in the market's basis swaps. */
function setFrequencies(legs, { offer, notes }) {
  const both = Object.values(legs);
  for (const leg of both) {
    if (both.every(({ index }) => index) && offer.isOvernight(leg.index)) {
      leg.frequency = "3M";
      notes[leg.side] = { hint: "Paid quarterly" };
    }
  }
}

/** Return a leg as the API has it, under its side. */
function written({ side, currency, index, frequency, term }, rateOrSpread, notional = 1) {
  return { [side]: { currency, notional, index, frequency, [term]: rateOrSpread } };
}

/** Return the notionals by side. One that is not typed is the other's worth at spot. */
function notionals(typed, legs, { offer, notes }) {
  const given = { pay: typed.pay_notional, receive: typed.receive_notional };
  const leading = given.pay === undefined && given.receive !== undefined ? "receive" : "pay";
  const following = otherSide(leading);
  const rate = offer.spotRate(legs[leading].currency, legs[following].currency);
  if (rate === undefined) {
    throw refusalOf(following, "this market has no FX rate between the two currencies");
  }
  const amounts = { [leading]: given[leading] ?? USUAL_NOTIONAL };
  amounts[following] = given[following] ?? toCents(amounts[leading] * rate);
  for (const side of SIDES) {
    notes[`${side}_notional`] = { shown: exact(amounts[side]), hint: `${legs[side].currency} ${exact(amounts[side])}` };
  }

  const pair = offer.pairOf(legs.pay.currency, legs.receive.currency);
  const [first, second] = pair.startsWith(legs.pay.currency) ? SIDES : SIDES.toReversed();
  const dealt = amounts[second] / amounts[first];
  const spot = offer.spotRate(...currenciesOf(pair));
  const note = notes[`${following}_notional`];
  note.hint += `, at ${pair} ${levelInWords("price", dealt)}`;
  const gap = Math.abs(dealt / spot - 1);
  if (gap > FAR_FROM_SPOT) {
    note.doubt = `${note.hint}: ${number(100 * gap)}% from spot, ${levelInWords("price", spot)}`;
  }
  return amounts;
}

/**
 * Return the leg whose rate or spread is solved for: the one where the trader asks for that, or else a fixed leg.
 * Of two floating legs, the market puts the spread on the one that is not USD, or else not EUR.
 */
function solvedLeg(legs) {
  const both = Object.values(legs);
  const open = both.filter((leg) => leg.typed === FAIR || (!leg.index && leg.typed === undefined));
  if (open.length > 1) {
    throw refusalOf(open[0].field, "type one leg's rate or spread, and the other's will be the fair one");
  }
  const flat = ["USD", "EUR"].map((currency) => both.find((leg) => leg.currency === currency)).find(Boolean);
  return open[0] ?? both.find((leg) => !leg.index) ?? both.find((leg) => leg !== flat);
}

export const crossCurrencySwap = {
  label: "Cross-currency",
  fields: (offer) => [
    ...legFields("pay", offer.base, offer),
    ...legFields("receive", offer.currencies[1] ?? offer.base, offer),
    dateField("Start", "start", { value: SPOT }),
    dateField("Maturity", "maturity", { value: "5y" }),
    termField("Resetting leg", "resetting_leg", { choices: RESETS, optional: true, wide: true }),
  ],
  choices: (offer, shown) =>
    Object.fromEntries(SIDES.map((side) => [side, marketChoices(legChoices(offer), shown[side])])),
  unused: (shown) => SIDES.map((side) => (isFixed(shown[side]) ? `${side}_spread` : `${side}_rate`)),
  async deal(typed, desk) {
    const legs = { pay: legOf("pay", typed, desk.offer), receive: legOf("receive", typed, desk.offer) };
    if (legs.pay.currency === legs.receive.currency) {
      throw refusalOf("receive", "the two legs need different currencies");
    }
    setFrequencies(legs, desk);
    const amounts = notionals(typed, legs, desk);
    const solved = solvedLeg(legs);
    const other = legs[otherSide(solved.side)];
    if (other.typed === undefined) {
      desk.notes[other.field] = { shown: "0", hint: "Flat" };
    }

    const type = "cross_currency_swap";
    const trial = { type, ...written(solved, 0), ...written(other, 0) };
    const { start, maturity } = await schedule(typed, trial, desk);
    const otherLeg = written(other, other.typed ?? 0, amounts[other.side]);
    const terms = { type, start, maturity, resetting_leg: typed.resetting_leg, ...otherLeg };
    const tradeAt = (rateOrSpread) => ({ ...terms, ...written(solved, rateOrSpread, amounts[solved.side]) });

    // The service gives par and break-even itself for a swap's one fixed leg.
    if (!solved.index && other.index) {
      return { trade: tradeAt(isTyped(solved.typed) ? solved.typed : "par"), rateField: solved.field };
    }
    const { fair, slope } = await desk.pricer.solve(tradeAt, TRIAL_LEVELS);
    const { level, note } = levelOrFair(solved.typed, { kind: solved.kind, fair, word: solved.index ? "Fair" : "Par" });
    desk.notes[solved.field] = note;
    const name = `${solved.currency} ${solved.kind}`;
    const linearTerm = { name, kind: solved.kind, level, slope, isRunning: true };
    return { trade: tradeAt(level), linearTerm, isFair: !isTyped(solved.typed) };
  },
};
