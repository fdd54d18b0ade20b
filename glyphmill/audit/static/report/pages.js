// The list of pages, and one page's scan beside its aligned text.
"use strict";

const LEGEND = { agreed: "kept, as read", corrected: "kept, labelled by context", reviewed: "reviewed",
  differs: "editions differ, or rejected", doubtful: "refused", unplaced: "not in the text" };

async function allPages() {
  return unpack(await app.once("pages")).map((page, index) => ({ ...page, number: index + 1 }));
}
const pageName = (page) => page.page + (page.frame ? ` [${page.frame}]` : "");

app.tabs.push(["pages", "Pages"]);
app.views.set("pages", async (_, volume) => {
  const pages = (await allPages()).filter((page) => !volume || page.volume === volume), box = el("div");
  const show = (query) => box.replaceChildren(paged(
    pages.filter((page) => `${page.volume} ${page.page} ${page.work ?? ""} ${page.reason}`.toLowerCase().includes(query.toLowerCase())), 100,
    (part) => table(["Page", "Volume", "Work", "#Matched", "#Glyphs", "#Kept", "Refused"], part.map((page) =>
      [el("a", { href: `#page/${page.number}` }, pageName(page)), page.volume, page.work, percent(page.score, 0),
        count(page.glyphs), count(page.kept), [page.reason, page.detail].filter(Boolean).join(": ")]))));
  show("");
  return [el("h1", {}, volume ? `Pages of ${volume}` : "Pages"),
    el("div.controls", {}, el("input", { type: "search", size: 40, placeholder: "Filter by name, work or reason", oninput: (event) => show(event.target.value) })), box];
});

app.views.set("page", async (items, number, first, length = 1) => {
  const [page, overview] = await Promise.all([app.load(`page/${Number(number)}`), app.once("overview")]);
  const glyphs = unpack(page.glyphs), start = glyphs.findIndex((glyph) => glyph.id === first);
  const detail = el("p.detail", {}, start < 0 ? "Point at a glyph for its evidence." : describe(glyphs[start]));
  const scan = el("svg.scan", { viewBox: `0 0 ${page.width ?? 1} ${page.height ?? 1}`, preserveAspectRatio: "xMidYMin" },
    page.width && el("image", { href: `scans/${page.preview}`, width: page.width, height: page.height, preserveAspectRatio: "none" }));
  const text = el(`div.text.print.${overview.script}`);
  glyphs.forEach((glyph, index) => {
    const hit = start >= 0 && index >= start && index < start + Number(length) ? "hit" : "";
    const box = el(`rect.${hit}`, { x: glyph.x0, y: glyph.y0, width: glyph.x1 - glyph.x0, height: glyph.y1 - glyph.y0, "data-id": glyph.id });
    const letter = el(`span.${glyph.kind}.${hit}`);
    track(items, glyph, [box, letter], () => { letter.textContent = glyph.label ?? (glyph.reading || "□"); });
    for (const node of [box, letter]) node.addEventListener("mouseenter", () => {
      detail.textContent = describe(glyph);
      for (const other of [box, letter]) {
        other.classList.add("pointed");
        node.addEventListener("mouseleave", () => other.classList.remove("pointed"), { once: true });
      }
    });
    if (glyph.column !== glyphs[index - 1]?.column) text.append(el("div"));
    else if (glyph.spaced) text.lastChild.append(" ");
    text.lastChild.append(glyph.skipped ? el("del", { title: "In the text, but not found on the page" }, glyph.skipped) : "", letter);
    scan.append(box);
  });
  const step = (by, label) => page.number + by > 0 && page.number + by <= overview.summary.pages.total && el("a", { href: `#page/${page.number + by}` }, label);
  const outcome = page.reason
    ? el("span.error", {}, `Refused: ${page.reason}. ${page.detail ?? overview.reasons[page.reason]}`)
    : `${page.work}, offsets ${page.text_start ?? "–"} to ${page.text_end ?? "–"}; ${count(glyphs.filter((g) => !g.reason).length)} of ${count(glyphs.length)} glyphs kept`;
  return [el("h1", {}, `${page.volume}: ${pageName(page)}`),
    el("div.controls", {}, step(-1, "← Previous"), step(1, "Next →"), el("span", {}, outcome)),
    page.width && [el("div.legend", {}, Object.entries(LEGEND).map(([kind, label]) => el(`span.${kind}`, {}, label))), detail, el("div.sheet", {}, scan, text)]];
});
