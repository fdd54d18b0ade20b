// Place a page by hand: in one of the passages that it nearly matched, or in a pasted text.

import { act, say } from "./actions.js";
import { call } from "./server.js";

/** @typedef {{ key: string, work: string, offset: number, why: string, text: string }} Candidate */

/** @type {(sheet: Sheet, choice: { candidate: string } | { text: string }) => void} */
function align({ page }, choice) {
  act(async () => {
    say("Aligning the page…");
    await call("place", { page: page.number, ...choice });
    await route();
    const kept = app.items.filter(({ glyph }) => !glyph.reason).length;
    const waiting = app.items.filter(({ glyph }) => glyph.reason && glyph.label).length;
    return `Saved: the page is placed, with ${kept} glyphs kept${waiting ? ` and ${waiting} labels for you to judge` : ""}`;
  });
}

/** @type {(sheet: Sheet, candidate: Candidate) => HTMLElement} */
function offered(sheet, { key, work, offset, why, text }) {
  return el("div.candidate", {},
    el("div", {}, el("button", { onclick: () => align(sheet, { candidate: key }) }, "Use this"), ` ${work}, from ${count(offset)}`),
    el("div.print", { title: text }, text), el("small.soft", {}, why));
}

/** @param {Sheet} sheet */
function open(sheet) {
  const candidates = el("div", {}, el("p.soft", {}, "Looking for passages…"));
  const pasted = el("textarea", { id: "page-text", rows: 1, placeholder: "Paste its text, or choose below", "aria-label": "The page's text" });
  sheet.side.querySelector(".text")?.before(el("section.rescue", {}, el("h2", {}, "Place this page"),
    el("div.paste", {}, pasted, el("button", { onclick: () => align(sheet, { text: pasted.value }) }, "Align")),
    candidates, el("small.soft", {}, "Or label its glyphs directly: t types a column.")));
  app.load(`candidates/${sheet.page.number}`).then(
    (/** @type {Candidate[]} */ found) => candidates.replaceChildren(
      ...(found.length ? found.map((one) => offered(sheet, one)) : [el("p.soft", {}, "No passage of the library comes near.")])),
    (error) => candidates.replaceChildren(el("p.error", {}, error.message)));
}

/** @param {Sheet} sheet */
export function offerRescue(sheet) {
  if (sheet.page.reason && app.items.length) open(sheet);
}

/** @type {(sheet: Sheet) => import("./commands.js").Command[]} */
export const rescueCommands = (sheet) => [
  { key: "w", text: "Place", hint: "Align the page with another passage, or a pasted text", run() {
    const panel = sheet.side.querySelector(".rescue");
    if (panel) panel.remove();
    else open(sheet);
  } },
];
