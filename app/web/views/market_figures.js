// A built market: its rate curves, credit curves and spot prices, and how closely each quote is repriced.

import { COLOURS } from "../charts/canvas.js";
import { lineChart, yearsFromFirst } from "../charts/lines.js";
import { card, element, fill, paragraph, warnings } from "../dom.js";
import { BASIS_POINTS_IN_ONE, counted, exact, number, percent } from "../format.js";
import { chooser } from "../widgets/form_parts.js";
import { FEW_ROWS, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";

const significant = (value) => exact(Number(value.toPrecision(8)));
const residual = (value) => (value === 0 ? "0" : value.toExponential(1).replaceAll("-", "−"));

/** A rate that holds from the point before is drawn from today. */
function seriesOf(points, name, scale) {
  const values = points.map((point) => scale * point[name]);
  return [values[0], ...values];
}

const yearsTo = (points, asOf) => yearsFromFirst([asOf, ...points.map((point) => point.date)]);

function rateCurve({ name, points, built_on: builtOn }, { as_of: asOf, discounting }) {
  const series = [
    { label: "Zero rate, %", values: seriesOf(points, "zero_rate", 100), colour: COLOURS.blue, dots: true },
    { label: "Forward rate, %", values: seriesOf(points, "forward_rate", 100), colour: COLOURS.orange, stepped: true },
  ];
  const columns = [
    textColumn("Date", (point) => point.date),
    numberColumn(
      "Discount factor",
      (point) => point.discount_factor,
      (value) => number(value, 6),
    ),
    numberColumn("Zero", (point) => point.zero_rate, percent),
    numberColumn("Forward", (point) => point.forward_rate, percent),
    numberColumn("Index", (point) => point.index_rate, percent),
  ];
  const discounted = Object.keys(discounting).filter((currency) => discounting[currency] === name);
  const notes = [
    "Zero and forward rates are continuous, ACT/365F. A forward is from the date before.",
    discounted.length && `It discounts ${discounted.join(", ")}.`,
    builtOn.length && `It is built on ${builtOn.join(", ")}.`,
  ];
  return [
    lineChart({ label: `Zero and forward rates of ${name}`, xValues: yearsTo(points, asOf), series, fromZero: false }),
    pagedTable({ columns, rows: points, pageSize: FEW_ROWS }),
    paragraph(notes.filter(Boolean).join(" ")),
  ];
}

function creditCurve({ name, points, recovery }, { as_of: asOf }) {
  const hazard = seriesOf(points, "hazard_rate", BASIS_POINTS_IN_ONE);
  const series = [{ label: "Hazard rate, bp", values: hazard, colour: COLOURS.red, stepped: true }];
  const columns = [
    textColumn("Date", (point) => point.date),
    numberColumn("Survival", (point) => point.survival, percent),
    numberColumn("Hazard rate", (point) => point.hazard_rate, percent),
  ];
  return [
    lineChart({ label: `Hazard rates of ${name}`, xValues: yearsTo(points, asOf), series }),
    pagedTable({ columns, rows: points, pageSize: FEW_ROWS }),
    paragraph(`Recovery is ${percent(recovery, 0)}.`),
  ];
}

/** A card that shows one of some curves at a time. */
function curvesCard({ title, label, curves, draw }) {
  if (!curves.length) {
    return card(title, "", paragraph("This market has none."));
  }
  const shown = element("div", {}, draw(curves[0]));
  const show = (name) => fill(shown, draw(curves.find((curve) => curve.name === name)));
  return card(
    title,
    counted(curves.length, "curve"),
    chooser(label, { choices: curves.map((curve) => curve.name) }, show),
    shown,
  );
}

function quotesCard(built) {
  const rows = [...built.curves, ...built.credit].flatMap(({ name, quotes }) =>
    quotes.map((quote) => ({ name, ...quote })),
  );
  const columns = [
    textColumn("Curve", (row) => row.name),
    textColumn("Quote", (row) => row.quote),
    textColumn("Pillar", (row) => row.pillar),
    numberColumn("Market", (row) => row.market, significant),
    numberColumn("Repriced", (row) => row.model, significant),
    { heading: "Residual", value: (row) => Math.abs(row.residual), cell: (row) => residual(row.residual) },
  ];
  const largest = rows.reduce((most, row) => Math.max(most, Math.abs(row.residual)), 0);
  const note = `Rates are decimals. The largest residual is ${residual(largest)}.`;
  return card(
    "Quotes, repriced",
    rows.length > 0 && note,
    pagedTable({ columns, rows, pageSize: FEW_ROWS, searchLabel: "Search the quotes" }),
  );
}

function spotsCard(built, { fx_rates: pairs = {}, fx_rates_for: valueDate = "today", equities = {} }) {
  const foreign = Object.entries(built.fx_today).filter(([currency]) => currency !== built.base_currency);
  const rows = [
    ...Object.entries(pairs).map(([name, price]) => ({ name, price, kind: `as quoted, for ${valueDate}` })),
    ...foreign.map(([name, price]) => ({ name, price, kind: `in ${built.base_currency}, for today` })),
    ...Object.entries(equities).map(([name, { spot, currency }]) => ({
      name,
      price: spot,
      kind: `equity, in ${currency}`,
    })),
  ];
  const columns = [
    textColumn("Name", (row) => row.name),
    textColumn("Price", (row) => row.kind),
    numberColumn("Rate", (row) => row.price, significant),
  ];
  return card("FX and equities", "", pagedTable({ columns, rows }));
}

/** `built` is the service's report on the `stored` document. */
export function marketFigures(built, stored) {
  return [
    warnings(built.warnings),
    element("div.halves", {}, [
      curvesCard({
        title: "Rate curves",
        label: "Curve",
        curves: built.curves,
        draw: (curve) => rateCurve(curve, built),
      }),
      curvesCard({
        title: "Credit curves",
        label: "Credit name",
        curves: built.credit,
        draw: (curve) => creditCurve(curve, built),
      }),
    ]),
    element("div.halves.wider-left", {}, quotesCard(built), spotsCard(built, stored)),
  ];
}
