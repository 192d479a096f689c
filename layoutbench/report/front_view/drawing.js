// Elements and marks. Text enters the page only as text nodes and attributes, never as markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function pathThrough(places) {
  return "M" + places.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join("L");
}

// A regular polygon with a corner at the top, or turned by that share of a side.
function mark([x, y], radius, [corners, turn], attributes, ...children) {
  const places = Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * (corner + turn)) / corners;
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
  return svg("path", { d: pathThrough(places) + "Z", ...attributes }, ...children);
}

// The largest of 1, 2 and 5 times a power of ten that is no more than `most`.
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

function grouped(value, decimals = 0) {
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function legendEntry(label, symbol) {
  return html("li", {}, svg("svg", { width: 18, height: 16, "aria-hidden": true }, symbol), label);
}

// A legend's entry for a scale of colours.
function rampEntry(label, colours, [first, last]) {
  const ramp = html("span", { class: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${colours.join(",")})`;
  const words = (text) => html("span", {}, text);
  return html("li", { class: "scale-of-colours" }, words(label), words(first), ramp, words(last));
}
