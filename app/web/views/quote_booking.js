// Booking the quote that is shown: at which rate, above which limits, and what came of it.

import { call, Refusal } from "../api.js";
import { button, element, fill, outOfDate, warnings } from "../dom.js";
import { changesSince } from "../stored.js";
import { breaches } from "./quote_limits.js";
import { inputOf, quotedRate } from "./quote_parts.js";

const CONFLICT = 409;
const NO_ANSWER = "The service did not confirm the booking. Quote again: the deal is refused if it went through.";
const NOUNS = { "/market": "Market", "/model": "Model", "/setup": "Setup", "/netting_set": "Netting set" };

function choice(properties) {
  const input = element("input", properties);
  const text = element("span");
  return { input, text, node: element("label.choice", {}, input, text) };
}

/** Of a trade that has one. */
function fixedRateOf(trade) {
  return trade.fixed_rate ?? trade.pay?.fixed_rate ?? trade.receive?.fixed_rate;
}

/** Return why the service would not book a quote that has gone out of date. */
function conflictInWords({ errors }) {
  const repeat = errors.find(({ message }) => message.includes("is booked"));
  if (repeat) {
    return `Not booked a second time: ${repeat.message}.`;
  }
  const moves = errors.map(({ pointer, message }) => `${NOUNS[pointer] ?? "Fixings"}: ${message}.`);
  return `Not booked, as the price may have moved. ${moves.join(" ")}`;
}

/** The service's own account of what it stored. */
function bookedInWords({ id, booked, removed }, hasRate) {
  if (!booked.length) {
    return `Booked the unwind of ${removed.join(", ")} in ${id}. Its payment is not recorded.`;
  }
  const rate = hasRate ? ` at ${quotedRate(fixedRateOf(booked[0]))}` : "";
  return `Booked ${booked[0].id} in ${id}${rate}. Any quote shown now is for a further trade.`;
}

export class Booking {
  #quoted = null; // the deal, its result and their context
  #objection = null;
  #isBooking = false;
  #actions;
  #atQuoted = choice({ type: "radio", name: "book_at", checked: true });
  #atBreakEven = choice({ type: "radio", name: "book_at" });
  #rates = element(
    "div.rates",
    { role: "radiogroup", "aria-label": "Book at" },
    this.#atQuoted.node,
    this.#atBreakEven.node,
  );
  #consent = choice({ type: "checkbox", onchange: () => this.#drawButtons() });
  #breach = element("div.slot");
  #notice = element("div.slot");
  #outcome = element("output.stack");
  #bookButton = button("Book trade", (click) => this.#book(click), ".primary");
  #breakEvenButton = button("Use break-even", () => this.#actions.useBreakEven());

  /** The actions are `block(reason)`, `booked()`, `quoteAgain()` and `useBreakEven()`. */
  constructor(actions) {
    this.#actions = actions;
    this.#rates.hidden = true;
    fill(this.#consent.text, "Book above the limit");
    const buttons = element("div.buttons", {}, this.#bookButton, this.#breakEvenButton);
    const note = element("small", {}, "No charge or premium is recorded with the trade.");
    this.node = element("div.booking", {}, this.#rates, this.#breach, buttons, this.#notice, this.#outcome, note);
  }

  clearOutcome() {
    fill(this.#outcome);
  }

  /** `quoted` is null while there is no quote. An `objection` says why it cannot be booked. */
  show({ quoted, objection, isUnwind }) {
    if (quoted !== this.#quoted) {
      this.#consent.input.checked = false; // it was for other figures
    }
    this.#quoted = quoted;
    this.#objection = objection;
    fill(this.#bookButton, isUnwind ? "Book unwind" : "Book trade");
    fill(this.#notice, objection && outOfDate(objection, button("Quote again", this.#actions.quoteAgain)));
    this.#drawRates(isUnwind);
    this.#drawBreach();
    this.#drawButtons();
  }

  /** The choice outlasts an edit, but not a quote that has no break-even rate. */
  #drawRates(isUnwind) {
    const result = this.#quoted?.result;
    const hasRates = result?.break_even_rate != null;
    if (result || isUnwind) {
      this.#rates.hidden = !hasRates;
      this.#breakEvenButton.hidden = !hasRates;
      this.#atQuoted.input.checked ||= !hasRates;
    }
    const figure = (rate) => hasRates && element("b", {}, ` ${quotedRate(rate)}`);
    fill(this.#atQuoted.text, "At the quoted rate", figure(hasRates && fixedRateOf(result.new_trades[0])));
    fill(this.#atBreakEven.text, "At the break-even rate", figure(result?.break_even_rate));
  }

  #drawBreach() {
    const result = this.#quoted?.result;
    if (!result?.peak_pfe.breached) {
      fill(this.#breach);
      return;
    }
    const title = element("b", {}, "After this deal, a limit is breached.");
    const lines = breaches(result).map((text) => element("span", {}, text));
    fill(this.#breach, element("div.limit-warning", { role: "alert" }, title, lines, this.#consent.node));
  }

  #drawButtons() {
    const isCurrent = this.#quoted !== null && this.#objection === null && !this.#isBooking;
    const needsConsent = Boolean(this.#quoted?.result.peak_pfe.breached) && !this.#consent.input.checked;
    this.#bookButton.disabled = !isCurrent || needsConsent;
    this.#breakEvenButton.disabled = !isCurrent;
  }

  async #book(click) {
    if (click.detail > 1) {
      return; // the second half of a double click would book the next quote
    }
    const offer = this.#quoted;
    const body = this.#atBreakEven.input.checked ? { fixed_rate: "break_even" } : {};
    this.#isBooking = true;
    this.clearOutcome();
    this.#drawButtons();
    // The service checks the versions that the quote used. It does not know that a later market should replace one.
    const changes = await changesSince(offer.context).catch((error) => [
      `The market was not checked: ${error.message}`,
    ]);
    if (offer !== this.#quoted) {
      fill(this.#outcome, element("span.bad", {}, "Not booked. The ticket or the top bar has changed."));
    } else if (changes.length) {
      this.#actions.block(`Not booked. ${changes.join(" ")}`);
    } else {
      await this.#send(offer, body);
    }
    this.#isBooking = false;
    this.#drawButtons();
  }

  async #send({ result }, body) {
    try {
      const answer = await call("POST", `quotes/${result.id}/book`, { body });
      const text = bookedInWords(answer, result.par_rate != null);
      fill(this.#outcome, element("span.good", {}, text), warnings(answer.warnings));
      this.#actions.booked();
    } catch (error) {
      if (error.status === CONFLICT) {
        this.#actions.block(conflictInWords(error));
        return;
      }
      const isRefused = error instanceof Refusal && error.status < 500;
      const refusal = () =>
        `Not booked in ${inputOf(result, "netting_set").id}: ${error.errors.map(({ message }) => message).join("; ")}`;
      fill(this.#outcome, element("span.bad", {}, isRefused ? refusal() : NO_ANSWER));
      this.#actions.block("This quote cannot be used.");
    }
  }
}
