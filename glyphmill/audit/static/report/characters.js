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
  const filter = remembered("classes", { query: "" });
  show(filter.query);
  return [el("h1", {}, "Characters"), el("div.controls", {},
    el("input", { type: "search", placeholder: "Characters, or a style", value: filter.query, oninput: (event) => show(filter.query = event.target.value.trim()) }),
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
    forms.map((form) => el("section", { "data-group": String(form) }, own.forms > 1 && el("h2", {}, `Printed form ${form}`),
      el("div.cards", {}, crops.filter((crop) => crop.form === form).map((crop) => card(items, crop)))))];
});

app.views.set("collation", async (items) => {
  const print = (...text) => el("span.print", {}, text), loaded = remembered("parts", { steady: 1, collation: 1, unclear: 1 });
  // Only the steady differences follow each edit. The others change when the dataset is written.
  const load = async (name) => {
    const parts = await Promise.all([...Array(loaded[name]).keys()].map((part) => app[name === "steady" ? "load" : "once"](`${name}/${part}`)));
    return { name, rows: parts.flatMap((part) => part.rows), more: parts.at(-1).more, last: parts.at(-1).last };
  };
  const [{ variants }, steady, single, unclear] = await Promise.all([app.once("overview"), ...Object.keys(loaded).map(load)]);
  const section = ({ name, rows, more, last }, heading, columns, options) => el("section", {}, el("h2", {}, heading),
    rows.length ? dataTable(name, columns, rows, options) : el("p.soft", {}, "None were found."),
    more && el("div.controls", {}, el("span.soft", {}, `The table holds, sorts and filters the first ${count(rows.length)}.`),
      last ? el("span.soft", {}, "The CSV and glyphmill review have the rest.")
        : el("button", { onclick: () => { loaded[name] += 1; route(); } }, "Load more")));
  const character = (heading, name) => ({ heading, value: (row) => row[name], cell: (row) => print(row[name] || "–") });
  const number = (heading, name, show = count) => ({ heading, value: (row) => row[name], cell: (row) => show(row[name]) });
  const pair = [character("Print", "printed"), character("Text", "transcribed")], sure = number("#Sure", "confidence", (share) => percent(share, 0));
  const places = [{ heading: "Crop", cell: (row) => el("img", { src: row.image, alt: "" }) }, ...pair,
    { heading: "Context", value: (row) => row.before + row.transcribed + row.after, cell: (row) => print(row.before, el("mark", {}, row.transcribed || "‸"), row.after) }, sure,
    { heading: "Kind", value: (row) => row.difference },
    { heading: "Place", value: (row) => `${row.page} ${row.work}`,
      cell: (row) => el("small", {}, el("a", { href: `#page/${row.page_number}/${row.id}` }, row.page), el("br"), `${row.work} ${row.text_offset}`) }];
  const onShow = (rows, nodes) => {
    items.length = 0;
    rows.forEach((row, index) => {
      nodes[index].dataset.group = [row.style, row.transcribed, row.printed];
      nodes[index].classList.toggle("done", row.open === 0);
      nodes[index].lastChild.append(el("div.cards", {}, row.crops.map((crop) => card(items, crop))));
    });
    if (app.items === items) app.shown();
  };
  const open = steady.rows.some((row) => "open" in row) ? [number("#Open", "open")] : [];
  return [el("h1", {}, "Where the print differs from the transcription"),
    el("div.controls", {}, el("a", { href: "steady.csv", download: "" }, "Steady differences as CSV"),
      el("a", { href: "collation.csv", download: "" }, "Every place as CSV")),
    section(steady, "Steady differences", [...pair, number("#Times", "count"), ...open, number("#Pages", "pages"), sure, { heading: "Crops" }], { onShow }),
    section(single, "Single places", places, { size: 50 }), section(unclear, "Likely smudges and bad boxes", places, { size: 50 }),
    section({ name: "variants", rows: variants }, "Listed variants: surely printed, or only read so", [pair[1], character("Variant", "printed"),
      number("#Times", "count"), number("#Pages", "pages"), { heading: "Source", value: (row) => row.source }], { size: 40 })];
});
