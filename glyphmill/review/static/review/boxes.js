// Add, move, resize, split, merge and delete boxes, with the mouse or the keys.

import { act } from "./actions.js";
import { setMode } from "./commands.js";
import { ARROWS, between, centre, readingDirection, shifted } from "./geometry.js";
import { mend } from "./mend.js";
import { current, mark, onChange, select, targets, within } from "./selection.js";

/** @typedef {import("./commands.js").Command} Command */

// In screen pixels.
const HANDLE = 8;
// A key moves an edge by this share of the box's length, or by one pixel.
const NUDGE = 0.04;
// For the first box of a page, as a share of its width.
const FIRST_BOX = 0.05;
/** @type {[x: "x0" | "x1", y: "y0" | "y1"][]} */
const CORNERS = [["x0", "y0"], ["x1", "y0"], ["x0", "y1"], ["x1", "y1"]];
const draft = el("rect.draft");
const handles = CORNERS.map(([x, y]) => el(`rect.handle.${x}${y}`));
let drawing = false;

/** @type {(sheet: Sheet, box: Box | null) => void} */
function showDraft({ viewer }, box) {
  if (!box) return draft.remove();
  Viewer.place(draft, box);
  viewer.node.append(draft);
  viewer.inspect(box);
}

/** @type {(sheet: Sheet, on: boolean) => string} */
function setDrawing({ viewer }, on) {
  drawing = on;
  viewer.node.classList.toggle("drawing", on);
  return on ? "Drag on the scan to draw a box." : "";
}

/** @type {(sheet: Sheet, shape: (to: Point) => Box, finish: (box: Box) => ReturnType<Command["run"]>) => Drag} */
function dragging(sheet, shape, finish) {
  /** @type {Box} */
  let box;
  return {
    move: (to) => showDraft(sheet, (box = shape(to))),
    end() {
      showDraft(sheet, null);
      setDrawing(sheet, false);
      mark(false);
      act(() => finish(box));
    },
  };
}

/** @type {(sheet: Sheet, event: PointerEvent, start: Point) => Drag | null} */
function grab(sheet, { target, shiftKey, altKey }, start) {
  const item = current(), corner = CORNERS[handles.findIndex((handle) => handle === target)];
  if (drawing || altKey) return dragging(sheet, (to) => between(start, to), (box) => mend(sheet, "add", [], box));
  if (shiftKey) return dragging(sheet, (to) => between(start, to), (box) => select(within(box, sheet)));
  if (!item) return null;
  const { glyph } = item, reshape = (/** @type {Box} */ box) => mend(sheet, "reshape", [item], box);
  if (corner) {
    const [x, y] = corner, fixed = { x: glyph.x0 + glyph.x1 - glyph[x], y: glyph.y0 + glyph.y1 - glyph[y] };
    return dragging(sheet, (to) => between(fixed, { x: glyph[x] + to.x - start.x, y: glyph[y] + to.y - start.y }), reshape);
  }
  return target === item.nodes[0] ? dragging(sheet, (to) => shifted(glyph, to.x - start.x, to.y - start.y), reshape) : null;
}

/** @param {Sheet} sheet Gets the mouse, and handles on the cursor's box. */
export function watchSheet(sheet) {
  const { viewer } = sheet, layer = el("g", {}, handles);
  function placeHandles() {
    const glyph = current()?.glyph;
    layer.style.display = glyph ? "" : "none";
    if (!glyph) return;
    const side = HANDLE / viewer.scale;
    // They lie outside the box, so that even a small one can be taken by its middle.
    CORNERS.forEach(([x, y], index) => {
      const [x0, y0] = [glyph[x] - (x === "x0" ? side : 0), glyph[y] - (y === "y0" ? side : 0)];
      Viewer.place(handles[index], { x0, y0, x1: x0 + side, y1: y0 + side });
    });
  }
  drawing = false;
  viewer.node.append(layer);
  viewer.grab = (event, start) => grab(sheet, event, start);
  viewer.onZoom = placeHandles;
  onChange(() => {
    // Choosing another glyph gives up a box that was being moved by keys.
    setMode(null);
    showDraft(sheet, null);
    placeHandles();
  });
}

/** @type {(sheet: Sheet, start: Box, save: (box: Box) => Promise<string>) => string} */
function adjustByKeys(sheet, start, save) {
  const nudge = Math.max(1, Math.round(NUDGE * Math.max(start.x1 - start.x0, start.y1 - start.y0)));
  let box = shifted(start, 0, 0);
  /** @type {Command[]} */
  const arrows = Object.entries(ARROWS).map(([key, [x, y]]) => ({ key, run(resize) {
    const moved = shifted(box, x * nudge, y * nudge);
    box = resize ? { ...box, x1: Math.max(box.x0 + 2, moved.x1), y1: Math.max(box.y0 + 2, moved.y1) } : moved;
    showDraft(sheet, box);
    sheet.viewer.reveal(box);
  } }));
  setMode([...arrows, { key: "enter", run: () => save(box) }, { key: "escape", run: () => { mark(); return ""; } }]);
  showDraft(sheet, box);
  return "Arrows move it, with Shift they resize it. Enter saves, Escape gives up.";
}

/** @type {(sheet: Sheet, before: boolean) => Box} Next to the cursor in its line. */
function likelyBox(sheet, before) {
  const glyph = current()?.glyph, { x, y, width, height } = sheet.viewer.view;
  if (!glyph) {
    const middle = centre({ x0: x, y0: y, x1: x + width, y1: y + height }), side = FIRST_BOX * sheet.page.width;
    return between(middle, { x: middle.x + side, y: middle.y + side });
  }
  const [ahead, down] = readingDirection(sheet).map((step) => (before ? -step : step));
  return shifted(glyph, ahead * (glyph.x1 - glyph.x0), down * (glyph.y1 - glyph.y0));
}

/** @type {(sheet: Sheet) => Command[]} */
export const boxCommands = (sheet) => [
  { key: "d", text: "Draw", hint: "Then drag on the scan. Or drag with Alt held", run: () => setDrawing(sheet, !drawing) },
  { key: "b", text: "New box", hint: "After the cursor; with Shift, before it",
    run: (shift) => adjustByKeys(sheet, likelyBox(sheet, shift), (box) => mend(sheet, "add", [], box)) },
  { key: "e", text: "Move", hint: "Move or resize the box with the arrows. Or drag it, or its corners", run() {
    const item = current();
    return item && adjustByKeys(sheet, item.glyph, (box) => mend(sheet, "reshape", [item], box));
  } },
  { key: "s", text: "Split", hint: "Into two glyphs of its line; with Shift, into two lines", run: (shift) => mend(sheet, shift ? "part" : "split", targets()) },
  { key: "m", text: "Merge", run: () => mend(sheet, "merge", targets()) },
  { key: "x", text: "Delete", run: () => mend(sheet, "delete", targets()) },
  { key: "delete", run: () => mend(sheet, "delete", targets()) },
];
