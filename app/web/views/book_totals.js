// A batch's result: each netting set, and totals that say what they leave out.

import { choose } from "../context.js";
import { button, card, element, table, tile, warnings } from "../dom.js";
import { counted, number, SIGNS, termsIn } from "../format.js";

/** `sets` are the stored netting sets, in the order of the result's. */
export function bookTotals(result, sets, chosen) {
  const entries = result.netting_sets.map((entry, i) => ({ ...entry, set: sets[i] }));
  const valued = entries.filter((entry) => !entry.error);
  const failures = entries
    .filter((entry) => entry.error)
    .map(({ set, error }) => element("p.alert", {}, `${set.id} is left out: ${error.detail}`));
  const summary = {
    currency: result.currency,
    total: valued.length ? result.total : {}, // the service sums nothing to 0
    trades: valued.reduce((sum, entry) => sum + entry.set.trades, 0),
    isPartial: valued.length < entries.length,
    coverage: `${number(valued.length)} of ${counted(entries.length, "netting set")}`,
  };
  return [
    failures.length > 0 && element("div.warnings.failures", {}, failures),
    warnings(result.warnings), // these include each netting set's own
    tiles(summary, valued),
    card("Netting sets", `${result.currency}. ${SIGNS}`, setsTable(summary, entries, chosen)),
  ];
}

function tiles({ currency, total, trades, isPartial, coverage }, valued) {
  const figure = (label, value, note) => {
    if (!valued.length) {
      return tile(label, "–", "no netting set was valued", "bad");
    }
    if (isPartial) {
      return tile(`${label}, partial`, number(value), `only ${coverage}`, "bad");
    }
    return tile(label, number(value), note);
  };
  const xva = total.xva?.total ?? {};
  const largest = valued.toSorted((a, b) => b.peak_pfe - a.peak_pfe)[0];
  const breaches = valued.filter((entry) => entry.pfe_limit_breached).map((entry) => entry.set.id);
  return element(
    "div.tiles",
    {},
    figure(`Total XVA, ${currency}`, xva.value, `standard error at most ${number(xva.standard_error)}`),
    figure("Risk-free value", total.npv, counted(trades, "trade")),
    figure("Adjusted value", total.npv + xva.value, counted(valued.length, "netting set")),
    figure("Largest peak PFE", largest?.peak_pfe, largest?.set.id),
    breaches.length > 0 && tile("PFE limits breached", number(breaches.length), someOf(breaches), "bad"),
  );
}

const someOf = (names) => names.slice(0, 3).join(", ") + (names.length > 3 ? " and others" : "");

function pfeAndLimit({ error, peak_pfe: peak, pfe_limit: limit, pfe_limit_breached: isBreached }) {
  if (error) {
    return [element("b.bad", {}, "failed"), number(limit)];
  }
  if (isBreached) {
    return [element("b.bad", {}, number(peak)), element("b.bad.breach", {}, `${number(limit)}, breached`)];
  }
  return [number(peak), number(limit)];
}

function setsTable({ total, trades, isPartial }, entries, chosen) {
  const terms = termsIn(total.xva);
  const figures = ({ npv, xva }) => [
    number(npv),
    ...terms.map(([name, , sign]) => number(xva?.[name] && sign * xva[name].value)),
    element("b", {}, number(xva?.total.value)),
  ];
  const rows = entries.map(({ set, ...entry }) => ({
    style: set.id === chosen ? "chosen" : "",
    cells: [
      button(set.id, () => choose({ set: set.id }), ".link"),
      set.counterparty,
      set.has_csa ? "CSA" : "none",
      number(set.trades),
      ...figures(entry),
      ...pfeAndLimit(entry),
    ],
  }));
  const label = isPartial ? element("span.bad", {}, "Partial total") : "Total";
  if (total.xva) {
    rows.push({ style: "total", cells: [label, "", "", number(trades), ...figures(total), "", ""] });
  }
  const amounts = ["Value", ...terms.map((term) => term[1]), "XVA", "Peak PFE", "PFE limit"];
  return table(["Netting set", "Counterparty", "Collateral", "Trades", ...amounts], rows, { textColumns: 3 });
}
