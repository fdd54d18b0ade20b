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

app.views.set("collation", async (_, asked = 0) => {
  const part = Number(asked), [{ rows, more }, { variants }] = await Promise.all([app.load(`collation/${part}`), app.once("overview")]);
  const print = (...text) => el("span.print", {}, text);
  return [el("h1", {}, "Where the print differs from the transcription"),
    el("div.controls", {}, part > 0 && el("a", { href: `#collation/${part - 1}` }, "← Previous"),
      more && el("a", { href: `#collation/${part + 1}` }, "Next →"), el("a", { href: "collation.csv", download: "" }, "All as CSV")),
    el("div.sheet", {},
      rows.length ? table(["Crop", "Print", "Text", "Context", "Place"], rows.map((row) => [el("img", { src: row.image, alt: "" }),
        print(row.printed || "–"), print(row.transcribed || "–"), print(row.before, el("mark", {}, row.transcribed || "‸"), row.after),
        el("small", {}, el("a", { href: `#page/${row.page_number}/${row.id}` }, row.page), el("br"), `${row.work} ${row.text_offset}: ${row.difference}`)]))
        : el("p.soft", {}, "No differences were found."),
      el("section", {}, el("h2", {}, "Variant pairs: learned in this run, or listed beforehand"),
        paged(variants, 40, (pairs) => table(["Text", "Read as", "#Times", "#Pages", "Source"],
          pairs.map((pair) => [print(pair.transcribed), print(pair.printed), count(pair.count), count(pair.pages), pair.source])))))];
});
