// What the views of a page share: its address, and the arrow keys.

const ADDRESS_PAUSE_MS = 150; // browsers refuse to change the address much more often
const ARROWS = { ArrowLeft: -1, ArrowRight: 1 };

// How many pixels of its height are in the window.
function heightInSight(view) {
  const { top, bottom } = view.getBoundingClientRect();
  return view.closest("details:not([open])") ? 0 : Math.min(bottom, innerHeight) - Math.max(top, 0);
}

// Of the views in sight, that which has the focus or the pointer, or else that of which most is seen.
function viewForKeys(views) {
  const inSight = views.filter(({ view }) => heightInSight(view) > 0);
  const having = (state) => inSight.find(({ view }) => view.matches(state));
  return having(":focus-within") ?? having(":hover") ?? highest(inSight, ({ view }) => heightInSight(view));
}

// The choices stand in the address's query, since a report's own links replace what follows the #.
function startPage(elements) {
  const query = new URLSearchParams(location.search);
  const keyOf = (name, key) => (elements.length > 1 ? `${name}.${key}` : key);
  let [isPausing, isBehind] = [false, false];

  function writeAddress() {
    isBehind = isPausing;
    if (isPausing) return;
    isPausing = true;
    setTimeout(() => {
      isPausing = false;
      if (isBehind) writeAddress();
    }, ADDRESS_PAUSE_MS);
    const address = Object.assign(new URL(location), { search: query });
    // A page that is embedded in another has no address of its own to change.
    if (/^(file|https?):/.test(address.protocol)) history.replaceState(null, "", address);
  }

  function remember({ name, choices }) {
    for (const [key, value] of Object.entries(choices())) {
      if (value === "") query.delete(keyOf(name, key));
      else query.set(keyOf(name, key), value);
    }
    writeAddress();
  }

  const saved = (name, key) => query.get(keyOf(name, key));
  const views = elements.map((view, n) => startView(view, saved, () => remember(views[n])));
  addEventListener("popstate", writeAddress);

  // A report opens at what was chosen in it.
  const folds = views.filter(({ name }) => saved(name, "point")).map(({ view }) => view.closest("details"));
  for (const fold of folds) fold?.setAttribute("open", "");
  if (!location.hash) folds[0]?.scrollIntoView();

  addEventListener("keydown", (event) => {
    const hasOwnUse = event.target.closest?.("input, select, [tabindex]");
    if (!ARROWS[event.key] || hasOwnUse || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const chosen = viewForKeys(views);
    if (!chosen) return;
    event.preventDefault();
    chosen.step(ARROWS[event.key]);
  });
}

startPage([...document.querySelectorAll(".front-view")]);
