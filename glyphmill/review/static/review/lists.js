// The views that only the review has: its queues, search, and the history of edits.

import { act } from "./actions.js";
import { call } from "./server.js";
import { undo } from "./verdicts.js";

/**
 * @typedef {{ text: string[], page: string, page_number: number, id: string, length: number }} Hit
 * @typedef {object} Edit
 * @property {number} number
 * @property {string} time
 * @property {string} name
 * @property {string} action
 * @property {number | null} undoes
 * @property {string | null} summary
 * @property {number} glyphs
 * @property {string | null} page
 * @property {string | null} was
 * @property {string | null} label
 * @property {boolean} undone
 */

const MOST_HITS = 100;

/** @type {import("./commands.js").Command} */
export const nextBatch = { key: "n", text: "Next glyphs", run() {
  for (const name of ["batch", "cursor"]) delete place[name];
  scrollTo(0, 0);
  return route();
} };

/** @type {(name: string, title: string, notes: () => Content) => void} */
function queueView(name, title, notes) {
  app.views.set(name, async (items) => {
    // On the way back from a page the batch is the same, with what was judged in it.
    const batch = remembered("batch", { ids: "" });
    /** @type {Glyph[]} */
    const glyphs = await app.load(batch.ids ? `cards?q=${batch.ids}` : name);
    batch.ids = glyphs.map(({ id }) => id).join(",");
    return [el("h1", {}, title), notes(),
      el("div.cards.queue", {}, glyphs.length ? glyphs.map((glyph) => card(items, glyph, true)) : "Nothing is left here.")];
  });
}

queueView("doubtful", "Doubtful labels", () => el("p.soft", {},
  "The least confident labels in the dataset come first. See also ", el("a", { href: "#refused" }, "those just refused"), "."));
queueView("refused", "Labels just refused", () => el("p.soft", {}, "Accepting one adds it to the dataset."));
queueView("sample", "A random sample", () => [
  el("p.soft", {}, "Judge every glyph: the estimate stops at the first one you skip. Reject or relabel the wrong ones, then ",
    el("kbd", {}, "g"), " ", el("kbd", {}, "a"), " accepts the rest."),
  el("h2", { id: "estimate" })]);

app.views.set("search", async (_, query = "") => {
  /** @type {Hit[]} */
  const hits = query ? await call(`view/search?q=${encodeURIComponent(query)}`) : [];
  const box = el("input", { id: "query", type: "search", size: 30, value: query, placeholder: "A phrase, then Enter" });
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.isComposing) location.hash = `#search/${encodeURIComponent(box.value)}`;
  });
  setTimeout(() => box.focus({ preventScroll: true }));
  return [el("h1", {}, "Search the text"),
    el("div.controls", {}, box, query && `${hits.length}${hits.length === MOST_HITS ? " or more" : ""} found`),
    hits.length > 0 && dataTable("hits", [
      { heading: "Text", value: ({ text }) => text[1] + text[2] + text[0], cell: ({ text }) => el("span.print", {}, text[0], el("mark", {}, text[1]), text[2]) },
      { heading: "Page", value: ({ page }) => page, cell: (hit) => el("a", { href: `#page/${hit.page_number}/${hit.id}/${hit.length}` }, hit.page) },
    ], hits)];
});

/** @param {Edit} edit */
function inWords({ undoes, summary, action, was, label }) {
  if (undoes) return `undo ${undoes}`;
  return summary ?? `${action} ${was ?? ""}${action === "relabel" ? ` → ${label}` : ""}`;
}

app.views.set("history", async () => {
  /** @type {Edit[]} */
  const edits = await app.load("history");
  return [el("h1", {}, "Edits"), edits.length ? dataTable("edits", [
    { heading: "#No.", value: ({ number }) => number },
    { heading: "Time (UTC)", value: ({ time }) => time.slice(0, 19).replace("T", " ") },
    { heading: "Name", value: ({ name }) => name },
    { heading: "Edit", value: inWords },
    { heading: "#Glyphs", value: ({ glyphs }) => glyphs || "" },
    { heading: "Page", value: ({ page }) => page },
    { heading: "", cell: (edit) => (edit.undone ? "undone" : !edit.undoes && el("button", { onclick: () => act(() => undo(edit.number)) }, "Undo")) },
  ], edits) : el("p.soft", {}, "There are none yet.")];
});
