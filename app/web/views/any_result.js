// A result that the page has no drawing for: its figures as lists, and its arrays as tables.

import { adjustmentsIn, SIGN_NOTE, signedValue } from "../adjustments.js";
import { card, element, facts, warnings } from "../dom.js";
import { capitalised, exact, number, words } from "../format.js";
import { pagedTable } from "../widgets/paged_table.js";

const MOST_VALUES_IN_A_CELL = 6;
const ACRONYMS = /\b(npv|csa|cva|kva|ccr|pfe|es|ead)\b/g;
const WHOLE_FROM = 1000;
const NOTE = "Rates and probabilities are decimals.";

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const isRows = (value) => Array.isArray(value) && isObject(value[0]);
const isColumns = (value) => isObject(value) && Object.values(value).some(Array.isArray) && columnsOf(value).length > 1;
const labelOf = (path) => capitalised(words(path.join(", ")).replace(ACRONYMS, (word) => word.toUpperCase()));

/** Return an object's arrays of plain values, if they are all of one length. */
function columnsOf(value) {
  const arrays = Object.entries(value).filter(([, each]) => Array.isArray(each) && each.length > 0 && !isRows(each));
  return new Set(arrays.map(([, each]) => each.length)).size === 1 ? arrays : [];
}

function text(value) {
  if (typeof value === "number") {
    const rounded = Math.abs(value) >= 10 ? value.toFixed(2) : value.toPrecision(5);
    return Math.abs(value) >= WHOLE_FROM ? number(value) : exact(Number(rounded));
  }
  if (Array.isArray(value)) {
    const isShort = value.length <= MOST_VALUES_IN_A_CELL && !isRows(value);
    return isShort ? value.map(text).join("; ") : `${number(value.length)} in the export`;
  }
  return value == null ? "–" : String(value);
}

/** Return [label, value] for each plain value in an object. Adjustments take the page's signs. */
function flattened(value, path) {
  if (!isObject(value)) {
    return [[labelOf(path), value]];
  }
  if (value.cva?.standard_error !== undefined && value.total) {
    return [...adjustmentsIn(value).map((each) => [each.label, signedValue(value, each)]), ["XVA", value.total.value]];
  }
  return Object.entries(value).flatMap(([name, each]) => (each === null ? [] : flattened(each, [...path, name])));
}

/** Beside thousands, 276.079 would look like 276,079. So a column that has any is all in whole numbers. */
function columnOf(heading, rows) {
  const value = (row) => row[heading];
  const numbers = rows.map(value).filter((each) => typeof each === "number");
  const isWhole = numbers.some((each) => Math.abs(each) >= WHOLE_FROM);
  const cell = (row) => (isWhole && typeof value(row) === "number" ? number(value(row)) : text(value(row)));
  return { heading, isText: !numbers.length, value, cell };
}

function tableCard(path, objects) {
  const rows = objects.map((each) => Object.fromEntries(flattened(each, [])));
  const headings = [...new Set(rows.flatMap(Object.keys))];
  const columns = headings.map((heading) => columnOf(heading, rows));
  columns.sort((first, second) => second.isText - first.isText);
  return card(labelOf(path), headings.includes("XVA") && SIGN_NOTE, pagedTable({ columns, rows }));
}

/** Move an object's tables into `cards`, and return what is left of it. */
function withoutTables(object, path, cards) {
  const left = {};
  for (const [name, value] of Object.entries(object)) {
    const at = [...path, name];
    if (isRows(value)) {
      cards.push(tableCard(at, value));
    } else if (isColumns(value)) {
      const columns = columnsOf(value);
      const rowAt = (_, index) => Object.fromEntries(columns.map(([key, values]) => [key, values[index]]));
      cards.push(tableCard(at, columns[0][1].map(rowAt)));
      left[name] = withoutTables({ ...value, ...Object.fromEntries(columns.map(([key]) => [key, null])) }, at, cards);
    } else if (value?.length !== 0) {
      left[name] = isObject(value) ? withoutTables(value, at, cards) : value;
    }
  }
  return left;
}

export function anyResult({ warnings: warned, provenance: _, ...result }) {
  const tables = [];
  const pairs = flattened(withoutTables(result, [], tables), []).map(([label, value]) => [label, text(value)]);
  const note = pairs.some(([label]) => label === "XVA") ? `${NOTE} ${SIGN_NOTE}` : NOTE;
  return [warnings(warned), pairs.length > 0 && card("Result", note, element("div.prose", {}, facts(pairs))), tables];
}
