// Tables that sort and filter over all their rows, and show a part at a time.
"use strict";
/* exported dataTable */

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} heading One that starts with # heads a column of numbers.
 * @property {(row: Row) => string | number | null | undefined} [value] To sort and filter by.
 * @property {(row: Row) => Content} [cell] By default the value.
 */

const collator = new Intl.Collator("en", { numeric: true });

/**
 * @template Row
 * @param {string} name Tells it from the view's other tables.
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 * @param {{ size?: number, onShow?: (rows: Row[], nodes: HTMLElement[]) => void }} [options]
 */
function dataTable(name, columns, rows, { size = 100, onShow } = {}) {
  const state = remembered(name, { query: "", column: -1, descending: false });
  const box = el("div");
  /** @type {string[] | undefined} */
  let texts;

  function filtered() {
    const words = state.query.toLowerCase().split(/\s+/).filter(Boolean);
    if (!words.length) return [...rows];
    const all = (texts ??= rows.map((row) => columns.map(({ value }) => value?.(row) ?? "").join("\n").toLowerCase()));
    return rows.filter((_, index) => words.every((word) => all[index].includes(word)));
  }

  /** @type {(a: Row, b: Row) => number} Empty cells come last either way. */
  function compare(a, b) {
    const [first, second] = [a, b].map((row) => columns[state.column].value?.(row) ?? "");
    if (first === "" || second === "") return Number(first === "") - Number(second === "");
    const order = typeof first === "number" ? first - Number(second) : collator.compare(first, String(second));
    return state.descending ? -order : order;
  }

  /** @param {number} index */
  function sortBy(index) {
    state.descending = state.column === index ? !state.descending : columns[index].heading.startsWith("#");
    state.column = index;
    showFromStart();
    box.querySelectorAll("th")[index].querySelector("button")?.focus();
  }

  /** @param {Row[]} part */
  function render(part) {
    const cells = part.map((row) => columns.map(({ value, cell }) => (cell ?? value)?.(row)));
    const node = table(columns.map(({ heading }) => heading), cells);
    node.querySelectorAll("th").forEach((heading, index) => {
      if (!columns[index].value) return;
      heading.replaceChildren(el("button.sort", { onclick: () => sortBy(index) }, heading.textContent));
      if (index === state.column) heading.ariaSort = state.descending ? "descending" : "ascending";
    });
    onShow?.(part, [...node.querySelectorAll("tr")].slice(1));
    return [node, part.length === 0 && el("p.soft", {}, "No row matches.")];
  }

  function show() {
    const shown = filtered();
    if (state.column >= 0) shown.sort(compare);
    box.replaceChildren(paged(shown, size, (part) => el("div", {}, render(part)), name));
  }

  function showFromStart() {
    delete place[`${name} part`];
    show();
  }

  const filter = el("input", { type: "search", size: 30, value: state.query, placeholder: "Filter", "aria-label": `Filter ${name}` });
  filter.addEventListener("input", () => {
    state.query = filter.value;
    showFromStart();
  });
  show();
  return el("div", { "data-table": name }, rows.length > 1 && el("div.controls", {}, filter), box);
}
