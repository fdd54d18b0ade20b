// Accept, reject, relabel, type and undo.

import { act } from "./actions.js";
import { ask } from "./field.js";
import { current, idsOf, moveBeyond, select, selected, targets } from "./selection.js";
import { call } from "./server.js";
import { showStatus } from "./status.js";

/** @typedef {import("./commands.js").Command} Command */

const MOST_GLYPHS = 2000;

/**
 * The cursor moves only once the edit is saved.
 * @type {(path: string, body: object, what: string) => Promise<string>}
 */
async function save(path, body, what) {
  const items = targets();
  if (!items.length) return "";
  const answer = await call(path, { ...body, ids: idsOf(items) });
  showStatus(answer);
  if (app.items.includes(items[0])) moveBeyond(items);
  if (app.items.sheet?.page.reason) await route();
  const left = Object.entries(answer.left).map(([reason, number]) => `; left ${number} ${reason}`);
  return `Saved: ${what} ${items.length > 1 ? `${answer.done} of ${items.length} glyphs` : items[0].glyph.label ?? ""}${left.join("")}`;
}

/** @param {number} [edit] By default the reviewer's latest. */
export async function undo(edit) {
  const reviewed = idsOf(app.items.filter(({ glyph }) => glyph.reviewed)).slice(0, MOST_GLYPHS);
  const answer = await call("undo", { edit, ids: reviewed });
  showStatus(answer);
  // A queue would be drawn again without the glyphs that have just been judged.
  if (!document.querySelector(".queue")) await route();
  const back = app.items.find(({ glyph }) => !glyph.reviewed && reviewed.includes(glyph.id));
  if (back) select([], back);
  return `Undid edit ${answer.edit}`;
}

function selectColumn() {
  const item = current();
  select(app.items.filter(({ glyph }) => glyph.column === item?.glyph.column), item);
}

/** @param {string} [text] */
function askForText(text) {
  act(() => (selected().length ? undefined : selectColumn()));
  ask({ key: "t", prompt: "text of the selection", answer: (typed) => save("type", { text: typed }, "type") }, text);
}

function askForLabel() {
  ask({ key: "l", prompt: "new label", answer: (label) => save("edit", { action: "relabel", label }, "relabel") });
}

/** @type {Command[]} */
export const verdictCommands = [
  { key: "a", text: "Accept", run: () => save("edit", { action: "accept" }, "accept") },
  { key: "r", text: "Reject", run: () => save("edit", { action: "reject" }, "reject") },
  { key: "o", text: "Take reading", run: () => save("edit", { action: "read" }, "relabel") },
  { key: "l", text: "Relabel", atOnce: true, run: askForLabel },
  { key: "u", text: "Undo", run: () => undo() },
];

/** @type {Command[]} */
export const textCommands = [
  { key: "t", text: "Type", hint: "Type or paste the text of the selection, or else of the column", atOnce: true, run: () => askForText() },
  { key: "c", text: "Select column", run: selectColumn },
];

addEventListener("paste", (event) => {
  const inField = event.target instanceof Element && event.target.matches("input, textarea");
  if (inField || !app.items.sheet) return;
  event.preventDefault();
  askForText(event.clipboardData?.getData("text").replace(/\s+/g, " "));
});
