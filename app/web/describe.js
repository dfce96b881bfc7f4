// A trade's terms in words, always from the bank's side.

import { exact } from "./format.js";

const rate = (value) => `${exact(100 * value)}%`;
const money = ({ currency, amount, notional }) => `${currency} ${exact(amount ?? notional)}`;
const size = (terms) => money(terms) + (Object.keys(terms.notionals ?? {}).length ? " (with notional steps)" : "");
const weDeal = ({ position }) => (position === "long" ? "We buy" : "We sell");

function floating({ index, spread }) {
  return spread ? `${index} ${spread > 0 ? "+" : "−"} ${exact(1e4 * Math.abs(spread))} bp` : index;
}

const coupon = (leg) => (leg.index ? floating(leg) : `fixed ${rate(leg.fixed_rate)}`);

function exchange(swap, wePayFixed) {
  return `${wePayFixed ? "pay" : "receive"} fixed ${rate(swap.fixed_rate)} against ${floating(swap)} on ${size(swap)}`;
}

/** A swaption's `swap` is as its holder would have it, so on one that we sell we have the other side. */
export const wePayFixedOnExercise = (position, direction) => (direction === "pay_fixed") === (position === "long");

function swaption(trade) {
  const { swap, exercise_dates: dates } = trade;
  const kind = swap.direction === "pay_fixed" ? "payer" : "receiver";
  const settled = trade.settlement === "cash" ? "cash-settled " : "";
  const when = dates.length > 1 ? `on one of ${dates.length} dates from ${dates[0]}` : `on ${dates[0]}`;
  const ourSide = exchange(swap, wePayFixedOnExercise(trade.position, swap.direction));
  return `${weDeal(trade)} a ${settled}${kind} swaption: if exercised ${when}, we ${ourSide}`;
}

function equitySwap({ position, return_type = "total", underlying, funding, notional }) {
  const side = position === "long" ? "receive" : "pay";
  return `We ${side} the ${return_type} return of ${underlying} against ${coupon(funding)} on ${exact(notional)}`;
}

const strip = (trade) => `${weDeal(trade)} a ${trade.type} on ${trade.index} at ${rate(trade.strike)}, ${size(trade)}`;
const shares = ({ quantity, underlying, strike }) => `${exact(quantity)} ${underlying} at ${exact(strike)}`;

const BY_TYPE = {
  swap: (trade) => `We ${exchange(trade, trade.direction === "pay_fixed")}`,
  basis_swap: (trade) => `We pay ${floating(trade.pay)} and receive ${floating(trade.receive)} on ${size(trade)}`,
  cross_currency_swap: ({ pay, receive }) =>
    `We pay ${coupon(pay)} on ${money(pay)} and receive ${coupon(receive)} on ${money(receive)}`,
  fx_forward: ({ buy, sell }) => `We buy ${money(buy)} and sell ${money(sell)}`,
  fx_option: (trade) => `${weDeal(trade)} a call on ${money(trade.call)}, put on ${money(trade.put)}`,
  cap: strip,
  floor: strip,
  swaption,
  equity_option: (trade) => `${weDeal(trade)} a ${trade.option_type} on ${shares(trade)}`,
  equity_forward: (trade) => `${weDeal(trade)} ${shares(trade)}`,
  equity_swap: equitySwap,
};

export const describe = (trade) => BY_TYPE[trade.type]?.(trade) ?? "";
