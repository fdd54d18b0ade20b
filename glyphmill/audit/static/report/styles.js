// Which volumes share a print style, with the same characters side by side.
"use strict";

/**
 * @typedef {object} Relation
 * @property {string} volume
 * @property {string | null} nearest
 * @property {number | null} similarity
 * @property {number | null} group
 * @property {(string | null)[]} images One for each of the characters shown.
 */

app.tabs.push(["styles", "Styles"]);

app.views.set("styles", async () => {
  /** @type {{ labels: string[], rows: Relation[] }} */
  const { labels, rows } = await app.load("styles");
  const heading = el("h1", {}, "Volumes by print style");
  if (!rows.length) return [heading, el("p.soft", {}, "To compare this run's volumes, run glyphmill styles on it.")];

  /** @param {Relation} row */
  const cells = (row) => [
    row.group ?? "too little to judge",
    row.volume,
    row.nearest,
    row.similarity?.toFixed(2),
    ...row.images.map((src) => src && el("img", { src, alt: "", height: 44 })),
  ];
  // A heading that starts with # would be taken for a column of numbers.
  const headings = ["Group", "Volume", "Nearest", "#Similarity", ...labels.map((label) => ` ${label}`)];
  return [
    heading,
    el("p.soft", {}, "At a similarity of 1, a character varies no more between two volumes than within each."),
    paged(rows, 100, (part) => table(headings, part.map(cells))),
  ];
});
