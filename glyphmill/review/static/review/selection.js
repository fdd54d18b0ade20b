// The cursor, and the glyphs that are selected, in the order in which they were picked.

import { ARROWS, along, around, centre, gapAcross, holds, nearest, readingDirection } from "./geometry.js";

/** @typedef {import("./commands.js").Command} Command */

let cursor = 0;
/** Where a range that Shift extends begins. */
let anchor = 0;
/** @type {Item[]} */
let picked = [];
let clicked = false;
/** @type {(() => void)[]} Those of the current view. */
let listeners = [];

/** @returns {Item | undefined} */
export const current = () => app.items[cursor];
export const selected = () => picked;
/** What an action works on. */
export const targets = () => (picked.length ? picked : app.items.slice(cursor, cursor + 1));
/** @param {Item[]} items */
export const idsOf = (items) => items.map(({ glyph }) => glyph.id);
const kept = () => remembered("cursor", { id: "", index: -1 });

/** @param {() => void} listener */
export function onChange(listener) {
  listeners.push(listener);
}

export function forgetListeners() {
  listeners = [];
}

export function mark(reveal = true) {
  cursor = Math.max(0, Math.min(app.items.length - 1, cursor));
  const chosen = new Set(picked), item = current(), { sheet } = app.items;
  for (const other of app.items) {
    for (const node of other.nodes) {
      node.classList.toggle("cursor", other === item);
      node.classList.toggle("chosen", chosen.has(other));
    }
  }
  if (item) {
    Object.assign(kept(), { id: item.glyph.id, index: cursor });
    sheet?.inspect(item);
    if (reveal) sheet?.viewer.reveal(item.glyph);
    if (reveal) item.nodes.at(-1)?.scrollIntoView({ block: "nearest" });
  }
  for (const listener of listeners) listener();
}

/** Put the cursor where it was in this view, or else on what was searched for. */
export function restore() {
  const { id, index } = kept();
  const found = app.items.findIndex((item) => (id ? item.glyph.id === id : item.nodes[0].matches(".hit")));
  anchor = cursor = found < 0 && app.items.sheet ? index : found;
  picked = [];
  clicked = false;
  mark(false);
}

/** @type {(items: Item[], at?: Item) => void} */
export function select(items, at = items[0]) {
  picked = items;
  if (at) anchor = cursor = app.items.indexOf(at);
  mark(Boolean(at));
}

/** @param {Item[]} items They are dealt with, so the cursor goes on to what follows them. */
export function moveBeyond(items) {
  const last = Math.max(...items.map((item) => app.items.indexOf(item)));
  select([], app.items[last + 1] ?? app.items[last]);
}

/** @type {(area: Box, sheet: Sheet) => Item[]} Those of one line come as they stand, others as they are read. */
export function within(area, sheet) {
  const inside = app.items.filter(({ glyph }) => holds(area, centre(glyph))), direction = readingDirection(sheet);
  const oneLine = inside.every((a) => inside.every((b) => gapAcross(a.glyph, b.glyph, direction) < 0));
  return oneLine ? inside.sort((a, b) => along(a.glyph, direction) - along(b.glyph, direction)) : inside;
}

/** @type {(to: number, extend: boolean) => void} */
function move(to, extend) {
  cursor = Math.max(0, Math.min(app.items.length - 1, to));
  if (extend) picked = app.items.slice(Math.min(anchor, cursor), Math.max(anchor, cursor) + 1);
  else anchor = cursor;
  mark();
}

/** @type {(to: Item, extend: boolean) => void} With Shift, the way that the cursor takes is selected. */
function step(to, extend) {
  const from = app.items[cursor];
  if (extend && picked.at(-2) === to) picked.pop();
  else if (extend) picked = [...new Set([...picked, from, to])];
  move(app.items.indexOf(to), false);
}

/** @param {Item} item */
function toggle(item) {
  picked = picked.includes(item) ? picked.filter((other) => other !== item) : [...picked, item];
  move(app.items.indexOf(item), false);
}

/** @type {(item: Item, event: MouseEvent) => void} */
export function click(item, event) {
  const { sheet } = app.items, from = app.items[anchor] ?? item;
  if (event.ctrlKey || event.metaKey) {
    if (!picked.length && clicked && from !== item) picked = [from];
    toggle(item);
  } else if (event.shiftKey && sheet && event.target instanceof SVGElement) {
    picked = within(around(from.glyph, item.glyph), sheet);
    cursor = app.items.indexOf(item);
    mark();
  } else {
    picked = [];
    move(app.items.indexOf(item), event.shiftKey);
  }
  clicked = true;
}

/** @type {(direction: import("./geometry.js").Direction, extend: boolean) => void} */
function arrow(direction, extend) {
  const { sheet } = app.items, item = current(), [x, y] = direction;
  if (!item) return;
  if (sheet) {
    const [ahead, down] = readingDirection(sheet);
    // Past the end of its line the cursor goes on as the page is read.
    const to = nearest(app.items, item.glyph, direction) ?? app.items[cursor + x * ahead + y * down];
    if (to && to !== item) step(to, extend);
  } else {
    const top = (/** @type {Item} */ { nodes }) => nodes[0].getBoundingClientRect().top;
    const row = top(item), to = y ? app.items.filter((other) => (top(other) - row) * y > 1) : [];
    const left = (/** @type {Item} */ { nodes }) => nodes[0].getBoundingClientRect().left;
    const cost = (/** @type {Item} */ other) => 1000 * Math.abs(top(other) - row) + Math.abs(left(other) - left(item));
    const best = to.sort((a, b) => cost(a) - cost(b))[0];
    move(best ? app.items.indexOf(best) : cursor + x, extend);
  }
}

/** @type {Command[]} */
export const movingCommands = [
  ...Object.entries(ARROWS).map(([key, direction]) => ({ key, run: (/** @type {boolean} */ shift) => arrow(direction, shift) })),
  { key: ".", run: () => move(cursor + 1, false) },
  { key: ",", run: () => move(cursor - 1, false) },
  { key: " ", run: () => targets().length ? toggle(app.items[cursor]) : undefined },
  { key: "escape", run: () => select([], current()) },
  { key: "g", text: "Select the rest", hint: "All that are not reviewed", run: () => select(app.items.filter(({ glyph }) => !glyph.reviewed), current()) },
  { key: "enter", run: () => { location.hash = current()?.link ?? location.hash; } },
];
