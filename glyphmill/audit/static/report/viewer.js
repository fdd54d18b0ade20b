// A scan that zooms and pans, and a loupe on it. All boxes are in the scan's own pixels.
"use strict";
/* exported Viewer */

const ZOOM_STEP = 1.4;
const MOST_ZOOM = 24;
// In screen pixels. A press that moves less is a click.
const SHORTEST_DRAG = 4;
// The loupe shows this share of a box's length around it.
const LOUPE_MARGIN = 0.3;

class Viewer {
  /**
   * @param {PageView} page
   * @param {string[]} pictures Their addresses. Each later one is sharper, and covers the others.
   */
  constructor(page, pictures) {
    const { width, height } = page;
    const images = () => pictures.map((href) => {
      const image = el("image", { href, width, height, preserveAspectRatio: "none" });
      image.addEventListener("error", () => image.remove());
      return image;
    });
    this.page = page;
    this.view = remembered("view", { x: 0, y: 0, width, height, hidden: false });
    this.boxes = el("g.boxes");
    this.node = /** @type {SVGSVGElement} */ (el("svg.scan", {}, images(), this.boxes));
    this.frame = el("rect");
    this.loupe = el("svg.loupe", { style: { rotate: `${-90 * page.turn}deg`, visibility: "hidden" } }, images(), this.frame);
    /** @type {(event: PointerEvent, start: Point) => Drag | null} Takes a drag that would pan. */
    this.grab = () => null;
    this.onZoom = () => {};
    /** @type {[key: string, text: string, run: () => void][]} */
    this.commands = [
      ["+", "Zoom in", () => this.zoom(ZOOM_STEP)],
      ["-", "Zoom out", () => this.zoom(1 / ZOOM_STEP)],
      ["0", "Whole page", () => this.show({ x: 0, y: 0, width, height })],
      ["1", "Full size", () => this.zoom(1 / this.scale)],
      ["h", "Hide boxes", () => this.show({ hidden: !this.view.hidden })],
    ];
    /** @type {Box | null} The box that zooming by keys keeps in sight. */
    this.inspected = null;
    this.node.addEventListener("pointerdown", (event) => this.press(event));
    this.node.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaY / (event.deltaMode ? 3 : 100))), this.pointAt(event));
    }, { passive: false });
    this.show({});
  }

  /** Screen pixels for each pixel of the scan. */
  get scale() {
    return this.node.getScreenCTM()?.a || 1;
  }

  /** @param {Partial<Viewer["view"]>} change */
  show(change) {
    const view = Object.assign(this.view, change);
    // Some of the page always stays in sight.
    view.x = Math.max(-view.width / 2, Math.min(this.page.width - view.width / 2, view.x));
    view.y = Math.max(-view.height / 2, Math.min(this.page.height - view.height / 2, view.y));
    this.node.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
    for (const node of [this.node, this.loupe]) node.classList.toggle("bare", view.hidden);
    this.onZoom();
  }

  /**
   * @param {number} wanted
   * @param {Point} [fixed] The point that stays where it is.
   */
  zoom(wanted, fixed) {
    const { x, y, width, height } = this.view;
    const smallest = Math.min(width / this.page.width, 1 / this.scale);
    const factor = Math.max(smallest, Math.min(MOST_ZOOM / this.scale, wanted));
    const about = fixed ?? { x: x + width / 2, y: y + height / 2 };
    this.show({ x: about.x - (about.x - x) / factor, y: about.y - (about.y - y) / factor, width: width / factor, height: height / factor });
    if (!fixed && this.inspected) this.reveal(this.inspected);
  }

  /** @param {{ clientX: number, clientY: number }} on */
  pointAt({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.node.getScreenCTM()?.inverse());
  }

  /** @param {Box} box Is brought to the middle, unless it is in sight. */
  reveal({ x0, y0, x1, y1 }) {
    const { left, top, right, bottom } = this.node.getBoundingClientRect();
    const [from, to] = [this.pointAt({ clientX: left, clientY: top }), this.pointAt({ clientX: right, clientY: bottom })];
    if (x0 < from.x - 1 || y0 < from.y - 1 || x1 > to.x + 1 || y1 > to.y + 1) {
      this.show({ x: (x0 + x1 - this.view.width) / 2, y: (y0 + y1 - this.view.height) / 2 });
    }
  }

  /** @param {Box} box Is shown in the loupe. */
  inspect(box) {
    const { x0, y0, x1, y1 } = (this.inspected = box);
    const side = Math.max(x1 - x0, y1 - y0) * (1 + 2 * LOUPE_MARGIN);
    this.loupe.setAttribute("viewBox", `${(x0 + x1 - side) / 2} ${(y0 + y1 - side) / 2} ${side} ${side}`);
    this.loupe.style.visibility = "";
    Viewer.place(this.frame, box);
  }

  /** @type {(rect: Element, box: Box) => void} */
  static place(rect, { x0, y0, x1, y1 }) {
    const sides = { x: x0, y: y0, width: x1 - x0, height: y1 - y0 };
    for (const [name, value] of Object.entries(sides)) rect.setAttribute(name, String(value));
  }

  /** @param {PointerEvent} down */
  press(down) {
    if (down.button > 1) return;
    const start = this.pointAt(down), listening = new AbortController(), { signal } = listening;
    /** @type {Drag} */
    const pan = { move: (to) => this.show({ x: this.view.x + start.x - to.x, y: this.view.y + start.y - to.y }) };
    const drag = (down.button === 0 && this.grab(down, start)) || pan;
    let dragging = false;
    addEventListener("pointermove", (event) => {
      dragging ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) >= SHORTEST_DRAG;
      if (dragging) drag.move(this.pointAt(event));
    }, { signal });
    addEventListener("pointercancel", () => listening.abort(), { signal });
    addEventListener("pointerup", () => {
      // The click that follows a drag must not choose the box that it ends on.
      if (dragging) addEventListener("click", (event) => event.stopPropagation(), { capture: true, signal });
      setTimeout(() => listening.abort());
      if (dragging) drag.end?.();
      dragging = false;
    }, { signal, once: true });
  }
}

addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.matches("input, textarea, select");
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const pressed = event.key === "=" ? "+" : event.key;
  app.items.sheet?.viewer.commands.find(([key]) => key === pressed)?.[2]();
});
