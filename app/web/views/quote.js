// A quote that follows the ticket as it is typed, and its booking.
//
// Book is enabled only while the figures shown are for the ticket, the top bar and the stored documents as they stand.

import { call, Refusal, nettingSetPath } from "../api.js";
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
const book = button("Book trade", bookQuoted, ".primary");
const solve = button("Use break-even", useBreakEven);
const ticket = new Ticket(edited, book, solve, notice, outcome);
const layout = element("div.split", {}, card(["Ticket", setName], "", ticket.form), results);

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
  watchForChanges(context, (changes) => object(`This quote is out of date. ${changes.join(" ")}`));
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
  book.disabled = !isCurrent || isBooking;
  solve.disabled = book.disabled || quoted.result.break_even_rate == null;
  results.classList.toggle("stale", !isCurrent);
  fill(notice, objection && outOfDate(objection, button("Quote again", quoteAgain)));
}

const showNoQuote = (text) => fill(results, element("p.card.basis", {}, text));

function withdrawQuote() {
  turn += 1;
  quoted = null;
  drawState();
}

function object(reason) {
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
  ticket.type("fixed_rate", (100 * quoted.result.break_even_rate).toFixed(5));
}

/** One request is out at a time. An answer that a change has overtaken is dropped, and another asked for. */
async function requote() {
  withdrawQuote();
  const trade = ticket.trade();
  if (!trade) {
    return showNoQuote("No quote until the ticket is corrected.");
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

async function askForQuote(trade, context) {
  const body = { ...context.request, netting_set: pinned(context.stored.set), new_trades: [trade] };
  const started = performance.now();
  const result = await call("POST", "quotes", { body, signal: context.signal });
  const milliseconds = performance.now() - started;
  return { trade, result, context, milliseconds, changes: await changesSince(context) };
}

function accept(answer) {
  // An edit asks for a new quote, so it moves on to the new versions. It does so once, however fast they come.
  if (answer.changes.length && isEdited) {
    return reload();
  }
  if (answer.changes.length) {
    objection = `This quote is out of date. ${answer.changes.join(" ")}`;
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
    object(`Not booked. ${changes.join(" ")}`);
  } else {
    await send(offer);
  }
  isBooking = false;
  drawState();
}

/** The service itself refuses the trade if the netting set is no longer at the version quoted on. */
async function send({ trade, context: { stored } }) {
  const path = `${nettingSetPath(stored.set.id)}/trades/${encodeURIComponent(trade.id)}`;
  try {
    const booked = await call("PUT", path, { body: trade, headers: { "If-Match": `"${stored.set.version}"` } });
    const text = `Booked ${trade.id} in ${stored.set.id}. Any quote shown now is for a further trade.`;
    fill(outcome, element("span.good", {}, text), warnings(booked.warnings));
    ticket.renewId();
    reload();
  } catch (error) {
    if (error.status === 412) {
      return object(`Not booked. Netting set ${stored.set.id} has changed.`);
    }
    const isRefused = error instanceof Refusal && error.status < 500;
    fill(outcome, element("span.bad", {}, isRefused ? `${trade.id} is not booked.` : NO_ANSWER));
    showError(ticket.form, error);
    object("This quote cannot be booked.");
  }
}
