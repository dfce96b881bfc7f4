// Sensitivities by risk, name and tenor.

import { SIGN_NOTE } from "../adjustments.js";
import { barChart } from "../charts/bars.js";
import { resolveDate } from "../dates.js";
import { button, card, element, fill, tile, warnings } from "../dom.js";
import { BASIS_POINTS_IN_ONE, exact, someOf } from "../format.js";
import { adjustmentColumns, FEW_ROWS, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";
import { change, hedgeCards, RISK_LABELS } from "./hedges.js";

const ABOUT_RISK = /sensitivit|bump|hedg/;
const ANY_DAY = "2000-01-01"; // from which tenors are compared

function bumpInWords({ bump }) {
  return bump < 0.001 ? `+${exact(bump * BASIS_POINTS_IN_ONE)} bp` : `+${exact(bump * 100)}%`;
}

function addTo(sum, row) {
  sum.npv += row.npv;
  for (const [name, estimate] of Object.entries(row.xva)) {
    if (estimate) {
      sum.xva[name] = { value: (sum.xva[name]?.value ?? 0) + estimate.value };
    }
  }
  return sum;
}

const sumOf = (rows) => rows.reduce(addTo, { npv: 0, xva: {} });

/** Sum each name's quotes. Those that are bumped by different amounts are kept apart. */
function byName(sensitivities) {
  const groups = Map.groupBy(sensitivities, ({ risk, name, bump }) => `${risk} ${name} ${bump}`);
  return [...groups.values()].map((quotes) => ({ ...quotes[0], ...sumOf(quotes), quotes }));
}

function tiles({ sensitivities, currency }, isPartial) {
  function riskTile(risk, label) {
    // A name by proxy moves with its proxy's quotes, so its own spread would move it a second time.
    const rows = sensitivities.filter((row) => row.risk === risk && row.quote !== "proxy_spread");
    const { xva } = sumOf(rows);
    const note = rows.length > 0 && `CVA alone ${change(-xva.cva.value)}`;
    return (
      note &&
      tile({
        label: `${label}, ${currency}${isPartial ? ", partial" : ""}`,
        value: change(xva.total.value),
        note,
        isBad: isPartial,
      })
    );
  }
  return element(
    "div.tiles",
    {},
    riskTile("curves", "XVA for +1 bp on all curves"),
    riskTile("credit", "XVA for +1 bp on all credit, ours too"),
  );
}

/** Return the day on which a tenor such as 5Y, or a FRA such as "fra 6x12", ends; null for any other quote. */
function endOf({ quote }) {
  const fraMonths = quote?.match(/^fra \d+x(\d+)$/)?.[1];
  const tenor = fraMonths ? `${fraMonths}M` : quote;
  return /^\d+[A-Z]/.test(tenor) ? resolveDate(tenor, ANY_DAY) : null;
}

/** Put the quotes that have such an end in its order. The others, such as futures, keep their places. */
function inTenorOrder(quotes) {
  const tenors = quotes.filter(endOf).sort((first, second) => endOf(first).localeCompare(endOf(second)));
  return quotes.map((row) => (endOf(row) ? tenors.shift() : row));
}

function tenorCard(group, currency) {
  const quotes = inTenorOrder(group.quotes);
  const labelOf = (row) => row.quote ?? "all";
  const columns = [
    { ...textColumn("Quote", labelOf), value: null },
    numberColumn("Value", (row) => row.npv, change),
    ...adjustmentColumns(quotes, change),
    numberColumn("Standard error", (row) => row.xva.total.standard_error, change),
  ];
  const chart = barChart({
    label: `Change in XVA by tenor of ${group.name}`,
    labels: quotes.map(labelOf),
    values: quotes.map((row) => row.xva.total.value),
  });
  return card(
    `${group.name} by tenor`,
    `${currency}, for ${bumpInWords(group)}`,
    chart,
    pagedTable({ columns, rows: quotes, pageSize: FEW_ROWS }),
  );
}

/** Return the tiles and tables of a result's `sensitivities`. */
export function sensitivityFigures(result, isPartial) {
  const groups = byName(result.sensitivities);
  const detail = element("div.stack");
  const grossOf = (group) => group.quotes.reduce((sum, row) => sum + Math.abs(row.xva.total.value), 0);
  const withTenors = groups.filter((group) => group.quotes.length > 1);
  let chosen = withTenors.sort((first, second) => grossOf(second) - grossOf(first))[0] ?? groups[0];
  if (!chosen) {
    return null;
  }

  function open(group, tableRow) {
    chosen = group;
    tableRow.parentNode.querySelector(".chosen")?.classList.remove("chosen");
    tableRow.classList.add("chosen");
    fill(detail, tenorCard(group, result.currency)).scrollIntoView({ block: "nearest" });
  }

  const nameCell = (group) => button(group.name, ({ target }) => open(group, target.closest("tr")), ".link");
  const columns = [
    textColumn("Risk", (row) => RISK_LABELS[row.risk]),
    textColumn("Name", (row) => row.name, nameCell),
    textColumn("Move", bumpInWords),
    numberColumn("Value", (row) => row.npv, change),
    ...adjustmentColumns(groups, change),
  ];
  const styleOf = (row) => (row === chosen ? "chosen" : "");
  const listing = pagedTable({ columns, rows: groups, styleOf, searchLabel: "Search risks and names" });
  fill(detail, tenorCard(chosen, result.currency));
  const note = `The change in our value, in ${result.currency}. ${SIGN_NOTE}`;
  return [tiles(result, isPartial), card("By risk and name", note, listing), detail];
}

/** Return a run's Greeks and hedges; false if it asked for none. */
export function bookRiskFigures(result) {
  const isPartial = result.sensitivities_partial;
  if (!result.sensitivities.length && !isPartial) {
    return false;
  }
  const leftOut = result.netting_sets.filter((entry) => entry.error || entry.sensitivities_error);
  const names = someOf(
    leftOut.map((entry) => entry.name),
    10,
  );
  const reason = (leftOut[0]?.error ?? leftOut[0]?.sensitivities_error)?.detail;
  return [
    isPartial &&
      element(
        "p.alert",
        {},
        `These Greeks and hedges are partial. They leave out ${names}.\n${leftOut[0]?.name}: ${reason}`,
      ),
    warnings(result.warnings.filter((text) => ABOUT_RISK.test(text))),
    sensitivityFigures(result, isPartial),
    result.hedges && hedgeCards(result),
  ];
}
