// Pictures of planes. Their pixels are levels, view after view; see pictures.hpp.
const [TOP, OUTSIDE, SOLID] = [65533, 65534, 65535];
// Viridis, by Smith and van der Walt.
const RAMP = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];
const ROCK = [170, 166, 160];
const WATER = [0, 114, 178];

data.views.reduce((first, view) => (view.first = first) + view.pixels[0] * view.pixels[1] * view.layers, 0);
const stack = data.views.find((view) => view.layers > 1);
const windows = data.subdomains?.length > 1 ? data.subdomains.filter(({ lattice }) => lattice) : [];
const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

// Gives the level of a pixel, and undefined where the picture has none.
function levelsOf(picture) {
  picture.decoded ??= new Uint16Array(bytesOf(picture.levels).buffer);
  picture.bits ??= bytesOf(picture.solid_bits ?? "");
  const bit = (k) => ((picture.bits[k >> 3] >> (k & 7)) & 1) * SOLID;
  return (k) => (k < picture.decoded.length || picture.bits.length === 0 ? picture.decoded[k] : bit(k - stack.first));
}

const valueOf = (picture, level) => picture.least + ((picture.greatest - picture.least) * level) / TOP;

function ramp(share, stops = RAMP) {
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const k = Math.min(Math.floor(place), stops.length - 2);
  return stops[k].map((from, c) => Math.round(from + (place - k) * (stops[k + 1][c] - from)));
}

function lengthUnit(span) {
  return data.kind === "upscale" && summary.voxel === 1 ? { name: "voxels", size: 1 } : unitFor(LENGTHS, span);
}

// The planes that a view can show: its own, and in 3D the coarser ones of the stack.
function slicesOf(view, moves) {
  const normal = 3 - view.axes[0] - view.axes[1];
  const all = [{ at: view.box.min[normal], pixels: view.pixels, index: (i, j) => view.first + j * view.pixels[0] + i }];
  if (!moves) return all;
  const counts = [...stack.pixels, stack.layers];
  const pitch = [1, counts[0], counts[0] * counts[1]];
  const step = (stack.box.max[normal] - stack.box.min[normal]) / counts[normal];
  for (let k = 0; k < counts[normal]; ++k) {
    const at = stack.box.min[normal] + (k + 0.5) * step;
    const index = (i, j) => stack.first + k * pitch[normal] + i * pitch[view.axes[0]] + j * pitch[view.axes[1]];
    if (Math.abs(at - all[0].at) > step / 4) all.push({ at, pixels: view.axes.map((axis) => counts[axis]), index });
  }
  return all;
}

// Pixels are repeated, since some programs blur an SVG's image whatever it asks for.
function pixelsOf(slice, level, colour) {
  const [columns, rows] = slice.pixels;
  const image = new ImageData(columns, rows);
  for (let k = 0; k < columns * rows; ++k) {
    const own = level(slice.index(k % columns, rows - 1 - Math.floor(k / columns))) ?? OUTSIDE;
    if (own !== OUTSIDE) image.data.set([...(own === SOLID ? ROCK : colour(own)), 255], 4 * k);
  }
  const canvas = (factor) => Object.assign(document.createElement("canvas"), { width: factor * columns, height: factor * rows });
  const [small, large] = [canvas(1), canvas(Math.ceil(600 / Math.max(columns, rows)))];
  small.getContext("2d").putImageData(image, 0, 0);
  Object.assign(large.getContext("2d"), { imageSmoothingEnabled: false }).drawImage(small, 0, 0, large.width, large.height);
  return large.toDataURL();
}

function colourBar(svg, area, scale, stops) {
  const height = Math.max(area.height, 150);
  const left = area.left + area.width + 24;
  const group = add(svg, "g", { class: "colour-bar" });
  for (let k = 0; k < 64; ++k) {
    add(group, "rect", { x: left, y: area.top + (height * k) / 64, width: 14, height: height / 64 + (k < 63 ? 1 : 0), fill: `rgb(${ramp(1 - (k + 0.5) / 64, stops)})` });
  }
  for (const [value, text] of scale.marks) {
    const y = area.top + (height * (scale.high - value)) / (scale.high - scale.low);
    add(group, "path", { d: `M${left + 14} ${y}h4`, stroke: INK });
    label(group, left + 21, y + 4, text, "start");
  }
  upright(group, left + scale.room + 40, area.top + height / 2, scale.label);
}

function scaleBar(svg, area, span) {
  const [, length] = ticks(0, span);
  const unit = lengthUnit(3 * length);
  const [width, right, y] = [(area.width * length) / span, area.left + area.width - 10, area.top + area.height - 8];
  const group = add(svg, "g", { class: "scale-bar" });
  const room = Math.max(width, 56);
  add(group, "rect", { x: right - room - 4, y: y - 20, width: room + 8, height: 25, fill: "white", opacity: 0.85 });
  add(group, "path", { d: `M${right - (room + width) / 2} ${y}h${width}`, stroke: INK, "stroke-width": 3 });
  label(group, right - room / 2, y - 6, `${show(length / unit.size)} ${unit.name}`);
}

// `shown` has a `title`, a `picture`, and the `colour` and the text (`describe`) of a level; and a
// `scale` with its `stops`, or a `legend`.
function drawPlane(own, view, slice, shown, most) {
  const spans = view.axes.map((axis) => view.box.max[axis] - view.box.min[axis]);
  const unit = lengthUnit(Math.max(...spans));
  const normal = 3 - view.axes[0] - view.axes[1];
  const [x, y] = view.axes.map((axis) => scaleOf(view.box.min[axis] / unit.size, view.box.max[axis] / unit.size, "xyz"[axis], unit.name));
  const left = y.room + 36;
  const right = shown.scale ? shown.scale.room + 74 : 20;
  const aspect = spans[0] > 6 * spans[1] ? 3 : Math.max(spans[0] / spans[1], 1 / 4);
  const width = Math.min(most - left - right, 420 * aspect);
  const area = { left, top: 28, width, height: width / aspect };
  const stretch = spans[0] / spans[1] / aspect;
  const title = [shown.title, view.window, data.dimension === 3 && `${"xyz"[normal]} = ${show(slice.at / unit.size)} ${unit.name}`,
    Math.abs(stretch - 1) > 0.01 && `${"xyz"[view.axes[1]]} scaled by ${show(stretch, 2)}`].filter(Boolean).join(", ");
  const legend = legendOf(shown.legend ?? [], Math.max(width, 200));
  const bottom = 28 + Math.max(area.height + 46, shown.scale ? 175 : 0);
  own.reset(title, Math.ceil(Math.max(left + width + right, Math.min(most, left + 7 * title.length))), Math.ceil(bottom + legend.height));
  label(own.svg, left, 18, title, "start");
  const level = levelsOf(shown.picture);
  add(own.svg, "image", { x: left, y: area.top, width, height: area.height, preserveAspectRatio: "none", href: pixelsOf(slice, level, shown.colour) });
  const { across, up } = axes(own.svg, area, x, y);
  for (const { name, box: bounds, boxes = [bounds] } of view.window ? [] : windows) {
    boxes.filter((box) => slice.at >= box.min[normal] && slice.at <= box.max[normal]).forEach((box, k) => {
      const [from, to] = [box.min, box.max].map((corner) => view.axes.map((axis) => corner[axis] / unit.size));
      outline(own.svg, k === 0 ? name : "", across(from[0]), up(to[1]), across(to[0]), up(from[1]));
    });
  }
  scaleBar(own.svg, area, spans[0]);
  if (shown.scale) colourBar(own.svg, area, shown.scale, shown.stops);
  legend.draw(own.svg, left, bottom, 12);
  own.hover = (px, py) => {
    if (!within(area, px, py)) return "";
    const shares = [(px - left) / width, 1 - (py - area.top) / area.height];
    const found = level(slice.index(...shares.map((share, k) => Math.min(Math.floor(share * slice.pixels[k]), slice.pixels[k] - 1)))) ?? OUTSIDE;
    const place = view.axes.map((axis, k) => `${"xyz"[axis]} = ${show((view.box.min[axis] + shares[k] * spans[k]) / unit.size, 6)} ${unit.name}`);
    return `${place.join(", ")}\n${found === SOLID ? "solid" : found === OUTSIDE ? "no value" : shown.describe(found)}`;
  };
}

// A figure for each view. Gives the function that shows a picture in them all.
function planes(parent) {
  const row = add(parent, "div", { class: "row" });
  const views = data.views.filter((view) => view !== stack);
  const whole = data.dimension === 3 ? 3 : 1;
  let current;
  const draws = views.map((view, k) => {
    const own = figure(row, false);
    if (k >= whole) view.window = windows[0]?.name;
    const slices = slicesOf(view, stack && k < whole);
    let slice = slices[0];
    const draw = () => drawPlane(own, view, slice, current, views.length > 1 ? (data.dimension === 2 && k === 0 ? 1030 : 510) : 1030);
    if (slices.length > 1) {
      slices.sort((a, b) => a.at - b.at);
      const name = `slice along ${"xyz"[3 - view.axes[0] - view.axes[1]]}`;
      const slider = add(add(own.tools, "label", {}, name), "input", { type: "range", min: 0, max: slices.length - 1, value: slices.indexOf(slice), "aria-label": name });
      slider.oninput = () => {
        slice = slices[slider.value];
        draw();
      };
    }
    return draw;
  });
  return (shown) => {
    current = shown;
    draws.forEach((draw) => draw());
  };
}

// The same for a case in 1D.
function profile(parent) {
  const own = figure(parent, true);
  const { box, pixels } = data.views[0];
  const unit = lengthUnit(box.max[0] - box.min[0]);
  const x = Array.from({ length: pixels[0] }, (_, k) => (box.min[0] + ((k + 0.5) * (box.max[0] - box.min[0])) / pixels[0]) / unit.size);
  const spans = windows.map((each) => [each.name, Math.max(x[0], each.box.min[0] / unit.size), Math.min(x.at(-1), each.box.max[0] / unit.size)]);
  return ({ title, picture, quantity, scale }) => {
    const level = levelsOf(picture);
    const y = x.map((_, k) => (level(k) <= TOP ? valueOf(picture, level(k)) : NaN));
    drawChart(own, title, ["x", unit.name], quantity, x, [[quantity[0], y]], { limits: [scale.low, scale.high], width: 1030, spans });
  };
}

// A field's picture, between `low` and `high`. `quantity` is [name, unit].
function coloured(title, picture, quantity, [low, high], stops = RAMP) {
  // A level is a 65533rd of its picture's range.
  const digits = (value) => Math.min(10, Math.max(1, 4 + Math.ceil(Math.log10(Math.abs(value) / (picture.greatest - picture.least)) || 0)));
  const text = (value) => show(value, picture.greatest > picture.least ? digits(value) : 6);
  return { title, picture, quantity, stops, scale: scaleOf(low, high, ...quantity),
    colour: (level) => ramp((valueOf(picture, level) - low) / (high - low), stops),
    describe: (level) => `${quantity[0]} = ${text(valueOf(picture, level))} ${quantity[1]}` };
}
