// A quote's figures, under the trade and the stored versions that they are for.

import { COLOURS, lines, years } from "../charts.js";
import { describe } from "../describe.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { basisPoints, number, percent, SIGNS, termsIn } from "../format.js";

export function quoteFigures({ trade, result, context, milliseconds }) {
  const note = `${result.currency}. ${SIGNS} ${number(result.provenance.paths)} paths, in ${number(milliseconds)} ms.`;
  return [
    warnings(result.warnings),
    basis(trade, context.stored),
    tiles(result),
    card("Exposure before and after", `${result.currency}. EPE is discounted.`, exposureChart(result.profile)),
    card("Adjustments", note, adjustments(result)),
  ];
}

function basis(trade, { market, model, set }) {
  const versions = [
    `market ${market.id} version ${market.version} (${market.as_of})`,
    model ? `model ${model.id} version ${model.version}` : "no stored model",
    `netting set ${set.id} version ${set.version}`,
  ];
  return element("p.card.basis", {}, describe(trade), element("small", {}, `Quoted on ${versions.join(", ")}.`));
}

function tiles(result) {
  const { currency, npv, upfront_charge: charge, peak_pfe: peak } = result;
  const limit = `${peak.breached ? "above the limit of" : "limit"} ${number(peak.limit)}`;
  const peakNote = peak.limit == null ? `before ${number(peak.before)}` : limit;
  const error = `standard error ${number(result.incremental.total.standard_error)}`;
  return element(
    "div.tiles",
    {},
    tile(`Upfront charge, ${currency}`, number(charge), error),
    result.break_even_rate != null &&
      tile("Break-even rate", percent(result.break_even_rate, 4), `par ${percent(result.par_rate, 4)}`),
    result.running_spread != null && tile("Running charge", basisPoints(result.running_spread), "a year"),
    tile("Value after the charge", number(npv - charge), `risk-free ${currency} ${number(npv)}`),
    tile(`Peak PFE after, ${currency}`, number(peak.after), peakNote, peak.breached && "bad"),
  );
}

function exposureChart(profile) {
  const pair = (label, name, colour) => [
    { label: `${label} before`, values: profile[`${name}_before`], colour, dashed: true },
    { label: `${label} after`, values: profile[`${name}_after`], colour, filled: label === "EPE" },
  ];
  const series = [...pair("PFE", "pfe", COLOURS.orange), ...pair("EPE", "discounted_epe", COLOURS.blue)];
  return lines("Exposure before and after the trade", years(profile.dates), series);
}

function adjustments({ before, after, incremental, standalone }) {
  const blocks = [before, after, incremental, standalone];
  const cells = (name, sign) => blocks.map((block) => number(block[name] && sign * block[name].value));
  const rows = termsIn(...blocks).map(([name, label, sign]) => [label, ...cells(name, sign)]);
  const total = { style: "total", cells: ["Total", ...cells("total", 1)] };
  return table(["", "Before", "After", "Incremental", "Standalone"], [...rows, total]);
}
