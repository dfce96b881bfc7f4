// The fields of the simulation's model. A factor with option quotes is calibrated to them; any other must be given.

import { element, paragraph } from "../dom.js";
import { asTyped, BASIS_POINTS_IN_ONE } from "../format.js";
import { field } from "../forms.js";
import { marketCurrencies } from "../stored.js";
import { editableRows, group } from "../widgets/form_parts.js";

/** Each factor is `{kind, name, label, isQuoted}`. Its `kind` is its section of a model. */
function factorsOf(market) {
  const base = market.base_currency;
  const currencies = marketCurrencies(market);
  const hasFxQuotes = (name) => market.fx_volatilities?.[name + base] ?? market.fx_volatilities?.[base + name];
  const hasEquityQuotes = (name) => market.equity_volatilities?.[name] ?? market.equity_smiles?.[name];
  return [
    ...currencies.map((name) => ({ kind: "rates", name, label: name, isQuoted: market.swaption_volatilities?.[name] })),
    ...currencies.slice(1).map((name) => ({ kind: "fx", name, label: `${name} FX`, isQuoted: hasFxQuotes(name) })),
    ...Object.keys(market.equities ?? {}).map((name) => ({
      kind: "equities",
      name,
      label: name,
      isQuoted: hasEquityQuotes(name),
    })),
  ];
}

const keyOf = ({ kind, name }, term) => `${kind}/${name}/${term}`;
const isByDate = (volatility) => typeof volatility === "object" && volatility !== null;

function factorFields(factor, old, isNeeded) {
  const { kind, name, label, isQuoted } = factor;
  const isRate = kind === "rates";

  function termField(text, term, { reader, scale }) {
    const isKept = isByDate(old[term]);
    const value = isKept ? "" : asTyped(old[term], scale);
    const optional = !isNeeded || isKept;
    const node = field(`${label} ${text}`, keyOf(factor, term), {
      kind: reader,
      value,
      optional,
      at: `/model/${kind}/${name}/${term}`,
    });
    const whenEmpty = isQuoted ? "calibrated" : "";
    node.querySelector("input").placeholder = isKept ? "by date, as stored" : whenEmpty;
    return node;
  }

  const inPercent = { reader: "percent", scale: 100 };
  if (!isRate) {
    return termField("volatility, %", "volatility", inPercent);
  }
  return element("fieldset", {}, [
    termField("mean reversion, %", "mean_reversion", inPercent),
    termField("volatility, bp", "volatility", { reader: "bp", scale: BASIS_POINTS_IN_ONE }),
  ]);
}

function correlationRows(factors, model) {
  const stored = model.correlations ?? [];
  const names = new Set([
    ...factors.map(({ kind, name }) => `${kind}:${name}`),
    ...stored.flatMap((each) => each.between),
  ]);
  const choices = [...names];
  return editableRows({
    name: "correlation",
    columns: {
      first: { label: "Factor", choices },
      second: { label: "Other factor", choices },
      value: { label: "Correlation", kind: "number" },
    },
    rows: stored.map(({ between: [first, second], value }) => ({ first, second, value: asTyped(value) })),
    addLabel: "Add a correlation",
  });
}

/**
 * Return the fields' `node`, and two functions of the form's values.
 *
 * `modelOf` gives the model, which keeps what has no field. `gapsOf` warns of each factor that cannot be simulated.
 */
export function modelFields(model, market) {
  const factors = factorsOf(market);
  const oldOf = ({ kind, name }) => model[kind]?.[name] ?? {};
  const isNeeded = (factor) => factor === factors[0] && !factor.isQuoted; // the base currency's rates
  const correlations = correlationRows(factors, model);

  function termsOf(factor, values) {
    const { volatility } = oldOf(factor);
    const kept = isByDate(volatility) ? volatility : undefined;
    return {
      mean_reversion: values[keyOf(factor, "mean_reversion")],
      volatility: values[keyOf(factor, "volatility")] ?? kept,
    };
  }

  function modelOf(values) {
    const result = structuredClone(model);
    for (const factor of factors) {
      const terms = termsOf(factor, values);
      if (Object.values(terms).some((value) => value !== undefined)) {
        result[factor.kind] = { ...result[factor.kind], [factor.name]: terms };
      } else {
        delete result[factor.kind]?.[factor.name];
      }
    }
    const pairs = correlations.filled(values).map(([first, second, value]) => ({ between: [first, second], value }));
    return { ...result, correlations: pairs.length ? pairs : undefined };
  }

  function gapsOf(values) {
    const gaps = factors.filter((factor) => !factor.isQuoted && termsOf(factor, values).volatility === undefined);
    return gaps.map(({ label }) => `${label} has no volatility, so a netting set that depends on it cannot be valued`);
  }

  const unquoted = factors.filter((factor) => !factor.isQuoted).map((factor) => factor.label);
  const note = unquoted.length
    ? `The market has no option quotes for ${unquoted.join(", ")}. Give the terms of each that your trades depend on.`
    : "The market has option quotes for every factor. What is left empty is calibrated to them.";
  const node = group("Model: Hull-White rates, lognormal FX and equities", [
    paragraph(note, " A usual rate has a mean reversion near 3% and a normal volatility near 80 bp."),
    factors.map((factor) => factorFields(factor, oldOf(factor), isNeeded(factor))),
    factors.length > 1 && [correlations.node, paragraph("Factors are uncorrelated unless they are listed.")],
  ]);
  return { node, modelOf, gapsOf };
}
