// What the server says after each edit, and the writing of the dataset.

import { act, say } from "./actions.js";
import { mark } from "./selection.js";
import { call } from "./server.js";

/**
 * @typedef {object} Status
 * @property {number} pending Edits that the dataset lacks.
 * @property {boolean} vertical
 * @property {{ judged: number, right: number, precision: number, low: number, high: number }} estimate
 * @property {Glyph[]} [glyphs]
 */

const POLL_MILLISECONDS = 200;
const bar = el("progress", { "aria-label": "Writing the dataset" });
const button = el("button", { id: "publish", onclick: () => act(write) });
export const publish = el("span.publish", {}, button);

/** @param {Status} status */
export function showStatus({ pending, vertical, estimate, glyphs = [] }) {
  document.body.classList.toggle("vertical", vertical);
  button.textContent = pending ? `Write ${pending} to the dataset` : "Dataset is up to date";
  button.disabled = !pending;
  const { judged, right, precision, low, high } = estimate;
  document.querySelector("#estimate")?.replaceChildren(judged
    ? `${count(right)} of ${count(judged)} right: precision ${percent(precision)}, 95% interval ${percent(low)} to ${percent(high)}`
    : "No verdicts yet.");
  const states = new Map(glyphs.map((glyph) => [glyph.id, glyph]));
  for (const item of app.items.filter(({ glyph }) => states.has(glyph.id))) {
    Object.assign(item.glyph, states.get(item.glyph.id));
    item.draw();
  }
  if (glyphs.length) mark(false);
}

async function write() {
  let writing = true;
  async function poll() {
    const { stage, done, total } = await call("progress").catch(() => ({}));
    if (!writing) return;
    if (stage) say(total ? `${stage}: ${count(done)} of ${count(total)}` : `${stage}…`);
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    setTimeout(poll, POLL_MILLISECONDS);
  }
  say("Writing the dataset…");
  publish.replaceChildren(bar);
  poll();
  try {
    showStatus(await call("publish", {}));
  } finally {
    writing = false;
    publish.replaceChildren(button);
  }
  app.kept.clear();
  await route();
  return "The dataset holds every edit.";
}
