// Adding a counterparty: its credit curve if the market lacks it, its netting set, its CSA and its limits.

import { call, nettingSetPath, onlyAfter, PRECONDITION_FAILED } from "../api.js";
import { field } from "../forms.js";
import { reload } from "../top_bar.js";
import { announce } from "../widgets/announcements.js";
import { savingForm, shownWhen } from "../widgets/form_parts.js";
import { creditFields, storeCredit } from "./credit_curve.js";
import { csaFields, limitFields } from "./set_terms.js";

async function putNewSet(id, body, { isDryRun }) {
  try {
    return await call("PUT", `${nettingSetPath(id)}?dry_run=${isDryRun}`, { body, headers: onlyAfter(null) });
  } catch (error) {
    throw error.status === PRECONDITION_FAILED
      ? new Error(`There is a netting set ${id} already: give another id.`)
      : error;
  }
}

/** `market` is the document of `storedMarket`. `ownCredit` is the bank's own name, which is no counterparty. */
export function counterpartyForm({ storedMarket, market, ownCredit }) {
  const names = Object.keys(market.credit ?? {}).filter((name) => name !== ownCredit);
  const chosenName = field("Counterparty", "counterparty", {
    choices: [...names, ["", "a new name…"]],
    optional: true,
  });
  const credit = creditFields(market);
  const parts = [csaFields(null, market), limitFields({}, market)];

  /** The netting set is tried first, so that a mistake in it leaves the market as it was. */
  async function save(values) {
    const curve = values.counterparty === undefined && credit.curveOf(values);
    const counterparty = values.counterparty ?? curve.name;
    const id = values.id ?? counterparty;
    const own = { counterparty, group: values.group ?? null };
    const terms = Object.entries(Object.assign(own, ...parts.map((part) => part.termsOf(values))));
    const body = Object.fromEntries(terms.filter(([, value]) => value !== null));
    await putNewSet(id, body, { isDryRun: true });
    const written = curve ? await storeCredit(storedMarket, market, curve) : { warnings: [] };
    const answer = await putNewSet(id, body, { isDryRun: false });
    const withCurve = curve ? ` Its credit curve is in version ${written.version} of the market ${written.id}.` : "";
    announce(`The netting set ${id} is stored.${withCurve}`, [...written.warnings, ...answer.warnings]);
    reload();
  }

  return savingForm("Add the counterparty", save, [
    chosenName,
    field("Set's id, if not that name", "id", { optional: true }),
    field("Access group", "group", { optional: true, at: "/group" }),
    shownWhen(chosenName, (value) => value === "", credit.node),
    parts.map((part) => part.node),
  ]);
}
