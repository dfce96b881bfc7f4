// The fields that the ticket's products share, and the notes that say how each was read.
//
// A note is `{hint, doubt, shown}`. A field that is left empty follows the other terms, and `shown` is its figure.

import { Refusal } from "../api.js";
import { addTenor, isDate, isTenor, longDate, SPOT } from "../dates.js";
import { button } from "../dom.js";
import { BASIS_POINTS_IN_ONE, exact } from "../format.js";
import { field } from "../forms.js";
import { ECHOES, FAIR } from "../readers.js";

const POSITIONS = [
  ["long", "We buy"],
  ["short", "We sell"],
];
const FAR_FROM_FAIR = 0.25; // of a price: further off, it may be upside down or for another underlying

/** A level as it would be typed into a field of each kind, to the digits that are quoted. */
export const AS_TYPED = {
  rate: (value) => (100 * value).toFixed(5),
  spread: (value) => (BASIS_POINTS_IN_ONE * value).toFixed(3),
  price: (value) => value.toPrecision(7),
};
const EXPONENTS = { rate: -2, spread: -4, price: 0 };

/** Return the level that is shown for this one, so that the two are the same. */
export const rounded = (kind, value) => Number(AS_TYPED[kind](value)) * 10 ** EXPONENTS[kind];
export const levelInWords = (kind, value) => ECHOES[kind](rounded(kind, value));
export const toCents = (amount) => Number(amount.toFixed(2));
export const isTyped = (value) => value !== undefined && value !== FAIR;

/** Where the service's errors about these terms point: into the quoted trade, or into its swap. */
export function pointers(...paths) {
  return paths.flatMap((path) => [`/new_trades/0/${path}`, `/new_trades/0/swap/${path}`]);
}

/** Return an error that is shown under the field of this name. */
export function refusalOf(name, message) {
  return new Refusal(message, [{ pointer: `/ticket/${name}`, message }]);
}

/** `terms` are the API's names for it, if not `name`. `follows` is what it says while empty, which it may then be. */
export function termField(label, name, { terms = [name], follows, ...options } = {}) {
  const at = [`/ticket/${name}`, ...pointers(...terms)];
  const node = field(label, name, { at, optional: Boolean(follows), ...options });
  const input = node.querySelector("input, select");
  const hint = node.querySelector(".hint");
  hint.id = `${input.id}-hint`;
  input.setAttribute("aria-describedby", `${input.getAttribute("aria-describedby")} ${hint.id}`);
  if (follows) {
    input.dataset.follows = follows;
    input.placeholder = follows;
    node.append(button(`Back to ${follows}`, () => retype(input, ""), ".link.back"));
  }
  return node;
}

/** Act as if the trader had typed this. */
export function retype(input, text) {
  input.value = text;
  input.focus();
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

export const positionField = () => termField("Position", "position", { choices: POSITIONS });
export const dateField = (label, name, options) => termField(label, name, { kind: "date", ...options });

/** Return the level to quote, which is the fair one unless another is typed, and the field's note. */
export function levelOrFair(typed, { kind, fair, word }) {
  if (!isTyped(typed)) {
    const note = { shown: AS_TYPED[kind](fair), hint: `${word}: ${levelInWords(kind, fair)}` };
    return { level: Number(rounded(kind, fair).toPrecision(14)), note };
  }
  const hint = `${ECHOES[kind](typed)}. ${word}: ${levelInWords(kind, fair)}`;
  const isFar = kind === "price" && Math.abs(typed / fair - 1) > FAR_FROM_FAIR;
  const doubt = isFar && `Read as ${exact(typed)}, which is far from ${levelInWords(kind, fair)}`;
  return { level: typed, note: { hint, doubt } };
}

/** Return the date that was typed, or that a tenor reaches from `origin`. Only a start can be spot. */
export function dateFrom(origin, typed, name) {
  if (typed === SPOT) {
    throw refusalOf(name, "give a tenor such as 1y, or a date");
  }
  return isTenor(typed) ? addTenor(origin, typed) : typed;
}

/** As `dateFrom`, for a day that must be still to come. */
export function futureDate(origin, typed, { name, asOf }) {
  const date = dateFrom(origin, typed, name);
  if (date <= asOf) {
    throw refusalOf(name, `${longDate(date)} is not after the market's date, ${longDate(asOf)}`);
  }
  return date;
}

/** `rolled` is the business day that the service moves `date` to, and `origin` names what a tenor counts from. */
export function dateNote(typed, { date, rolled = date, origin }) {
  const counted = isTenor(typed) && `${typed} from ${origin}`;
  const moved = rolled !== date && `rolled from ${longDate(date)}`;
  return { hint: [longDate(rolled), counted, moved].filter(Boolean).join(", ") };
}

/**
 * Return the `start` and `maturity` to quote, and the `parRate` of `trial` on them, and note both dates.
 * `trial` has the trade's indices and currencies, and so its calendar.
 * The API would count a start's tenor from today, so it is given the date that the tenor reaches from spot.
 */
export async function schedule(typed, trial, { pricer, offer, notes }) {
  const spot = isDate(typed.start) ? null : await pricer.spotDate(trial);
  const start = typed.start === SPOT ? spot : dateFrom(spot, typed.start, "start");
  const end = futureDate(start, typed.maturity, { name: "maturity", asOf: offer.asOf });
  const outline = await pricer.outline({ ...trial, start, maturity: typed.maturity });
  notes.start =
    start < offer.asOf
      ? { doubt: `${longDate(start)}, which has passed` }
      : dateNote(typed.start, { date: start, rolled: outline.start, origin: "spot" });
  notes.maturity = dateNote(typed.maturity, { date: end, rolled: outline.end, origin: "the start" });
  return { start, maturity: typed.maturity, parRate: outline.parRate };
}
