// The sections of the page.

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

// In 2D without a thickness, and in 1D, amounts are for a unit of the other axes.
const perExtent = (unit) => (unit ? unit + ["", "/m", "/m²"][data.unit_axes] : "");
const volumeUnit = ["m³", "m²", "m"][data.unit_axes];
const concentrationUnit = (amount) => (amount ? `${amount}/m³` : "as given");
const timeUnit = unitFor(TIMES, summary.time || 1);
const isSteady = summary.mode === "steady";
const timeText = (t) => `t = ${show(t / timeUnit.size)} ${timeUnit.name}`;

function layerUnit(k) {
  if (k < data.amounts.length) return concentrationUnit(data.amounts[k]);
  return new Map([["speed of the flow", "m/s"], ["head", "m"]]).get(data.layers[k]) ?? "";
}

function fields() {
  if (data.frames.length === 0) return;
  data.frames.forEach((frame, k) => frame.forEach((picture, layer) => (picture.levels ??= data.frames[k - 1][layer].levels)));
  const node = section("Fields");
  const controls = add(node, "div", { class: "controls" });
  const choice = add(controls, "select", { "aria-label": "field" });
  data.layers.forEach((name) => add(choice, "option", {}, name));
  const last = data.times.length - 1;
  const play = add(controls, "button", { type: "button", id: "play" }, "Play");
  const slider = add(controls, "input", { type: "range", min: 0, max: last, value: last, "aria-label": "time" });
  const clock = add(controls, "output", { style: "min-width:110px" });
  const scaling = add(controls, "select", { "aria-label": "range of the colours" });
  ["range of all times", "range of this time"].forEach((name) => add(scaling, "option", {}, name));
  const present = (data.dimension === 1 ? profile : planes)(node);
  const draw = () => {
    const layer = choice.selectedIndex;
    const frames = scaling.selectedIndex === 0 ? data.frames : [data.frames[slider.value]];
    const limits = range(frames.flatMap((frame) => [frame[layer].least, frame[layer].greatest]));
    clock.textContent = timeText(data.times[slider.value]);
    present(coloured(clock.textContent, data.frames[slider.value][layer], [data.layers[layer], layerUnit(layer)], limits));
  };
  let timer;
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % (last + 1);
    draw();
  };
  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(advance, 250);
    play.textContent = timer ? "Pause" : "Play";
    if (timer) advance();
  };
  play.disabled = last === 0;
  choice.onchange = scaling.onchange = slider.oninput = draw;
  draw();
}

function subdomains() {
  const node = section("Subdomains");
  const colour = (k) => COLOURS[k % (COLOURS.length - 2)];
  if (data.map.levels && data.dimension > 1) {
    planes(node)({ title: "subdomains", picture: data.map, describe: (k) => data.subdomains[k].name,
      colour: (k) => [1, 3, 5].map((at) => parseInt(colour(k).slice(at, at + 2), 16)),
      legend: [...data.subdomains.map(({ name }, k) => [name, colour(k)]), ["solid", `rgb(${ROCK})`]] });
  }
  const corner = (point) => `(${point.slice(0, data.dimension).map((x) => show(x)).join(", ")})`;
  table(node, ["name", "method", "from (m)", "to (m)", "unknowns", "porosity", "substeps"], data.subdomains.map(({ name, box }) => {
    const facts = summary.subdomains[name];
    return [name, facts.method, corner(box.min), corner(box.max), facts.unknowns, facts.porosity, facts.substeps];
  }));
}

const pores = (title, picture) => ({ title, picture, colour: () => WATER, describe: () => "pore", legend: [["pore", `rgb(${WATER})`], ["solid", `rgb(${ROCK})`]] });

// A lattice's solid is grey. A mesh shows its porosity.
function solid(parent) {
  const layer = data.layers.indexOf("porosity");
  for (const [when, k] of [["before", 0], ["after", data.frames.length - 1]]) {
    if (data.frames.length < 2 || (data.dimension === 1 && layer < 0)) return;
    const title = `the solid ${when}, ${timeText(data.times[k])}`;
    const picture = data.frames[k][Math.max(layer, 0)];
    (data.dimension === 1 ? profile : planes)(parent)(layer < 0 ? pores(title, picture) : coloured(title, picture, ["porosity", ""], [0, 1], [ROCK, WATER]));
  }
}

// The means over slices across an axis, at a few of the frames.
function profiles() {
  const rows = data.profiles.trimEnd().split("\n").slice(1).map((line) => line.split(","));
  if (rows.length === 0 || data.dimension === 1) return;
  const node = section("Profiles");
  const choice = add(add(node, "div", { class: "controls" }), "select", { "aria-label": "axis of the profiles" });
  [..."xyz".slice(0, data.dimension)].forEach((name) => add(choice, "option", { value: name }, `along ${name}`));
  const row = add(node, "div", { class: "row" });
  const times = [...new Set(rows.map(([time]) => time))].slice(isSteady ? -1 : 0);
  choice.onchange = () => {
    row.replaceChildren();
    const column = (time, k) => rows.filter((cells) => cells[0] === time && cells[1] === choice.value).map((cells) => parseFloat(cells[k]));
    const places = column(times[0], 2);
    const unit = lengthUnit(places.at(-1) - places[0]);
    const draw = (title, quantity, k, shown) => chart(row, title, [choice.value, unit.name], quantity, places.map((x) => x / unit.size),
      shown.map((time) => [isSteady ? "steady" : timeText(Number(time)), column(time, k)]));
    data.amounts.forEach((_, s) => draw(`${data.layers[s]}, the mean over the water in each slice`, ["concentration", layerUnit(s)], 4 + s, times));
    draw("the water's share of each slice", ["porosity", ""], 3, summary.geometry_steps > 0 ? times : times.slice(-1));
  };
  choice.onchange();
}

function history() {
  const [top, ...lines] = data.history.trimEnd().split("\n");
  const names = [...top.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map((cell) => cell[1]?.replaceAll('""', '"') ?? cell[2]);
  const rows = lines.map((line) => line.split(",").map(parseFloat));
  const observed = (name) => data.observed[name] && [data.observed[name][0].map((t) => t / timeUnit.size), data.observed[name][1]];
  const series = (prefix) => names.flatMap((name, k) => (name.startsWith(prefix) ? [[name.slice(prefix.length) || name, rows.map((row) => row[k]), observed(name)]] : []));
  const time = rows.map((row) => row[0] / timeUnit.size);
  const layerOf = (name) => data.layers.reduce((best, layer, k) => (`.${name}`.endsWith(`.${layer}`) && !(data.layers[best]?.length > layer.length) ? k : best), -1);
  // What a column is of may give its unit, and curves of different units get charts of their own.
  const concentration = (k) => (k < data.amounts.length ? ["concentration", layerUnit(k)] : [data.layers[k], ""]);
  const mass = (k) => ["amount", perExtent(data.amounts[k])];
  const rate = (k) => ["rate", data.amounts[k] ? `${perExtent(data.amounts[k])}/s` : "amount/s"];
  const group = (title, charts) => {
    if (rows.length === 0 || charts.every(([, prefix]) => series(prefix).length === 0)) return undefined;
    const node = section(title);
    const row = add(node, "div", { class: "row" });
    for (const [caption, prefix, axis] of isSteady ? [] : charts) {
      const axisOf = ([name]) => JSON.stringify(Array.isArray(axis) ? axis : axis(layerOf(name)));
      for (const own of new Set(series(prefix).map(axisOf))) {
        chart(row, caption, ["time", timeUnit.name], JSON.parse(own), time, series(prefix).filter((each) => axisOf(each) === own));
      }
    }
    return node;
  };
  const breakthrough = group(isSteady ? "Boundaries and probes" : "Breakthrough", [["flux-weighted, at open boundaries and wells", "concentration.", concentration],
    ["at the probes", "probe.", concentration], ["out through each boundary", "outward_rate.", rate]]);
  if (breakthrough && isSteady) {
    table(breakthrough, ["quantity", "value"], names.flatMap((name, k) => (/^(concentration|probe|outward_rate|head)\./.test(name) ? [[name, rows.at(-1)[k]]] : [])));
  }
  const balance = group("Mass balance", [["held in the domain", "mass.", mass], ["of which sorbed", "sorbed_mass.", mass],
    ["unexplained share of the largest mass held", "balance_error.", ["balance error", ""]]]);
  if (balance) {
    const left = (name) => Object.values({ ...summary.boundaries, ...summary.wells }).reduce((sum, side) => sum + (side.outward_total?.[name] ?? 0), 0);
    table(balance, ["species", "at the start", "came in", "produced", "at the end", "balance error", "least at the end", "greatest at the end", "least ever", "greatest ever"],
      Object.entries(summary.species).map(([name, s]) => [name, s.initial_mass, -left(name), s.produced, s.mass, s.mass_balance_error, s.min, s.max, s.run_min, s.run_max]));
  }
  if (summary.water_budget) {
    const { terms, inflow, outflow, error } = summary.water_budget;
    const water = group("Water budget", [["out through open boundaries and wells", "fluid_rate.", ["flow rate", `${volumeUnit}/s`]], ["at the probes", "head.", ["head", "m"]]]) ?? section("Water budget");
    table(water, [`in the last step (${volumeUnit}/s)`, "in", "out"], [...Object.entries(terms).map(([name, term]) => [name, term.inflow, term.outflow]), ["all", inflow, outflow]]);
    add(water, "p", { class: "aside" }, `They differ by ${show(error, 2)} of their mean.`);
    if (summary.permeability !== undefined) add(water, "p", {}, `The permeability of the whole domain is ${show(summary.permeability)} m².`);
  }
  const permeability = ["permeability", "m²"];
  const walls = group("Solid", [["solid", "solid_volume.", ["volume", volumeUnit]], ["walls", "wall_area.", ["area", ["m²", "m", ""][data.unit_axes]]],
    ["each mineral", "mineral_volume.", ["volume", volumeUnit]], ["porosity", "porosity.", ["porosity", ""]], ["permeability", "permeability.", permeability]]);
  if (walls && summary.geometry_steps > 0) {
    const whole = names.indexOf("permeability");
    if (whole >= 0) chart(walls.lastChild, "permeability of the whole domain", ["time", timeUnit.name], permeability, time, [["whole domain", rows.map((row) => row[whole])]]);
    for (const [name, porosity] of series("porosity.")) {
      chart(walls.lastChild, "permeability against porosity", ["porosity", ""], permeability, porosity, series("permeability.").filter(([other]) => other === name));
    }
    solid(walls);
  }
  if (!isSteady) group("Iterations", [["in each coupling step", "iterations", ["iterations", ""]]]);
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
function scatter(parent, caption, quantity, spreads, whole) {
  const edges = summary.scatter.map(({ edge }) => edge);
  const part = (k) => spreads.map((spread) => spread[k] ?? NaN);
  const series = [["median", part(2)], ["lower quartile", part(1)], ["upper quartile", part(3)], ["whole image", edges.map(() => whole)]];
  chart(parent, caption, ["a block's edge", "voxels"], quantity, edges, series);
}

function blocks(names) {
  if (!summary.scatter) return;
  const node = section("Scatter with block size");
  add(node, "p", { class: "aside" }, "Half of the blocks lie between the quartiles. A size is representative where they have closed in.");
  const row = add(node, "div", { class: "row" });
  const of = (pick) => summary.scatter.map(pick);
  scatter(row, "porosity", ["porosity", ""], of((size) => size.porosity), summary.porosity);
  scatter(row, "specific surface", ["specific surface", "1/m"], of((size) => size.specific_surface), summary.specific_surface);
  for (const [key, quantity] of [["permeability", ["permeability", "m²"]], ["formation_factor", ["formation factor", ""]]]) {
    for (const axis of names.filter((name) => summary.scatter[0][key]?.[name])) scatter(row, `${quantity[0]} along ${axis}`, quantity, of((size) => size[key][axis]), summary[key][axis]);
  }
  for (const axis of names) {
    summary.dispersion[axis]?.forEach(({ peclet, dispersivity }, k) =>
      scatter(row, `along ${axis}, Péclet number ${show(peclet)}`, ["dispersivity", "m"], of((size) => size.dispersivity[axis][k]), dispersivity));
  }
}

function upscaled() {
  const node = section("Properties");
  const names = [..."xyz".slice(0, data.dimension)];
  table(node, ["voxels along x, y, z", "voxel (m)", "porosity", "connected porosity", "specific surface (1/m)", "sides"],
    [[summary.size.join(" × "), summary.voxel, summary.porosity, summary.connected_porosity, summary.specific_surface, summary.periodic ? "periodic" : "sealed"]]);
  table(node, ["axis", "permeability (m²)", "(mD)", "its grid error, estimated", "without that (m²)", "formation factor"],
    names.map((axis) => [axis, ...["permeability", "permeability_md", "permeability_grid_error", "permeability_extrapolated", "formation_factor"].map((key) => summary[key][axis])]));
  if (summary.permeability_tensor) table(node, ["permeability tensor (m²)", ...names], summary.permeability_tensor.map((row, k) => [names[k], ...row]));
  const spreading = names.flatMap((axis) => (summary.dispersion[axis] ?? []).map((each) =>
    [axis, each.peclet, each.coefficient, each.dispersivity, each.transverse_dispersivity, each.film_thickness, each.mobile.dispersivity, each.immobile.porosity,
      each.immobile.exchange_rate_per_diffusivity]));
  if (spreading.length > 0) {
    table(section("Dispersion"), ["axis", "Péclet number", "coefficient / D", "dispersivity (m)", "transverse (m)", "film on the walls (m)", "dispersivity with immobile water (m)", "immobile porosity", "exchange rate / D (1/m²)"], spreading);
  }
  blocks(names);
  if (summary.mask) add(node, "p", { class: "aside" }, `These are of the sample, which is ${summary.mask.shape}.`);
  if (summary.threshold !== undefined) add(node, "p", { class: "aside" }, `The threshold is ${show(summary.threshold, 6)}.`);
  planes(section("Pore space"))(pores("", data.map));
}

document.title = (data.kind === "run" ? summary.title : summary.image) || "poreweave report";
add(main, "h1", {}, document.title);
const progress = data.kind === "run" ? ` at ${timeText(summary.time)}, after ${summary.steps} steps` : "";
add(main, "div", { class: "aside" }, `${summary.status}${progress}; ${show(summary.wall_seconds, 3)} s on ${summary.device}. Labels take plain numbers as SI.`);
[summary.error ?? [], summary.warnings].flat().forEach((text) => add(main, "p", { class: "warning" }, text));
if (data.kind === "run") {
  fields();
  profiles();
  history();
  subdomains();
  timing();
  add(section("Case"), "pre", {}, data.case);
} else {
  upscaled();
}
