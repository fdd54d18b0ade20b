// Adds editing to the report: the queues, search, the history, and keys that work in every view.

import { act, dropWaiting } from "./review/actions.js";
import { boxCommands, watchSheet } from "./review/boxes.js";
import { offer } from "./review/commands.js";
import { nextBatch } from "./review/lists.js";
import { orderCommands, showOrder } from "./review/order.js";
import { offerRescue, rescueCommands } from "./review/rescue.js";
import { click, forgetListeners, movingCommands, restore } from "./review/selection.js";
import { call, reviewer } from "./review/server.js";
import { settleCommands } from "./review/settle.js";
import { publish, showStatus } from "./review/status.js";
import { textCommands, verdictCommands } from "./review/verdicts.js";

app.load = (name) => call(`view/${name}`);
app.pictures = (page) => [`scans/${page.preview}`, `scans/full/${page.preview.replace(".jpg", `-${page.width}`)}`];
app.activate = (item, event) => act(() => click(item, event));
// The evidence is always that of the glyph which the keys would change.
app.point = () => {};

app.shown = () => {
  const { sheet } = app.items;
  forgetListeners();
  if (sheet) {
    watchSheet(sheet);
    showOrder(sheet);
    offerRescue(sheet);
    offer([...verdictCommands, ...textCommands, ...movingCommands], [...boxCommands(sheet), ...orderCommands(sheet), ...rescueCommands(sheet)]);
  } else if (document.querySelector(".queue")) {
    offer([...verdictCommands, ...movingCommands, nextBatch]);
  } else {
    const undoing = verdictCommands.filter(({ key }) => key === "u");
    offer(app.items.length ? [...verdictCommands, ...movingCommands] : undoing, settleCommands());
  }
  restore();
  call("status").then((status) => {
    reviewer.value ||= status.name;
    showStatus(status);
  }, () => {});
};

addEventListener("hashchange", dropWaiting);
app.tabs.unshift(["doubtful", "Doubtful"], ["sample", "Sample"]);
app.tabs.push(["search", "Search"], ["history", "Edits"]);
document.querySelector("header")?.append(reviewer, publish);
