// Elements, data and routing. Users' text only ever becomes text nodes and attribute values.
"use strict";

const SVG_TAGS = new Set(["svg", "g", "rect", "line", "circle", "polyline", "text", "image", "title"]);

function el(spec, attributes = {}, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child != null && child !== false) node.append(child);
  return node;
}

const count = (number) => number.toLocaleString("en");
const percent = (share, digits = 1) => (share == null ? "–" : `${(100 * share).toFixed(digits)}%`);
const unpack = ({ columns, rows }) => rows.map((row) => Object.fromEntries(columns.map((c, i) => [c, row[i]])));

// A heading that starts with # is a column of numbers.
function table(headings, rows) {
  const kind = (index) => (headings[index].startsWith("#") ? "number" : "");
  return el("table", {},
    el("tr", {}, headings.map((text, i) => el(`th.${kind(i)}`, {}, text.replace("#", "")))),
    rows.map((cells) => el("tr", {}, cells.map((cell, i) => el(`td.${kind(i)}`, {}, cell)))));
}

// Shows a long list a part at a time.
function paged(items, size, render, name = "list") {
  const box = el("div"), state = remembered(`${name} part`, { start: 0 });
  const show = (start) => box.replaceChildren(
    render(items.slice(state.start = start, start + size)),
    items.length > size ? el("div.controls", {},
      el("button", { disabled: start === 0, onclick: () => show(start - size) }, "Previous"),
      `${count(start + 1)}–${count(Math.min(items.length, start + size))} of ${count(items.length)}`,
      el("button", { disabled: start + size >= items.length, onclick: () => show(start + size) }, "Next")) : "");
  show(state.start < items.length ? state.start : 0);
  return box;
}

const waiting = new Map();
function receive(name, value) { waiting.get(name)?.(value); }

// The review server replaces `load`, `activate`, `point` and `pictures`, and adds views.
const app = {
  views: new Map(),
  tabs: [],
  kept: new Map(),
  load: (name) => new Promise((resolve, reject) => {
    waiting.set(name, resolve);
    const script = el("script", { src: `report/data/${name}.js`, charset: "utf-8", onload: () => script.remove(),
      onerror: () => reject(new Error(`report/data/${name}.js is missing: run glyphmill audit again`)) });
    document.head.append(script);
  }),
  once(name) {
    if (!this.kept.has(name)) this.kept.set(name, this.load(name));
    return this.kept.get(name).catch((error) => { this.kept.delete(name); throw error; });
  },
  activate(item) { if (item.link) location.hash = item.link; },
  point(item) { this.items.sheet.inspect(item); },
  pictures: (page) => [`scans/${page.preview}`],
  // The glyphs of the current view: { glyph, nodes, draw, link }.
  items: [],
  shown() {},
};

function verdictOf(glyph) {
  if (glyph.reviewed) return glyph.reason === "rejected in review" ? "rejected" : "reviewed";
  if (glyph.settled) return glyph.reason === "rejected in review" ? "rejected" : "settled";
  if (!glyph.reason) return glyph.agrees ?? glyph.reading === glyph.label ? "agreed" : "corrected";
  if (glyph.reason === "editions differ") return "differs";
  return glyph.machine ? "doubtful" : "unplaced";
}

function describe(glyph) {
  return [
    glyph.label ? `label ${glyph.label}` : "no label", glyph.printed !== glyph.label && `printed ${glyph.printed}`,
    `read as ${glyph.reading || "nothing"}`,
    glyph.confidence != null && `confidence ${percent(glyph.confidence, 2)}`,
    glyph.rank && `rank ${glyph.rank}`, glyph.text_offset != null && `offset ${glyph.text_offset}`,
    glyph.reason ? `refused: ${glyph.reason}` : "kept", glyph.reviewed && "reviewed", glyph.settled && "settled with its form",
  ].filter(Boolean).join(" · ");
}

// Registers nodes as showing a glyph, and keeps their class true to its verdict.
function track(items, glyph, nodes, fill, link) {
  let verdict;
  const item = { glyph, nodes, link, draw() {
    const old = verdict;
    verdict = verdictOf(glyph);
    for (const node of nodes) { if (old) node.classList.remove(old); node.classList.add(verdict); }
    fill();
  } };
  for (const node of nodes) node.addEventListener("click", (event) => app.activate(item, event));
  item.draw();
  items.push(item);
  return item;
}

function card(items, glyph, large = false) {
  const node = el(`div.card.${large ? "large" : ""}`, { "data-id": glyph.id });
  const link = `#page/${glyph.page_number}/${glyph.id}`;
  track(items, glyph, [node], () => {
    node.title = describe(glyph);
    node.replaceChildren(el("img", { src: glyph.image, alt: "" }), el("div.print", {}, glyph.label ?? "?"),
      large ? el("small", {}, glyph.before, el("mark", {}, glyph.machine), glyph.after) : "",
      el("small", {}, el("a", { href: link, onclick: (event) => event.stopPropagation() },
        large ? `read ${glyph.reading || "–"} · ${percent(glyph.confidence)}` : glyph.typicality?.toFixed(2) ?? "page")));
  }, link);
  return node;
}

let visits = 0, shownPlace = {};
async function route() {
  const [name, ...parts] = location.hash.slice(1).split("/");
  const visit = ++visits, items = [], main = document.querySelector("main");
  const view = app.views.get(name) ?? app.views.get(app.tabs[0][0]);
  shownPlace.scroll = scrollY;
  enterPlace();
  let content;
  try {
    content = await view(items, ...parts.map(decodeURIComponent));
  } catch (error) {
    content = el("p.error", {}, error.message);
  }
  if (visit !== visits) return;
  document.querySelector("nav").replaceChildren(...app.tabs.map(([tab, text]) =>
    el(`a.${app.views.get(tab) === view ? "current" : ""}`, { href: `#${tab}` }, text)));
  main.replaceChildren(el("div", {}, content));
  main.dataset.view = location.hash;
  app.items = items;
  shownPlace = place;
  scrollTo(0, place.scroll ?? 0);
  main.querySelector(".text .hit")?.scrollIntoView({ block: "nearest" });
  app.shown();
}
addEventListener("hashchange", route);
addEventListener("DOMContentLoaded", route);
