// Building the page. Text is only ever set as text.

const MOST_WARNINGS = 100;

/** Make an element. Classes follow the tag's name, as in "div.card.working". Children are as for `fill`. */
export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    const isAttribute = key.includes("-") || key === "role";
    if (isAttribute) {
      node.setAttribute(key, value);
    } else {
      node[key] = value;
    }
  }
  return fill(node, ...children);
}

/** Replace a node's children with these nodes, texts or lists of them. Null, undefined and false are left out. */
export function fill(node, ...children) {
  const present = children.flat(Number.POSITIVE_INFINITY).filter((child) => child != null && child !== false);
  node.replaceChildren(...present);
  return node;
}

export function card(title, note, ...children) {
  const heading = element("h2", {}, title, note && element("small", {}, note));
  return element("section.card", {}, heading, ...children);
}

/** One headline figure. `isBad` makes it red. */
export function tile({ label, value, note, isBad }) {
  const figure = element(isBad ? "strong.bad" : "strong", {}, value);
  return element("div.tile", {}, element("small", {}, label), figure, element("small", {}, note));
}

/** `classes` are written as in ".primary". */
export function button(label, onclick, classes = "") {
  return element(`button${classes}`, { type: "button", onclick }, label);
}

/** A link to a view, such as "#book". */
export function link(label, address, classes = "") {
  return element(`a${classes}`, { href: address }, label);
}

/** Controls side by side. */
export function toolbar(...children) {
  return element("div.toolbar", {}, ...children);
}

export function checkbox(label, properties) {
  return element("label.check", {}, element("input", { type: "checkbox", ...properties }), label);
}

export function paragraph(...children) {
  return element("p.note", {}, ...children);
}

/** What a view shows when it has nothing: why, and where to go. */
export function emptyState(title, text, ...actions) {
  return element("section.card.empty", {}, element("h2", {}, title), element("p", {}, text), toolbar(actions));
}

/** Where `showError` puts what belongs to no field. It is hidden while empty. */
export function alertLine() {
  return element("p.alert", { role: "alert" });
}

/** Put these above the figures that they are about, where they are seen without scrolling. */
export function warnings(texts = []) {
  const distinct = [...new Set(texts)];
  const listed = distinct.slice(0, MOST_WARNINGS).map((text) => `Warning: ${text}`);
  if (distinct.length > MOST_WARNINGS) {
    listed.push(`And ${distinct.length - MOST_WARNINGS} more warnings.`);
  }
  const lines = listed.map((text) => element("p.warning", {}, text));
  return lines.length > 0 && element("div.warnings", {}, lines);
}

/** Says that the figures on the screen no longer hold, with any button that renews them. */
export function outOfDate(text, renewButton) {
  return element("p.notice", { role: "status" }, element("span", {}, text), renewButton);
}

/** A list of [name, value] pairs. */
export function facts(pairs) {
  const entries = pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  return element("dl", {}, entries);
}

function tableRow(cellTag, row, textColumns) {
  const { cells, style } = Array.isArray(row) ? { cells: row } : row;
  const nodes = cells.map((content, column) => {
    const tag = column < textColumns ? `${cellTag}.text` : cellTag;
    return element(tag, {}, content);
  });
  return element("tr", { className: style ?? "" }, nodes);
}

/** The first `textColumns` are aligned left. A row is its cells, or `{cells, style}` to give it a class. */
export function table(headings, rows, { textColumns = 1 } = {}) {
  const bodyRows = rows.map((row) => tableRow("td", row, textColumns));
  const head = element("thead", {}, tableRow("th", headings, textColumns));
  const body = element("tbody", {}, bodyRows);
  return element("div.scroll", {}, element("table", {}, head, body));
}
