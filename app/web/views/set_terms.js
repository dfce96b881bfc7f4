// The fields of a netting set's CSA and limits, and the dialog that changes a stored set's terms.

import { call, nettingSetPath, onlyAfter, PRECONDITION_FAILED } from "../api.js";
import { alertLine, element, fill, paragraph } from "../dom.js";
import { asTyped } from "../format.js";
import { field, marketChoices, showError } from "../forms.js";
import { marketCurrencies } from "../stored.js";
import { reload } from "../top_bar.js";
import { announce } from "../widgets/announcements.js";
import { openDialog } from "../widgets/dialog.js";
import { byTenor, editableRows, group, savingForm, shownWhen } from "../widgets/form_parts.js";

const NEVER = "never";
const WHO_POSTS = [
  ["", "nobody: no CSA"],
  ["both", "both sides"],
  ["counterparty", "only they do"],
  ["bank", "only we do"],
];
const MARGIN_METHODS = [
  ["", "none"],
  ["simm", "SIMM"],
  ["schedule", "Schedule"],
];
const TENOR_NOTE = "A limit by tenor holds from the tenor before it up to its own. Empty a limit to remove it.";

function whoPosts(csa) {
  if (!csa) {
    return "";
  }
  if (csa.threshold_bank === NEVER) {
    return csa.threshold_counterparty === NEVER ? "neither" : "counterparty";
  }
  return csa.threshold_counterparty === NEVER ? "bank" : "both";
}

/** Return the fields' `node`, and `termsOf(values)`, which gives their part of a netting set. Terms with no field are kept. */
export function csaFields(csa, market) {
  const old = csa ?? {};
  const amount = (label, name, value) =>
    field(label, name, { kind: "amount", value: asTyped(value), optional: true, at: `/csa/${name}` });
  const threshold = (label, name) =>
    field(label, name, {
      kind: "amount",
      value: asTyped(typeof old[name] === "number" ? old[name] : 0),
      at: `/csa/${name}`,
    });
  const choices = whoPosts(csa) === "neither" ? [...WHO_POSTS, ["neither", "no variation margin"]] : WHO_POSTS;
  const posts = field("Who posts collateral", "posts", { choices, value: whoPosts(csa), optional: true });
  const oldMethod = old.initial_margin ? (old.initial_margin.method ?? "simm") : "";
  const margin = field("Initial margin", "margin", { choices: MARGIN_METHODS, value: oldMethod, optional: true });
  const currencies = [["", "not named"], ...marketChoices(marketCurrencies(market), old.currency)];
  const isPostedBy = (side) => (value) => value === "both" || value === side;

  const terms = shownWhen(posts, Boolean, [
    shownWhen(posts, isPostedBy("counterparty"), threshold("Their threshold", "threshold_counterparty")),
    shownWhen(posts, isPostedBy("bank"), threshold("Our threshold", "threshold_bank")),
    amount("Minimum transfer", "minimum_transfer_amount", old.minimum_transfer_amount),
    amount("Independent amount", "independent_amount", old.independent_amount),
    amount("Collateral held today", "collateral_balance", old.collateral_balance),
    field("Margin period", "period", {
      kind: "upper",
      value: old.margin_period_of_risk ?? "10BD",
      at: "/csa/margin_period_of_risk",
    }),
    field("Collateral currency", "currency", {
      choices: currencies,
      value: old.currency,
      optional: true,
      at: "/csa/currency",
    }),
    margin,
    shownWhen(margin, Boolean, amount("Its threshold", "margin_threshold", old.initial_margin?.threshold)),
    paragraph("An amount that we have posted is negative. With no collateral held given, today's call is assumed."),
  ]);

  function termsOf(values) {
    const keptMargin = values.margin === oldMethod ? old.initial_margin : {};
    return {
      ...old,
      threshold_counterparty: values.threshold_counterparty ?? NEVER,
      threshold_bank: values.threshold_bank ?? NEVER,
      minimum_transfer_amount: values.minimum_transfer_amount,
      independent_amount: values.independent_amount,
      collateral_balance: values.collateral_balance,
      margin_period_of_risk: values.period,
      currency: values.currency,
      initial_margin: values.margin && { ...keptMargin, method: values.margin, threshold: values.margin_threshold },
    };
  }
  return {
    node: group(`CSA, in ${market.base_currency}`, posts, terms),
    termsOf: (values) => ({ csa: values.posts ? termsOf(values) : null }),
  };
}

/** Likewise for the limits on PFE. */
export function limitFields(terms, market) {
  const stored = Object.entries(terms.pfe_limits ?? {}).map(([tenor, limit]) => ({ tenor, limit: asTyped(limit) }));
  const peak = field("Limit on peak PFE", "pfe_limit", {
    kind: "amount",
    value: asTyped(terms.pfe_limit),
    optional: true,
    at: "/pfe_limit",
  });
  const tenors = editableRows({
    name: "limits",
    columns: { tenor: { label: "Up to tenor", kind: "upper" }, limit: { label: "Tenor's limit", kind: "amount" } },
    rows: stored,
    addLabel: "Add a limit by tenor",
  });

  function termsOf(values) {
    const rows = tenors.filled(values);
    return { pfe_limit: values.pfe_limit ?? null, pfe_limits: rows.length ? byTenor(rows) : null };
  }
  return { node: group(`Limits, in ${market.base_currency}`, peak, tenors.node, paragraph(TENOR_NOTE)), termsOf };
}

function counterpartyFields({ counterparty }, market) {
  const choices = marketChoices(Object.keys(market.credit ?? {}), counterparty);
  const node = field("Counterparty", "counterparty", { choices, value: counterparty, at: "/counterparty" });
  return { node, termsOf: (values) => ({ counterparty: values.counterparty }) };
}

/** Open the dialog for a stored set. It saves only over the version that it shows. */
export async function editTerms(set, market, { onlyLimits } = {}) {
  const body = element("div", {}, alertLine());
  const dialog = openDialog(`${onlyLimits ? "Limits" : "Terms"} of ${set.id}`, body);
  const path = nettingSetPath(set.id);

  async function save(parts, values) {
    const changes = Object.assign({}, ...parts.map((part) => part.termsOf(values)));
    const answer = await call("PATCH", path, { body: changes, headers: onlyAfter(set.version) }).catch((error) => {
      const hasChanged = error.status === PRECONDITION_FAILED;
      throw hasChanged ? new Error("Not saved: someone has changed this netting set. Close this, and refresh.") : error;
    });
    dialog.close();
    announce(`${set.id} is stored as version ${answer.version}.`, answer.warnings);
    reload();
  }

  try {
    const terms = await call("GET", `${path}/terms?version=${set.version}`);
    const limits = limitFields(terms, market);
    const parts = onlyLimits ? [limits] : [counterpartyFields(terms, market), csaFields(terms.csa, market), limits];
    fill(
      body,
      savingForm(
        "Save",
        (values) => save(parts, values),
        parts.map((part) => part.node),
      ),
    );
    body.querySelector("input, select").focus();
  } catch (error) {
    showError(body, error);
  }
}
