// The ticket's form: it keeps what the trader typed, fills in the rest, and makes a trade of it.

import { element, fill, warnings } from "../dom.js";
import { field, form, read, setChoices } from "../forms.js";
import { PRODUCTS, pointers } from "./products.js";

/** The time in base 36, as in TMJF3K2QX. */
function newTradeId() {
  const stamp = Date.now().toString(36);
  return `T${stamp.toUpperCase()}`;
}

export class Ticket {
  #market;
  #typed = {}; // the text of each field that the trader has filled in, by name
  #terms = element("fieldset");
  #doubts = element("div.slot");
  #onEdit;

  /** `onEdit` is called on every change. `below` goes under the fields. */
  constructor(onEdit, ...below) {
    const products = Object.entries(PRODUCTS).map(([type, product]) => [type, product.label]);
    this.#onEdit = onEdit;
    this.form = form(
      onEdit,
      field("Product", "type", { choices: products }),
      field("Trade id", "id", { value: newTradeId(), at: pointers("id") }),
      this.#terms,
      this.#doubts,
      ...below,
    );
    this.form.oninput = ({ target }) => this.#edited(target);
  }

  get #product() {
    return PRODUCTS[this.form.elements.type.value];
  }

  /** Of the terms, only the dates that the trader has not typed move with the market. */
  useMarket(market) {
    const isFirst = !this.#market;
    this.#market = market;
    if (isFirst) {
      this.#drawProduct();
    }
    this.#fillIn();
  }

  /** Act as if the trader had typed this. */
  type(name, text) {
    const input = this.form.elements[name];
    input.value = text;
    input.focus();
    this.#edited(input);
  }

  renewId() {
    this.form.elements.id.value = newTradeId();
  }

  /** Return the API's trade, or null if a field cannot be read. */
  trade() {
    const values = read(this.form);
    if (!values) {
      fill(this.#doubts);
      return null;
    }
    const doubts = this.#product.doubts?.(values, this.#market);
    fill(this.#doubts, warnings(doubts));
    const { id, type, ...terms } = values;
    return { id, type, ...this.#product.trade(terms, this.#market) };
  }

  #edited(input) {
    if (input.name === "type") {
      this.#drawProduct();
    } else {
      const text = input.value.trim().toUpperCase();
      this.#typed[input.name] = text || undefined; // an emptied date follows the market again
    }
    this.#fillIn(input);
    this.#onEdit();
  }

  #drawProduct() {
    this.#typed = {};
    fill(this.#terms, this.#product.fields(this.#market));
  }

  /** Bring up to date the choices and dates that follow from the market and from the other fields. */
  #fillIn(beingEdited) {
    const inputs = this.form.elements;
    const shown = Object.fromEntries(new FormData(this.form));
    const choicesByName = this.#product.choices?.(this.#market, shown) ?? {};
    for (const [name, choices] of Object.entries(choicesByName)) {
      setChoices(inputs[name], choices);
    }
    const datesByName = this.#product.dates(this.#market, this.#typed);
    for (const [name, date] of Object.entries(datesByName)) {
      if (!this.#typed[name] && inputs[name] !== beingEdited) {
        inputs[name].value = date;
      }
    }
  }
}
