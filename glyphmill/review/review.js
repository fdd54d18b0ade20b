// Adds editing to the report: the queues, search, the history, and keys that work in every view.
"use strict";

async function call(path, body) {
  const response = await fetch(`api/${path}`, body &&
    { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ name: reviewer.value, ...body }) })
    .catch(() => { throw new Error("The server does not answer: nothing was saved."); });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
app.load = (name) => call(`view/${name}`);

let cursor = 0, chosen = new Set(), estimate = null, queue = Promise.resolve();
const message = el("output", { "aria-live": "polite" });
const reviewer = el("input", { id: "reviewer", size: 9, "aria-label": "Your name", title: "Edits are logged under this name" });
const newLabel = el("input", { id: "label", size: 6, placeholder: "new label", onkeydown(event) {
  if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
  if (event.key === "Enter") edit("relabel", newLabel.value.trim());
  newLabel.value = "";
  newLabel.blur();
} });
const publish = el("button", { id: "publish", onclick: () => act(async () => {
  message.textContent = "Writing the dataset…";
  showStatus(await call("publish", {}));
  app.kept.clear();
  await route();
  return "The dataset holds every edit.";
}) });

// Actions run one after another, so that fast typing neither loses nor reorders them.
function act(action) {
  queue = queue.then(action).then((text) => { message.className = ""; message.textContent = text ?? ""; },
    (error) => { message.className = "error"; message.textContent = error.message; });
}

function showStatus(status) {
  publish.textContent = status.pending ? `Write ${status.pending} to the dataset` : "Dataset is up to date";
  publish.disabled = !status.pending;
  estimate = status.estimate;
  const line = document.querySelector("#estimate");
  if (line) line.textContent = estimate.judged
    ? `${count(estimate.right)} of ${count(estimate.judged)} right: precision ${percent(estimate.precision)}, 95% interval ${percent(estimate.low)} to ${percent(estimate.high)}`
    : "No verdicts yet.";
  const states = new Map((status.glyphs ?? []).map((glyph) => [glyph.id, glyph]));
  for (const item of app.items.filter(({ glyph }) => states.has(glyph.id))) {
    const { label, reason, reviewed } = states.get(item.glyph.id);
    Object.assign(item.glyph, { label, reason, reviewed });
    item.draw();
  }
}

function mark(scroll = true) {
  cursor = Math.max(0, Math.min(app.items.length - 1, cursor));
  app.items.forEach((item, index) => item.nodes.forEach((node) => {
    node.classList.toggle("cursor", index === cursor);
    node.classList.toggle("chosen", chosen.has(item));
  }));
  if (scroll) app.items[cursor]?.nodes[0].scrollIntoView({ block: "nearest" });
}

function move(to, extend) {
  const [low, high] = [Math.min(cursor, to), Math.max(cursor, to)];
  if (extend) app.items.slice(Math.max(0, low), high + 1).forEach((item) => chosen.add(item));
  cursor = to;
  mark();
}

function toggle() { if (app.items[cursor] && !chosen.delete(app.items[cursor])) chosen.add(app.items[cursor]); mark(); }

function edit(action, label = "") {
  const targets = chosen.size ? [...chosen] : app.items.slice(cursor, cursor + 1);
  if (!targets.length) return;
  chosen = new Set();
  move(app.items.indexOf(targets.at(-1)) + 1);
  act(async () => {
    showStatus(await call("edit", { action, label, ids: targets.map((item) => item.glyph.id) }));
    return `Saved: ${action} ${targets.length > 1 ? `${targets.length} glyphs` : targets[0].glyph.label ?? ""}`;
  });
}

function undo(number) {
  act(async () => {
    const edited = app.items.filter((item) => item.glyph.reviewed).slice(0, 2000);
    const answer = await call("undo", { edit: number, ids: edited.map((item) => item.glyph.id) });
    showStatus(answer);
    const back = edited.find((item) => !item.glyph.reviewed);
    if (back) move(app.items.indexOf(back));
    if (location.hash === "#history") await route();
    return `Undid edit ${answer.edit}`;
  });
}

function across() {
  const cards = app.items.map((item) => item.nodes[0]).filter((node) => node.matches(".card"));
  return Math.max(1, cards.filter((node) => node.offsetTop === cards[cursor].offsetTop).length);
}

const KEYS = {
  a: () => edit("accept"),
  r: () => edit("reject"),
  l: () => newLabel.focus(),
  o: () => app.items[cursor] && edit("relabel", app.items[cursor].glyph.reading),
  u: () => undo(),
  g: () => { chosen = new Set(app.items.filter((item) => !item.glyph.reviewed)); mark(false); },
  n: () => act(route),
  " ": toggle,
  escape: () => { chosen = new Set(); mark(false); },
  enter: () => { if (app.items[cursor]?.link) location.hash = app.items[cursor].link; },
  arrowright: (event) => move(cursor + 1, event.shiftKey),
  arrowleft: (event) => move(cursor - 1, event.shiftKey),
  arrowdown: (event) => move(cursor + across(), event.shiftKey),
  arrowup: (event) => move(cursor - across(), event.shiftKey),
};

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select") || !Object.hasOwn(KEYS, key)) return;
  if (key.length > 1 || key === " " ? !app.items.length || (["enter", " "].includes(key) && event.target.matches("button")) : event.repeat) return;
  event.preventDefault();
  KEYS[key](event);
});

app.activate = (item, event) => {
  move(app.items.indexOf(item), event.shiftKey);
  if (event.ctrlKey || event.metaKey) toggle();
};

app.shown = () => {
  chosen = new Set();
  cursor = Math.max(0, app.items.findIndex((item) => item.nodes[0].matches(".hit")));
  mark(false);
  call("status").then((status) => { reviewer.value ||= status.name; showStatus(status); }, () => {});
};

function queueView(name, title, ...notes) {
  app.views.set(name, async (items) => {
    const glyphs = await app.load(name);
    return [el("h1", {}, title), notes.map((note) => note()),
      glyphs.length ? el("div.cards", {}, glyphs.map((glyph) => card(items, glyph, true))) : el("p", {}, "Nothing is left here."),
      el("div.controls", {}, el("button", { onclick: KEYS.n }, el("kbd", {}, "n"), " Next glyphs"))];
  });
}
queueView("doubtful", "Doubtful labels", () => el("p.soft", {}, "The least confident labels in the dataset come first. See also ", el("a", { href: "#refused" }, "those just refused"), "."));
queueView("refused", "Labels just refused", () => el("p.soft", {}, "Accepting one adds it to the dataset."));
queueView("sample", "A random sample", () => el("p.soft", {}, "Judge every glyph: the estimate stops at the first one you skip. Reject or relabel the wrong ones, then ",
  el("kbd", {}, "g"), " ", el("kbd", {}, "a"), " accepts the rest."), () => el("h2", { id: "estimate" }));

app.views.set("search", async (_, query = "") => {
  const hits = query ? await call(`view/search?q=${encodeURIComponent(query)}`) : [];
  const box = el("input", { id: "query", type: "search", size: 30, value: query, placeholder: "A phrase, then Enter", onkeydown(event) {
    if (event.key === "Enter" && !event.isComposing) location.hash = `#search/${encodeURIComponent(box.value)}`;
  } });
  setTimeout(() => box.focus());
  return [el("h1", {}, "Search the text"), el("div.controls", {}, box, query && `${hits.length}${hits.length === 100 ? " or more" : ""} found`),
    hits.length > 0 && table(["Text", "Page"], hits.map(({ text, page, page_number, id, length }) =>
      [el("span.print", {}, text[0], el("mark", {}, text[1]), text[2]), el("a", { href: `#page/${page_number}/${id}/${length}` }, page)]))];
});

app.views.set("history", async () => [el("h1", {}, "Edits"),
  table(["#No.", "Time (UTC)", "Name", "Edit", "#Glyphs", "Page", ""], (await app.load("history")).map((row) =>
    [row.number, row.time.slice(0, 19).replace("T", " "), row.name,
      row.undoes ? `undo ${row.undoes}` : `${row.action} ${row.was ?? ""}${row.action === "relabel" ? ` → ${row.label}` : ""}`, row.glyphs || "", row.page,
      row.undone ? "undone" : !row.undoes && el("button", { onclick: () => undo(row.number) }, "Undo")]))]);

app.tabs.unshift(["doubtful", "Doubtful"], ["sample", "Sample"]);
app.tabs.push(["search", "Search"], ["history", "Edits"]);
document.querySelector("header").append(reviewer, publish);
document.body.append(el("footer", {},
  Object.entries({ a: "Accept", r: "Reject", o: "Take reading", g: "Select the rest", u: "Undo", l: "Relabel" })
    .map(([key, text]) => el("button", { onclick: (event) => { event.currentTarget.blur(); KEYS[key](); } }, el("kbd", {}, key), ` ${text}`)),
  newLabel, message, el("small.soft", {}, "Arrows move; Space and Shift select")));
