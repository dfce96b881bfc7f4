// One netting set: its trades, its terms, and the import of more trades.

import { call, nettingSetPath } from "../api.js";
import { alertLine, button, card, element, facts, fill, toolbar } from "../dom.js";
import { basisPoints, capitalised, exact, percent, words } from "../format.js";
import { showError } from "../forms.js";
import { retireButton } from "../widgets/dialog.js";
import { blotterForm } from "./blotter.js";
import { editTerms } from "./set_terms.js";
import { tradesCard } from "./trades.js";

// The API gives these terms as decimals. Other numbers are shown as they are.
const DECIMAL_TERMS = { collateral_spread: basisPoints, haircut: (value) => percent(value, 2) };

/** Fill `target` with a stored set, unless another is asked for before its terms have come. */
export async function showNettingSet(target, set, context) {
  const { signal, market } = context;
  target.wanted = set;
  try {
    const terms = await call("GET", `${nettingSetPath(set.id)}/terms?version=${set.version}`, { signal });
    if (target.wanted !== set) {
      return;
    }
    const trades = tradesCard(set, terms, context);
    const actions = toolbar(
      button("Change terms", () => editTerms(set, market)),
      retireButton("netting-sets", "set", set),
    );
    const termsCard = card("Terms", `${market.base_currency}, version ${set.version}`, termsList(terms), actions);
    const importCard = card("Import trades", "", blotterForm({ setIds: [set.id], first: set.id, alsoOn: trades }));
    fill(target, element("div.split.reversed", {}, element("div.stack", {}, trades, importCard), termsCard));
  } catch (error) {
    if (target.wanted === set) {
      fill(target, alertLine());
      showError(target, error);
    }
  }
}

function termText(name, value) {
  if (typeof value !== "number") {
    return name === "counterparty" ? value : words(String(value));
  }
  const format = DECIMAL_TERMS[name] ?? exact;
  return format(value);
}

function termsList({ counterparty, csa, pfe_limit: pfeLimit, pfe_limits: byTenor, netting, wrong_way: wrongWay }) {
  const { initial_margin: initialMargin, ...variationTerms } = csa ?? {};
  const marginMethod = initialMargin?.method === "schedule" ? "schedule" : "SIMM";
  const tenorLimits = Object.entries(byTenor ?? {}).map(([tenor, limit]) => [`PFE limit to ${tenor}`, limit]);
  const terms = {
    counterparty,
    collateral: csa ? "CSA" : "no CSA",
    ...variationTerms,
    initial_margin: initialMargin && marginMethod,
    initial_margin_threshold: initialMargin?.threshold,
    "PFE limit": pfeLimit,
    ...Object.fromEntries(tenorLimits),
    netting,
    "wrong-way risk": wrongWay && "modelled",
  };
  const given = Object.entries(terms).filter(([, value]) => value != null);
  return facts(given.map(([name, value]) => [capitalised(words(name)), termText(name, value)]));
}
