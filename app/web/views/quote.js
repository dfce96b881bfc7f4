// A quote that follows the ticket as it is typed, and its booking.
//
// Book is enabled only while the figures shown are for the ticket, the top bar and the stored documents as they stand.

import { call, nettingSetPath, PRECONDITION_FAILED, Refusal } from "../api.js";
import { reload } from "../context.js";
import { button, card, element, fill, outOfDate, warnings } from "../dom.js";
import { showError } from "../forms.js";
import { changesSince, pinned, watchForChanges } from "../stored.js";
import { quoteFigures } from "./quote_figures.js";
import { Ticket } from "./ticket.js";

const NO_ANSWER = "The service did not confirm the booking. Quote again: the trade id is refused if it was booked.";

const setName = element("small");
const results = element("div.stack", { id: "quote" });
const outcome = element("output.stack");
const notice = element("div.slot");
const bookButton = button("Book trade", bookQuoted, ".primary");
const breakEvenButton = button("Use break-even", useBreakEven);
const ticket = new Ticket(edited, bookButton, breakEvenButton, notice, outcome);
const ticketCard = card(["Ticket", setName], "", ticket.form);
const layout = element("div.split", {}, ticketCard, results);

let context;
let quoted = null; // the trade, its result and their context; null from any change until the next answer
let turn = 0; // counts those changes, so that a slow answer can tell that it is late
let objection = null; // why the quote cannot be booked until the trader asks for another
let isEdited = false; // since the context was loaded
let isQuoting = false;
let isBooking = false;

/** The ticket is made once, so what was typed outlasts a change of the top bar or of the view. */
export function quote(page, newContext) {
  context = newContext;
  objection = null;
  isEdited = false;
  context.signal.addEventListener("abort", () => {
    objection = null;
    withdrawQuote();
    showNoQuote("The quote appears here.");
  });
  watchForChanges(context, (changes) => blockBooking(outOfDateBecause(changes)));
  fill(setName, context.stored.set.id);
  ticket.useMarket(context.market);
  if (!page.contains(layout)) {
    fill(page, layout);
  }
  showNoQuote("Quoting.");
  return requote();
}

function drawState() {
  const isCurrent = quoted !== null && objection === null;
  bookButton.disabled = !isCurrent || isBooking;
  breakEvenButton.disabled = bookButton.disabled || quoted.result.break_even_rate == null;
  results.classList.toggle("stale", !isCurrent);
  fill(notice, objection && outOfDate(objection, button("Quote again", quoteAgain)));
}

function showNoQuote(text) {
  fill(results, element("p.card.basis", {}, text));
}

function outOfDateBecause(changes) {
  return `This quote is out of date. ${changes.join(" ")}`;
}

function withdrawQuote() {
  turn += 1;
  quoted = null;
  drawState();
}

function blockBooking(reason) {
  objection = reason;
  drawState();
}

function quoteAgain() {
  fill(outcome);
  reload();
}

function edited() {
  isEdited = true;
  fill(outcome);
  if (objection) {
    reload();
  } else {
    requote();
  }
}

function useBreakEven() {
  const rateInPercent = 100 * quoted.result.break_even_rate;
  ticket.type("fixed_rate", rateInPercent.toFixed(5));
}

/** One request is out at a time. An answer that a change has overtaken is dropped, and another asked for. */
async function requote() {
  withdrawQuote();
  const trade = ticket.trade();
  if (!trade) {
    showNoQuote("No quote until the ticket is corrected.");
    return;
  }
  if (isQuoting || context.signal.aborted) {
    return;
  }
  const myTurn = turn;
  isQuoting = true;
  try {
    const answer = await askForQuote(trade, context);
    if (myTurn === turn) {
      accept(answer);
    }
  } catch (error) {
    if (myTurn === turn) {
      showNoQuote("No quote: the request failed or was refused.");
      showError(ticket.form, error);
    }
  }
  isQuoting = false;
  if (myTurn !== turn) {
    requote();
  }
}

/** The view's context may be replaced while this waits, so the answer carries the one that it was asked in. */
async function askForQuote(trade, askedIn) {
  const body = { ...askedIn.request, netting_set: pinned(askedIn.stored.set), new_trades: [trade] };
  const started = performance.now();
  const result = await call("POST", "quotes", { body, signal: askedIn.signal });
  const milliseconds = performance.now() - started;
  const changes = await changesSince(askedIn);
  return { trade, result, context: askedIn, milliseconds, changes };
}

function accept(answer) {
  // An edit asks for a new quote, so it moves on to the new versions. It does so once, however fast they come.
  if (answer.changes.length && isEdited) {
    reload();
    return;
  }
  if (answer.changes.length) {
    objection = outOfDateBecause(answer.changes);
  }
  quoted = answer;
  fill(results, quoteFigures(answer));
  drawState();
}

async function bookQuoted(click) {
  if (click.detail > 1) {
    return; // the second half of a double click would book the next quote
  }
  const offer = quoted;
  isBooking = true;
  fill(outcome);
  drawState();
  const changes = await changesSince(offer.context).catch((error) => [`The market was not checked: ${error.message}`]);
  if (offer !== quoted) {
    fill(outcome, element("span.bad", {}, "Not booked. The ticket or the top bar has changed."));
  } else if (changes.length) {
    blockBooking(`Not booked. ${changes.join(" ")}`);
  } else {
    await sendBooking(offer);
  }
  isBooking = false;
  drawState();
}

/** The service itself refuses the trade if the netting set is no longer at the version quoted on. */
async function sendBooking(offer) {
  const { trade } = offer;
  const { set } = offer.context.stored;
  const path = `${nettingSetPath(set.id)}/trades/${encodeURIComponent(trade.id)}`;
  const headers = { "If-Match": `"${set.version}"` };
  try {
    const booked = await call("PUT", path, { body: trade, headers });
    const text = `Booked ${trade.id} in ${set.id}. Any quote shown now is for a further trade.`;
    fill(outcome, element("span.good", {}, text), warnings(booked.warnings));
    ticket.renewId();
    reload();
  } catch (error) {
    if (error.status === PRECONDITION_FAILED) {
      blockBooking(`Not booked. Netting set ${set.id} has changed.`);
      return;
    }
    const isRefused = error instanceof Refusal && error.status < 500;
    fill(outcome, element("span.bad", {}, isRefused ? `${trade.id} is not booked.` : NO_ANSWER));
    showError(ticket.form, error);
    blockBooking("This quote cannot be booked.");
  }
}
