// Boxes on the scan.

/** @typedef {[x: number, y: number]} Direction */

/** @type {Record<string, Direction>} */
export const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

/** @type {(box: Box) => Point} */
export const centre = ({ x0, y0, x1, y1 }) => ({ x: (x0 + x1) / 2, y: (y0 + y1) / 2 });

/** @type {(a: Point, b: Point) => Box} */
export const between = (a, b) => ({ x0: Math.min(a.x, b.x), y0: Math.min(a.y, b.y), x1: Math.max(a.x, b.x), y1: Math.max(a.y, b.y) });

/** @type {(a: Box, b: Box) => Box} */
export const around = (a, b) => ({ x0: Math.min(a.x0, b.x0), y0: Math.min(a.y0, b.y0), x1: Math.max(a.x1, b.x1), y1: Math.max(a.y1, b.y1) });

/** @type {(box: Box, x: number, y: number) => Box} */
export const shifted = ({ x0, y0, x1, y1 }, x, y) => ({ x0: x0 + x, y0: y0 + y, x1: x1 + x, y1: y1 + y });

/** @type {(box: Box, point: Point) => boolean} */
export const holds = ({ x0, y0, x1, y1 }, { x, y }) => x >= x0 && x <= x1 && y >= y0 && y <= y1;

/** @type {(sheet: Sheet) => Direction} The way that a line is read, on the scan as it lies. */
export function readingDirection({ page, vertical }) {
  const clockwise = [ARROWS.arrowright, ARROWS.arrowdown, ARROWS.arrowleft, ARROWS.arrowup];
  return clockwise[(page.turn + Number(vertical)) % 4];
}

/** @type {(box: Box, direction: Direction) => number} */
export function along(box, [x, y]) {
  return centre(box).x * x + centre(box).y * y;
}

/** @type {(a: Box, b: Box, direction: Direction) => number} Below 0 if they are in one line. */
export function gapAcross(a, b, [x]) {
  const [low, high] = /** @type {(keyof Box)[]} */ (x ? ["y0", "y1"] : ["x0", "x1"]);
  const narrower = Math.min(a[high] - a[low], b[high] - b[low]);
  return Math.max(a[low], b[low]) - Math.min(a[high], b[high]) + narrower / 2;
}

/** @type {(items: Item[], from: Box, direction: Direction) => Item | undefined} */
export function nearest(items, from, direction) {
  const length = direction[0] ? from.x1 - from.x0 : from.y1 - from.y0;
  const ahead = (/** @type {Item} */ { glyph }) => along(glyph, direction) - along(from, direction);
  const aside = (/** @type {Item} */ { glyph }) => Math.max(0, gapAcross(from, glyph, direction));
  const cost = (/** @type {Item} */ item) => ahead(item) + 4 * aside(item);
  // A box of the next line that stands only a little further on is not ahead.
  const candidates = items.filter((item) => ahead(item) > (aside(item) ? length / 2 + aside(item) : 0));
  return candidates.sort((a, b) => cost(a) - cost(b))[0];
}
