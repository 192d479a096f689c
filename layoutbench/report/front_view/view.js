// Which point is shown. One point is kept, and another is shown only while the pointer is on the chart.

const LEAST_DRAG = 4; // pixels that a pressed pointer may move and still click

function saveLayout(data, front, point) {
  const file = new Blob(point.lines.map((line) => data.lines[line] + "\n"), { type: "text/csv" });
  const href = URL.createObjectURL(file);
  html("a", { href, download: `${front.stem}-point-${point.number}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function drawFigures(list, data, extents, point) {
  const objectives = data.objectives.flatMap(({ label }, objective) => {
    const title = "From the front's worst value, which leaves this bar empty, to its best";
    const bar = html("span", { class: "standing", title, "aria-hidden": true });
    bar.style.setProperty("--share", `${100 * standingOf(point, objective, extents[objective])}%`);
    return [html("dt", {}, label), html("dd", { class: "objective" }, point.texts[objective], bar)];
  });
  const others = Object.entries(point.figures).flatMap(([label, text]) => [html("dt", {}, label), html("dd", {}, text)]);
  list.replaceChildren(...objectives, ...others);
}

function inWords(data, point) {
  const values = data.objectives.map(({ label }, objective) => `${label} ${point.texts[objective]}`);
  return `Point ${point.number}: ${values.join("; ")}`;
}

function extentInWords({ points, total }) {
  const layouts = points.filter(hasLayout).length;
  const thinned = `These are ${grouped(points.length)} of the ${grouped(total)} points, spread evenly over the front.`;
  const few = `Reference runs keep few layouts, so only ${grouped(layouts)} of the points can be chosen.`;
  return [points.length < total && thinned, layouts < points.length && few].filter(Boolean).join(" ");
}

// The words of each button, and the point among `allowed` that it leads to, if any.
function landmarksOf(data, front, allowed) {
  const capital = (words) => words[0].toUpperCase() + words.slice(1);
  const landmarks = data.objectives.map(({ best }, objective) => [capital(best), bestIn(data, objective, allowed)]);
  landmarks.push([front.knee.words, allowed.find((point) => point.number === front.knee.number)]);
  if (front.warning) landmarks.push(["Highest energy on a 1° rose", bestOnFineRose(allowed)]);
  return landmarks;
}

// A click keeps what is shown and does not look again, since browsers round its place and not that of a move.
function followPointer(chart, { point, leave, keepShown }) {
  let pressed = null;
  function aim(event) {
    const box = chart.getBoundingClientRect();
    point(event.clientX - box.left, event.clientY - box.top);
  }
  chart.addEventListener("pointerenter", aim);
  chart.addEventListener("pointerdown", (event) => (pressed = event.button === 0 ? event : null));
  chart.addEventListener("pointermove", (event) => {
    if (!pressed) return aim(event);
    if (Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < LEAST_DRAG) return;
    aim(event);
    keepShown();
  });
  chart.addEventListener("pointerup", () => {
    if (pressed) keepShown();
    pressed = null;
  });
  chart.addEventListener("pointerleave", () => {
    pressed = null;
    leave();
  });
}

// `saved(name, key)` gives what the address says of a view, and `changed()` is called after each choice.
function startView(view, saved, changed) {
  const part = (selector) => view.querySelector(selector);
  const data = JSON.parse(part("script").textContent);
  for (const each of data.fronts) {
    each.points = each.rows.map((row, n) => ({ ...data.points[row], number: each.numbers[n] }));
  }
  const [chart, slider, whose] = [part(".chart"), part("[type=range]"), part("[name=front]")];
  const [roles, fields] = [".roles select", ".limits input"].map((selector) => [...view.querySelectorAll(selector)]);
  let front, extents, limits, goal, allowed, order, landmarks; // what follows from the reader's settings
  let kept, shown, dots, drawLayout;

  const axesChosen = () => Object.fromEntries(roles.map((role) => [role.name, role.selectedIndex]));
  const layoutNumbered = (number) => front.points.find((point) => point.number === number && hasLayout(point));

  // If no layout is within the limits, all can still be looked at.
  function readSettings() {
    const { up, across } = axesChosen();
    front = data.fronts[whose.selectedIndex];
    extents = data.objectives.map((_, objective) => extentOf(data, front.points, objective));
    limits = fields.map(limitIn);
    goal = goalUnder(limits, up);
    const within = front.points.filter((point) => isWithin(data, limits, point));
    allowed = within.filter(hasLayout);
    order = (allowed.length ? allowed : front.points).filter(hasLayout).sort((a, b) => a.values[across] - b.values[across]);
    landmarks = landmarksOf(data, front, allowed).map(([words, point]) => {
      const button = html("button", point ? { type: "button" } : { disabled: "", title: "It is not within the limits" }, words);
      button.addEventListener("click", () => keepAndTell(point));
      return { button, point };
    });

    part(".landmarks").replaceChildren(...landmarks.map(({ button }) => button));
    part(".within").textContent = limitsInWords(data, front, limits, within, goal);
    part(".extent").textContent = extentInWords(front);
    Object.assign(part(".rose"), { textContent: front.warning, hidden: !front.warning });
    fields.forEach((field, objective) => field.setAttribute("aria-invalid", Number.isNaN(limits[objective])));
    slider.max = order.length - 1;
    slider.setAttribute("aria-label", `Point of the front, by rising ${data.objectives[across].title}`);
  }

  function show(point) {
    dots.ring(kept, point);
    if (point === shown) return;
    shown = point;
    drawLayout(point);
    drawFigures(part("dl"), data, extents, point);
    const beyond = isWithin(data, limits, point) ? "" : ", which is not within the limits";
    part(".number").textContent = `Point ${point.number} of ${front.total}${beyond}`;
  }

  function markKept() {
    slider.value = order.indexOf(kept);
    slider.setAttribute("aria-valuetext", inWords(data, kept));
    for (const { button, point } of landmarks) button.setAttribute("aria-current", point === kept);
    show(kept);
  }

  function keep(point) {
    kept = point;
    markKept();
    changed();
  }

  // A screen reader tells the slider's value only while that has the focus.
  function keepAndTell(point) {
    keep(point);
    part(".spoken").textContent = inWords(data, point);
  }

  function drawAll() {
    dots = drawChart(chart, part(".dots"), data, front, { extents, limits, ...axesChosen() });
    const contours = contoursUnder(data, limits);
    drawLayout = drawPlan(part(".plan"), data, contours);
    drawLegend(part(".symbols"), data, contours);
    shown = undefined;
    markKept();
  }

  // The best layout within the limits. Without any, the kept one if it is on this front, or else the knee.
  function suggested() {
    if (limits.some(Number.isFinite) && allowed.length) return bestIn(data, goal, allowed);
    return front.points.includes(kept) ? kept : layoutNumbered(front.knee.number);
  }

  function applySettings() {
    readSettings();
    kept = suggested();
    drawAll();
    changed();
  }

  // An objective that is chosen for one role hands its earlier role to the one that it replaces.
  let chosen = roles.map((role) => role.selectedIndex);
  function swapRoles({ target }) {
    const other = roles.find((role) => role !== target && role.selectedIndex === target.selectedIndex);
    if (other) other.selectedIndex = chosen[roles.indexOf(target)];
    chosen = roles.map((role) => role.selectedIndex);
    readSettings();
    drawAll();
  }

  const step = (by) => keepAndTell(order[order.indexOf(kept) + by] ?? kept);
  followPointer(chart, {
    point: (x, y) => show(dots.nearest(order, x, y)),
    leave: () => show(kept),
    keepShown: () => keep(shown),
  });
  slider.addEventListener("input", () => keep(order[slider.valueAsNumber]));
  part("[name=previous]").addEventListener("click", () => step(-1));
  part("[name=next]").addEventListener("click", () => step(1));
  part("[name=save]").addEventListener("click", () => saveLayout(data, front, shown));
  whose.addEventListener("change", applySettings);
  for (const role of roles) role.addEventListener("change", swapRoles);
  for (const field of fields) {
    field.addEventListener("input", applySettings);
    field.addEventListener("keydown", ({ key }) => key === "Enter" && slider.focus());
  }

  whose.selectedIndex = Math.max(0, data.fronts.findIndex(({ name }) => name === saved(data.name, "front")));
  for (const field of fields) field.value = saved(data.name, field.name) ?? "";
  readSettings();
  kept = order.find((point) => point.number === Number(saved(data.name, "point"))) ?? suggested();

  // The drawings are made in pixels, so that their text keeps its size. A folded view has no width yet.
  let width = 0;
  function fit() {
    if (!chart.clientWidth || chart.clientWidth === width) return;
    width = chart.clientWidth;
    drawAll();
  }
  fit();
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(view);

  // What the address keeps of it, by key.
  function choices() {
    const settings = Object.fromEntries([whose, ...fields].map(({ name, value }) => [name, value.trim()]));
    return { point: kept.number, ...settings };
  }
  return { view, name: data.name, step, choices };
}
