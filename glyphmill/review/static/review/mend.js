// Send a change of the page to the server, and show the page as it then is.

import { idsOf, select } from "./selection.js";
import { call } from "./server.js";

/** @type {(sheet: Sheet, action: string, items: Item[], box?: Box) => Promise<string>} */
export async function mend({ page }, action, items, box) {
  const corners = box && [box.x0, box.y0, box.x1, box.y1].map(Math.round);
  const { made, summary } = await call("mend", { action, page: page.number, ids: idsOf(items), box: corners });
  await route();
  const item = app.items.find(({ glyph }) => glyph.id === made[0]);
  if (item) select([], item);
  const { label, reason } = item?.glyph ?? {};
  const next = reason !== "drawn in review" ? "" : label ? `. The text has ${label} here: a accepts it` : ". It needs a label";
  return `Saved: ${summary}${next}`;
}
