// Choosing trades of the netting set to unwind. A set may have thousands, so the service searches it.

import { call, nettingSetPath, query } from "../api.js";
import { describe } from "../describe.js";
import { button, element, fill } from "../dom.js";
import { counted, number, words } from "../format.js";
import { field } from "../forms.js";
import { PRODUCTS } from "./products.js";
import { chips, lifeInWords } from "./quote_parts.js";

const TRADES_PER_PAGE = 25;
const OTHER_TYPES = "basis_swap leg_swap fra collar leg_swaption fx_swap fx_strategy equity_swap cash_payments".split(
  " ",
);

export class UnwindPicker {
  #context;
  #chosen = new Set(); // ids
  #searching = new AbortController();
  #onChange;
  #filters;
  #found = element("div.picker", { role: "group", "aria-label": "Trades to unwind" });
  #count = element("small", { role: "status" });
  #chips = element("div.slot");

  constructor(onChange) {
    const types = [...Object.keys(PRODUCTS), ...OTHER_TYPES].sort().map((type) => [type, words(type)]);
    this.#onChange = onChange;
    this.#filters = element(
      "fieldset",
      { oninput: () => this.search() },
      field("Search by id", "search", { type: "search", optional: true }),
      field("Type", "type", { choices: [["", "any"], ...types], optional: true }),
    );
    this.node = element("div.unwind", {}, this.#filters, this.#count, this.#found, this.#chips);
  }

  /** The same id may be another trade in another netting set, so the choice does not follow there. */
  useContext(context) {
    if (context.stored.set.id !== this.#context?.stored.set.id) {
      this.#chosen.clear();
    }
    this.#context = context;
    this.#drawChosen();
  }

  clear() {
    this.#chosen.clear();
    this.#drawChosen();
  }

  /** Return the deal: each chosen trade with its value. Null if there is none. */
  async deal(pricer) {
    if (!this.#chosen.size) {
      return null;
    }
    const trades = await Promise.all([...this.#chosen].map((id) => pricer.bookedTrade(id)));
    const prices = await pricer.prices(trades);
    return { unwound: trades.map((trade, at) => ({ trade, npv: prices[at].npv })) };
  }

  /** List the first page of trades or, with a `cursor`, add another. */
  async search(cursor) {
    this.#searching.abort();
    this.#searching = new AbortController();
    const signal = AbortSignal.any([this.#searching.signal, this.#context.signal]);
    if (!cursor) {
      fill(this.#found);
      fill(this.#count, "Searching.");
    }
    try {
      this.#drawPage(await call("GET", this.#searchPath(cursor), { signal }));
    } catch (error) {
      if (!signal.aborted) {
        fill(this.#count, element("span.bad", {}, `The trades could not be listed: ${error.message}`));
      }
    }
  }

  #searchPath(cursor) {
    const { id, version } = this.#context.stored.set;
    const { search, type } = this.#filters.elements;
    const options = { limit: TRADES_PER_PAGE, version, cursor, search: search.value.trim(), type: type.value };
    return `${nettingSetPath(id)}/trades?${query(options)}`;
  }

  #drawPage({ items, total, next_cursor: cursor }) {
    const rows = items.map((trade) => this.#row(trade));
    const moreButton = this.#found.querySelector("button");
    const hadFocus = moreButton === document.activeElement;
    moreButton?.remove();
    this.#found.append(...rows);
    if (hadFocus) {
      rows[0].querySelector("input").focus();
    }
    if (cursor) {
      this.#found.append(button("Show more", () => this.search(cursor), ".link"));
    }
    const listed = this.#found.querySelectorAll("input").length;
    fill(this.#count, cursor ? `${number(listed)} of ${counted(total, "trade")}` : counted(total, "trade"));
  }

  #row(trade) {
    const box = element("input", { type: "checkbox", value: trade.id, checked: this.#chosen.has(trade.id) });
    box.onchange = () => this.#choose(trade.id, box.checked);
    const title = element("span", {}, element("b", {}, trade.id), " ", element("small", {}, lifeInWords(trade)));
    return element("label", {}, box, element("span.terms", {}, title, element("small", {}, describe(trade))));
  }

  #choose(id, isChosen) {
    this.#chosen[isChosen ? "add" : "delete"](id);
    this.#drawChosen();
    this.#onChange();
  }

  #drawChosen() {
    for (const box of this.#found.querySelectorAll("input")) {
      box.checked = this.#chosen.has(box.value);
    }
    const remove = (id) => {
      this.#choose(id, false);
      this.#filters.elements.search.focus();
    };
    fill(this.#chips, this.#chosen.size > 0 && chips([...this.#chosen], remove));
  }
}
