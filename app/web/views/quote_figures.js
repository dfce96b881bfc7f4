// A quote's figures, under the trade and the stored versions that they are for.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { COLOURS } from "../charts/canvas.js";
import { lineChart, yearsFromFirst } from "../charts/lines.js";
import { describe } from "../describe.js";
import { card, element, table, tile, warnings } from "../dom.js";
import { basisPoints, number, percent } from "../format.js";

export function quoteFigures({ trade, result, context, milliseconds }) {
  const effort = `${number(result.provenance.paths)} paths, in ${number(milliseconds)} ms.`;
  return [
    warnings(result.warnings),
    basis(trade, context.stored),
    tiles(result),
    card("Exposure before and after", `${result.currency}. EPE is discounted.`, exposureChart(result.profile)),
    card("Adjustments", `${result.currency}. ${SIGN_NOTE} ${effort}`, adjustmentsTable(result)),
  ];
}

function basis(trade, { market, model, set }) {
  const versions = [
    `market ${market.id} version ${market.version} (${market.as_of})`,
    model ? `model ${model.id} version ${model.version}` : "no stored model",
    `netting set ${set.id} version ${set.version}`,
  ];
  const quotedOn = element("small", {}, `Quoted on ${versions.join(", ")}.`);
  return element("p.card.basis", {}, describe(trade), quotedOn);
}

function tiles(result) {
  return element("div.tiles", {}, [
    chargeTile(result),
    result.break_even_rate != null && breakEvenTile(result),
    result.running_spread != null && runningChargeTile(result),
    valueTile(result),
    peakTile(result),
  ]);
}

function chargeTile({ currency, upfront_charge: charge, incremental }) {
  const note = `standard error ${number(incremental.total.standard_error)}`;
  return tile({ label: `Upfront charge, ${currency}`, value: number(charge), note });
}

function breakEvenTile({ break_even_rate: breakEvenRate, par_rate: parRate }) {
  return tile({ label: "Break-even rate", value: percent(breakEvenRate, 4), note: `par ${percent(parRate, 4)}` });
}

function runningChargeTile({ running_spread: spread }) {
  return tile({ label: "Running charge", value: basisPoints(spread), note: "a year" });
}

/** The charge is positive when the trade's adjustments cost the bank, so it comes off the value. */
function valueTile({ currency, npv, upfront_charge: charge }) {
  const note = `risk-free ${currency} ${number(npv)}`;
  return tile({ label: "Value after the charge", value: number(npv - charge), note });
}

function peakNote({ before, limit, breached }) {
  if (limit == null) {
    return `before ${number(before)}`;
  }
  return breached ? `above the limit of ${number(limit)}` : `limit ${number(limit)}`;
}

function peakTile({ currency, peak_pfe: peak }) {
  const label = `Peak PFE after, ${currency}`;
  return tile({ label, value: number(peak.after), note: peakNote(peak), isBad: peak.breached });
}

function exposureChart(profile) {
  const series = [
    { label: "PFE before", values: profile.pfe_before, colour: COLOURS.orange, dashed: true },
    { label: "PFE after", values: profile.pfe_after, colour: COLOURS.orange, filled: false },
    { label: "EPE before", values: profile.discounted_epe_before, colour: COLOURS.blue, dashed: true },
    { label: "EPE after", values: profile.discounted_epe_after, colour: COLOURS.blue, filled: true },
  ];
  return lineChart({ label: "Exposure before and after the trade", xValues: yearsFromFirst(profile.dates), series });
}

function adjustmentsTable({ before, after, incremental, standalone }) {
  const blocks = [before, after, incremental, standalone];
  const rows = adjustmentsIn(...blocks).map((adjustment) => {
    const amounts = blocks.map((block) => number(signedValue(block, adjustment)));
    return [adjustment.label, ...amounts];
  });
  const totals = blocks.map((block) => number(block.total.value));
  const totalRow = { cells: ["Total", ...totals], style: "total" };
  return table(["", "Before", "After", "Incremental", "Standalone"], [...rows, totalRow]);
}
