// Building the page. Text is only ever set as text.

export function element(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") {
      node.setAttribute(key, value);
    } else {
      node[key] = value;
    }
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
  return node;
}

export const card = (title, note, ...children) =>
  element("section.card", {}, element("h2", {}, title, note && element("small", {}, note)), ...children);

export const tile = (label, value, note, tone) =>
  element(
    "div.tile",
    {},
    element("small", {}, label),
    element(tone ? `strong.${tone}` : "strong", {}, value),
    element("small", {}, note),
  );

export const button = (label, onclick, style = "") => element(`button${style}`, { type: "button", onclick }, label);

/** Put these above the figures that they are about, where they are seen without scrolling. */
export function warnings(texts = []) {
  const lines = [...new Set(texts)].map((text) => element("p.warning", {}, `Warning: ${text}`));
  return lines.length > 0 && element("div.warnings", {}, lines);
}

/** Says that the figures on the screen no longer hold, with any button that renews them. */
export const outOfDate = (text, renew) => element("p.notice", { role: "status" }, element("span", {}, text), renew);

export const facts = (pairs) =>
  element(
    "dl",
    {},
    pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]),
  );

/** The first `texts` columns are aligned left. A row is its cells, or `{cells, style}`. */
export function table(headings, rows, texts = 1) {
  const line = (tag, { cells, style }) =>
    element(
      "tr",
      { className: style ?? "" },
      cells.map((cell, i) => element(i < texts ? `${tag}.text` : tag, {}, cell)),
    );
  const body = element(
    "tbody",
    {},
    rows.map((row) => line("td", row.cells ? row : { cells: row })),
  );
  return element("div.scroll", {}, element("table", {}, element("thead", {}, line("th", { cells: headings })), body));
}
