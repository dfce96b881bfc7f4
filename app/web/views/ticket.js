// The fields of each product on the quote ticket, and the trade that they make.

import { field } from "../forms.js";

const INDICES = ["EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR", "GBP-SONIA", "JPY-TONA"];
const DIRECTIONS = [["pay_fixed", "We pay fixed"], ["receive_fixed", "We receive fixed"]];
const POSITIONS = [["long", "We buy"], ["short", "We sell"]];

export const pointers = (path) => ["/new_trades/0", "/new_trades/0/swap", ""].map((root) => `${root}/${path}`);
const input = (label, name, options) => field(label, name, { at: pointers(name), ...options });

/** A booked trade needs dates, not tenors. Holidays are left to the trade's own convention. */
function weekdaysOn(date, days, years = 0) {
  const day = new Date(date);
  day.setUTCFullYear(day.getUTCFullYear() + years);
  while (days > 0) {
    day.setUTCDate(day.getUTCDate() + 1);
    if (day.getUTCDay() % 6) days -= 1;
  }
  return day.toISOString().slice(0, 10);
}

function schedule(market, start) {
  const indices = [...INDICES, ...Object.keys(market.indices ?? {})].filter((name) => name in market.curves);
  return [
    input("Index", "index", { choices: [...new Set(indices)], at: [...pointers("index"), ...pointers("currency")] }),
    input("Notional", "notional", { value: "25m", kind: "amount" }),
    input("Start", "start", { value: start, kind: "upper" }),
    input("Maturity", "maturity", { value: "10Y", kind: "upper" }),
  ];
}

const withCurrency = (terms, market) => ({ ...terms, currency: market.indices?.[terms.index]?.currency ?? terms.index.slice(0, 3) });
const swapFields = (market, start) => [
  input("Direction", "direction", { choices: DIRECTIONS }),
  input("Fixed rate, %", "fixed_rate", { value: "2.85", kind: "percent" }),
  ...schedule(market, start),
];
const strip = (label) => ({
  label,
  fields: (market) => [input("Position", "position", { choices: POSITIONS }), input("Strike, %", "strike", { value: "3", kind: "percent" }), ...schedule(market, weekdaysOn(market.as_of, 3))],
  trade: withCurrency,
});

export const PRODUCTS = {
  swap: { label: "Swap", fields: (market) => swapFields(market, weekdaysOn(market.as_of, 2)), trade: withCurrency },
  swaption: {
    label: "Swaption",
    fields: (market) => [
      input("Position", "position", { choices: POSITIONS }),
      input("Exercise", "exercise", { value: weekdaysOn(market.as_of, 1, 2), kind: "upper", at: pointers("exercise_dates") }),
      ...swapFields(market, weekdaysOn(market.as_of, 3, 2)),
    ],
    trade: ({ position, exercise, ...swap }, market) => ({ position, exercise_dates: [exercise], swap: withCurrency(swap, market) }),
  },
  cap: strip("Cap"),
  floor: strip("Floor"),
  fx_forward: {
    label: "FX forward",
    fields(market) {
      const [pair, rate] = Object.entries(market.fx_rates ?? {})[0] ?? ["EURUSD", 1];
      const side = (name, currency, amount) => [
        input(`We ${name}`, name, { value: currency, kind: "upper", at: pointers(`${name}/currency`) }),
        input(`Amount to ${name}`, `${name}_amount`, { value: amount, kind: "amount", at: pointers(`${name}/amount`) }),
      ];
      return [...side("buy", pair.slice(0, 3), "10m"), ...side("sell", pair.slice(3), `${+(10 * rate).toFixed(4)}m`), input("Maturity", "maturity", { value: weekdaysOn(market.as_of, 2, 1), kind: "upper" })];
    },
    trade: (terms) => ({ maturity: terms.maturity, buy: { currency: terms.buy, amount: terms.buy_amount }, sell: { currency: terms.sell, amount: terms.sell_amount } }),
  },
};
