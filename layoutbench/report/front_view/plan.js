// The plan of one layout on its site, with north up.

const CONTOUR_COLOURS = ["#882255", "#117733", "#332288", "#cc6677", "#44aa99", "#999933"];
// Each shape is its corners and its turn, and a type's also has a factor on its radius.
const TYPE_SHAPES = [[20, 0, 1], [3, 0, 1.45], [4, 0, 1.3], [3, 0.5, 1.45], [6, 0, 1.15], [4, 0.5, 1.25]];
const [SQUARE, PENTAGON] = [[4, 0.5], [5, 0]];
const WHOSE = { new: "new", ours: "ours, fixed", neighbour: "neighbour" };
const MOST_NAMES = 12; // of more receptors, only the loudest is named
const LONGEST_NAME = 18;

function hasLayout(point) {
  return "lines" in point;
}

// The new turbines, read from the lines of the layout's CSV file, and then the fixed ones.
function turbinesOf(data, point) {
  const built = point.lines.slice(1).map((line) => {
    const [x, y] = data.lines[line].split(",", 2).map(Number);
    return { x, y, type: data.line_types[line], whose: "new" };
  });
  return [...built, ...data.scene.fixed];
}

function contourColour(number) {
  return number === null ? "#555" : CONTOUR_COLOURS[number % CONTOUR_COLOURS.length];
}

function turbineMark(place, radius, { type, whose }, ...children) {
  const shape = TYPE_SHAPES[type % TYPE_SHAPES.length];
  return mark(place, radius * shape[2], shape, { class: `turbine ${whose}` }, ...children);
}

function turbineLabel(scene, { type, whose }) {
  const words = [scene.fixed.length && WHOSE[whose], scene.types.length > 1 && scene.types[type].label];
  return words.filter(Boolean).join(", ") || "turbine";
}

// The scene's contours, and one for each limit that the reader has set on noise.
function contoursUnder(data, limits) {
  const own = limits.flatMap((level, objective) => {
    const source = data.contour_sources[objective];
    const label = `your limit, ${level} ${data.objectives[objective].unit}`;
    return Number.isFinite(level) && source !== null ? [{ source, level, label }] : [];
  });
  return [...data.scene.noise.contours, ...own];
}

function drawLegend(legend, data, contours) {
  const { scene } = data;
  const points = data.points.filter(hasLayout);
  const entries = new Map();
  const middle = [9, 8];
  const line = (attributes) => svg("path", { d: "M1 8H17", ...attributes });
  const built = [...new Set(points.flatMap((point) => point.lines.slice(1).map((n) => data.line_types[n])))];
  for (const turbine of [...built.sort().map((type) => ({ type, whose: "new" })), ...scene.fixed]) {
    entries.set(turbineLabel(scene, turbine), turbineMark(middle, 4.5, turbine));
  }
  if (points[0].cables) {
    const capacity = scene.capacity ? `, for up to ${scene.capacity} turbine${scene.capacity > 1 ? "s" : ""}` : "";
    entries.set(`cable${capacity}`, line({ class: "cable", "stroke-width": 2 }));
  }
  if (scene.substations.length) entries.set("substation", mark(middle, 7, SQUARE, { class: "substation" }));
  if (scene.noise.receptors.length) entries.set("receptor", mark(middle, 6, PENTAGON, { fill: contourColour(scene.noise.receptors[0].contour) }));
  if (points.some((point) => point.receptors?.over.length)) {
    entries.set("over its limit", svg("circle", { class: "over", cx: 9, cy: 8, r: 6.5 }));
  }
  for (const zone of ["penalised", "forbidden"].filter((kind) => scene.shapes[kind].length)) {
    entries.set(zone, mark(middle, 9, SQUARE, { class: zone }));
  }
  const levels = contours.map(({ label }, number) => [
    label,
    line({ class: "contour", stroke: contourColour(number) }),
  ]);
  legend.replaceChildren(...[...entries, ...levels].map((entry) => legendEntry(...entry)));
  if (scene.map) legend.append(rampEntry(scene.map.label, scene.map.colours, scene.map.ends));
}

// The plan's size in pixels, and where a place of the site lies in it.
function frameOf(scene, room) {
  const [east, north] = [0, 1].map((axis) => scene.high[axis] - scene.low[axis]);
  const scale = Math.min(room / east, 560 / north);
  const place = ([x, y]) => [(x - scene.low[0]) * scale, (scene.high[1] - y) * scale];
  return { scale, width: east * scale, height: north * scale, place };
}

function siteParts(scene, { width, height, place }) {
  const path = (rings) => rings.map((ring) => pathThrough(ring.map(place)) + "Z").join("");
  const parts = Object.entries(scene.shapes).map(([kind, rings]) => svg("path", { class: kind, d: path(rings) }));
  parts.unshift(svg("path", { class: "outside", d: `M0 0H${width}V${height}H0Z${path(scene.shapes.land)}` }));
  if (scene.map) {
    parts.unshift(svg("path", { class: "outlines", d: path(scene.map.outlines) }));
    parts.unshift(svg("image", { href: scene.map.image, width, height, preserveAspectRatio: "none", opacity: 0.7 }));
  }
  return parts;
}

function scaleParts({ scale, width, height }) {
  const metres = roundStep(width / 4 / scale);
  const words = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  return [
    svg("path", { class: "scale", d: `M1 ${height + 8}v5h${metres * scale}v-5` }),
    svg("text", { x: metres * scale + 7, y: height + 15 }, words),
    svg("text", { x: width, y: height + 15, "text-anchor": "end" }, "North is up"),
  ];
}

function contourParts(scene, contours, turbines, { place }) {
  const fields = [];
  return contours.map(({ source, level }, number) => {
    fields[source] ??= levelsOver(scene, scene.noise.falloffs[source], turbines);
    const d = contourOf(fields[source], level).map((ends) => pathThrough(ends.map(place))).join("");
    return svg("path", { class: "contour", stroke: contourColour(number), d });
  });
}

// Under a capacity, a cable is the thicker the more it carries. Substations count from -1 down.
function cableParts(scene, { to, carried }, turbines, { place }) {
  const placeOf = (node) => place(node < 0 ? scene.substations[-1 - node] : [turbines[node].x, turbines[node].y]);
  const most = Math.max(...carried);
  return carried.flatMap((load, turbine) => {
    const d = pathThrough([turbine, to[turbine]].map(placeOf));
    const thickness = scene.capacity ? 0.9 + (2.3 * load) / most : 1.6;
    return load ? [svg("path", { class: "cable", d, "stroke-width": thickness })] : [];
  });
}

// A receptor has the colour of its limit, or is grey. One that has several limits is drawn once.
function receptorParts(scene, { loudest, over } = { over: [] }, { width, place }) {
  const same = new Map();
  scene.noise.receptors.forEach(({ name, x, y }, row) => {
    const key = JSON.stringify([name, x, y]);
    same.set(key, [...(same.get(key) ?? []), row]);
  });
  return [...same.values()].map((rows) => {
    const { name, x, y, contour } = scene.noise.receptors[rows[0]];
    const [cx, cy] = place([x, y]);
    const title = svg("title", {}, name + rows.map((row) => scene.noise.receptors[row].limit).join(""));
    const isLoudest = rows.includes(loudest);
    const group = svg("g", { class: isLoudest ? "loudest" : "" }, title);
    group.append(mark([cx, cy], 6.5, PENTAGON, { class: "receptor", fill: contourColour(contour) }));
    if (rows.some((row) => over.includes(row))) group.append(svg("circle", { class: "over", cx, cy, r: 10 }));
    if ((isLoudest || same.size <= MOST_NAMES) && cx >= 0 && cx <= width) {
      const letters = [...name];
      const short = letters.length > LONGEST_NAME ? letters.slice(0, LONGEST_NAME - 1).join("") + "…" : name;
      const half = 3.8 * short.length;
      const centre = Math.max(half + 2, Math.min(width - half - 2, cx));
      group.append(svg("text", { x: centre, y: cy < 26 ? cy + 21 : cy - 11, "text-anchor": "middle" }, short));
    }
    return group;
  });
}

// Draws the site, and returns how to draw a point's layout on it.
function drawPlan(plan, data, contours) {
  const { scene } = data;
  const frame = frameOf(scene, plan.clientWidth);
  const layout = svg("g");
  const inside = svg("svg", { width: frame.width, height: frame.height }, ...siteParts(scene, frame), layout);
  plan.replaceChildren(inside, ...scaleParts(frame));
  plan.setAttribute("height", Math.ceil(frame.height) + 20);
  const most = Math.max(...data.points.filter(hasLayout).map((point) => point.lines.length)) + scene.fixed.length;
  const radius = Math.min(5.5, Math.max(1.8, (0.07 * Math.max(frame.width, frame.height)) / Math.sqrt(most)));

  return (point) => {
    const turbines = turbinesOf(data, point);
    const titled = (turbine) => `${turbineLabel(scene, turbine)} at ${Math.round(turbine.x)}, ${Math.round(turbine.y)}`;
    layout.replaceChildren(
      ...contourParts(scene, contours, turbines, frame),
      ...(point.cables ? cableParts(scene, point.cables, turbines, frame) : []),
      ...scene.substations.map((xy) => mark(frame.place(xy), 7.5, SQUARE, { class: "substation" })),
      ...receptorParts(scene, point.receptors, frame),
      ...turbines.map((each) => turbineMark(frame.place([each.x, each.y]), radius, each, svg("title", {}, titled(each)))),
    );
    plan.setAttribute("aria-label", `The layout of point ${point.number}, with north up`);
  };
}
