// The list of pages, and one page's scan beside its aligned text.
"use strict";

const LEGEND = { agreed: "kept, as read", corrected: "kept, labelled by context", reviewed: "reviewed", settled: "settled",
  differs: "editions differ, or rejected", doubtful: "refused", unplaced: "not in the text" };

async function allPages() {
  return unpack(await app.once("pages")).map((page, index) => ({ ...page, number: index + 1 }));
}
const pageName = (page) => page.page + (page.frame ? ` [${page.frame}]` : "");

app.tabs.push(["pages", "Pages"]);
app.views.set("pages", async (_, volume) => {
  const pages = (await allPages()).filter((page) => !volume || page.volume === volume);
  return [el("h1", {}, volume ? `Pages of ${volume}` : "Pages"), dataTable("pages", [
    { heading: "Page", value: pageName, cell: (page) => el("a", { href: `#page/${page.number}` }, pageName(page)) },
    { heading: "Volume", value: (page) => page.volume },
    { heading: "Work", value: (page) => page.work },
    { heading: "#Matched", value: (page) => page.score, cell: (page) => percent(page.score, 0) },
    { heading: "#Glyphs", value: (page) => page.glyphs, cell: (page) => count(page.glyphs) },
    { heading: "#Kept", value: (page) => page.kept, cell: (page) => count(page.kept) },
    { heading: "#Lost", value: (page) => page.glyphs - page.kept, cell: (page) => count(page.glyphs - page.kept) },
    { heading: "Refused", value: (page) => [page.reason, page.detail].filter(Boolean).join(": ") },
  ], pages)];
});

app.views.set("page", async (items, number, first, length = 1) => {
  const overview = await app.once("overview"), every = overview.every_page ?? 1;
  if (number % every) return el("p.soft", {}, `Of so large a run, this report holds one page in ${every}. glyphmill review shows them all. `,
    el("a", { href: `#page/${Math.max(every, number - number % every)}` }, "A page near this one"));
  const page = await app.load(`page/${Number(number)}`);
  const glyphs = unpack(page.glyphs), start = glyphs.findIndex((glyph) => glyph.id === first);
  const detail = el("p.detail", {}, glyphs.length ? "Point at a glyph for its evidence." : "No glyph was found.");
  const viewer = page.width && new Viewer(page, app.pictures(page)), text = el(`div.text.print.${overview.vertical ? "vertical" : ""}`);
  const side = el("aside", {}, viewer && el("div.evidence", {}, viewer.loupe, detail), text);
  const inspect = ({ glyph }) => {
    detail.replaceChildren(el("b.print", {}, glyph.label ?? "?"), describe(glyph));
    viewer.inspect(glyph);
  };
  if (viewer) items.sheet = { page, viewer, side, inspect, vertical: overview.vertical };
  glyphs.forEach((glyph, index) => {
    const hit = start >= 0 && index >= start && index < start + Number(length) ? "hit" : "";
    const box = el(`rect.${hit}`, { x: glyph.x0, y: glyph.y0, width: glyph.x1 - glyph.x0, height: glyph.y1 - glyph.y0, "data-id": glyph.id });
    const letter = el(`span.${glyph.kind}.${hit}`);
    const item = track(items, glyph, [box, letter], () => { letter.textContent = glyph.label ?? (glyph.reading || "□"); });
    if (index === start) inspect(item);
    for (const node of [box, letter]) node.addEventListener("mouseenter", () => {
      app.point(item);
      for (const other of [box, letter]) {
        other.classList.add("pointed");
        node.addEventListener("mouseleave", () => other.classList.remove("pointed"), { once: true });
      }
    });
    if (glyph.column !== glyphs[index - 1]?.column) text.append(el("div"));
    else if (glyph.spaced) text.lastChild.append(" ");
    text.lastChild.append(glyph.skipped ? el("del", { title: "In the text, but not found on the page" }, glyph.skipped) : "", letter);
    viewer.boxes.append(box);
  });
  // The type is as large as lets every column be seen whole.
  const lengths = [...text.children].map((column) => [...column.textContent].length);
  text.style.setProperty("--longest", Math.max(1, ...lengths));
  text.style.setProperty("--columns", Math.max(1, lengths.length));
  const step = (by, label) => page.number + by * every > 0 && page.number + by * every <= overview.summary.pages.total && el("a", { href: `#page/${page.number + by * every}` }, label);
  const outcome = page.reason
    ? el("span.error", {}, `Refused: ${page.reason}. ${page.detail ?? overview.reasons[page.reason]}`)
    : `${page.work}, offsets ${page.text_start ?? "–"} to ${page.text_end ?? "–"}; ${count(glyphs.filter((g) => !g.reason).length)} of ${count(glyphs.length)} glyphs kept`;
  return el("div.leaf", {},
    el("div.controls", {}, el("h1", {}, `${page.volume}: ${pageName(page)}`), step(-1, "← Previous"), step(1, "Next →"), el("span", {}, outcome)),
    viewer && [el("div.panes", {}, viewer.node, side), el("div.legend", {},
      viewer.commands.map(([key, label, run]) => el("button", { onclick: (event) => { event.currentTarget.blur(); run(); } }, el("kbd", {}, key), ` ${label}`)),
      Object.entries(LEGEND).map(([kind, label]) => el(`span.${kind}`, {}, label)))]);
});
