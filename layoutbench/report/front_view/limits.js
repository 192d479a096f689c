// The limits that the reader sets on objectives, and the best points within them.

// Null for an empty field, and NaN for what is no number. Commas may only part thousands, as on the page.
function limitIn(field) {
  const text = field.value.trim().replace("−", "-");
  if (!text) return null;
  const limit = Number(/^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text) ? text.replaceAll(",", "") : text);
  return Number.isFinite(limit) ? limit : NaN;
}

function isWithin(data, limits, { values }) {
  return limits.every((limit, objective) => {
    if (!Number.isFinite(limit)) return true;
    return data.objectives[objective].maximize ? values[objective] >= limit : values[objective] <= limit;
  });
}

// The first of the points with the highest merit, or undefined if there is none.
function highest(points, meritOf) {
  return points.reduce((best, point) => (meritOf(point) > meritOf(best) ? point : best), points[0]);
}

function bestIn(data, objective, points) {
  const sign = data.objectives[objective].maximize ? 1 : -1;
  return highest(points, (point) => sign * point.values[objective]);
}

function bestOnFineRose(points) {
  return highest(points, (point) => point.fine_mwh ?? 0);
}

// The objective to get the most of: the first that has no limit, beginning with the one that is drawn upwards.
function goalUnder(limits, up) {
  return [up, ...limits.keys()].find((objective) => !Number.isFinite(limits[objective])) ?? up;
}

// What the limits leave of the front. `within` are the points that keep them, with a layout or without.
function limitsInWords(data, front, limits, within, goal) {
  const unread = limits.findIndex(Number.isNaN);
  if (unread >= 0) return `${data.objectives[unread].label}: this limit is left out. Write a number, such as 1,234.5.`;
  if (limits.every((limit) => limit === null)) return "";
  const among = front.points.length < front.total ? " among those that are drawn" : "";
  if (!within.length) return `No point is within the limits${among}.`;
  const layouts = within.filter(hasLayout);
  const [best, chosen, fine] = [bestIn(data, goal, within), bestIn(data, goal, layouts), bestOnFineRose(layouts)];
  const count = within.length > 1 ? `${grouped(within.length)} points are` : "One point is";
  const opening = `${count} within the limits${among}. The ${data.objectives[goal].best} there is ${best.texts[goal]}`;
  if (!chosen) return `${opening}, but no layout within them is at hand.`;
  const where = chosen.values[goal] === best.values[goal]
    ? `at point ${chosen.number}`
    : `but that layout was not kept. The best one at hand is point ${chosen.number}, with ${chosen.texts[goal]}`;
  const isOvertaken = front.warning && data.objectives[goal].is_energy && fine.fine_mwh > chosen.fine_mwh;
  return `${opening}, ${where}.${isOvertaken ? ` On a 1° rose, point ${fine.number} gives more.` : ""}`;
}
