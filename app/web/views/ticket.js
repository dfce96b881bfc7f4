// The ticket's form: it keeps what the trader typed, makes a deal of it, and says under each field how it was read.

import { element, fill, warnings } from "../dom.js";
import { annotate, field, form, read, setChoices, setUnused } from "../forms.js";
import { PRODUCTS } from "./products.js";
import { AS_TYPED, levelOrFair, pointers, retype } from "./ticket_fields.js";
import { Pricer } from "./ticket_pricer.js";
import { UnwindPicker } from "./ticket_unwind.js";

const UNWIND = "unwind";

/** The time in base 36, as in TMJF3K2QX. */
function newTradeId() {
  const stamp = Date.now().toString(36);
  return `T${stamp.toUpperCase()}`;
}

export class Ticket {
  #offer;
  #pricer;
  #picker;
  #terms = element("fieldset");
  #doubts = element("div.slot");
  #onEdit;

  /** `onEdit({isTyping})` is called on every change. */
  constructor(onEdit) {
    const products = Object.entries(PRODUCTS).map(([type, product]) => [type, product.label]);
    this.#onEdit = onEdit;
    this.#picker = new UnwindPicker(() => onEdit({}));
    this.form = form(
      () => onEdit({}),
      field("Product", "type", { choices: [...products, [UNWIND, "Unwind"]] }),
      field("Trade id", "id", { value: newTradeId(), at: [...pointers("id"), "/ids"] }),
      this.#terms,
      this.#doubts,
    );
    this.form.oninput = ({ target }) => this.#edited(target);
    this.node = element("div.stack", {}, this.form, this.#picker.node);
    this.#picker.node.hidden = true;
  }

  get isUnwind() {
    return this.form.elements.type.value === UNWIND;
  }

  get #product() {
    return PRODUCTS[this.form.elements.type.value];
  }

  /** What was typed stays as it is. */
  useContext(context, offer) {
    const isFirst = !this.#offer;
    this.#offer = offer;
    this.#pricer = new Pricer(context);
    this.#picker.useContext(context);
    if (isFirst || this.isUnwind) {
      this.#drawProduct();
    }
    this.#updateChoices();
  }

  /** Put a rate into the field of this name, as if the trader had typed it. */
  typeRate(name, rate) {
    retype(this.form.elements[name], AS_TYPED.rate(rate));
  }

  /** Make ready for a further deal. */
  afterBooking() {
    this.form.elements.id.value = newTradeId();
    this.#picker.clear();
  }

  /** Take away all that was worked out from the terms. Return what is typed, or null if a field cannot be read. */
  read() {
    fill(this.#doubts);
    for (const input of this.#terms.querySelectorAll("[data-follows]")) {
      input.placeholder = input.dataset.follows;
      input.classList.remove("following");
    }
    return read(this.form);
  }

  /** Return the deal, as in products.js, or null if there is none yet. Even if that fails, `notes` gains some. */
  async deal({ id, type, ...typed }, notes) {
    if (type === UNWIND) {
      return this.#picker.deal(this.#pricer);
    }
    const deal = await PRODUCTS[type].deal(typed, { offer: this.#offer, pricer: this.#pricer, notes });
    return { ...deal, trade: { id, ...deal.trade }, typed };
  }

  /** Show what was worked out, which must be of the terms as they stand. `deal` and `result` may be lacking. */
  showNotes(notes, deal, result) {
    const all = { ...notes };
    if (deal?.rateField && result?.par_rate != null) {
      const par = { kind: "rate", fair: result.par_rate, word: "Par" };
      all[deal.rateField] = levelOrFair(deal.typed[deal.rateField], par).note;
    }
    for (const [name, note] of Object.entries(all)) {
      const input = this.form.elements[name];
      annotate(input, note);
      if (note.shown && input.dataset.follows) {
        input.placeholder = note.shown;
        input.classList.add("following");
      }
    }
    fill(this.#doubts, warnings(deal?.doubts));
  }

  #edited(input) {
    if (input.name === "type") {
      this.#drawProduct();
    }
    this.#updateChoices();
    this.#onEdit({ isTyping: input.tagName === "INPUT" });
  }

  #drawProduct() {
    fill(this.#terms, this.#product?.fields(this.#offer));
    this.#terms.hidden = this.isUnwind;
    this.#picker.node.hidden = !this.isUnwind;
    setUnused(this.form.elements.id, this.isUnwind);
    if (this.isUnwind) {
      this.#picker.search();
    }
  }

  /** Bring up to date what follows from the market and from the other fields. */
  #updateChoices() {
    const inputs = this.form.elements;
    const shown = Object.fromEntries(new FormData(this.form));
    for (const [name, choices] of Object.entries(this.#product?.choices(this.#offer, shown) ?? {})) {
      setChoices(inputs[name], choices);
    }
    const unused = this.#product?.unused?.(shown) ?? [];
    for (const input of this.#terms.querySelectorAll("input")) {
      setUnused(input, unused.includes(input.name));
    }
  }
}
