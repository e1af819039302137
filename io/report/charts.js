// Curves over one axis.

// `x` and `y` are [quantity, unit]. Each series is [name, values] over `at`, and may have a third
// part: observed [at, values]. `spans` are [name, from, to], and are outlined.
function drawChart(own, title, x, y, at, series, { limits = undefined, width = 510, spans = [] } = {}) {
  const [left, right] = range(at);
  const observed = series.map(([, , [times, values] = [[], []]]) => times.map((t, j) => [t, values[j]]).filter(([t]) => t >= left && t <= right));
  const [low, high] = range(limits ?? series.flatMap(([, values], k) => [...values, ...observed[k].map(([, value]) => value)]));
  const margin = (high - low) / 25;
  const vertical = scaleOf(low - margin, high + margin, ...y);
  const area = { left: vertical.room + 36, top: 28, width: width - vertical.room - 54, height: 220 };
  const style = (k) => [COLOURS[k % COLOURS.length], ["none", "6 3", "2 3"][Math.floor(k / COLOURS.length) % 3]];
  const legend = legendOf(series.map(([name], k) => [name, ...style(k)]), area.width);
  own.reset(title, width, 296 + legend.height);
  label(own.svg, area.left, 18, title + (observed.flat().length > 0 ? "; circles are observed" : ""), "start");
  const { across, up } = axes(own.svg, area, scaleOf(left, right, ...x), vertical);
  for (const [name, from, to] of spans) outline(own.svg, name, across(from), area.top, across(to), area.top + area.height);
  series.forEach(([, values], k) => {
    const [stroke, dashes] = style(k);
    const pen = (j) => (j > 0 && Number.isFinite(values[j - 1]) ? "L" : "M");
    const d = values.map((value, j) => (Number.isFinite(value) ? `${pen(j)}${across(at[j]).toFixed(2)} ${up(value).toFixed(2)}h0` : "")).join("");
    add(own.svg, "path", { d, fill: "none", stroke, "stroke-dasharray": dashes, "stroke-width": 2, "stroke-linecap": "round", "stroke-linejoin": "round" });
    for (const [t, value] of observed[k]) add(own.svg, "circle", { cx: across(t), cy: up(value), r: 3, fill: "white", stroke });
  });
  legend.draw(own.svg, area.left, 294, 2);
  own.hover = (px, py) => {
    if (!within(area, px, py)) return "";
    const j = at.reduce((best, value, k) => (Math.abs(across(value) - px) < Math.abs(across(at[best]) - px) ? k : best), 0);
    return [`${x[0]} = ${show(at[j])} ${x[1]}`, ...series.map(([name, values]) => `${name}: ${show(values[j])} ${y[1]}`)].join("\n");
  };
  own.table = () => [[labelled(...x), ...series.map(([name]) => `value of ${labelled(name, y[1])}`)], ...at.map((value, j) => [value, ...series.map(([, values]) => values[j])])];
}

function chart(parent, title, x, y, at, series) {
  if (series.length > 0) drawChart(figure(parent, true), title, x, y, at, series);
}

// A window: dashes that show on any colour, and its name.
function outline(svg, name, left, top, right, bottom) {
  const box = { x: left, y: top, width: right - left, height: bottom - top, fill: "none", "stroke-width": 1.5 };
  const group = add(svg, "g", { class: "window" });
  add(group, "rect", { ...box, stroke: "white" });
  add(group, "rect", { ...box, stroke: "black", "stroke-dasharray": "5 5" });
  label(group, left + 4, top + 14, name, "start", { stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" });
}
