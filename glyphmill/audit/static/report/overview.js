// The overview: funnel, volumes, page order, confidence and coverage.
"use strict";

function funnel(unit, counts, keptName, reasons) {
  const bar = (number, kind) => el("div.track", {}, el(`div.bar.${kind}`, { style: { width: percent(number / (counts.total || 1)) } }));
  return table([unit, "#Count", "", ""], [
    ["all", count(counts.total), "", ""],
    ...Object.entries(counts.refused).map(([reason, number]) =>
      [el("span.reason", {}, reason), `−${count(number)}`, bar(number, ""), el("small.soft", {}, reasons[reason])]),
    [el("b", {}, keptName), el("b", {}, count(counts[keptName])), bar(counts[keptName], "kept"), ""]]);
}

function orderPlot(volumes, pages) {
  const box = el("div");
  const show = (volume) => {
    const own = pages.filter((page) => page.volume === volume);
    const works = [...new Set(own.map((page) => page.work).filter(Boolean))];
    const colour = (work) => COLOURS[works.indexOf(work) % COLOURS.length];
    const points = own.map((page, index) => ({ x: index + 1, y: page.text_start, colour: colour(page.work),
      title: `${page.page}: ${page.work}`, link: `#page/${page.number}` })).filter((point) => point.y != null);
    box.replaceChildren(plot(points, "Page of the volume", "Offset in the work", (value) => count(Math.round(value))),
      el("div.controls", {}, works.map((work) => el("span", { style: { color: colour(work) } }, `● ${work}`))));
  };
  const ranked = [...volumes].sort((a, b) => b.placed - a.placed);
  show(ranked[0].volume);
  return [el("div.controls", {}, el("select", { "aria-label": "Volume", onchange: (event) => show(event.target.value) },
    ranked.map(({ volume }) => el("option", { value: volume }, volume)))), box];
}

function styleSection(data, style) {
  const bins = data.confidence.filter((row) => row.style === style), missing = data.missing[style] ?? [];
  const { style: _, ...sizes } = data.coverage.find((row) => row.style === style) ?? {};
  const curve = bins.filter((row) => row.rows).map((row) => ({ x: row.yield, y: row.expected_precision,
    title: `--min-confidence ${row.threshold}: ${count(row.rows)} rows at ${percent(row.expected_precision, 2)}` }));
  const bySize = Object.entries(sizes).sort(([a], [b]) => parseInt(a) - parseInt(b));
  return el("div.halves", {},
    el("section", {}, el("h2", {}, `Confidence: ${style}`), bars(bins.map((row) => ({ label: `≥${String(row.threshold).replace("0.", ".")}`,
      value: row.count, faint: row.threshold < data.summary.min_confidence })), "Confidence", "Labels")),
    el("section", {}, el("h2", {}, "Expected precision against yield"),
      plot(curve, "Share of the glyphs on placed pages", "", (value, axis) => percent(value, axis === "y" ? 2 : 1), true)),
    el("section", {}, el("h2", {}, "Class coverage"), bars(bySize.map(([label, value]) => ({ label, value })), "Crops in the class", "Classes")),
    el("section", {}, el("h2", {}, `Missing: ${count(missing.length)} of the library's ${count(data.common)} commonest characters`),
      paged(missing, 200, (part) => el("p.print", { style: { overflowWrap: "anywhere" } }, part.join("")), `missing ${style}`)));
}

app.tabs.push(["overview", "Overview"]);
app.views.set("overview", async () => {
  const [data, pages] = await Promise.all([app.once("overview"), allPages()]);
  const { summary } = data, figure = (value, text) => el("div", {}, el("b", {}, value), text);
  const measured = summary.measured_precision;
  const matched = (work, score) => (work ? `${work} (${percent(score, 0)})` : "–");
  return [
    el("h1", {}, "Overview"),
    el("div.figures", {}, figure(count(summary.rows), "labelled glyphs"), figure(count(summary.classes), "classes"),
      figure(percent(summary.expected_precision, 2), "expected precision"),
      measured && figure(percent(measured.precision, 2), `measured on ${count(measured.judged)}: ${percent(measured.low)} to ${percent(measured.high)}`),
      figure(`${count(summary.pages.placed)} of ${count(summary.pages.total)}`, "pages placed"), figure(count(summary.reviewed), "reviewed")),
    summary.skipped_texts.slice(0, 20).map(([path, cause]) => el("p.error", {}, `Skipped ${path}: ${cause}`)),
    el("div.halves", {},
      el("section", {}, el("h2", {}, "From pages to glyphs"), funnel("Pages", summary.pages, "placed", data.reasons), el("br"),
        funnel("Glyphs", summary.glyphs, "kept", data.reasons)),
      el("section", {}, el("h2", {}, "Volumes, with the share of their glyphs that each work matches"),
        dataTable("volumes", [
          { heading: "Volume", value: (v) => `${v.volume} ${v.title}`,
            cell: (v) => el("a", { href: `#pages/${encodeURIComponent(v.volume)}` }, v.volume, v.title && ` (${v.title})`) },
          { heading: "#Placed", value: (v) => v.placed, cell: (v) => `${v.placed}/${v.pages}` },
          { heading: "Work", value: (v) => v.reason || matched(v.work, v.score) },
          { heading: "Runner-up", value: (v) => matched(v.runner_up, v.runner_up_score) },
        ], data.volumes, { size: 10 }),
        el("h2", {}, "Page order against text position"), orderPlot(data.volumes, pages))),
    [...new Set(data.confidence.map((row) => row.style))].map((style) => styleSection(data, style)),
  ];
});
