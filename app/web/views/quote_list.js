// The quotes that were given, by anyone, newest first. One is opened over the page, away from the ticket's terms.

import { call, query, saveQuote } from "../api.js";
import { alertLine, button, card, element, fill, table } from "../dom.js";
import { number } from "../format.js";
import { showError } from "../forms.js";
import { riskFreeChange } from "./quote_charge.js";
import { quoteFigures } from "./quote_figures.js";
import { dealInWords, inputOf, payment, quotedRate, timeOf } from "./quote_parts.js";

const QUOTES_PER_PAGE = 8;
const HEADINGS = ["When", "For", "What", "On", "XVA upfront", "All-in rate", ""];

export class RecentQuotes {
  #cursors = []; // of the pages that lead to the one shown, and of that one
  #loading = new AbortController();
  #listed = element("div.stack");
  #failure = alertLine();
  #olderButton = button("Older", () => this.#load([...this.#cursors, this.#nextCursor]));
  #newerButton = button("Newer", () => this.#load(this.#cursors.slice(0, -1)));
  #nextCursor = null;
  #dialog = element("dialog.past-quote", { "aria-label": "An earlier quote" });

  constructor() {
    const buttons = element("div.buttons", {}, this.#newerButton, this.#olderButton);
    const body = element("div.stack", { id: "recent-quotes" }, this.#failure, this.#listed, buttons);
    this.node = card("Recent quotes", "As they were given.", body, this.#dialog);
    this.#dialog.onclose = () => fill(this.#dialog);
    addEventListener("hashchange", () => this.#dialog.close());
  }

  /** A trader who is reading an older page is left there. */
  refresh() {
    if (!this.#cursors.length) {
      this.#load([]);
    }
  }

  async #load(cursors) {
    this.#loading.abort();
    this.#loading = new AbortController();
    const options = query({ limit: QUOTES_PER_PAGE, cursor: cursors.at(-1) });
    await this.#attempt(async () => {
      const page = await call("GET", `quotes?${options}`, {
        signal: this.#loading.signal,
      });
      const rows = page.items.map((quote) => this.#row(quote));
      fill(this.#listed, rows.length ? table(HEADINGS, rows, { textColumns: 4 }) : "None yet.");
      this.#cursors = cursors;
      this.#nextCursor = page.next_cursor;
      this.#newerButton.disabled = !cursors.length;
      this.#olderButton.disabled = !page.next_cursor;
    });
  }

  /** Run an action, and show its failure in the alert of `root`. */
  async #attempt(action, root = this.node) {
    fill(root.querySelector(".alert"));
    await action().catch((error) => showError(root, error));
  }

  #row(quote) {
    const set = inputOf(quote, "netting_set");
    const market = inputOf(quote, "market");
    const value = riskFreeChange(quote);
    const below = (text) => element("small.below", {}, text);
    return [
      timeOf(quote.created_at),
      [set?.id ?? "Not stored", below(quote.counterparty)],
      element("span.wrapped", {}, dealInWords(quote)),
      [market ? `${market.id} version ${market.version}` : "Not stored", below(quote.as_of)],
      [payment(quote.upfront_charge), below(`${quote.currency}; value before XVA ${number(value)}`)],
      quotedRate(quote.break_even_rate),
      [button("Open", () => this.#attempt(() => this.#open(quote.id))), ...this.#exportButtons(quote)],
    ];
  }

  #exportButtons({ id }, root) {
    const formats = { Excel: "xlsx", CSV: "csv" };
    return Object.entries(formats).map(([label, format]) =>
      button(label, () => this.#attempt(() => saveQuote(id, format), root)),
    );
  }

  async #open(id) {
    const quote = await call("GET", `quotes/${id}`);
    const title = element(
      "h2",
      {},
      `Quote of ${timeOf(quote.created_at)}`,
      element("small", {}, `As it was given, and not live. Its id is ${id}.`),
    );
    const close = button("Close", () => this.#dialog.close(), ".primary");
    close.autofocus = true;
    const head = element("div.buttons", {}, title, this.#exportButtons(quote, this.#dialog), close);
    fill(this.#dialog, element("div.stack", {}, head, alertLine(), quoteFigures(quote)));
    this.#dialog.showModal();
  }
}
