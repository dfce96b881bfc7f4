// A quote that follows the ticket as it is typed.

import { call, setPath } from "../api.js";
import { COLOURS, lines, years } from "../charts.js";
import { button, card, el, fill, table, tile, warnings } from "../dom.js";
import { SIGNS, basisPoints, number, percent, termsIn } from "../format.js";
import { field, form, read, showError } from "../forms.js";
import { PRODUCTS, pointers } from "./ticket.js";

const newId = () => `T${Date.now().toString(36).toUpperCase()}`;

export async function quote(page, { stored: { set: { id: set } }, market, request, signal }) {
  let [edits, isBusy, shown] = [0, false, null];
  const [terms, results, outcome] = [el("fieldset"), el("div.stack", { id: "quote" }, el("p.card", {}, "The quote appears here.")), el("output.good")];
  const book = button("Book trade", bookIt, ".primary");
  const solve = button("Use break-even", () => {
    ticket.elements.fixed_rate.value = (100 * shown.result.break_even_rate).toFixed(5);
    ticket.elements.fixed_rate.focus();
    refresh();
  });
  const ticket = form(
    refresh,
    field("Product", "type", { choices: Object.entries(PRODUCTS).map(([type, product]) => [type, product.label]) }),
    field("Trade id", "id", { value: newId(), at: pointers("id") }),
    terms, book, solve, outcome,
  );
  const drawTerms = () => fill(terms, PRODUCTS[ticket.elements.type.value].fields(market));
  ticket.oninput = ({ target }) => {
    outcome.textContent = "";
    if (target.name === "type") drawTerms();
    refresh();
  };

  /** One request is out at a time, and only the answer to what is on the ticket now can be booked. */
  async function refresh() {
    const [edit, values] = [++edits, read(ticket)];
    book.disabled = solve.disabled = true;
    results.classList.add("stale");
    if (isBusy || !values) return;
    const { type, id, ...rest } = values;
    const [trade, started] = [{ id, type, ...PRODUCTS[type].trade(rest, market) }, performance.now()];
    isBusy = true;
    try {
      const result = await call("POST", "quotes", { body: { ...request, netting_set: set, new_trades: [trade] }, signal });
      fill(results, render(result, performance.now() - started));
      if (edit === edits) {
        [shown, book.disabled, solve.disabled] = [{ trade, result }, false, result.break_even_rate == null];
        results.classList.remove("stale");
      }
    } catch (error) {
      if (edit === edits) showError(ticket, error);
    }
    isBusy = false;
    if (edit !== edits) refresh();
  }

  async function bookIt() {
    const { trade, result } = shown;
    const headers = { "If-Match": `"${result.inputs.find((each) => each.pointer === "/netting_set").version}"` };
    book.disabled = true;
    try {
      await call("PUT", `${setPath(set)}/trades/${encodeURIComponent(trade.id)}`, { body: trade, headers });
      [outcome.textContent, ticket.elements.id.value] = [`Booked ${trade.id}. The quote now shows one more like it.`, newId()];
      await refresh();
    } catch (error) {
      if (error.status === 412) await refresh();
      showError(ticket, error.status === 412 ? { message: "Not booked: the netting set changed. This is the new quote." } : error);
    }
  }

  drawTerms();
  fill(page, el("div.split", {}, card("Ticket", set, ticket), results));
  await refresh();
}

function render(result, milliseconds) {
  const { profile, peak_pfe: peak, currency } = result;
  const blocks = [result.before, result.after, result.incremental, result.standalone];
  const cells = (name, sign) => blocks.map((block) => number(block[name] && sign * block[name].value));
  const rows = termsIn(...blocks).map(([name, label, sign]) => [label, ...cells(name, sign)]);
  const pair = (label, name, colour) => [
    { label: `${label} before`, values: profile[`${name}_before`], colour, dashed: true },
    { label: `${label} after`, values: profile[`${name}_after`], colour, filled: label === "EPE" },
  ];
  return [
    el("div.tiles", {},
      tile(`Upfront charge, ${currency}`, number(result.upfront_charge), `standard error ${number(result.incremental.total.standard_error)}`),
      result.break_even_rate != null && tile("Break-even rate", percent(result.break_even_rate, 4), `par ${percent(result.par_rate, 4)}`),
      result.running_spread != null && tile("Running charge", basisPoints(result.running_spread), "a year"),
      tile("Value after the charge", number(result.npv - result.upfront_charge), `risk-free ${number(result.npv)}`),
      tile("Peak PFE after", number(peak.after), peak.limit == null ? `before ${number(peak.before)}` : `${peak.breached ? "above the limit of" : "limit"} ${number(peak.limit)}`, peak.breached && "bad")),
    card("Exposure before and after", currency, lines("Exposure before and after the trade", years(profile.dates), [...pair("PFE", "pfe", COLOURS.orange), ...pair("EPE", "discounted_epe", COLOURS.blue)])),
    card("Adjustments", `${SIGNS} ${number(result.provenance.paths)} paths, in ${number(milliseconds)} ms.`,
      table(["", "Before", "After", "Incremental", "Standalone"], [...rows, { style: "total", cells: ["Total", ...cells("total", 1)] }])),
    warnings(result.warnings),
  ];
}
