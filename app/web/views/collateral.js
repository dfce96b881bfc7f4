// What-if: a netting set's total cost against the threshold for initial margin.

import { COLOURS, lines } from "../charts.js";
import { card, element, fill, table, tile, warnings } from "../dom.js";
import { compact, number, termsIn } from "../format.js";
import { field, form, read } from "../forms.js";
import { pinned } from "../stored.js";
import { showJob, withdraw } from "../working.js";

const TERM_COLOURS = {
  cva: COLOURS.red,
  dva: COLOURS.green,
  fca: COLOURS.blue,
  colva: COLOURS.grey,
  mva: COLOURS.orange,
  kva: COLOURS.purple,
};
const inBoth = (name) => [1, 2].map((position) => `/csas/${position}/csa/${name}`);

const results = element("div.stack");
const setName = element("small");
const terms = form(
  compare,
  field("Variation threshold", "threshold", {
    value: "0",
    kind: "amount",
    at: [...inBoth("threshold_bank"), ...inBoth("threshold_counterparty")],
  }),
  field("Minimum transfer", "transfer", { value: "100k", kind: "amount", at: inBoth("minimum_transfer_amount") }),
  field("Margin period", "period", { value: "10BD", kind: "upper", at: inBoth("margin_period_of_risk") }),
  field("Initial margin", "method", {
    choices: [
      ["simm", "SIMM"],
      ["schedule", "Schedule"],
    ],
  }),
  field("Initial margin thresholds", "thresholds", {
    value: "0 250k 500k 1m 1.5m 2m 4m",
    kind: "amounts",
    at: "/initial_margin_thresholds",
    wide: true,
  }),
  element("button.primary", {}, "Compare"),
);
terms.oninput = () => withdraw(results, "The terms have changed. Press Compare to value them.");
const note = element(
  "p.note",
  {},
  "These terms replace the set's own, on the same paths. ",
  "Choose a capital charge above to see what margin saves in KVA.",
);
const layout = element("div.split", {}, card(["Terms to try", setName], "", terms, note), results);
let context;

/** The form is made once, so what was typed outlasts a change of the top bar or of the view. */
export function collateral(page, newContext) {
  context = newContext;
  fill(setName, `${context.stored.set.id}, in ${context.market.base_currency}`);
  if (!page.contains(layout)) {
    fill(page, layout);
  }
  return compare();
}

function compare() {
  const values = read(terms);
  if (!values || context.signal.aborted) {
    return withdraw(results);
  }
  const csa = {
    threshold_counterparty: values.threshold,
    threshold_bank: values.threshold,
    minimum_transfer_amount: values.transfer,
    margin_period_of_risk: values.period,
  };
  const csas = [
    { name: "No collateral" },
    { name: "Variation margin", csa },
    { name: "With initial margin", csa: { ...csa, initial_margin: { method: values.method } } },
  ];
  const body = {
    ...context.request,
    netting_set: pinned(context.stored.set),
    csas,
    initial_margin_thresholds: values.thresholds.toSorted((a, b) => a - b),
  };
  return showJob(results, { kind: "collateral-study", body, signal: context.signal, render, errorRoot: terms });
}

function render({ cases, cheapest: [cheapest], currency, warnings: notes }) {
  const [none, variation, ...swept] = cases;
  const terms = termsIn(...cases.map((each) => each.xva));
  const cost = (each, [name, , sign]) => each.xva[name] && -sign * each.xva[name].value;
  const title = ({ csa, initial_margin_threshold: above }) =>
    csa + (above == null ? "" : ` above ${compact(above, 9)}`);
  const series = [
    { label: "Total cost", values: swept.map((each) => each.total_cost), colour: COLOURS.navy, dots: true },
    {
      label: "Without initial margin",
      values: swept.map(() => variation.total_cost),
      colour: COLOURS.grey,
      dashed: true,
    },
    ...terms.map((term) => ({
      label: term[1],
      values: swept.map((each) => cost(each, term)),
      colour: TERM_COLOURS[term[0]],
    })),
  ];
  const rows = cases.map((each) => ({
    style: title(each) === title(cheapest) && "chosen",
    cells: [title(each), ...terms.map((term) => number(cost(each, term))), element("b", {}, number(each.total_cost))],
  }));
  return [
    warnings(notes),
    element(
      "div.tiles",
      {},
      tile(`Lowest cost, ${currency}`, number(cheapest.total_cost), title(cheapest)),
      tile("No collateral", number(none.total_cost)),
      tile("Variation margin", number(variation.total_cost)),
      tile(title(swept[0]), number(swept[0].total_cost)),
    ),
    card(
      "Cost against the threshold",
      currency,
      lines(
        "Cost against the initial margin threshold",
        swept.map((each) => each.initial_margin_threshold),
        series,
        "Initial margin threshold",
      ),
    ),
    card(
      "Every case",
      "Shown as costs: a benefit is negative.",
      table(["Terms", ...terms.map((term) => term[1]), "Total cost"], rows),
    ),
  ];
}
