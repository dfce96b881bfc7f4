// A quote's figures, under the deal and the stored versions that they are for. All are read from the quote itself.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { COLOURS } from "../charts/canvas.js";
import { lineChart, yearsFromFirst } from "../charts/lines.js";
import { waterfallChart } from "../charts/waterfall.js";
import { describe } from "../describe.js";
import { card, element, table, warnings } from "../dom.js";
import { number } from "../format.js";
import { chargeInWords, chargeTiles } from "./quote_charge.js";
import { limitsCard, peakTile } from "./quote_limits.js";
import { dealInWords, inputOf } from "./quote_parts.js";

/** `deal` is the ticket's, as in products.js. A quote that is read back has none. */
export function quoteFigures(result, deal = {}) {
  const signs = `${result.currency}. ${SIGN_NOTE}`;
  return [
    warnings(result.warnings),
    element("div.card.basis", {}, element("p", {}, dealInWords(result)), chargeInWords(result, deal), versions(result)),
    element("div.tiles", {}, chargeTiles(result, deal), peakTile(result)),
    deal.unwound && card("Trades to unwind", `${result.currency}. Our value, before XVA.`, unwoundTable(deal.unwound)),
    limitsCard(result),
    element(
      "div.halves",
      {},
      card("Change in XVA", signs, changeChart(result)),
      card("Exposure", `${result.currency}. EPE is discounted.`, exposureChart(result.profile)),
    ),
    card("Adjustments", `${signs} ${number(result.provenance.paths)} paths.`, adjustmentsTable(result)),
  ];
}

function versions(result) {
  const named = (name, noun) => {
    const input = inputOf(result, name);
    return input && `${noun} ${input.id} version ${input.version}`;
  };
  const used = [
    `${named("market", "market") ?? "a market that is not stored"} (${result.as_of})`,
    named("model", "model") ?? "no stored model",
    named("netting_set", "netting set") ?? "a netting set that is not stored",
    named("setup", "setup"),
  ];
  return element("small", {}, `Quoted for ${result.counterparty} on ${used.filter(Boolean).join(", ")}.`);
}

function unwoundTable(unwound) {
  const rows = unwound.map(({ trade, npv }) => [trade.id, element("span.wrapped", {}, describe(trade)), number(npv)]);
  return table(["Trade", "Terms", "Mark-to-market"], rows, { textColumns: 2 });
}

/** Every bar rises or falls from zero or from the bar before, so its direction is its sign. */
function changeChart({ incremental }) {
  const step = (label, from, to, estimate) => ({ label, from, to, error: estimate?.standard_error ?? 0 });
  const steps = [step("No deal", 0, 0)];
  for (const adjustment of adjustmentsIn(incremental)) {
    const from = steps.at(-1).to;
    steps.push(step(adjustment.label, from, from + signedValue(incremental, adjustment), incremental[adjustment.name]));
  }
  steps.push(step("Total", 0, incremental.total.value, incremental.total));
  const said = steps.slice(1).map(({ label, from, to }) => `${label} ${number(to - from)}`);
  return waterfallChart({ label: `The change in XVA: ${said.join(", ")}`, steps });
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

/** An unwind has no new trade to stand alone. */
function adjustmentsTable({ before, after, incremental, standalone, new_trades: trades }) {
  const columns = {
    Before: before,
    After: after,
    Incremental: incremental,
    ...(trades.length && { Standalone: standalone }),
  };
  const blocks = Object.values(columns);
  const rows = adjustmentsIn(...blocks).map((adjustment) => {
    const amounts = blocks.map((block) => number(signedValue(block, adjustment)));
    return [adjustment.label, ...amounts];
  });
  const totals = blocks.map((block) => number(block.total.value));
  const totalRow = { cells: ["Total", ...totals], style: "total" };
  return table(["", ...Object.keys(columns)], [...rows, totalRow]);
}
