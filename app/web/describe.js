// A trade's terms in words, always from the bank's side. Rates and spreads come as decimals: 0.03 is 3%.

import { BASIS_POINTS_IN_ONE, exact } from "./format.js";

const rate = (value) => `${exact(100 * value)}%`;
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

function fxOption(trade) {
  return `${weBuyOrSell(trade)} a call on ${money(trade.call)}, put on ${money(trade.put)}`;
}

function capOrFloor(trade) {
  const option = `${trade.type} on ${trade.index} at ${rate(trade.strike)}`;
  return `${weBuyOrSell(trade)} a ${option}, ${size(trade)}`;
}

function swaption(trade) {
  const dates = trade.exercise_dates;
  const kind = trade.swap.direction === "pay_fixed" ? "payer" : "receiver";
  const settled = trade.settlement === "cash" ? "cash-settled " : "";
  const when = dates.length > 1 ? `on one of ${dates.length} dates from ${dates[0]}` : `on ${dates[0]}`;
  const ourSide = exchange(trade.swap, wePayFixedOnExercise(trade.position, trade.swap.direction));
  return `${weBuyOrSell(trade)} a ${settled}${kind} swaption: if exercised ${when}, we ${ourSide}`;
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
  fx_forward: fxForward,
  fx_option: fxOption,
  cap: capOrFloor,
  floor: capOrFloor,
  swaption,
  equity_option: equityOption,
  equity_forward: equityForward,
  equity_swap: equitySwap,
};

/** A type that the page does not know gets no words. */
export function describe(trade) {
  const describeType = BY_TYPE[trade.type];
  return describeType ? describeType(trade) : "";
}
