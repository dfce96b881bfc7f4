// Who pays whom for a deal, in words and in tiles.
//
// An amount is either beside its payer, with no sign, or signed as on every view: what it adds to the bank's value.

import { element, tile } from "../dom.js";
import { basisPoints, number } from "../format.js";
import { payerOf, quotedRate } from "./quote_parts.js";
import { levelInWords } from "./ticket_fields.js";

const isNothing = (amount) => Math.round(amount) === 0;

/** What the deal adds to the bank's value before adjustments: an unwind gives up its trades' value. */
export const riskFreeChange = ({ npv, removed_npv: removed }) => npv - removed;

/** The one payment that leaves the bank even, positive if the client makes it. */
const allInUpfront = (result) => result.upfront_charge - riskFreeChange(result);

/** Return the charge as a rate a year, positive if the client pays it; null if the deal has no such rate. */
function runningCharge(result, { linearTerm }) {
  return linearTerm?.isRunning ? result.upfront_charge / Math.abs(linearTerm.slope) : result.running_spread;
}

/** Return the level at which the bank is even with no payment. Only the service's own lets XVA move with it. */
function allInLevel(result, { linearTerm }) {
  if (result.break_even_rate != null) {
    return {
      name: "rate",
      text: quotedRate(result.break_even_rate),
      note: `break-even; par ${quotedRate(result.par_rate)}`,
    };
  }
  if (!linearTerm) {
    return null;
  }
  const { name, kind, level, slope } = linearTerm;
  return { name, text: levelInWords(kind, level + allInUpfront(result) / slope), note: "with XVA as quoted" };
}

function pays(amount, currency) {
  const sum = element("b", {}, `${currency} ${number(Math.abs(amount))}`);
  return [amount < 0 ? "we can pay the client " : "the client pays us ", sum];
}

function chargeSentence(result, deal) {
  const { upfront_charge: charge, currency } = result;
  if (isNothing(charge)) {
    return ["There is no charge for XVA. "];
  }
  const running = runningCharge(result, deal);
  const orRunning = running == null ? "" : `, or ${basisPoints(Math.abs(running))} a year running`;
  return ["For XVA, ", ...pays(charge, currency), ` upfront${orRunning}. `];
}

function valueSentence(result, { isFair }) {
  const { currency, npv, removed_npv: removed, new_trades: trades } = result;
  const worth = (value) => `${currency} ${number(Math.abs(value))} in ${value < 0 ? "the client's" : "our"} favour`;
  const ofUnwound = result.removed_trades.length > 0 && `What is unwound is worth ${worth(removed)}. `;
  const ofNew = trades.length > 0 && !isFair && !isNothing(npv) && `Before XVA, the trade is worth ${worth(npv)}. `;
  return [ofUnwound, ofNew].filter(Boolean);
}

/** `deal` is the ticket's, or empty for a quote that is read back. */
export function chargeInWords(result, deal) {
  const value = valueSentence(result, deal);
  const allIn = allInLevel(result, deal);
  const total = allInUpfront(result);
  const together = isNothing(total)
    ? ["In all, nothing is paid. "]
    : ["In all, ", ...pays(total, result.currency), ". "];
  const instead = allIn
    ? [`With nothing paid upfront, the all-in ${allIn.name} is `, element("b", {}, allIn.text), "."]
    : [];
  return element("p.charge", {}, value, chargeSentence(result, deal), value.length > 0 && together, instead);
}

function paymentTile(amount, purpose, note) {
  return tile({ label: `${payerOf(amount)} ${purpose}`, value: number(Math.abs(amount)), note });
}

function unwindTiles(result) {
  const { currency, removed_npv: removed, incremental } = result;
  const errorNote = `standard error ${number(incremental.total.standard_error)}`;
  return [
    paymentTile(allInUpfront(result), "in all", `${currency}, to unwind, with XVA`),
    tile({ label: `Mark-to-market, ${currency}`, value: number(removed), note: "our value, before XVA" }),
    tile({ label: `Change in XVA, ${currency}`, value: number(incremental.total.value), note: errorNote }),
  ];
}

export function chargeTiles(result, deal) {
  if (!result.new_trades.length) {
    return unwindTiles(result);
  }
  const { currency, upfront_charge: charge, incremental } = result;
  const running = runningCharge(result, deal);
  const allIn = allInLevel(result, deal);
  const riskFree = `risk-free ${currency} ${number(riskFreeChange(result))}`;
  return [
    paymentTile(charge, "for XVA", `${currency} upfront; standard error ${number(incremental.total.standard_error)}`),
    running != null &&
      tile({
        label: "Or running",
        value: basisPoints(Math.abs(running)),
        note: `${payerOf(running).toLowerCase()}, a year`,
      }),
    allIn && tile({ label: `All-in ${allIn.name}`, value: allIn.text, note: allIn.note }),
    tile({ label: "Value after XVA", value: number(-allInUpfront(result)), note: riskFree }),
  ];
}
