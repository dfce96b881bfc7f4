// Each netting set's PFE against its limits, in the book's last valuation. Breaches come first.

import { button, card, element, fill, tile, warnings } from "../dom.js";
import { counted, number, percent, someOf } from "../format.js";
import { lastValuation, rowsOfBook } from "../valuation.js";
import { numberColumn, pagedTable, textColumn } from "../widgets/paged_table.js";
import { failures, remarkOn } from "./book_totals.js";
import { editTerms } from "./set_terms.js";
import { valuationPanel } from "./valuation_panel.js";

const NEAR_THE_LIMIT = 0.8;
const STATUSES = ["breached", "unknown", "near", "within", "no limit"]; // the most urgent first
const STATUS_CLASSES = { breached: "b.bad", unknown: "b.changed", near: "b.changed", within: "span.good" };
const tableState = {};

/** A limit of 0 is used up by any exposure at all. */
const useOf = ({ peak_pfe: peak, limit }) => (peak === 0 ? 0 : peak / limit);

function statusOf(row, highestUse) {
  if (!row.xva) {
    return "unknown";
  }
  if (highestUse === null) {
    return "no limit";
  }
  if (row.pfe_limit_breached) {
    return "breached";
  }
  return highestUse >= NEAR_THE_LIMIT ? "near" : "within";
}

function withUse(row) {
  const onPeak = row.pfe_limit == null ? [] : [{ limit: row.pfe_limit, peak_pfe: row.peak_pfe }];
  const buckets = [...onPeak, ...(row.pfe_limits ?? [])];
  const highestUse = buckets.length ? Math.max(...buckets.map(useOf)) : null;
  return { ...row, buckets, highestUse, status: statusOf(row, highestUse) };
}

function mostUrgentFirst(first, second) {
  return STATUSES.indexOf(first.status) - STATUSES.indexOf(second.status) || second.highestUse - first.highestUse;
}

function bucketLine(bucket) {
  const use = useOf(bucket);
  const span = bucket.tenor ? `to ${bucket.tenor}` : "peak";
  const meter = element("meter", { value: Math.min(use, 1), low: NEAR_THE_LIMIT, high: 0.9999, optimum: 0 });
  meter.ariaLabel = `Use of the limit, ${span}`;
  return element(
    use > 1 ? "div.bucket.bad" : "div.bucket",
    { title: bucket.peak_date ? `Highest on ${bucket.peak_date}` : "" },
    [
      element("span", {}, span),
      element("span", {}, `${number(bucket.peak_pfe)} of ${number(bucket.limit)}`),
      meter,
      element("span", {}, percent(use, 0)),
    ],
  );
}

function columnsFor(market) {
  function editButton({ set }) {
    const node = button("Edit", () => editTerms(set, market, { onlyLimits: true }));
    node.ariaLabel = `Edit the limits of ${set.id}`;
    return node;
  }
  const nameCell = (row) => [row.name, remarkOn(row) && element("span.tag", {}, remarkOn(row))];
  return [
    textColumn("Netting set", (row) => row.name, nameCell),
    textColumn("Counterparty", (row) => row.counterparty),
    textColumn(
      "Status",
      (row) => row.status,
      (row) => element(STATUS_CLASSES[row.status] ?? "span", {}, row.status),
    ),
    numberColumn("Peak PFE", (row) => row.peak_pfe),
    { heading: "PFE against each limit", value: (row) => row.highestUse, cell: (row) => row.buckets.map(bucketLine) },
    { heading: "", cell: (row) => row.set && editButton(row) },
  ];
}

function tiles(rows, isStale) {
  function statusTile(label, status, isAlarming) {
    const names = rows.filter((row) => row.status === status).map((row) => row.name);
    return tile({ label, value: number(names.length), note: someOf(names), isBad: isAlarming && names.length > 0 });
  }
  return element(isStale ? "div.tiles.dated" : "div.tiles", {}, [
    statusTile("Sets in breach", "breached", true),
    statusTile(`At ${percent(NEAR_THE_LIMIT, 0)} of a limit or more`, "near"),
    statusTile("Not valued, so unknown", "unknown", true),
    statusTile("With no limit", "no limit"),
  ]);
}

export async function limits(page, context) {
  const valuation = await lastValuation(context);
  context.signal.throwIfAborted();
  const { job, changes } = valuation;
  const rows = rowsOfBook(job, context.sets).map(withUse).sort(mostUrgentFirst);
  const listing = pagedTable({
    columns: columnsFor(context.market),
    rows,
    state: tableState,
    searchLabel: "Search the limits",
  });
  const note = job
    ? `${job.result.currency}. The limits are those that were stored at the valuation.`
    : counted(rows.length, "netting set");
  fill(
    page,
    valuationPanel(valuation, context),
    failures(rows),
    warnings(job?.result.warnings),
    job && tiles(rows, changes.length > 0),
    card("PFE limits", note, listing),
  );
}
