// The fields of a new credit curve, and writing it into a stored market.

import { call, documentPath, onlyAfter, PRECONDITION_FAILED } from "../api.js";
import { paragraph } from "../dom.js";
import { field } from "../forms.js";
import { byTenor, editableRows, group, shownWhen } from "../widgets/form_parts.js";

const USUAL_TENORS = ["1Y", "5Y", "10Y"];
const NOTE = "It is written into the market. Put the name into the daily file too, or it keeps these quotes.";

/** Return the fields' `node`, and `curveOf(values)`, which gives the curve's `name` and `terms`. */
export function creditFields(market) {
  const names = Object.keys(market.credit ?? {});
  const sources = [["cds", "its own CDS spreads"], ...(names.length ? [["proxy", "another name's"]] : [])];
  const source = field("Curve from", "source", { choices: sources });
  const spreads = editableRows({
    name: "cds",
    columns: { tenor: { label: "CDS tenor", kind: "upper" }, spread: { label: "Par spread, bp", kind: "bp" } },
    rows: USUAL_TENORS.map((tenor) => ({ tenor })),
    addLabel: "Add a tenor",
  });
  const proxy = [
    field("Proxy", "proxy", { choices: names }),
    field("Times", "multiple", { kind: "number", value: "1" }),
    field("Plus, bp", "proxy_spread", { kind: "bp", value: "0" }),
  ];
  const node = group("New credit curve", [
    field("Credit name", "credit_name"),
    field("Recovery, %", "recovery", { kind: "percent", value: "40" }),
    source,
    shownWhen(source, (value) => value === "cds", spreads.node),
    shownWhen(source, (value) => value === "proxy", proxy),
    paragraph(NOTE),
  ]);

  function quotesOf(values) {
    if (values.source === "proxy") {
      return { proxy: values.proxy, proxy_multiple: values.multiple, proxy_spread: values.proxy_spread };
    }
    const rows = spreads.filled(values);
    if (!rows.length) {
      throw new Error("Give at least one CDS spread.");
    }
    return { cds_par_spreads: byTenor(rows) };
  }

  function curveOf(values) {
    if (names.includes(values.credit_name)) {
      throw new Error(`The market has a curve for ${values.credit_name} already.`);
    }
    return { name: values.credit_name, terms: { recovery: values.recovery, ...quotesOf(values) } };
  }
  return { node, curveOf };
}

/** Store a new version of a market, unless someone has stored one since `market` was read. */
export async function storeCredit(storedMarket, market, { name, terms }) {
  const body = { ...market, credit: { ...market.credit, [name]: terms } };
  try {
    return await call("PUT", documentPath("markets", storedMarket.id), {
      body,
      headers: onlyAfter(storedMarket.version),
    });
  } catch (error) {
    const hasChanged = error.status === PRECONDITION_FAILED;
    throw hasChanged
      ? new Error(`Not saved: someone has changed the market ${storedMarket.id}. Reload the page.`)
      : error;
  }
}
