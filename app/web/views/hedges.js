// The trades that would hedge the book's CVA, and what they leave.

import { card, paragraph } from "../dom.js";
import { basisPoints, capitalised, number, percent, words } from "../format.js";
import { FEW_ROWS, numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";

export const RISK_LABELS = {
  curves: "Rates",
  credit: "Credit",
  fx: "FX",
  equities: "Equities",
  volatilities: "Volatility",
};
const HEDGED_RISKS = ["curves", "credit"];

/** A change for one bump, which may be small. */
export const change = (value) => number(value, 1);

const NOTIONAL = {
  heading: "Notional",
  value: (row) => row.notional,
  cell: (row) => `${row.currency} ${number(row.notional)}`,
};
const CDS_COLUMNS = [
  textColumn("Name", (row) => row.name),
  textColumn("Trade", (row) => capitalised(words(row.side))),
  textColumn("Tenor", (row) => row.tenor),
  textColumn("Maturity", (row) => row.maturity),
  NOTIONAL,
  numberColumn("Coupon", (row) => row.coupon, basisPoints),
  numberColumn("CS01", (row) => row.cs01, change),
];
const SWAP_COLUMNS = [
  textColumn("Index", (row) => row.index),
  textColumn("Trade", (row) => capitalised(words(row.direction))),
  textColumn("Start", (row) => row.start),
  textColumn("Maturity", (row) => row.maturity),
  NOTIONAL,
  numberColumn("Par rate", (row) => row.fixed_rate, percent),
  numberColumn("DV01", (row) => row.dv01, change),
];
const shareLeft = (row) => (row.gross ? row.gross_after / row.gross : null);
const LEFT_COLUMNS = [
  textColumn("Risk", (row) => RISK_LABELS[row.risk]),
  textColumn("Name", (row) => row.name),
  numberColumn("CVA, net", (row) => -row.net, change), // the API gives the rise in a cost
  numberColumn("Gross, before", (row) => row.gross, change),
  numberColumn("Gross, after", (row) => row.gross_after, change),
  numberColumn("Left", shareLeft, (share) => percent(share, 0)),
];

/** The rows with the largest `size` come first. */
function largestFirst(columns, rows, { size, searchLabel }) {
  const sorted = rows.toSorted((first, second) => Math.abs(second[size]) - Math.abs(first[size]));
  return pagedTable({ columns, rows: sorted, pageSize: FEW_ROWS, searchLabel: rows.length > FEW_ROWS && searchLabel });
}

export function hedgeCards({ hedges, currency, sensitivities }) {
  const unhedged = sensitivities.filter((row) => !HEDGED_RISKS.includes(row.risk)).map((row) => RISK_LABELS[row.risk]);
  const others = [...new Set(unhedged), "the adjustments other than CVA"].join(", ");
  const gains = `The largest first, with what each gains for +1 bp, in ${currency}`;
  const cds = largestFirst(CDS_COLUMNS, hedges.cds, { size: "cs01", searchLabel: "Search the CDS" });
  const swaps = largestFirst(SWAP_COLUMNS, hedges.swaps, { size: "dv01", searchLabel: "Search the swaps" });
  const left = largestFirst(LEFT_COLUMNS, hedges.risks, { size: "gross_after", searchLabel: "Search what is left" });
  const leftNote = `${currency}, for +1 bp. Gross adds the sizes, quote by quote.`;
  return [
    card("CDS hedges of CVA", gains, cds),
    card("Swap hedges of CVA", gains, swaps),
    card("Left unhedged", leftNote, left, paragraph(`Not hedged at all: ${others}.`)),
  ];
}
