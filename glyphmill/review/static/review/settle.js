// Settle a whole steady difference, or a group of printed forms, from the crops that are in view.

import { ask } from "./field.js";
import { current, idsOf, onChange, select } from "./selection.js";
import { call } from "./server.js";

/** @typedef {import("./commands.js").Command} Command */

/** @param {Item | undefined} item */
const groupOf = (item) => item?.nodes[0].closest("[data-group]");

/** The crops of the cursor's group that the reviewer can see. Only they count as reviewed. */
function inView() {
  const group = groupOf(current());
  const [top, bottom] = [document.querySelector("header")?.getBoundingClientRect().bottom, document.querySelector("footer")?.getBoundingClientRect().top];
  return app.items.filter((item) => {
    const image = groupOf(item) === group && item.nodes[0].querySelector("img")?.getBoundingClientRect();
    return image && image.top >= (top ?? 0) && image.bottom <= (bottom ?? innerHeight);
  });
}

/** @type {(choice: string, steady: boolean, label?: string) => Promise<string>} */
async function settle(choice, steady, label = "") {
  const items = inView(), name = groupOf(current())?.getAttribute("data-group");
  if (!items.length) throw new Error("Bring the crops at the cursor into view first.");
  const { done, left } = await call("settle", { choice, steady, label, ids: idsOf(items) });
  await route();
  const last = app.items.map((item) => groupOf(item)?.getAttribute("data-group")).lastIndexOf(name);
  const next = [...app.items.slice(last + 1), ...(steady ? app.items : [])].find((item) => !groupOf(item)?.matches(".done"));
  if (next) select([], next);
  const leftOut = Object.entries(left).map(([reason, number]) => `; left ${number} ${reason}`).join("");
  const open = steady && !groupOf(app.items[last])?.matches(".done") ? ". Some are less alike, and stay open in their row" : "";
  return `Saved: ${done} crops in view are reviewed${done > 1 ? ", and those like them follow" : ""}${leftOut}${open}`;
}

/** What most of the group was read as, besides its label. */
function likeliestCharacter() {
  const readings = inView().filter(({ glyph }) => glyph.reading !== glyph.label).map(({ glyph }) => glyph.reading);
  const times = (/** @type {string} */ reading) => readings.filter((other) => other === reading).length;
  return [...readings].sort((a, b) => times(b) - times(a))[0] ?? "";
}

/** @type {(key: string, text: string, choice: string, steady: boolean) => Command} */
function naming(key, text, choice, steady) {
  if (steady) return { key, text, run: () => settle(choice, true) };
  const question = { key, prompt: "what is printed", answer: (/** @type {string} */ label) => settle(choice, false, label) };
  return { key, text, atOnce: true, run: () => ask(question, likeliestCharacter()) };
}

/** @returns {Command[]} None in a view that has no groups. */
export function settleCommands() {
  const steady = Boolean(document.querySelector("tr[data-group]"));
  if (!groupOf(app.items[0])) return [];
  onChange(() => {
    const group = groupOf(current());
    for (const other of document.querySelectorAll("[data-group]")) other.classList.toggle("at-cursor", other === group);
  });
  return [
    naming("p", "The print is right", "print", steady),
    { key: "t", text: "The text is right", run: () => settle("text", steady) },
    naming("v", "They are variants", "variants", steady),
    { key: "x", text: steady ? "Leave this difference out" : "Leave this form out", run: () => settle("reject", steady) },
  ];
}
