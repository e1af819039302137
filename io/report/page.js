"use strict";
// All of the user's text goes in as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const summary = data.summary;
const main = document.querySelector("main");
const [TOP, OUTSIDE, SOLID] = [65533, 65534, 65535];
const COLOURS = ["#3b6fb6", "#e08214", "#1b9e77", "#c0392b", "#7b5ea7", "#8c6d31", "#d6609b", "#17a2b8"];
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const ROCK = [150, 146, 140];
const WATER = [59, 111, 182];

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

function section(title) {
  const node = add(main, "section");
  add(node, "h2", {}, title);
  return node;
}

function table(parent, heading, rows) {
  const node = add(parent, "table");
  const top = add(node, "tr");
  heading.forEach((cell) => add(top, "th", {}, cell));
  return rows.map((row) => {
    const line = add(node, "tr");
    row.forEach((cell) => add(line, "td", {}, show(cell)));
    return line;
  });
}

function legend(parent, entries) {
  const line = add(parent, "div", { class: "row aside" });
  for (const [name, colour] of entries) {
    const entry = add(line, "span");
    add(entry, "span", { class: "key", style: `background:${colour}` });
    entry.append(name);
  }
}

function ticks(low, high) {
  const rough = (high - low) / 4;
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

// Each series is [name, values] over the same x, and may have a third part: observed [x, values].
function chart(parent, caption, xLabel, x, series, { limits = undefined, width = 500 } = {}) {
  if (series.length === 0) return;
  const figure = add(parent, "figure", { style: `width:${width}px;max-width:100%` });
  add(figure, "figcaption", {}, caption);
  const svg = add(figure, "svg", { viewBox: `0 0 ${width} 230`, width, role: "img", "aria-label": caption });
  const [left, right] = range(x);
  const observed = series.map(([, , [at, values] = [[], []]]) => at.map((t, j) => [t, values[j]]).filter(([t]) => t >= left && t <= right));
  const [low, high] = range(limits ?? series.flatMap(([, y], k) => [...y, ...observed[k].map(([, value]) => value)]));
  const across = (value) => 66 + ((width - 86) * (value - left)) / (right - left);
  const up = (value) => 194 - (184 * (value - low)) / (high - low);
  for (const tick of ticks(low, high)) {
    add(svg, "line", { x1: 66, x2: width - 20, y1: up(tick), y2: up(tick), stroke: "#e6e9ee" });
    add(svg, "text", { x: 60, y: up(tick) + 4, "text-anchor": "end" }, show(tick, 6));
  }
  for (const tick of ticks(left, right)) add(svg, "text", { x: across(tick), y: 210, "text-anchor": "middle" }, show(tick));
  add(svg, "text", { x: width / 2 + 23, y: 226, "text-anchor": "middle" }, xLabel);
  series.forEach(([, y], k) => {
    const pen = (j) => (j > 0 && Number.isFinite(y[j - 1]) ? "L" : "M");
    const d = y.map((value, j) => (Number.isFinite(value) ? `${pen(j)}${across(x[j])} ${up(value)}h0` : "")).join("");
    add(svg, "path", { d, fill: "none", stroke: COLOURS[k % COLOURS.length], "stroke-width": 2, "stroke-linecap": "round" });
    for (const [t, value] of observed[k]) add(svg, "circle", { cx: across(t), cy: up(value), r: 3, fill: "white", stroke: COLOURS[k % COLOURS.length] });
  });
  if (observed.flat().length > 0) figure.firstChild.append("; circles are observed");
  legend(figure, series.map(([name], k) => [name, COLOURS[k % COLOURS.length]]));
}

function levelsOf(picture) {
  picture.decoded ??= new Uint16Array(Uint8Array.from(atob(picture.levels), (letter) => letter.charCodeAt(0)).buffer);
  return picture.decoded;
}

function ramp(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const k = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[k].map((from, c) => from + (place - k) * (RAMP[k + 1][c] - from));
}

// Draws every view of a picture. `colour` is given the level of a pixel with fluid.
function planes(parent, picture, colour, describe = undefined) {
  const row = add(parent, "div", { class: "row" });
  const levels = levelsOf(picture);
  const extent = (view, k) => view.box.max[view.axes[k]] - view.box.min[view.axes[k]];
  let start = 0;
  for (const view of data.views) {
    const [columns, rows] = view.pixels;
    const first = start;
    start += columns * rows;
    const aspect = data.dimension === 1 ? 30 : Math.min(extent(view, 0) / extent(view, 1), 30);
    const width = Math.min(data.views.length > 2 ? 500 : data.views.length > 1 ? 660 : 1000, (data.views.length > 1 ? 320 : 440) * aspect);
    const figure = add(row, "figure");
    const canvas = add(figure, "canvas", { width: columns, height: rows, style: `width:${width}px;aspect-ratio:${aspect}` });
    const image = new ImageData(columns, rows);
    for (let k = 0; k < columns * rows; ++k) {
      const level = levels[first + k];
      const place = 4 * ((rows - 1 - Math.floor(k / columns)) * columns + (k % columns));
      if (level !== OUTSIDE) image.data.set([...(level === SOLID ? ROCK : colour(level)), 255], place);
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    const spans = view.axes.slice(0, data.dimension).map((axis) => `${"xyz"[axis]} ${show(view.box.min[axis])} to ${show(view.box.max[axis])}`);
    add(figure, "figcaption", { style: `max-width:${width}px` }, [view.title, spans.join(", ")].filter(Boolean).join(": "));
    canvas.onmousemove = (event) => {
      const column = Math.floor((event.offsetX / canvas.clientWidth) * columns);
      const level = levels[first + (rows - 1 - Math.floor((event.offsetY / canvas.clientHeight) * rows)) * columns + column];
      canvas.title = level === SOLID ? "solid" : level <= TOP && describe ? describe(level) : "";
    };
  }
}

function fields() {
  if (data.frames.length === 0) return;
  const node = section("Fields");
  const controls = add(node, "div", { class: "controls" });
  const choice = add(controls, "select", { "aria-label": "field" });
  data.layers.forEach((name) => add(choice, "option", {}, name));
  const last = data.times.length - 1;
  const slider = add(controls, "input", { type: "range", min: 0, max: last, value: last, "aria-label": "time" });
  const clock = add(controls, "output", { style: "min-width:110px" });
  const stage = add(node, "div");
  const draw = () => {
    const layer = choice.selectedIndex;
    const picture = data.frames[slider.value][layer];
    const [low, high] = range(data.frames.flatMap((frame) => [frame[layer].least, frame[layer].greatest]));
    const value = (level) => picture.least + ((picture.greatest - picture.least) * level) / TOP;
    clock.textContent = `t = ${show(data.times[slider.value])}`;
    stage.replaceChildren();
    if (data.dimension === 1) {
      const { box, pixels } = data.views[0];
      const x = Array.from({ length: pixels[0] }, (_, k) => box.min[0] + ((k + 0.5) * (box.max[0] - box.min[0])) / pixels[0]);
      const y = Array.from(levelsOf(picture), (level) => (level <= TOP ? value(level) : NaN));
      chart(stage, "", "x", x, [[data.layers[layer], y]], { limits: [low, high], width: 1000 });
      return;
    }
    planes(stage, picture, (level) => ramp((value(level) - low) / (high - low)), (level) => show(value(level)));
    const scale = add(stage, "div", { class: "controls aside" }, show(low));
    add(scale, "span", { style: `width:260px;height:12px;background:linear-gradient(to right,${RAMP.map((c) => `rgb(${c})`)})` });
    scale.append(`${show(high)}, for all subdomains and times`);
  };
  choice.onchange = slider.oninput = draw;
  draw();
}

function subdomains() {
  const node = section("Subdomains");
  const colour = (k) => COLOURS[k % COLOURS.length];
  const channels = (k) => [1, 3, 5].map((at) => parseInt(colour(k).slice(at, at + 2), 16));
  if (data.map.levels) planes(node, data.map, channels, (k) => data.subdomains[k].name);
  legend(node, [...data.subdomains.map(({ name }, k) => [name, colour(k)]), ["solid", `rgb(${ROCK})`]]);
  const corner = (point) => `(${point.slice(0, data.dimension).map((x) => show(x)).join(", ")})`;
  table(node, ["name", "method", "from", "to", "unknowns", "porosity", "substeps"], data.subdomains.map(({ name, box }) => {
    const facts = summary.subdomains[name];
    return [name, facts.method, corner(box.min), corner(box.max), facts.unknowns, facts.porosity, facts.substeps];
  }));
}

// A lattice's solid is grey. A mesh shows its porosity.
function solid(parent) {
  const layer = data.layers.indexOf("porosity");
  for (const [when, k] of [["before", 0], ["after", data.frames.length - 1]]) {
    if (data.frames.length < 2) return;
    const picture = data.frames[k][Math.max(layer, 0)];
    const porosity = (level) => (layer < 0 ? 1 : picture.least + ((picture.greatest - picture.least) * level) / TOP);
    add(parent, "h3", {}, `The solid ${when}, at t = ${show(data.times[k])}`);
    planes(parent, picture, (level) => ROCK.map((grey, c) => grey + porosity(level) * (WATER[c] - grey)), (level) => `porosity ${show(porosity(level))}`);
  }
  legend(parent, [["solid", `rgb(${ROCK})`], ["pore", `rgb(${WATER})`]]);
}

function history() {
  const [top, ...lines] = data.history.trimEnd().split("\n");
  const names = [...top.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map((cell) => cell[1]?.replaceAll('""', '"') ?? cell[2]);
  const rows = lines.map((line) => line.split(",").map(parseFloat));
  const series = (prefix) => names.flatMap((name, k) => (name.startsWith(prefix) ? [[name.slice(prefix.length) || name, rows.map((row) => row[k]), data.observed[name]]] : []));
  const time = rows.map((row) => row[0]);
  const group = (title, charts) => {
    if (rows.length === 0 || charts.every(([, prefix]) => series(prefix).length === 0)) return undefined;
    const node = section(title);
    const row = add(node, "div", { class: "row" });
    charts.forEach(([caption, prefix]) => chart(row, caption, "time", time, series(prefix)));
    return node;
  };
  group("Breakthrough", [["flux-weighted concentration at each open boundary and well", "concentration."], ["concentration at the probes", "probe."], ["amount a time out through each boundary", "outward_rate."]]);
  const balance = group("Mass balance", [["mass held", "mass."], ["of which sorbed", "sorbed_mass."], ["unexplained share of the largest mass held", "balance_error."]]);
  if (balance) {
    const left = (name) => Object.values({ ...summary.boundaries, ...summary.wells }).reduce((sum, side) => sum + (side.outward_total?.[name] ?? 0), 0);
    table(balance, ["species", "at the start", "came in", "produced", "at the end", "balance error", "least at the end", "greatest at the end", "least ever", "greatest ever"],
      Object.entries(summary.species).map(([name, s]) => [name, s.initial_mass, -left(name), s.produced, s.mass, s.mass_balance_error, s.min, s.max, s.run_min, s.run_max]));
  }
  if (summary.water_budget) {
    const { terms, inflow, outflow, error } = summary.water_budget;
    const water = group("Water budget", [["water a time out through each open boundary and well", "fluid_rate."], ["head at the probes", "head."]]) ?? section("Water budget");
    table(water, ["volume a time, in the last step", "in", "out"], [...Object.entries(terms).map(([name, term]) => [name, term.inflow, term.outflow]), ["all", inflow, outflow]]);
    add(water, "p", { class: "aside" }, `They differ by ${show(error, 2)} of their mean.`);
  }
  const walls = group("Solid", [["solid volume", "solid_volume."], ["wall area", "wall_area."], ["volume of each mineral", "mineral_volume."], ["porosity", "porosity."], ["permeability", "permeability."]]);
  if (walls && summary.geometry_steps > 0) {
    for (const [name, porosity] of series("porosity.")) {
      chart(walls.lastChild, "permeability against porosity", "porosity", porosity, series("permeability.").filter(([other]) => other === name));
    }
    solid(walls);
  }
  group("Iterations", [["iterations in each coupling step", "iterations"]]);
}

function timing() {
  const parts = Object.entries(summary.subdomains).map(([name, facts]) => [name, facts.seconds]);
  if (summary.flow) parts.push(["solving the flow", summary.flow.seconds]);
  if (summary.phreeqc) parts.push(["PHREEQC", summary.phreeqc.seconds]);
  parts.push(["set-up, coupling and output", Math.max(0, parts.reduce((rest, [, seconds]) => rest - seconds, summary.wall_seconds))]);
  table(section("Where the time went"), ["part", "seconds", ""], parts).forEach((line, k) => {
    add(add(line, "td"), "div", { class: "bar", style: `width:${(400 * parts[k][1]) / summary.wall_seconds}px` });
  });
}

// Each entry of `spreads` is the least, the quartiles and the greatest over the blocks of one size.
function scatter(parent, caption, spreads, whole) {
  const edges = summary.scatter.map(({ edge }) => edge);
  const part = (k) => spreads.map((spread) => spread[k] ?? NaN);
  const series = [["median", part(2)], ["lower quartile", part(1)], ["upper quartile", part(3)], ["whole image", edges.map(() => whole)]];
  chart(parent, caption, "a block's edge, in voxels", edges, series);
}

function blocks(axes) {
  if (!summary.scatter) return;
  const node = section("Scatter with block size");
  add(node, "p", { class: "aside" }, "Half of the blocks lie between the quartiles. A size is representative where they have closed in.");
  const row = add(node, "div", { class: "row" });
  const of = (pick) => summary.scatter.map(pick);
  scatter(row, "porosity", of((size) => size.porosity), summary.porosity);
  scatter(row, "specific surface (1/m)", of((size) => size.specific_surface), summary.specific_surface);
  for (const [key, caption] of [["permeability", "permeability (m²)"], ["formation_factor", "formation factor"]]) {
    for (const axis of axes.filter((name) => summary.scatter[0][key]?.[name])) scatter(row, `${caption} along ${axis}`, of((size) => size[key][axis]), summary[key][axis]);
  }
  for (const axis of axes) {
    summary.dispersion[axis]?.forEach(({ peclet, dispersivity }, k) =>
      scatter(row, `dispersivity (m) along ${axis}, Péclet number ${show(peclet)}`, of((size) => size.dispersivity[axis][k]), dispersivity));
  }
}

function upscaled() {
  const node = section("Properties");
  const axes = [..."xyz".slice(0, data.dimension)];
  table(node, ["voxels along x, y, z", "voxel", "porosity", "connected porosity", "specific surface (1/m)", "sides"],
    [[summary.size.join(" × "), summary.voxel, summary.porosity, summary.connected_porosity, summary.specific_surface, summary.periodic ? "periodic" : "sealed"]]);
  table(node, ["axis", "permeability (m²)", "(mD)", "its grid error, estimated", "without that (m²)", "formation factor"],
    axes.map((axis) => [axis, ...["permeability", "permeability_md", "permeability_grid_error", "permeability_extrapolated", "formation_factor"].map((key) => summary[key][axis])]));
  if (summary.permeability_tensor) table(node, ["permeability tensor (m²)", ...axes], summary.permeability_tensor.map((row, k) => [axes[k], ...row]));
  const spreading = axes.flatMap((axis) => (summary.dispersion[axis] ?? []).map((each) =>
    [axis, each.peclet, each.coefficient, each.dispersivity, each.mobile.dispersivity, each.immobile.porosity, each.immobile.exchange_rate_per_diffusivity]));
  if (spreading.length > 0) {
    table(section("Dispersion"), ["axis", "Péclet number", "coefficient / D", "dispersivity (m)", "with immobile water (m)", "immobile porosity", "exchange rate / D (1/m²)"], spreading);
  }
  blocks(axes);
  const slices = section("Pore space");
  planes(slices, data.map, () => WATER);
  legend(slices, [["pore", COLOURS[0]], ["solid", `rgb(${ROCK})`]]);
}

document.title = (data.kind === "run" ? summary.title : summary.image) || "poreweave report";
add(main, "h1", {}, document.title);
const progress = data.kind === "run" ? ` at t = ${show(summary.time)}, after ${summary.steps} steps` : "";
add(main, "div", { class: "aside" }, `${summary.status}${progress}; ${show(summary.wall_seconds, 3)} s on ${summary.device}`);
[summary.error ?? [], summary.warnings].flat().forEach((text) => add(main, "p", { class: "warning" }, text));
if (data.kind === "run") {
  fields();
  history();
  subdomains();
  timing();
  add(section("Case"), "pre", {}, data.case);
} else {
  upscaled();
}
