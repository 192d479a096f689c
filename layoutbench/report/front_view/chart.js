// The front as dots: one objective up, one across, and with more than two a third in colour.

const BEST_TO_WORST = ["#440154", "#3b528b", "#21918c", "#5ec962", "#e5d419"];

// The lowest and the highest value of an objective, and the points with its best and its worst.
function extentOf(data, points, objective) {
  const sorted = [...points].sort((a, b) => a.values[objective] - b.values[objective]);
  const ends = [sorted[0], sorted.at(-1)];
  const [low, high] = ends.map((point) => point.values[objective]);
  const [best, worst] = data.objectives[objective].maximize ? ends.reverse() : ends;
  return { low, high, best, worst };
}

// From 0 for the front's worst value of an objective to 1 for its best.
function standingOf(point, objective, { low, high, worst }) {
  return high > low ? Math.abs(point.values[objective] - worst.values[objective]) / (high - low) : 1;
}

function colourOf(standing) {
  const place = (1 - standing) * (BEST_TO_WORST.length - 1);
  const before = Math.min(Math.floor(place), BEST_TO_WORST.length - 2);
  const channel = (stop, at) => parseInt(BEST_TO_WORST[stop].slice(at, at + 2), 16);
  const mixed = (at) => channel(before, at) + (place - before) * (channel(before + 1, at) - channel(before, at));
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at)))})`;
}

// How to write the ticks of an axis. Millions and billions are M and G, as in the figures.
function tickWriter(size, step) {
  const powerOf = (value) => Math.floor(Math.log10(value) + 1e-9);
  if (size >= 1e12 || step < 1e-6) return (value) => value.toExponential(Math.max(0, powerOf(size || 1) - powerOf(step)));
  const [unit, suffix] = size >= 1e9 ? [1e9, " G"] : size >= 1e6 ? [1e6, " M"] : [1, ""];
  const decimals = Math.max(0, -powerOf(step / unit));
  return (value) => (value || !suffix ? grouped(value / unit, decimals) + suffix : "0");
}

// An axis a little longer than the values need, with at most about `count` round ticks.
function axisOver(values, count) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const margin = high - low > 1e-9 * size ? 0.05 * (high - low) : 0.05 * size || 1;
  const [start, length] = [low - margin, high - low + 2 * margin];
  const step = roundStep((2 * length) / count);
  const written = tickWriter(size, step);
  const ticks = [];
  for (let steps = Math.ceil(start / step); steps * step <= start + length; steps++) {
    const value = steps * step + 0; // which is never a negative zero
    ticks.push({ value, text: written(value) });
  }
  const widest = 7 * Math.max(1, ...ticks.map((tick) => tick.text.length));
  return { ticks, widest, share: (value) => (value - start) / length };
}

// The grid, the ticks and the titles, and where a pair of values lies among them.
function frameOfChart(width, [upValues, acrossValues], [upTitle, acrossTitle]) {
  const height = Math.round(Math.min(340, Math.max(220, 0.6 * width)));
  const upright = axisOver(upValues, height / 45);
  const [left, right, top, bottom] = [upright.widest + 28, width - 8, 8, height - 40];
  const level = axisOver(acrossValues, Math.max(3, (right - left) / 90));
  const xOf = (value) => left + (right - left) * level.share(value);
  const yOf = (value) => bottom - (bottom - top) * upright.share(value);

  const parts = [];
  for (const { value, text } of upright.ticks) {
    const y = yOf(value);
    parts.push(svg("line", { class: "rule", x1: left, x2: right, y1: y, y2: y }));
    parts.push(svg("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text));
  }
  let free = 0; // where the next tick's text may begin
  for (const { value, text } of level.ticks) {
    const x = xOf(value);
    parts.push(svg("line", { class: "rule", x1: x, x2: x, y1: top, y2: bottom }));
    if (x - level.widest / 2 < free || x + level.widest / 2 > width) continue;
    parts.push(svg("text", { x, y: bottom + 16, "text-anchor": "middle" }, text));
    free = x + level.widest / 2 + 6;
  }
  const turned = `translate(12 ${(top + bottom) / 2}) rotate(-90)`;
  parts.push(svg("text", { transform: turned, "text-anchor": "middle" }, upTitle));
  parts.push(svg("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, acrossTitle));
  return { parts, height, left, right, top, bottom, xOf, yOf };
}

// A shade over what the limits on the two axes rule out.
function limitParts(data, { limits, up, across }, { left, right, top, bottom, xOf, yOf }) {
  const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
  const shade = ([x1, x2], [y1, y2]) => svg("path", { class: "ruled-out", d: `M${x1} ${y1}H${x2}V${y2}H${x1}Z` });
  const parts = [];
  if (Number.isFinite(limits[up])) {
    parts.push(shade([left, right], [clamp(yOf(limits[up]), top, bottom), data.objectives[up].maximize ? bottom : top]));
  }
  if (Number.isFinite(limits[across])) {
    parts.push(shade([clamp(xOf(limits[across]), left, right), data.objectives[across].maximize ? left : right], [top, bottom]));
  }
  return parts;
}

// The kinds of dots that a front has, from the back. Each has its class, its words, and its points.
function layersOf(data, front) {
  const layouts = front.points.filter(hasLayout);
  const energy = front.warning && data.objectives.length === 2 ? data.objectives.findIndex((each) => each.is_energy) : -1;
  const onFineRose = (point) => ({ values: point.values.map((value, n) => (n === energy ? point.fine_mwh : value)), point });
  const layers = [
    ["others", "front of all runs", front === data.fronts[0] ? [] : data.fronts[0].points],
    ["bare", "layout not kept", front.points.filter((point) => !hasLayout(point))],
    ["fine", "the same on a 1° rose", layouts.filter((point) => energy >= 0 && "fine_mwh" in point).map(onFineRose)],
    ["dot", layouts.length < front.points.length ? "layout at hand" : "layout", layouts],
  ];
  return layers.filter(([, , points]) => points.length);
}

// Returns how to find the point nearest to a place, and how to ring the kept and the shown one.
function drawChart(chart, legend, data, front, settings) {
  const { extents, limits, up, across, colour } = settings;
  const layers = layersOf(data, front);
  const titles = [up, across].map((objective) => data.objectives[objective].title);
  const drawn = [up, across].map((objective) => layers.flatMap(([, , points]) => points.map(({ values }) => values[objective])));
  const frame = frameOfChart(chart.clientWidth, drawn, titles);
  const placeOf = ({ values }) => ({ cx: frame.xOf(values[across]), cy: frame.yOf(values[up]) });

  const isColoured = data.objectives.length > 2;
  const radiusOf = (kind, points) => (kind !== "dot" ? 1.6 : points.length > 300 ? 2.2 : 3.2);
  const dots = layers.flatMap(([kind, , points]) =>
    points.map((each) => {
      const isBeyond = !isWithin(data, limits, each.point ?? each);
      const dot = svg("circle", { class: isBeyond ? `${kind} beyond` : kind, r: radiusOf(kind, points), ...placeOf(each) });
      if (isColoured && kind !== "others") dot.style.fill = colourOf(standingOf(each, colour, extents[colour]));
      return dot;
    }),
  );
  const rings = ["kept", "shown"].map((kind) => svg("circle", { class: kind, r: 7 }));
  chart.replaceChildren(...frame.parts, ...limitParts(data, settings, frame), ...dots, ...rings);
  chart.setAttribute("height", frame.height);
  chart.setAttribute("aria-label", `${titles.join(" against ")}, with a dot for each point`);

  const entries = layers.map(([kind, words]) => legendEntry(words, svg("circle", { class: kind, cx: 9, cy: 8, r: radiusOf(kind, []) })));
  legend.replaceChildren(...(entries.length > 1 ? entries.reverse() : []));
  if (isColoured) {
    const ends = [extents[colour].best, extents[colour].worst].map((point) => point.texts[colour]);
    legend.append(rampEntry(`${data.objectives[colour].label}, best to worst:`, BEST_TO_WORST, ends));
  }

  return {
    nearest(points, x, y) {
      const gapTo = ({ cx, cy }) => Math.hypot(cx - x, cy - y);
      return highest(points, (point) => -gapTo(placeOf(point)));
    },
    ring(...points) {
      points.forEach((point, n) => filled(rings[n], placeOf(point), []));
    },
  };
}
