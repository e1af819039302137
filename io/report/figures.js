"use strict";
// What all figures share. Each is an SVG that holds its own styles, so a download looks the same.
// All of the user's text goes in as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const summary = data.summary;
const main = document.querySelector("main");
const INK = "#1c2430";
// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];
const LENGTHS = [["nm", 1e-9], ["µm", 1e-6], ["mm", 1e-3], ["m", 1], ["km", 1e3]];
const TIMES = [["µs", 1e-6], ["ms", 1e-3], ["s", 1], ["min", 60], ["h", 3600], ["d", 86400], ["yr", 31557600]];

function add(parent, tag, attributes = {}, text = undefined) {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function show(value, digits = 4) {
  if (typeof value !== "number") return value ?? "–";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e10) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return size < 1e-3 || size >= 1e6 ? rounded.toExponential() : String(rounded);
}

function ticks(low, high) {
  const rough = (high - low) / 7;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function range(values) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), finite[0] ?? 0);
  const high = finite.reduce((a, b) => Math.max(a, b), low);
  const margin = high - low > 1e-9 * Math.abs(high) + 1e-300 ? 0 : Math.abs(high) / 20 || 1;
  return [low - margin, high + margin];
}

// The largest unit of which `span` has a few.
function unitFor(units, span) {
  const [name, size] = units.findLast(([, each]) => span >= 3 * each) ?? units[0];
  return { name, size };
}

const labelled = (quantity, unit) => (unit ? `${quantity} (${unit})` : quantity);

// Ticks and a label. Very large and very small values give their power of ten to the label.
function scaleOf(low, high, quantity, unit) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const power = size >= 1e5 || size < 1e-2 ? Math.floor(Math.log10(size)) : 0;
  const raised = [...String(power)].map((sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]).join("");
  const marks = ticks(low, high).map((value) => [value, show(value / 10 ** power, 10).replace(/^-/, "−")]);
  const room = 7 * Math.max(...marks.map(([, text]) => text.length));
  return { low, high, marks, room, label: labelled(quantity, [power ? `10${raised}` : "", unit].filter(Boolean).join(" ")) };
}

function label(svg, x, y, text, anchor = "middle", attributes = {}) {
  return add(svg, "text", { x, y, "text-anchor": anchor, fill: INK, ...attributes }, text);
}

function upright(svg, x, y, text) {
  label(svg, x, y, text, "middle", { transform: `rotate(-90 ${x} ${y})` });
}

// `area` has the left, top, width and height of the plot. Gives the maps from values to it.
function axes(svg, area, x, y) {
  const across = (value) => area.left + (area.width * (value - x.low)) / (x.high - x.low);
  const up = (value) => area.top + (area.height * (y.high - value)) / (y.high - y.low);
  const bottom = area.top + area.height;
  let d = `M${area.left} ${area.top}h${area.width}v${area.height}h${-area.width}z`;
  const sparse = ({ marks, low, high }, length, room) => marks.filter((_, k) => k % Math.ceil((room * (high - low)) / (length * (marks[1][0] - marks[0][0]))) === 0);
  for (const [value, text] of sparse(x, area.width, x.room + 14)) {
    d += `M${across(value)} ${bottom}v5`;
    label(svg, across(value), bottom + 19, text);
  }
  for (const [value, text] of sparse(y, area.height, 18)) {
    d += `M${area.left} ${up(value)}h-5`;
    label(svg, area.left - 8, up(value) + 4, text, "end");
  }
  add(svg, "path", { d, fill: "none", stroke: INK });
  label(svg, area.left + area.width / 2, bottom + 38, x.label);
  upright(svg, area.left - y.room - 18, area.top + area.height / 2, y.label);
  return { across, up };
}

function save(name, blob) {
  const link = add(document.body, "a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  link.remove();
}

async function pngOf(text, width, height) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 4 * width, height: 4 * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

const tip = add(document.body, "div", { id: "tip", role: "tooltip", hidden: "" });

// A figure with its buttons, which is drawn again and again. `hover` gives the text for a point of
// the SVG, and `table` the rows of its CSV.
function figure(parent, hasTable) {
  const node = add(parent, "figure");
  const svg = add(node, "svg", { role: "img", "font-family": "Helvetica, Arial, sans-serif", "font-size": 13 });
  const own = { node, svg, tools: add(node, "figcaption"), name: "", hover: () => "", table: () => [] };
  own.reset = (name, width, height) => {
    own.name = name;
    for (const [key, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}`, "aria-label": name })) svg.setAttribute(key, value);
    svg.replaceChildren();
    add(svg, "rect", { width, height, fill: "white" });
  };
  const text = () => new XMLSerializer().serializeToString(svg);
  // A heading starts with a word of ours, so no name can make it a formula in a spreadsheet.
  const cell = (value) => (typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : Number.isFinite(value) ? value : "");
  const formats = {
    svg: () => new Blob([text()], { type: "image/svg+xml" }),
    png: () => pngOf(text(), svg.viewBox.baseVal.width, svg.viewBox.baseVal.height),
    ...(hasTable && { csv: () => new Blob(["\ufeff", own.table().map((row) => `${row.map(cell)}\n`).join("")], { type: "text/csv" }) }),
  };
  for (const [ending, make] of Object.entries(formats)) {
    add(own.tools, "button", { type: "button", title: `Download as ${ending.toUpperCase()}` }, ending.toUpperCase()).onclick = async () =>
      save(`${own.name.replace(/[^\p{L}\p{N}.]+/gu, "_").slice(0, 100)}.${ending}`, await make());
  }
  svg.onmousemove = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    tip.textContent = own.hover(x, y);
    tip.hidden = tip.textContent === "";
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${event.clientY + 14}px`;
  };
  svg.onmouseleave = () => (tip.hidden = true);
  return own;
}

const within = (area, x, y) => x >= area.left && x < area.left + area.width && y >= area.top && y < area.top + area.height;

// Lays out [name, colour] in lines of that width. Gives their height, and a function that draws them.
function legendOf(entries, width) {
  let [x, y] = [0, 0];
  const places = entries.map(([name]) => {
    const length = 34 + 7.2 * name.length;
    if (x > 0 && x + length > width) [x, y] = [0, y + 18];
    x += length;
    return [x - length, y];
  });
  const draw = (svg, left, top, thickness) => entries.forEach(([name, colour, dashes = "none"], k) => {
    const [right, down] = [left + places[k][0], top + places[k][1]];
    add(svg, "path", { d: `M${right} ${down + 8}h18`, stroke: colour, "stroke-width": thickness, "stroke-dasharray": dashes });
    label(svg, right + 23, down + 12, name, "start");
  });
  return { height: entries.length > 0 ? y + 22 : 0, draw };
}
