// The ticket's equity forward and equity option.

import { marketChoices } from "../forms.js";
import {
  dateField,
  dateNote,
  futureDate,
  isTyped,
  levelOrFair,
  positionField,
  refusalOf,
  termField,
} from "./ticket_fields.js";

const OPTION_TYPES = [
  ["call", "Call"],
  ["put", "Put"],
];

function shareFields(offer) {
  return [
    termField("Underlying", "underlying", {
      choices: Object.keys(offer.equities),
      ifEmpty: "this market has no equity",
    }),
    positionField(),
    termField("Quantity", "quantity", { value: "1,000", kind: "quantity" }),
  ];
}

function choices(offer, shown) {
  return { underlying: marketChoices(Object.keys(offer.equities), shown.underlying) };
}

/** Return the forward to quote, and the slope of its value in its price. `dateName` is the field of its last day. */
async function forwardOf(typed, { dateName, word }, { pricer, offer, notes }) {
  const { underlying, position, quantity } = typed;
  const spot = offer.equities[underlying]?.spot;
  if (spot === undefined) {
    throw refusalOf("underlying", "is not in this market");
  }
  const date = futureDate(offer.asOf, typed[dateName], { name: dateName, asOf: offer.asOf });
  const terms = { type: "equity_forward", underlying, position, quantity };
  const { lastPayment: maturity = date } = await pricer.outline({ ...terms, maturity: date, strike: spot });
  notes[dateName] = dateNote(typed[dateName], { date, rolled: maturity, origin: "today" });

  const { fair, slope } = await pricer.solve((strike) => ({ ...terms, maturity, strike }), [spot, 2 * spot]);
  const { level, note } = levelOrFair(typed.strike, { kind: "price", fair, word });
  notes.strike = note;
  return { forward: { ...terms, maturity, strike: level }, slope };
}

export const equityForward = {
  label: "Equity forward",
  fields: (offer) => [
    ...shareFields(offer),
    termField("Forward price", "strike", { kind: "price", follows: "fair" }),
    dateField("Maturity", "maturity", { value: "1y", wide: true }),
  ],
  choices,
  async deal(typed, desk) {
    const { forward, slope } = await forwardOf(typed, { dateName: "maturity", word: "Fair" }, desk);
    const linearTerm = { name: "price", kind: "price", level: forward.strike, slope };
    return { trade: forward, linearTerm, isFair: !isTyped(typed.strike) };
  },
};

export const equityOption = {
  label: "Equity option",
  fields: (offer) => [
    ...shareFields(offer),
    termField("Call or put", "option_type", { choices: OPTION_TYPES }),
    termField("Strike", "strike", { kind: "price", follows: "ATM" }),
    dateField("Expiry", "expiry", { value: "1y", terms: ["expiry", "maturity"] }),
  ],
  choices,
  async deal(typed, desk) {
    const { forward } = await forwardOf(typed, { dateName: "expiry", word: "ATM forward" }, desk);
    const { maturity, ...terms } = forward;
    return { trade: { ...terms, type: "equity_option", option_type: typed.option_type, expiry: maturity } };
  },
};
