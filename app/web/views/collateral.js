// What-if: a netting set's total cost against the threshold for initial margin.

import { card, element, fill } from "../dom.js";
import { field, form, read } from "../forms.js";
import { pinned } from "../stored.js";
import { showJob, withdraw } from "../working.js";
import { collateralFigures } from "./collateral_figures.js";

const MARGIN_METHODS = [
  ["simm", "SIMM"],
  ["schedule", "Schedule"],
];
const NOTE =
  "These terms replace the set's own, on the same paths. " +
  "Choose a capital charge above to see what margin saves in KVA.";

/** The pointers of a term in the two cases of `casesOf` that have a CSA. */
const inBothCsas = (name) => [`/csas/1/csa/${name}`, `/csas/2/csa/${name}`];

const terms = form(
  compare,
  field("Variation threshold", "threshold", {
    value: "0",
    kind: "amount",
    at: [...inBothCsas("threshold_bank"), ...inBothCsas("threshold_counterparty")],
  }),
  field("Minimum transfer", "transfer", { value: "100k", kind: "amount", at: inBothCsas("minimum_transfer_amount") }),
  field("Margin period", "period", { value: "10BD", kind: "upper", at: inBothCsas("margin_period_of_risk") }),
  field("Initial margin", "method", { choices: MARGIN_METHODS }),
  field("Initial margin thresholds", "thresholds", {
    value: "0 250k 500k 1m 1.5m 2m 4m",
    kind: "amounts",
    at: "/initial_margin_thresholds",
    wide: true,
  }),
  element("button.primary", {}, "Compare"),
);
const setName = element("small");
const termsCard = card(["Terms to try", setName], "", terms, element("p.note", {}, NOTE));
const results = element("div.stack");
const layout = element("div.split", {}, termsCard, results);
let context;

terms.oninput = () => withdraw(results, "The terms have changed. Press Compare to value them.");

/** The form is made once, so what was typed outlasts a change of the top bar or of the view. */
export function collateral(page, newContext) {
  context = newContext;
  fill(setName, `${context.stored.set.id}, in ${context.market.base_currency}`);
  if (!page.contains(layout)) {
    fill(page, layout);
  }
  return compare();
}

/** The service values the last case once for each threshold. */
function casesOf(values) {
  const csa = {
    threshold_counterparty: values.threshold,
    threshold_bank: values.threshold,
    minimum_transfer_amount: values.transfer,
    margin_period_of_risk: values.period,
  };
  return [
    { name: "No collateral" },
    { name: "Variation margin", csa },
    { name: "With initial margin", csa: { ...csa, initial_margin: { method: values.method } } },
  ];
}

function compare() {
  const { request, stored, signal } = context;
  const values = read(terms);
  if (!values || signal.aborted) {
    return withdraw(results);
  }
  const body = {
    ...request,
    netting_set: pinned(stored.set),
    csas: casesOf(values),
    initial_margin_thresholds: values.thresholds.toSorted((first, second) => first - second),
  };
  return showJob(results, { kind: "collateral-study", body, signal, render: collateralFigures, errorRoot: terms });
}
