// The products on the quote ticket. Each has:
//
// - `label`, and `fields(offer)`, where the offer is what the market has: see ticket_market.js.
// - `choices(offer, shown)`: the selects whose options depend on the market or on another field.
// - `unused(shown)`, if some fields do not always apply: the names of those that do not now.
// - `deal(typed, desk)`: makes a deal of what was read from the fields.
//   The desk has the `offer`, a `pricer`, and the `notes` to fill in, by field: see ticket_fields.js.
//
// A deal has the API's `trade`, without its id. It may also have:
//
// - `doubts`: warnings about terms that are allowed but unusual.
// - `isFair`: its rate or price is the fair one, so any value that it has comes of rounding that.
// - `rateField`: the name of the field whose par and break-even rates the quote gives.
// - `linearTerm`: where the quote gives none, the `name`, `kind` and `level` of a term, and the value's `slope` in it.
//   It `isRunning` if it is a rate a year.
//
// An unwind is no product, and has `unwound` in place of a trade: see ticket_unwind.js.

import { crossCurrencySwap } from "./ticket_cross_currency.js";
import { equityForward, equityOption } from "./ticket_equity.js";
import { fxForward, fxOption } from "./ticket_fx.js";
import { capOrFloor, swap, swaption } from "./ticket_rates.js";

export const PRODUCTS = {
  swap,
  cross_currency_swap: crossCurrencySwap,
  swaption,
  cap: capOrFloor("cap", "Cap"),
  floor: capOrFloor("floor", "Floor"),
  fx_forward: fxForward,
  fx_option: fxOption,
  equity_forward: equityForward,
  equity_option: equityOption,
};
