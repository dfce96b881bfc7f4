// The products on the quote ticket.
//
// Each has `fields(market)`, and `trade(values, market)` to make the API's trade of what was read from them.
// `dates(market, typed)` gives the dates that hold until the trader types others: a booked trade cannot have tenors.
// `choices(market, shown)` gives the selects whose options depend on the market or on another field.
// `doubts(values, market)` gives warnings about terms that are allowed but unusual.

import { addWeekdays, resolveDate } from "../dates.js";
import { wePayFixedOnExercise } from "../describe.js";
import { field } from "../forms.js";

const INDICES = ["EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR", "GBP-SONIA", "JPY-TONA"];
const DIRECTIONS = [
  ["pay_fixed", "We pay fixed"],
  ["receive_fixed", "We receive fixed"],
];
const POSITIONS = [
  ["long", "We buy"],
  ["short", "We sell"],
];
const SPOT_WEEKDAYS = 2;
const LATEST_USUAL_START = 5; // weekdays after an exercise

export const pointers = (path) => ["/new_trades/0", "/new_trades/0/swap", ""].map((root) => `${root}/${path}`);
const input = (label, name, options) => field(label, name, { at: pointers(name), ...options });
const position = () => input("Position", "position", { choices: POSITIONS });
const fixedRate = () => input("Fixed rate, %", "fixed_rate", { value: "2.85", kind: "percent" });

const schedule = () => [
  input("Index", "index", { choices: [], at: [...pointers("index"), ...pointers("currency")] }),
  input("Notional", "notional", { value: "25m", kind: "amount" }),
  input("Start", "start", { kind: "upper" }),
  input("Maturity", "maturity", { value: "10Y", kind: "upper" }),
];

/** The index on the ticket stays when a market lacks it, so that it is refused and not swapped for another. */
function indexChoices(market, shown) {
  const known = new Set([...INDICES, ...Object.keys(market.indices ?? {})]);
  const names = [...known].filter((name) => name in market.curves);
  const missing = shown.index && !names.includes(shown.index) ? [shown.index] : [];
  return { index: [...names, ...missing.map((name) => [name, `${name} (not in this market)`])] };
}

function withCurrency(terms, market) {
  return { ...terms, currency: market.indices?.[terms.index]?.currency ?? terms.index.slice(0, 3) };
}

const swap = {
  label: "Swap",
  fields: () => [input("Direction", "direction", { choices: DIRECTIONS }), fixedRate(), ...schedule()],
  dates: (market) => ({ start: addWeekdays(market.as_of, SPOT_WEEKDAYS) }),
  choices: indexChoices,
  trade: withCurrency,
};

const strip = (label) => ({
  label,
  fields: () => [position(), input("Strike, %", "strike", { value: "3", kind: "percent" }), ...schedule()],
  dates: (market) => ({ start: addWeekdays(market.as_of, SPOT_WEEKDAYS + 1) }), // the first rate is not yet fixed
  choices: indexChoices,
  trade: withCurrency,
});

const swaption = {
  label: "Swaption",
  fields: () => [
    position(),
    input("Exercise", "exercise", { kind: "upper", at: pointers("exercise_dates") }),
    input("Direction", "direction", { choices: [], wide: true }),
    fixedRate(),
    ...schedule(),
  ],
  dates(market, typed) {
    const exercise = resolveDate(typed.exercise ?? addWeekdays(resolveDate("2Y", market.as_of), 1), market.as_of);
    return exercise ? { exercise, start: addWeekdays(exercise, SPOT_WEEKDAYS) } : {};
  },
  choices(market, shown) {
    const direction = [
      ["pay_fixed", "Payer"],
      ["receive_fixed", "Receiver"],
    ].map(([value, kind]) => {
      const ourSide = wePayFixedOnExercise(shown.position, value) ? "pay" : "receive";
      return [value, `${kind}: if exercised, we ${ourSide} fixed`];
    });
    return { ...indexChoices(market, shown), direction };
  },
  doubts(values, market) {
    const [exercise, start] = [values.exercise, values.start].map((text) => resolveDate(text, market.as_of));
    if (!exercise || !start || (exercise <= start && start <= addWeekdays(exercise, LATEST_USUAL_START))) {
      return [];
    }
    const gap = start < exercise ? "before the exercise, so its first periods are left out" : "well after the exercise";
    return [`the swap starts ${gap}. Its usual start is ${addWeekdays(exercise, SPOT_WEEKDAYS)}.`];
  },
  trade: ({ position, exercise, ...terms }, market) => ({
    position,
    exercise_dates: [exercise],
    swap: withCurrency(terms, market),
  }),
};

const fxForward = {
  label: "FX forward",
  fields(market) {
    const [pair, rate] = Object.entries(market.fx_rates ?? {})[0] ?? ["EURUSD", 1];
    const side = (name, currency, amount) => [
      input(`We ${name}`, name, { value: currency, kind: "upper", at: pointers(`${name}/currency`) }),
      input(`Amount to ${name}`, `${name}_amount`, { value: amount, kind: "amount", at: pointers(`${name}/amount`) }),
    ];
    return [
      ...side("buy", pair.slice(0, 3), "10m"),
      ...side("sell", pair.slice(3), `${+(10 * rate).toFixed(4)}m`),
      input("Maturity", "maturity", { kind: "upper" }),
    ];
  },
  dates: (market) => ({ maturity: addWeekdays(resolveDate("1Y", market.as_of), SPOT_WEEKDAYS) }),
  trade: (terms) => ({
    maturity: terms.maturity,
    buy: { currency: terms.buy, amount: terms.buy_amount },
    sell: { currency: terms.sell, amount: terms.sell_amount },
  }),
};

export const PRODUCTS = { swap, swaption, cap: strip("Cap"), floor: strip("Floor"), fx_forward: fxForward };
