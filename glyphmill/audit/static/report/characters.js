// The classes, one class's crops, and the collation table.
"use strict";

app.tabs.push(["characters", "Characters"], ["collation", "Collation"]);

app.views.set("characters", async () => {
  const classes = unpack(await app.once("classes")).map((row, number) => ({ ...row, number })), box = el("div");
  const several = new Set(classes.map((row) => row.style)).size > 1;
  const show = (query) => box.replaceChildren(paged(
    classes.filter((row) => !query || query.includes(row.label) || query === row.style), 600,
    (part) => el("div.classes", {}, part.map((row) => el("a.print", { href: `#class/${row.number}` }, row.label,
      el("small", {}, count(row.rows), row.forms > 1 && ` ·${row.forms}`), several && el("small", {}, row.style))))));
  show("");
  return [el("h1", {}, "Characters"), el("div.controls", {},
    el("input", { type: "search", placeholder: "Characters, or a style", oninput: (event) => show(event.target.value.trim()) }),
    el("span.soft", {}, "Below each: its crops, and its printed forms if it has several.")), box];
});

app.views.set("class", async (items, number, asked = 0) => {
  const classes = await app.once("classes"), own = unpack(classes)[number], part = Number(asked);
  const crops = await app.load(`class/${Number(number)}-${part}`), parts = Math.ceil(own.rows / classes.part);
  const offered = [...Array(parts).keys()].filter((p) =>
    p < 2 || p >= parts - 2 || (!classes.ends && Math.abs(p - part) < 3));
  const forms = [...new Set(crops.map((crop) => crop.form))].sort();
  return [el("h1", {}, el("span.print", { style: { fontSize: "2.2rem" } }, own.label), ` ${count(own.rows)} crops in ${own.style}, most typical first`),
    parts > 1 && el("div.controls", {}, "Ranks:", offered.map((p) => el(p === part ? "b" : "a", { href: `#class/${number}/${p}` },
      `${count(p * classes.part + 1)}–${count(Math.min(own.rows, (p + 1) * classes.part))}`)),
      classes.ends && parts > offered.length && el("span.soft", {}, "glyphmill review shows the ranks between.")),
    forms.map((form) => [own.forms > 1 && el("h2", {}, `Printed form ${form}`),
      el("div.cards", {}, crops.filter((crop) => crop.form === form).map((crop) => card(items, crop)))])];
});

app.views.set("collation", async (items, asked = 0, steadyAsked = 0, unclearAsked = 0) => {
  const parts = [asked, steadyAsked, unclearAsked].map(Number), print = (...text) => el("span.print", {}, text);
  const [{ variants }, ...lists] = await Promise.all([app.once("overview"),
    ...["collation", "steady", "unclear"].map((name, index) => app.load(`${name}/${parts[index]}`))]);
  const turn = (index, by, text) => el("a", { href: `#collation/${parts.map((part, i) => part + by * (i === index)).join("/")}` }, text);
  const section = (index, heading, show) => el("section", {}, el("h2", {}, heading),
    lists[index].rows.length ? show(lists[index].rows) : el("p.soft", {}, "None were found."),
    el("div.controls", {}, parts[index] > 0 && turn(index, -1, "← Previous"), lists[index].more && turn(index, 1, "Next →")));
  const steady = (rows) => table(["Print", "Text", "#Times", "#Pages", "#Confidence", "Crops"], rows.map((row) => [
    print(row.printed), print(row.transcribed), count(row.count), count(row.pages), percent(row.confidence, 0),
    row.crops.map((crop) => el("a", { href: `#page/${crop.page_number}/${crop.id}` }, el("img", { src: crop.image, alt: "" })))]));
  const places = (rows) => table(["Crop", "Print", "Text", "Context", "#Confidence", "Place"], rows.map((row) => [el("img", { src: row.image, alt: "" }),
    print(row.printed || "–"), print(row.transcribed || "–"), print(row.before, el("mark", {}, row.transcribed || "‸"), row.after), percent(row.confidence, 0),
    el("small", {}, el("a", { href: `#page/${row.page_number}/${row.id}` }, row.page), el("br"), `${row.work} ${row.text_offset}: ${row.difference}`)]));
  return [el("h1", {}, "Where the print differs from the transcription"),
    el("div.controls", {}, el("a", { href: "steady.csv", download: "" }, "Steady differences as CSV"),
      el("a", { href: "collation.csv", download: "" }, "Every place as CSV")),
    section(1, "Steady differences", steady), section(0, "Single places", places), section(2, "Likely smudges and bad boxes", places),
    el("section", {}, el("h2", {}, "Listed variants: surely printed, or only read so"),
      paged(variants, 40, (pairs) => table(["Text", "Variant", "#Times", "#Pages", "Source"],
        pairs.map((pair) => [print(pair.transcribed), print(pair.printed), count(pair.count), count(pair.pages), pair.source]))))];
});
