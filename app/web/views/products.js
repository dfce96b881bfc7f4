// The products on the quote ticket.
//
// Each has `fields(market)`, and `trade(values, market)` to make the API's trade of what was read from them.
// `dates(market, typed)` gives the dates that hold until the trader types others: a booked trade cannot have tenors.
// `choices(market, shown)` gives the selects whose options depend on the market or on another field.
// `doubts(values, market)` gives warnings about terms that are allowed but unusual.

import { addWeekdays, resolveDate } from "../dates.js";
import { wePayFixedOnExercise } from "../describe.js";
import { field, marketChoices } from "../forms.js";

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
const FX_MILLIONS_BOUGHT = 10;

/** Where an error about a term may point: into the quoted trade, into its swap, or into a trade being booked. */
export function pointers(path) {
  return [`/new_trades/0/${path}`, `/new_trades/0/swap/${path}`, `/${path}`];
}

function termField(label, name, options) {
  return field(label, name, { at: pointers(name), ...options });
}

const positionField = () => termField("Position", "position", { choices: POSITIONS });
const fixedRateField = () => termField("Fixed rate, %", "fixed_rate", { value: "2.85", kind: "percent" });

function scheduleFields() {
  return [
    termField("Index", "index", { choices: [], at: [...pointers("index"), ...pointers("currency")] }),
    termField("Notional", "notional", { value: "25m", kind: "amount" }),
    termField("Start", "start", { kind: "upper" }),
    termField("Maturity", "maturity", { value: "10Y", kind: "upper" }),
  ];
}

/** The index on the ticket stays when a market lacks it, so that it is refused and not swapped for another. */
function indexChoices(market, shown) {
  const known = new Set([...INDICES, ...Object.keys(market.indices ?? {})]);
  const withCurves = [...known].filter((name) => name in market.curves);
  return { index: marketChoices(withCurves, shown.index) };
}

/** An index that the market does not define is named after its currency, as in USD-SOFR. */
function withCurrency(terms, market) {
  const currency = market.indices?.[terms.index]?.currency ?? terms.index.slice(0, 3);
  return { ...terms, currency };
}

const swap = {
  label: "Swap",
  fields() {
    const direction = termField("Direction", "direction", { choices: DIRECTIONS });
    return [direction, fixedRateField(), ...scheduleFields()];
  },
  dates(market) {
    return { start: addWeekdays(market.as_of, SPOT_WEEKDAYS) };
  },
  choices: indexChoices,
  trade: withCurrency,
};

const capOrFloor = {
  fields() {
    const position = positionField();
    const strike = termField("Strike, %", "strike", { value: "3", kind: "percent" });
    return [position, strike, ...scheduleFields()];
  },
  dates(market) {
    return { start: addWeekdays(market.as_of, SPOT_WEEKDAYS + 1) }; // the first rate is not yet fixed
  },
  choices: indexChoices,
  trade: withCurrency,
};

/** A choice whose label says which side we would have, since that also depends on whether we buy or sell. */
function swaptionDirection(position, direction, kind) {
  const ourSide = wePayFixedOnExercise(position, direction) ? "pay" : "receive";
  return [direction, `${kind}: if exercised, we ${ourSide} fixed`];
}

const swaption = {
  label: "Swaption",
  fields() {
    return [
      positionField(),
      termField("Exercise", "exercise", { kind: "upper", at: pointers("exercise_dates") }),
      termField("Direction", "direction", { choices: [], wide: true }),
      fixedRateField(),
      ...scheduleFields(),
    ];
  },
  dates(market, typed) {
    const usualExercise = addWeekdays(resolveDate("2Y", market.as_of), 1);
    const exercise = resolveDate(typed.exercise ?? usualExercise, market.as_of);
    return exercise ? { exercise, start: addWeekdays(exercise, SPOT_WEEKDAYS) } : {};
  },
  choices(market, shown) {
    const payer = swaptionDirection(shown.position, "pay_fixed", "Payer");
    const receiver = swaptionDirection(shown.position, "receive_fixed", "Receiver");
    return { ...indexChoices(market, shown), direction: [payer, receiver] };
  },
  doubts(values, market) {
    const exercise = resolveDate(values.exercise, market.as_of);
    const start = resolveDate(values.start, market.as_of);
    if (!exercise || !start) {
      return [];
    }
    const advice = `Its usual start is ${addWeekdays(exercise, SPOT_WEEKDAYS)}.`;
    if (start < exercise) {
      return [`the swap starts before the exercise, so its first periods are left out. ${advice}`];
    }
    if (start > addWeekdays(exercise, LATEST_USUAL_START)) {
      return [`the swap starts well after the exercise. ${advice}`];
    }
    return [];
  },
  trade({ position, exercise, ...swapTerms }, market) {
    return { position, exercise_dates: [exercise], swap: withCurrency(swapTerms, market) };
  },
};

/** `side` is "buy" or "sell". */
function fxSideFields(side, currency, millions) {
  const currencyField = termField(`We ${side}`, side, {
    value: currency,
    kind: "upper",
    at: pointers(`${side}/currency`),
  });
  const amountField = termField(`Amount to ${side}`, `${side}_amount`, {
    value: `${millions}m`,
    kind: "amount",
    at: pointers(`${side}/amount`),
  });
  return [currencyField, amountField];
}

const fxForward = {
  label: "FX forward",
  fields(market) {
    // The ticket starts on the market's first pair, at spot. The rate of EURUSD is dollars for one euro.
    const [pair, spotRate] = Object.entries(market.fx_rates ?? {})[0] ?? ["EURUSD", 1];
    const millionsSold = Number((FX_MILLIONS_BOUGHT * spotRate).toFixed(4));
    return [
      ...fxSideFields("buy", pair.slice(0, 3), FX_MILLIONS_BOUGHT),
      ...fxSideFields("sell", pair.slice(3), millionsSold),
      termField("Maturity", "maturity", { kind: "upper" }),
    ];
  },
  dates(market) {
    return { maturity: addWeekdays(resolveDate("1Y", market.as_of), SPOT_WEEKDAYS) };
  },
  trade(terms) {
    return {
      maturity: terms.maturity,
      buy: { currency: terms.buy, amount: terms.buy_amount },
      sell: { currency: terms.sell, amount: terms.sell_amount },
    };
  },
};

export const PRODUCTS = {
  swap,
  swaption,
  cap: { label: "Cap", ...capOrFloor },
  floor: { label: "Floor", ...capOrFloor },
  fx_forward: fxForward,
};
