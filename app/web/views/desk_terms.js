// The desk's standing terms and its model, stored as a setup. Terms that the form has no field for are kept.

import { call, documentPath, onlyAfter, PRECONDITION_FAILED, readVersion } from "../api.js";
import { alertLine, button, element, fill, paragraph, toolbar } from "../dom.js";
import { asTyped, BASIS_POINTS_IN_ONE } from "../format.js";
import { field, marketChoices, showError } from "../forms.js";
import { latestMarket, withId } from "../stored.js";
import { isPlainId, SETUPS_OWN } from "../terms.js";
import { choose, setupToUse } from "../top_bar.js";
import { announce, realWarnings } from "../widgets/announcements.js";
import { retireButton } from "../widgets/dialog.js";
import { chooser, group, savingForm, shownWhen } from "../widgets/form_parts.js";
import { offerCreditCurve } from "./market.js";
import { modelFields } from "./model_fields.js";

const USUAL_NAME = "desk";
const EAD_METHODS = { sa_ccr: "SA-CCR", cem: "CEM", imm: "IMM" };

/** Return the document that a setup holds whole, or names at a version. */
function ownDocument(collection, reference, signal) {
  if (typeof reference !== "string") {
    return reference;
  }
  const [id, version] = reference.split("@");
  return readVersion(collection, { id, version }, signal);
}

function capitalFields(capital) {
  const choices = [["", "none: no KVA"], ...Object.entries(EAD_METHODS)];
  const method = field("Capital", "ead_method", {
    choices,
    value: capital ? (capital.ead_method ?? "sa_ccr") : "",
    optional: true,
  });
  const percentage = (label, name, usual) =>
    field(label, name, { kind: "percent", value: asTyped(capital?.[name] ?? usual, 100), at: `/capital/${name}` });
  const terms = [
    capital?.irb ? paragraph("The risk weight is by IRB, as stored.") : percentage("Risk weight, %", "risk_weight", 1),
    percentage("Capital ratio, %", "capital_ratio", 0.08),
    percentage("Cost of capital, %", "cost_of_capital", 0.1),
  ];
  return element("fieldset", {}, method, shownWhen(method, Boolean, terms));
}

function bankFields({ bank = {}, capital }, { storedMarket, market }) {
  const names = [["", "cannot default: no DVA"], ...marketChoices(Object.keys(market.credit ?? {}), bank?.credit)];
  const funding = asTyped(bank?.funding_spread, BASIS_POINTS_IN_ONE);
  return group("Our own side", [
    field("Own credit", "credit", { choices: names, value: bank?.credit ?? "", optional: true, at: "/bank/credit" }),
    field("Funding spread, bp", "funding", { kind: "bp", value: funding, optional: true, at: "/bank/funding_spread" }),
    paragraph(
      "With no funding spread there is no FCA or MVA. ",
      storedMarket && [
        "If the market lacks our own name, first ",
        button("add its credit curve", () => offerCreditCurve(storedMarket, market), ".link"),
        ".",
      ],
    ),
    capitalFields(capital),
  ]);
}

function termsOf(values, setup) {
  const { ead_method, risk_weight, capital_ratio, cost_of_capital } = values;
  return {
    ...setup,
    bank: { ...setup.bank, credit: values.credit, funding_spread: values.funding },
    capital: ead_method && { ...setup.capital, ead_method, risk_weight, capital_ratio, cost_of_capital },
  };
}

async function put(collection, { id, version }, body, isDryRun = false) {
  try {
    return await call("PUT", `${documentPath(collection, id)}?dry_run=${isDryRun}`, {
      body,
      headers: onlyAfter(version),
    });
  } catch (error) {
    const clash = version ? "has been changed by someone else. Reload the page" : "exists already. Give another name";
    throw error.status === PRECONDITION_FAILED ? new Error(`Not saved: ${id} in ${collection} ${clash}.`) : error;
  }
}

/** The whole setup is tried first with its model inside it, so that a mistake stores neither. */
async function save(values, { storedSetup, setup, storedMarket, storedModel, model, fields, hasOwnModel }) {
  const target = storedSetup ?? { id: values.name };
  const newModel = fields.modelOf(values);
  const terms = { ...termsOf(values, setup), market: storedMarket?.id ?? setup.market };
  const tried = await put("setups", target, { ...terms, model: newModel }, true);

  const isChanged = JSON.stringify(newModel) !== JSON.stringify(model);
  const modelTarget = storedModel ?? { id: target.id };
  const isWritten = !hasOwnModel && (isChanged || !storedModel);
  const written = isWritten ? await put("models", modelTarget, newModel) : { warnings: [] };
  const ownModel = isChanged ? newModel : setup.model;
  const answer = await put("setups", target, { ...terms, model: hasOwnModel ? ownModel : modelTarget.id });
  const warned = [...fields.gapsOf(values), ...realWarnings(tried), ...written.warnings];
  announce(`Setup ${answer.id} is stored as version ${answer.version}.`, warned);
  choose({ setup: answer.id });
}

/** Return the select's choices for a setup's market or model, and the one that stands for it. */
function choicesFor(reference, listed) {
  const ids = listed.map((each) => each.id);
  if (reference != null && !isPlainId(reference)) {
    return { choices: [[SETUPS_OWN, "the setup's own"], ...ids], value: SETUPS_OWN };
  }
  return { choices: ids, value: withId(listed, reference)?.id };
}

/** `picked` has the ids that the user chose above the form. Each one that is left out is the usual one. */
async function drawForm(target, picked, { shelf, signal }) {
  const storedSetup = picked.setup === undefined ? setupToUse(shelf.setups) : withId(shelf.setups, picked.setup);
  const setup = storedSetup ? await readVersion("setups", storedSetup, signal) : {};
  const markets = choicesFor(setup.market, shelf.markets);
  const models = choicesFor(setup.model, shelf.models);
  const marketId = picked.market ?? markets.value ?? latestMarket(shelf.markets).id;
  const modelId = picked.model ?? models.value ?? (storedSetup ? "" : (shelf.models[0]?.id ?? ""));
  const storedMarket = withId(shelf.markets, marketId);
  const storedModel = withId(shelf.models, modelId);
  const hasOwnModel = modelId === SETUPS_OWN;
  const market = await ownDocument(
    "markets",
    storedMarket ? `${marketId}@${storedMarket.version}` : setup.market,
    signal,
  );
  const ownModel = hasOwnModel ? setup.model : {};
  const model = await ownDocument("models", storedModel ? `${modelId}@${storedModel.version}` : ownModel, signal);

  const pick = (changes) => showForm(target, changes, { shelf, signal });
  const setupChoices = [...shelf.setups.map((each) => each.id), ["", "a new one"]];
  const controls = toolbar(
    chooser("Setup", { choices: setupChoices, value: storedSetup?.id ?? "" }, (id) => pick({ setup: id })),
    chooser("Its market", { ...markets, value: marketId }, (id) => pick({ ...picked, market: id })),
    chooser("Its model", { choices: [...models.choices, ["", "a new one"]], value: modelId }, (id) =>
      pick({ ...picked, model: id }),
    ),
    storedSetup && labelled(retireButton("setups", "setup", storedSetup), "Retire the setup"),
    storedModel && labelled(retireButton("models", "model", storedModel), "Retire the model"),
  );
  const fields = modelFields(model, market);
  const basis = { storedSetup, setup, storedMarket, storedModel, model, fields, hasOwnModel };
  const entry = savingForm("Store the setup", (values) => save(values, basis), [
    !storedSetup && field("Setup's name", "name", { value: withId(shelf.setups, USUAL_NAME) ? "" : USUAL_NAME }),
    bankFields(setup, { storedMarket, market }),
    fields.node,
  ]);
  return [controls, entry];
}

const labelled = (node, text) => Object.assign(node, { textContent: text });

async function showForm(target, picked, context) {
  target.wanted = picked;
  try {
    const drawn = await drawForm(target, picked, context);
    if (target.wanted === picked) {
      fill(target, drawn);
    }
  } catch (error) {
    fill(target, alertLine());
    showError(target, error);
  }
}

export function deskTermsForm(context) {
  const target = element("div.stack");
  showForm(target, {}, context);
  return target;
}
