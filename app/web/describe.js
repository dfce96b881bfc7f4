// A trade's terms in words, always from the bank's side. Rates and spreads come as decimals: 0.03 is 3%.

import { BASIS_POINTS_IN_ONE, counted, exact, words } from "./format.js";

/** A rate that was solved for, such as par, has more digits than anyone agrees. It is given to 0.001 bp. */
function rate(value) {
  const inFull = exact(100 * value);
  return `${/\.\d{9}/.test(inFull) ? (100 * value).toFixed(5).replace("-", "−") : inFull}%`;
}

const money = ({ currency, amount, notional }) => `${currency} ${exact(amount ?? notional)}`;
const weBuyOrSell = ({ position }) => (position === "long" ? "We buy" : "We sell");
const shares = ({ quantity, underlying, strike }) => `${exact(quantity)} ${underlying} at ${exact(strike)}`;

function size(terms) {
  const hasSteps = Object.keys(terms.notionals ?? {}).length > 0;
  return hasSteps ? `${money(terms)} (with notional steps)` : money(terms);
}

function floating({ index, spread }) {
  if (!spread) {
    return index;
  }
  const sign = spread > 0 ? "+" : "−";
  const basisPoints = exact(BASIS_POINTS_IN_ONE * Math.abs(spread));
  return `${index} ${sign} ${basisPoints} bp`;
}

function coupon(leg) {
  return leg.index ? floating(leg) : `fixed ${rate(leg.fixed_rate)}`;
}

/** Of a leg that is given in full. Its steps, stubs and conventions are left to its schedule. */
function fullLeg(leg) {
  if (leg.fixed_amount != null) {
    return `${leg.currency} ${exact(leg.fixed_amount)} a period`;
  }
  const geared = (leg.gearing ?? 1) === 1 ? coupon(leg) : `${exact(leg.gearing)} × ${coupon(leg)}`;
  const limits = ["cap", "floor"].filter((name) => leg[name] != null).map((name) => `a ${name} at ${rate(leg[name])}`);
  const limited = leg.options_only ? `${limits.join(" and ")} on ${geared}` : [geared, ...limits].join(" with ");
  const notional = leg.fx_reset ? `the ${leg.currency} worth of ${size(leg.fx_reset)}` : size(leg);
  return `${limited} on ${notional}`;
}

/** `isReversed` is for the legs of an option that we have sold, which are written as its holder would have them. */
function fullLegs(legs, isReversed = false) {
  const side = (leg) => ((leg.direction === "pay") === isReversed ? "receive" : "pay");
  return legs.map((leg) => `${side(leg)} ${fullLeg(leg)}`).join(", and ");
}

function exchange(terms, wePayFixed) {
  const side = wePayFixed ? "pay" : "receive";
  return `${side} fixed ${rate(terms.fixed_rate)} against ${floating(terms)} on ${size(terms)}`;
}

/** A swaption's `swap` is as its holder would have it, so on one that we sell we have the other side. */
export function wePayFixedOnExercise(position, direction) {
  const holderPaysFixed = direction === "pay_fixed";
  const weHoldIt = position === "long";
  return holderPaysFixed === weHoldIt;
}

function swap(trade) {
  const wePayFixed = trade.direction === "pay_fixed";
  return `We ${exchange(trade, wePayFixed)}`;
}

function basisSwap(trade) {
  return `We pay ${floating(trade.pay)} and receive ${floating(trade.receive)} on ${size(trade)}`;
}

function crossCurrencySwap({ pay, receive }) {
  const paid = `${coupon(pay)} on ${money(pay)}`;
  const received = `${coupon(receive)} on ${money(receive)}`;
  return `We pay ${paid} and receive ${received}`;
}

function fxForward({ buy, sell }) {
  return `We buy ${money(buy)} and sell ${money(sell)}`;
}

function fxSwap({ near, far }) {
  return `${fxForward(near)}, and then buy ${money(far.buy)} and sell ${money(far.sell)}`;
}

function fxStrategy({ options = [], forwards = [] }) {
  return [...options.map(fxOption), ...forwards.map(fxForward)].join(". ");
}

function fxOption(trade) {
  return `${weBuyOrSell(trade)} a call on ${money(trade.call)}, put on ${money(trade.put)}`;
}

function capOrFloor(trade) {
  const option = `${trade.type} on ${trade.index} at ${rate(trade.strike)}`;
  return `${weBuyOrSell(trade)} a ${option}, ${size(trade)}`;
}

function collar(trade) {
  const strikes = `a cap at ${rate(trade.cap_strike)} against a floor at ${rate(trade.floor_strike)}`;
  return `${weBuyOrSell(trade)} ${strikes} on ${trade.index}, ${size(trade)}`;
}

const SETTLED = { cash: "cash-settled ", par_yield: "par-yield " };

function optionOnSwap(trade, kind, ourSide) {
  const dates = trade.exercise_dates;
  const when = dates.length > 1 ? `on one of ${dates.length} dates from ${dates[0]}` : `on ${dates[0]}`;
  const name = `${SETTLED[trade.settlement] ?? ""}${trade.straddle ? "straddle" : kind}`;
  const orReverse = trade.straddle ? ", or the reverse" : "";
  return `${weBuyOrSell(trade)} a ${name}: if exercised ${when}, we ${ourSide}${orReverse}`;
}

function swaption(trade) {
  const kind = trade.swap.direction === "pay_fixed" ? "payer" : "receiver";
  const ourSide = exchange(trade.swap, wePayFixedOnExercise(trade.position, trade.swap.direction));
  return optionOnSwap(trade, `${kind} swaption`, ourSide);
}

function legSwaption(trade) {
  return optionOnSwap(trade, "swaption", fullLegs(trade.legs, trade.position === "short"));
}

function equityOption(trade) {
  return `${weBuyOrSell(trade)} a ${trade.option_type} on ${shares(trade)}`;
}

function equityForward(trade) {
  return `${weBuyOrSell(trade)} ${shares(trade)}`;
}

function equitySwap({ position, return_type: returnType = "total", underlying, funding, notional }) {
  const side = position === "long" ? "receive" : "pay";
  const equityLeg = `the ${returnType} return of ${underlying}`;
  return `We ${side} ${equityLeg} against ${coupon(funding)} on ${exact(notional)}`;
}

const BY_TYPE = {
  swap,
  basis_swap: basisSwap,
  cross_currency_swap: crossCurrencySwap,
  leg_swap: ({ legs }) => `We ${fullLegs(legs)}`,
  fra: swap,
  fx_forward: fxForward,
  fx_swap: fxSwap,
  fx_strategy: fxStrategy,
  fx_option: fxOption,
  cap: capOrFloor,
  floor: capOrFloor,
  collar,
  swaption,
  leg_swaption: legSwaption,
  equity_option: equityOption,
  equity_forward: equityForward,
  equity_swap: equitySwap,
  cash_payments: () => "Payments alone",
};

function payment({ date, currency, amount }) {
  return `we ${amount < 0 ? "pay" : "receive"} ${money({ currency, amount: Math.abs(amount) })} on ${date}`;
}

function cancellation({ position, dates, cancelled_on: cancelledOn }) {
  return cancelledOn
    ? `cancelled on ${cancelledOn}`
    : `${position === "long" ? "we" : "they"} may cancel from ${dates[0]}`;
}

/** The terms that several types may have. */
function furtherTerms(trade) {
  const payments = trade.payments ?? [];
  const terms = [
    trade.resetting_leg && `the ${trade[trade.resetting_leg].currency} notional resets`,
    trade.settlement_currency && `settled in ${trade.settlement_currency}`,
    trade.cancellation && cancellation(trade.cancellation),
    trade.break_date && `breaks on ${trade.break_date}`,
    trade.outcome && words(trade.outcome),
    payments.length > 1 ? counted(payments.length, "payment") : payments.map(payment)[0],
  ];
  return terms.filter(Boolean);
}

/** A type that the page does not know gets no words. */
export function describe(trade) {
  const describeType = BY_TYPE[trade.type];
  return describeType ? [describeType(trade), ...furtherTerms(trade)].join("; ") : "";
}

/** Return a trade's start and its end: the earliest and the latest of its parts. A swaption's are its swap's. */
export function life(trade) {
  const parts = [trade, trade.swap, trade.far, trade.legs, trade.options, trade.forwards].flat().filter(Boolean);
  const sorted = (days) => days.filter(Boolean).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const starts = sorted([trade.near?.maturity, ...parts.map((part) => part.start)]);
  const ends = sorted(parts.map((part) => part.maturity ?? part.expiry));
  return [starts[0], ends.at(-1)];
}
