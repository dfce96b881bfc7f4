// The ticket's trade in several netting sets, from the cheapest. Its table lasts only as long as the quote does.

import { call, list } from "../api.js";
import { choose } from "../context.js";
import { button, card, element, fill, outOfDate, table, warnings } from "../dom.js";
import { counted, number } from "../format.js";
import { field } from "../forms.js";
import { chips, payment, quotedRate, runningPayment } from "./quote_parts.js";

const MOST_SETS = 50; // the service's limit
const MOST_MATCHES = 8;
const MILLISECONDS_BETWEEN_CHECKS = 4000;

export class Comparison {
  #context;
  #quoted = null;
  #chosen = new Set(); // ids
  #counterparty; // whose sets were last put in
  #asking = new AbortController();
  #onQuoted;
  #search;
  #chips = element("div.slot");
  #matches = element("div.chips.slot");
  #results = element("div.stack.slot", { id: "comparison" });
  #compareButton = button("Compare", () => this.#compare());

  /** `onQuoted` is called when a comparison has stored its quotes. */
  constructor(onQuoted) {
    this.#onQuoted = onQuoted;
    const searchField = field("Add a set, by its name or its client's", "add", { type: "search", optional: true });
    this.#search = searchField.querySelector("input");
    this.#search.oninput = () => this.#drawChosen();
    const controls = element("div.compare-controls", {}, searchField, this.#compareButton);
    const body = element("div.stack", {}, this.#chips, controls, this.#matches, this.#results);
    this.node = card("Where is it cheapest?", "The same trade in other netting sets.", body);
  }

  /** The choice starts as the counterparty's sets. It outlasts a move to any set that is in it. */
  useContext(context) {
    const { set } = context.stored;
    const known = new Set(context.sets.map(({ id }) => id));
    const isKept =
      this.#chosen.has(set.id) || (set.counterparty === this.#counterparty && this.#chosen.size < MOST_SETS);
    const theirs = context.sets.filter(({ counterparty }) => counterparty === set.counterparty).map(({ id }) => id);
    const ids = isKept ? [...this.#chosen].filter((id) => known.has(id)) : theirs;
    this.#chosen = new Set([...new Set([set.id, ...ids])].slice(0, MOST_SETS));
    this.#counterparty = isKept ? this.#counterparty : set.counterparty;
    this.#context = context;
    this.#drawChosen();
  }

  /** `quoted` is null while the ticket has no quote that holds. */
  show(quoted, { isHidden }) {
    this.node.hidden = isHidden;
    if (quoted !== this.#quoted) {
      this.#quoted = quoted;
      this.#withdraw();
    }
  }

  #withdraw() {
    this.#asking.abort();
    fill(this.#results);
    this.#compareButton.disabled = !this.#quoted || !this.#chosen.size;
  }

  #change(id, isChosen) {
    this.#chosen[isChosen ? "add" : "delete"](id);
    this.#drawChosen();
    this.#search.focus();
  }

  #drawChosen() {
    const ids = [...this.#chosen];
    if (ids.join() !== this.#chips.dataset.ids) {
      this.#withdraw();
    }
    this.#chips.dataset.ids = ids.join();
    const isFull = ids.length >= MOST_SETS;
    const fullNote = isFull && element("small", {}, `At most ${MOST_SETS} are compared. Remove one to add another.`);
    fill(
      this.#chips,
      chips(ids, (id) => this.#change(id, false)),
      fullNote,
    );
    fill(this.#matches, !isFull && this.#matching(this.#search.value.trim().toLowerCase()));
  }

  #matching(text) {
    if (!text) {
      return [];
    }
    const isFound = ({ id, counterparty }) => [id, counterparty].some((name) => name.toLowerCase().includes(text));
    const found = this.#context.sets.filter((set) => !this.#chosen.has(set.id) && isFound(set));
    const offered = found
      .slice(0, MOST_MATCHES)
      .map(({ id, counterparty }) => button(`Add ${id} (${counterparty})`, () => this.#change(id, true)));
    const rest = found.length - offered.length;
    const remark = found.length
      ? rest > 0 && `and ${number(rest)} more: type more of the name`
      : "No other set matches.";
    return [...offered, remark && element("small", {}, remark)];
  }

  /** The trade is sent as it was quoted, so every set has the same dates and rate. Its id may be taken elsewhere. */
  async #compare() {
    this.#withdraw();
    this.#asking = new AbortController();
    const { signal } = this.#asking;
    const { context, result } = this.#quoted;
    const trades = result.new_trades.map((trade) => ({ ...trade, id: undefined }));
    const body = { ...context.request, netting_sets: [...this.#chosen], new_trades: trades };
    fill(this.#results, element("p.note", { role: "status" }, `Quoting in ${counted(this.#chosen.size, "set")}.`));
    try {
      const sets = await list("netting-sets", signal);
      const answer = await call("POST", "quotes/compare", { body, signal });
      const figures = this.#table(answer, sets);
      fill(this.#results, warnings(warningsOf(answer)), figures);
      this.#watch(
        sets.filter(({ id }) => this.#chosen.has(id)),
        figures,
        signal,
      );
      this.#onQuoted();
    } catch (error) {
      if (!signal.aborted) {
        const reasons = error.errors?.map(({ message }) => message) ?? [error.message];
        fill(this.#results, element("p.alert", { role: "alert" }, `No comparison: ${reasons.join("; ")}`));
      }
    }
  }

  /** The view watches the market and its own set. The others are watched here. */
  #watch(compared, figures, signal) {
    const check = async () => {
      const now = document.hidden ? compared : await list("netting-sets", signal).catch(() => compared);
      const moved = compared.filter((set) => !now.some(({ id, version }) => id === set.id && version === set.version));
      if (moved.length && figures.isConnected) {
        this.#withdraw();
        fill(
          this.#results,
          outOfDate(`${moved.map(({ id }) => id).join(", ")} changed after the comparison. Compare again.`),
        );
      }
    };
    const timer = setInterval(check, MILLISECONDS_BETWEEN_CHECKS);
    signal.addEventListener("abort", () => clearInterval(timer));
    addEventListener("focus", check, { signal });
  }

  #table({ quotes, currency }, sets) {
    const headings = ["Set", "", `In all, ${currency}`, "XVA running", "All-in rate", "Peak PFE", ""];
    const rows = quotes.map((quote) => {
      const isOnTicket = quote.name === this.#context.stored.set.id;
      const hasCsa = sets.find(({ id }) => id === quote.name)?.has_csa;
      const about = [quote.counterparty, hasCsa ? "CSA" : "no CSA"].filter(Boolean).join(", ");
      const name = [quote.name, element("small.below", {}, about)];
      if (quote.error) {
        const reason = quote.error.errors?.[0]?.message ?? quote.error.detail;
        return [name, element("span.wrapped.bad", {}, `No quote: ${reason}`), "", "", "", "", ""];
      }
      const cells = [name, limitState(quote), ...figuresOf(quote), isOnTicket ? "On the ticket" : takeButton(quote)];
      return { cells, style: isOnTicket ? "chosen" : "" };
    });
    return table(headings, rows, { textColumns: 2 });
  }
}

function warningsOf({ warnings: general, quotes }) {
  return [...general, ...quotes.flatMap(({ name, warnings: own }) => own.map((text) => `${name}: ${text}`))];
}

function limitState({ pfe_limit_breached: isBreached }) {
  return isBreached ? element("b.bad", {}, "Breaches a limit") : "";
}

/** `cost` is the charge less the trade's value, which differs between sets by their CSAs' currencies. */
function figuresOf(quote) {
  const running = quote.running_spread == null ? number(null) : runningPayment(quote.running_spread);
  const cost = [payment(quote.cost), element("small.below", {}, `standard error ${number(quote.standard_error)}`)];
  return [cost, running, quotedRate(quote.break_even_rate), number(quote.peak_pfe)];
}

/** The ticket moves to that set and is quoted there, so that all its figures are seen before it is booked. */
function takeButton({ name }) {
  const take = button("Take", () => {
    choose({ set: name });
    scrollTo({ top: 0 });
  });
  take.ariaLabel = `Take ${name}`;
  return take;
}
