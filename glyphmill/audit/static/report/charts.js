// Two small SVG charts.
"use strict";

const CHART = { width: 560, height: 250, left: 62, right: 16, top: 16, bottom: 40 };
const COLOURS = ["#1f6fd0", "#e08600", "#1b8a5a", "#8a3fc2", "#d3222a", "#0b9aa8"];

function chart(xTitle, yTitle, ...marks) {
  const { width, height, left, right, bottom } = CHART;
  return el("svg.chart", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yTitle} by ${xTitle}` },
    el("line", { x1: left, x2: width - right, y1: height - bottom, y2: height - bottom, stroke: "#999" }),
    el("text", { x: (left + width) / 2, y: height - 6, "text-anchor": "middle" }, xTitle),
    el("text", { transform: `translate(12 ${(height - bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yTitle),
    marks);
}

// Bars are { label, value }. Heights are logarithmic, or the last bar would dwarf the rest.
function bars(data, xTitle, yTitle) {
  const { width, height, left, right, top, bottom } = CHART;
  const step = (width - left - right) / data.length;
  const most = Math.log1p(Math.max(1, ...data.map((bar) => bar.value)));
  return chart(xTitle, `${yTitle} (log scale)`, data.map(({ label, value, faint }, index) => {
    const tall = (Math.log1p(value) / most) * (height - top - bottom - 4), x = left + (index + 0.5) * step;
    return el("g", {},
      el("rect", { x: x - 0.42 * step, width: 0.84 * step, y: height - bottom - tall, height: tall, fill: COLOURS[faint ? 1 : 2] }),
      el("text", { x, y: height - bottom - tall - 4, "text-anchor": "middle" }, count(value)),
      el("text", { x, y: height - bottom + 14, "text-anchor": "middle" }, label));
  }));
}

// Points are { x, y, title, colour, link }.
function plot(points, xTitle, yTitle, format, joined = false) {
  const { width, height, left, right, top, bottom } = CHART;
  const axis = (name, from, to) => {
    const low = points.reduce((a, point) => Math.min(a, point[name]), Infinity);
    const span = points.reduce((a, point) => Math.max(a, point[name]), low) - low;
    return { at: (value) => from + (span ? (value - low) / span : 0.5) * (to - from),
      ticks: [...new Set([0, 0.5, 1].map((share) => low + share * span))] };
  };
  if (!points.length) return el("p.soft", {}, "Nothing to plot.");
  const x = axis("x", left + 12, width - right - 12), y = axis("y", height - bottom - 10, top);
  return chart(xTitle, yTitle,
    x.ticks.map((t) => el("text", { x: x.at(t), y: height - bottom + 14, "text-anchor": "middle" }, format(t, "x"))),
    y.ticks.map((t) => el("text", { x: left - 2, y: y.at(t) + 4, "text-anchor": "end" }, format(t, "y"))),
    joined && el("polyline", { points: points.map((p) => `${x.at(p.x)},${y.at(p.y)}`).join(" "), fill: "none", stroke: COLOURS[0] }),
    points.map((p) => el("circle", { cx: x.at(p.x), cy: y.at(p.y), r: points.length > 300 ? 2 : 4, fill: p.colour ?? COLOURS[0],
      onclick: () => p.link && (location.hash = p.link) }, el("title", {}, p.title))));
}
