// Building the page. Text is only ever set as text.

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
  const present = children.flat(2).filter((child) => child != null && child !== false);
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

/** Where `showError` puts what belongs to no field. It is hidden while empty. */
export function alertLine() {
  return element("p.alert", { role: "alert" });
}

/** Put these above the figures that they are about, where they are seen without scrolling. */
export function warnings(texts = []) {
  const distinct = [...new Set(texts)];
  const lines = distinct.map((text) => element("p.warning", {}, `Warning: ${text}`));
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
