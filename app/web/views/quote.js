// A quote that follows the ticket as it is typed.
//
// A figure is shown, and Book is enabled, only while it is for the ticket and the top bar as they stand.
// If a stored document changes under it, it is dimmed and cannot be booked.

import { call } from "../api.js";
import { reload } from "../context.js";
import { card, element, fill } from "../dom.js";
import { showError } from "../forms.js";
import { changesSince, pinned, watchForChanges } from "../stored.js";
import { missingFixingsCard } from "../widgets/missing_fixings.js";
import { Comparison } from "./comparison.js";
import { Booking } from "./quote_booking.js";
import { quoteFigures } from "./quote_figures.js";
import { RecentQuotes } from "./quote_list.js";
import { Ticket } from "./ticket.js";
import { loadOffer } from "./ticket_market.js";

// Every quote is stored, so one is not asked for at each key.
const PAUSE_IN_TYPING_MILLISECONDS = 250;

const setName = element("small");
const results = element("div.stack", { id: "quote" });
const ticket = new Ticket(edited);
const booking = new Booking({ block: blockBooking, booked, quoteAgain, useBreakEven });
const recent = new RecentQuotes();
const comparison = new Comparison(() => recent.refresh());
const ticketCard = card(["Ticket", setName], "", ticket.node, booking.node);
const layout = element("div.split.quoting", {}, ticketCard, element("div.stack", {}, results, comparison.node));

let context;
let quoted = null; // the deal, its result and their context; null from any change until the next answer
let turn = 0; // counts those changes, so that a slow answer can tell that it is late
let objection = null; // why the quote cannot be booked until the trader asks for another
let isEdited = false; // since the context was loaded
let isQuoting = false;
let pause = null; // the timer that waits for the typing to stop

/** The ticket is made once, so what was typed outlasts a change of the top bar or of the view. */
export async function quote(page, newContext) {
  const offer = await loadOffer(newContext);
  newContext.signal.throwIfAborted();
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
  ticket.useContext(context, offer);
  comparison.useContext(context);
  if (!page.contains(layout)) {
    fill(page, layout, recent.node);
  }
  recent.refresh();
  showNoQuote("Quoting.");
  return requote();
}

function drawState() {
  results.dataset.quote = quoted?.result.id ?? "";
  const isOutOfDate = quoted !== null && objection !== null;
  results.classList.toggle("stale", isOutOfDate);
  ticketCard.classList.toggle("out-of-date", isOutOfDate);
  booking.show({ quoted, objection, isUnwind: ticket.isUnwind });
  comparison.show(objection === null ? quoted : null, { isHidden: ticket.isUnwind });
}

function showResults(...children) {
  results.ariaBusy = null;
  fill(results, ...children);
}

function showNoQuote(text) {
  showResults(element("p.card.basis", {}, text));
}

function outOfDateBecause(changes) {
  return `This quote is out of date. ${changes.join(" ")}`;
}

/** The cards stay where they are, but empty, so that the page does not jump. Return what is typed, if it is valid. */
function withdrawQuote() {
  turn += 1;
  clearTimeout(pause);
  pause = null;
  if (quoted) {
    results.ariaBusy = "true";
  }
  quoted = null;
  drawState();
  return ticket.read();
}

function blockBooking(reason) {
  objection = reason;
  drawState();
}

function quoteAgain() {
  booking.clearOutcome();
  reload();
}

function booked() {
  ticket.afterBooking();
  reload();
}

function useBreakEven() {
  ticket.typeRate(quoted.deal.rateField, quoted.result.break_even_rate);
}

function edited({ isTyping }) {
  isEdited = true;
  booking.clearOutcome();
  if (objection) {
    reload();
  } else if (isTyping) {
    withdrawQuote();
    pause = setTimeout(requote, PAUSE_IN_TYPING_MILLISECONDS);
  } else {
    requote();
  }
}

/** One request is out at a time. An answer that a change has overtaken is dropped, and another asked for. */
async function requote() {
  const typed = withdrawQuote();
  if (!typed) {
    showNoQuote("No quote until the ticket is corrected.");
    return;
  }
  if (isQuoting || context.signal.aborted) {
    return;
  }
  const myTurn = turn;
  const notes = {};
  isQuoting = true;
  try {
    const answer = await askForQuote(typed, notes, () => myTurn === turn);
    if (myTurn === turn) {
      accept(answer, notes);
    }
  } catch (error) {
    if (myTurn === turn) {
      showNoQuote("No quote: the request failed or was refused.");
      if (error.missingFixings) {
        results.append(missingFixingsCard(error.missingFixings, reload));
      }
      ticket.showNotes(notes);
      showError(ticket.form, error);
    }
  }
  isQuoting = false;
  if (myTurn !== turn && pause === null) {
    requote();
  }
}

/** The view's context may be replaced while this waits, so the answer carries the one that it was asked in. */
async function askForQuote(typed, notes, isWanted) {
  const askedIn = context;
  const deal = await ticket.deal(typed, notes);
  if (!deal || !isWanted()) {
    return null;
  }
  const change = deal.trade
    ? { new_trades: [deal.trade] }
    : { removed_trades: deal.unwound.map(({ trade }) => trade.id) };
  const body = { ...askedIn.request, netting_set: pinned(askedIn.stored.set), ...change };
  const result = await call("POST", "quotes", { body, signal: askedIn.signal });
  const changes = await changesSince(askedIn);
  return { deal, result, context: askedIn, changes };
}

function accept(answer, notes) {
  if (!answer) {
    showNoQuote("Choose the trades to unwind.");
    return;
  }
  // An edit asks for a new quote, so it moves on to the new versions. It does so once, however fast they come.
  if (answer.changes.length && isEdited) {
    reload();
    return;
  }
  if (answer.changes.length) {
    objection = outOfDateBecause(answer.changes);
  }
  quoted = answer;
  ticket.showNotes(notes, answer.deal, answer.result);
  showResults(quoteFigures(answer.result, answer.deal));
  drawState();
  recent.refresh();
}
