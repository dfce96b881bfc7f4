// A table that sorts and searches, and draws one page of its rows however many it has.

import { adjustmentsIn, signedValue } from "../adjustments.js";
import { button, element, fill, paragraph, table, toolbar } from "../dom.js";
import { number } from "../format.js";

const ROWS_PER_PAGE = 20;
/** For a table that shares its card with a chart, or its view with many others. */
export const FEW_ROWS = 10;

// A column is `{heading, value(row), cell(row), isText}`. It sorts by `value`, if it has one. Text columns come first.

export function textColumn(heading, value, cell = value) {
  return { heading, value, cell, isText: true };
}

export function numberColumn(heading, value, format = number) {
  return { heading, value, cell: (row) => format(value(row)) };
}

/** Columns for each adjustment that the rows' `xva` blocks have, and for their sum. Costs are negative. */
export function adjustmentColumns(rows, format = number) {
  const adjustments = adjustmentsIn(...rows.map((row) => row.xva));
  return [
    ...adjustments.map((each) => numberColumn(each.label, (row) => signedValue(row.xva, each), format)),
    numberColumn(
      "XVA",
      (row) => row.xva?.total.value,
      (total) => element("b", {}, format(total)),
    ),
  ];
}

/** "21–40 of 1,000", between two buttons. `draw` brings it up to date. */
export function pager(onTurn) {
  const previous = button("Previous", () => onTurn(-1));
  const next = button("Next", () => onTurn(1));
  const place = element("small", { "aria-live": "polite" });
  const node = element("div.toolbar.pager", { hidden: true }, place, previous, next);

  function draw({ first, count, total }) {
    node.hidden = count === total;
    previous.disabled = first === 0;
    next.disabled = first + count >= total;
    place.textContent = `${number(first + 1)}–${number(first + count)} of ${number(total)}`;
  }
  return { node, draw };
}

export function searchBox(label, value, onSearch) {
  const oninput = ({ target }) => onSearch(target.value.trim());
  return element("input.search", { type: "search", "aria-label": label, placeholder: label, value, oninput });
}

const collator = new Intl.Collator("en", { numeric: true });

/** Rows with no value come last, in either direction. */
function sorted(rows, column, direction) {
  if (!column) {
    return rows;
  }
  const compare = column.isText ? collator.compare : (first, second) => first - second;
  const known = rows.filter((row) => column.value(row) != null);
  const unknown = rows.filter((row) => column.value(row) == null);
  return [...known.sort((first, second) => direction * compare(column.value(first), column.value(second))), ...unknown];
}

/**
 * Return the table's node. The options, besides `columns` and `rows`, are:
 *
 * - `searchLabel`: gives it a box that searches its text columns.
 * - `state`: an object in which its search, order and page outlast it.
 * - `pageSize`: how many rows it draws.
 * - `styleOf(row)`: a row's class.
 * - `totalRow`: a row that is drawn last on every page. It is not shown during a search, whose total it is not.
 */
export function pagedTable({ columns, rows, searchLabel, state = {}, styleOf, totalRow, pageSize = ROWS_PER_PAGE }) {
  const textColumns = columns.filter((column) => column.isText);
  const listing = element("div");
  const pages = pager((step) => update({ page: state.page + step }));
  const search = searchLabel && searchBox(searchLabel, state.search ?? "", (text) => update({ search: text, page: 0 }));

  function update(changes) {
    Object.assign(state, changes);
    draw();
  }

  function headingOf(column, index) {
    const { heading, value } = column;
    function sort() {
      update({ sortedBy: heading, direction: state.sortedBy === heading ? -state.direction : 1, page: 0 });
      listing.querySelectorAll("th")[index].firstChild.focus();
    }
    return value ? button(heading, sort, ".sort") : heading;
  }

  function matches(row) {
    const text = textColumns.map((column) => column.value?.(row) ?? "").join(" ");
    return text.toLowerCase().includes(state.search.toLowerCase());
  }

  function draw() {
    const sortIndex = columns.findIndex((column) => column.heading === state.sortedBy);
    const found = sorted(state.search ? rows.filter(matches) : rows, columns[sortIndex], state.direction);
    state.page = Math.max(0, Math.min(state.page ?? 0, Math.ceil(found.length / pageSize) - 1));
    const first = state.page * pageSize;
    const shown = found.slice(first, first + pageSize);

    const drawn = (row, style) => ({ cells: columns.map((column) => column.cell(row)), style });
    const bodyRows = shown.map((row) => drawn(row, styleOf?.(row)));
    if (totalRow && !state.search) {
      bodyRows.push(drawn(totalRow, "total"));
    }
    const nothing = !found.length && paragraph(state.search ? "Nothing matches the search." : "There are none.");
    fill(listing, table(columns.map(headingOf), bodyRows, { textColumns: textColumns.length }), nothing);
    if (sortIndex >= 0) {
      listing.querySelectorAll("th")[sortIndex].ariaSort = state.direction > 0 ? "ascending" : "descending";
    }
    pages.draw({ first, count: shown.length, total: found.length });
  }

  draw();
  return element("div.paged", {}, search && toolbar(search), listing, pages.node);
}
