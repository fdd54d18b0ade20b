// Show and mend a page's reading order.

import { centre } from "./geometry.js";
import { mend } from "./mend.js";
import { mark, onChange, selected, targets } from "./selection.js";

const shown = () => remembered("order", { path: false });

/** @param {Sheet} sheet Gets numbers on the selection, and if it is asked for a line through all glyphs. */
export function showOrder({ viewer }) {
  const layer = el("g.order");
  const points = app.items.map(({ glyph }) => `${centre(glyph).x},${centre(glyph).y}`).join(" ");
  const path = el("polyline", { points });
  viewer.node.append(layer);
  onChange(() => {
    const numbers = selected().map(({ glyph }, index) => {
      const size = 0.45 * Math.max(glyph.x1 - glyph.x0, glyph.y1 - glyph.y0);
      return el("text", { x: glyph.x1, y: glyph.y0 + size, "font-size": size, "stroke-width": size / 5 }, index + 1);
    });
    layer.replaceChildren(shown().path ? path : "", ...(numbers.length > 1 ? numbers : []));
  });
}

/** @type {(sheet: Sheet) => import("./commands.js").Command[]} */
export const orderCommands = (sheet) => [
  { key: "p", text: "Path", hint: "Show the reading order", run() {
    shown().path = !shown().path;
    mark(false);
  } },
  { key: "f", text: "Read as picked", hint: "The selected glyphs follow the first, in the order of their numbers", run: () => mend(sheet, "follow", targets()) },
  { key: "k", text: "Own column", hint: "Make the selection a column", run: () => mend(sheet, "column", targets()) },
  { key: "[", text: "Earlier", hint: "Read this column before its neighbour", run: () => mend(sheet, "earlier", targets()) },
  { key: "]", text: "Later", hint: "Read this column after its neighbour", run: () => mend(sheet, "later", targets()) },
  { key: "v", text: "Note", hint: "Turn main text into a note, or back", run: () => mend(sheet, targets()[0]?.glyph.kind === "note" ? "main" : "note", targets()) },
];
