// Building the page. Text is only ever set as text.

export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") node.setAttribute(key, value);
    else node[key] = value;
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
  return node;
}

export const card = (title, note, ...children) =>
  el("section.card", {}, el("h2", {}, title, note && el("small", {}, note)), ...children);

export const tile = (label, value, note, tone) =>
  el("div.tile", {}, el("small", {}, label), el(tone ? `strong.${tone}` : "strong", {}, value), el("small", {}, note));

export const button = (label, onclick, style = "") => el(`button${style}`, { type: "button", onclick }, label);

/** Put these above the figures that they are about, where they are seen without scrolling. */
export function warnings(texts = []) {
  const lines = [...new Set(texts)].map((text) => el("p.warning", {}, `Warning: ${text}`));
  return lines.length > 0 && el("div.warnings", {}, lines);
}

/** Says that the figures on the screen no longer hold, with any button that renews them. */
export const outOfDate = (text, renew) => el("p.notice", { role: "status" }, el("span", {}, text), renew);

export const facts = (pairs) =>
  el(
    "dl",
    {},
    pairs.map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
  );

/** The first `texts` columns are aligned left. A row is its cells, or `{cells, style}`. */
export function table(headings, rows, texts = 1) {
  const line = (tag, { cells, style }) =>
    el(
      "tr",
      { className: style ?? "" },
      cells.map((cell, i) => el(i < texts ? `${tag}.text` : tag, {}, cell)),
    );
  const body = el(
    "tbody",
    {},
    rows.map((row) => line("td", row.cells ? row : { cells: row })),
  );
  return el("div.scroll", {}, el("table", {}, el("thead", {}, line("th", { cells: headings })), body));
}
