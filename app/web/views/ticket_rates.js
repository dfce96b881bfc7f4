// The ticket's products in one currency: swaps, swaptions, caps and floors.

import { addWeekdays, isTenor, longDate, SPOT, weekdaysBetween } from "../dates.js";
import { wePayFixedOnExercise } from "../describe.js";
import { marketChoices } from "../forms.js";
import {
  dateField,
  dateNote,
  futureDate,
  isTyped,
  levelOrFair,
  positionField,
  refusalOf,
  schedule,
  termField,
} from "./ticket_fields.js";

const DIRECTIONS = [
  ["pay_fixed", "We pay fixed"],
  ["receive_fixed", "We receive fixed"],
];
const LONGEST_SPOT_LAG = 2; // business days
const LATEST_USUAL_START = 5; // weekdays after an exercise
const TRIAL_RATES = [0.01, 0.03];

function scheduleFields(offer, startOptions = { value: SPOT }) {
  const ifEmpty = "this market has no index";
  return [
    termField("Index", "index", {
      choices: offer.indices,
      value: offer.usualIndex,
      terms: ["index", "currency"],
      ifEmpty,
    }),
    termField("Notional", "notional", { value: "25m", kind: "notional" }),
    dateField("Start", "start", startOptions),
    dateField("Maturity", "maturity", { value: "10y" }),
  ];
}

/** The index on the ticket stays when a market lacks it, so that it is refused and not swapped for another. */
function indexChoices(offer, shown) {
  return { index: marketChoices(offer.indices, shown.index) };
}

function onIndex({ index, notional }, offer) {
  return { index, currency: offer.currencyOf(index), notional };
}

/** Its size and its side are fixed, since they change neither its dates nor its par rate. */
function trialSwap({ index }, offer) {
  return { type: "swap", ...onIndex({ index, notional: 1e6 }, offer), direction: "pay_fixed", fixed_rate: 0 };
}

export const swap = {
  label: "Swap",
  fields: (offer) => [
    termField("Direction", "direction", { choices: DIRECTIONS }),
    termField("Fixed rate, %", "fixed_rate", { kind: "rate", follows: "par" }),
    ...scheduleFields(offer),
  ],
  choices: indexChoices,
  async deal(typed, desk) {
    const { start, maturity } = await schedule(typed, trialSwap(typed, desk.offer), desk);
    const rate = isTyped(typed.fixed_rate) ? typed.fixed_rate : undefined; // left out, it is par
    const terms = { ...onIndex(typed, desk.offer), start, maturity, direction: typed.direction, fixed_rate: rate };
    return { trade: { type: "swap", ...terms }, rateField: "fixed_rate" };
  },
};

export function capOrFloor(type, label) {
  return {
    label,
    fields: (offer) => [
      positionField(),
      termField("Strike, %", "strike", { kind: "rate", follows: "ATM" }),
      ...scheduleFields(offer),
    ],
    choices: indexChoices,
    async deal(typed, desk) {
      const { start, maturity } = await schedule(typed, trialSwap(typed, desk.offer), desk);
      const terms = { ...onIndex(typed, desk.offer), start, maturity };
      // At the money, the cap and the floor are worth the same.
      const capLessFloor = (strike) => [
        { ...terms, type: "cap", position: "long", strike },
        { ...terms, type: "floor", position: "short", strike },
      ];
      const { fair } = await desk.pricer.solve(capLessFloor, TRIAL_RATES);
      const { level, note } = levelOrFair(typed.strike, { kind: "rate", fair, word: "ATM" });
      desk.notes.strike = note;
      return { trade: { ...terms, type, position: typed.position, strike: level } };
    },
  };
}

/** A choice whose label says which side we would have, since that also depends on whether we buy or sell. */
function swaptionDirection(position, direction, kind) {
  const ourSide = wePayFixedOnExercise(position, direction) ? "pay" : "receive";
  return [direction, `${kind}: if exercised, we ${ourSide} fixed`];
}

/** Return the exercise date, which a tenor gives as a business day, and the spot date that follows it. */
async function exerciseDates(typed, { pricer, offer, notes }) {
  const date = futureDate(offer.asOf, typed.exercise, { name: "exercise", asOf: offer.asOf });
  const trial = trialSwap(typed, offer);
  const spot = await pricer.spotDate(trial);
  const lag = Math.min(weekdaysBetween(offer.asOf, spot), LONGEST_SPOT_LAG);
  // A swap that ends on the exercise date, and pays with the spot lag, counts those days on the index's calendar.
  const { end, lastPayment } =
    date > addWeekdays(spot, LONGEST_SPOT_LAG)
      ? await pricer.outline({ ...trial, start: spot, maturity: date, payment_lag: lag })
      : { end: date, lastPayment: addWeekdays(date, lag) };
  const exercise = isTenor(typed.exercise) ? end : date;
  notes.exercise = dateNote(typed.exercise, { date, rolled: exercise, origin: "today" });
  if (exercise !== end) {
    notes.exercise.doubt = `${longDate(exercise)}, which is not a business day`;
  }
  return { exercise, usualStart: lastPayment };
}

function startDoubts(start, { exercise, usualStart }) {
  const advice = `Its usual start is ${longDate(usualStart)}.`;
  if (start < exercise) {
    return [`the swap starts before the exercise, so its first periods are left out. ${advice}`];
  }
  if (start > usualStart && start > addWeekdays(exercise, LATEST_USUAL_START)) {
    return [`the swap starts well after the exercise. ${advice}`];
  }
  return [];
}

export const swaption = {
  label: "Swaption",
  fields: (offer) => [
    termField("Direction", "direction", { choices: [], wide: true }),
    positionField(),
    termField("Strike, %", "fixed_rate", { kind: "rate", follows: "ATM" }),
    dateField("Exercise", "exercise", { value: "2y", terms: ["exercise_dates"], wide: true }),
    ...scheduleFields(offer, { follows: "spot after exercise" }),
  ],
  choices(offer, shown) {
    const payer = swaptionDirection(shown.position, "pay_fixed", "Payer");
    const receiver = swaptionDirection(shown.position, "receive_fixed", "Receiver");
    return { ...indexChoices(offer, shown), direction: [payer, receiver] };
  },
  async deal(typed, desk) {
    if (typed.start === SPOT || isTenor(typed.start)) {
      throw refusalOf("start", "can be read two ways, from today or from the exercise: give a date, or leave it empty");
    }
    const dates = await exerciseDates(typed, desk);
    const life = { start: typed.start ?? dates.usualStart, maturity: typed.maturity };
    const { start, maturity, parRate } = await schedule(life, trialSwap(typed, desk.offer), desk);
    const { level, note } = levelOrFair(typed.fixed_rate, { kind: "rate", fair: parRate, word: "ATM" });
    desk.notes.fixed_rate = note;
    const terms = { ...onIndex(typed, desk.offer), start, maturity, direction: typed.direction, fixed_rate: level };
    const trade = { type: "swaption", position: typed.position, exercise_dates: [dates.exercise], swap: terms };
    return { trade, doubts: startDoubts(start, dates) };
  },
};
