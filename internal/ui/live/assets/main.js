// Polls the figures each second while the page is in view, and shows them.
"use strict";

const POLL_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 8000;
const POINTING_HINT = byId("pointed").textContent;

const grid = new Grid(byId("grid"));
// histories has the recent rates of each port, by its router's name and its own.
const histories = new Map();
// latest is the last update in which the chosen router answered.
let latest;

function historyOf(router, port) {
  const key = JSON.stringify([router.name, port.name]);
  if (!histories.has(key)) histories.set(key, []);
  return histories.get(key);
}

function remember(routers) {
  const at = performance.now() / 1000;
  for (const router of routers.filter((each) => each.has_rates)) {
    for (const port of router.ports) {
      const moments = historyOf(router, port);
      moments.push({ at, offered: port.offered.rate.bytes, sent: port.sent.rate.bytes });
      while (at - moments[0].at > PLOT_SECONDS) moments.shift();
    }
  }
}

// offer changes a menu only if its choices have changed, since that would close it.
function offer(menu, names) {
  if ([...menu.options].map((option) => option.textContent).join("\n") === names.join("\n")) return;
  menu.replaceChildren(...names.map((name) => element("option", {}, name)));
}

function headlineOf(figures) {
  const offered = rateOf(figures.ports, "offered"), saved = rateOf(figures.ports, "saved");
  if (!figures.has_rates) return "Measuring.";
  if (offered === 0) return "No data is being forwarded.";
  if (saved < offered / 100) return "Filters are keeping back under 1% of the traffic.";
  return `Filters are keeping back about ${percent(saved, offered)} of the traffic.`;
}

function gridNoteOf(filters, terms, areas, entities) {
  const sentences = [];
  if (filters.total === 0) sentences.push("No port has a filter.");
  if (filters.terms?.length < filters.total) {
    sentences.push(`Only ${count(filters.terms.length)} of the router's ${count(filters.total)} boxes are shown.`);
  }
  if (areas.length < terms.length) {
    sentences.push(`Boxes with no outline on the ground, only listed: ${count(terms.length - areas.length)}.`);
  }
  if (areas.some((area) => area.rough)) sentences.push("A dashed circle surrounds a geocentric box.");
  sentences.push(`DIS entities sampled in the last 15\u00a0s: ${count(entities.length)}.`);
  return sentences.join(" ");
}

function keyItem(name, shade, className) {
  const mark = element("i", { className });
  mark.style.background = `var(--${shade})`;
  return element("li", {}, mark, name);
}

function showGrid(figures) {
  const names = figures.ports.map((port) => port.name);
  offer(byId("port"), ["All ports", ...names]);
  const only = names[byId("port").selectedIndex - 1];
  const shadeOf = (port) => PORT_COLOURS[names.indexOf(port) % PORT_COLOURS.length];
  const terms = (figures.filters.terms ?? []).filter((term) => only === undefined || term.port === only);
  const areas = terms.filter((term) => term.area).map(({ area, port }) => ({ ...area, port, colour: shadeOf(port) }));
  const entities = figures.entities ?? [];
  const isBlank = areas.length + entities.length === 0;
  // Where no box is on the ground, as in a space that is not DIS, the list of boxes takes the grid's place.
  const isListOnly = isBlank && terms.length > 0;
  if (isListOnly && !byId("grid").hidden) byId("boxes").open = true;
  byId("grid").hidden = isListOnly;
  byId("world").hidden = isBlank;
  byId("pointed").hidden = entities.length === 0;
  if (!isListOnly) grid.draw(areas, entities, byId("world").ariaPressed === "true");
  const forces = new Set(entities.map(({ force }) => (FORCE_COLOURS.has(force) ? force : "other")));
  byId("grid-key").replaceChildren(
    ...[...new Set(areas.map((area) => area.port))].map((port) => keyItem(`filters on ${port}`, shadeOf(port), "line")),
    ...[...forces].sort().map((force) => keyItem(force, FORCE_COLOURS.get(force) ?? "muted", "")));
  byId("grid-note").textContent = gridNoteOf(figures.filters, terms, areas, entities);
  showTerms(terms);
  showEntities(entities);
}

function draw() {
  if (!latest) return;
  const { title, router, chosen: figures } = latest;
  const names = [...new Set([title, router.name])].join(" · ");
  document.title = `${names} · activerouter`;
  byId("about").replaceChildren(element("bdi", {}, names), ` · ${figures.datapath} datapath`);
  showTiles(figures);
  showNotes(figures.notes ?? []);
  showPlots(figures.ports, (port) => historyOf(router, port));
  showGrid(figures);
  showShares("types", "Type", figures.types, "≈ ");
  showShares("senders", "Sender", figures.senders, "");
  showNeighbours(figures.ports);
}

// showState greys out the figures if there is a failure, since they are then old.
function showState(headline, failure) {
  const age = latest ? ` The figures below are from ${latest.time.toLocaleTimeString()}.` : "";
  byId("headline").textContent = headline;
  byId("failure").hidden = !failure;
  const text = failure ? `${failure}.${age} This page keeps trying.` : "";
  if (byId("failure").textContent !== text) byId("failure").textContent = text;
  document.body.classList.toggle("stale", Boolean(failure));
}

async function fetchUpdate(number) {
  try {
    const response = await fetch(`figures?router=${number}`, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    return await response.json();
  } catch {
    return undefined;
  }
}

async function refresh() {
  const number = Math.max(0, byId("router").selectedIndex);
  const update = await fetchUpdate(number);
  byId("routers-card").classList.toggle("figures", !update);
  if (!update) {
    showState("The router does not answer.", "The program that served this page has stopped, or cannot be reached");
    return;
  }
  const router = update.routers[number];
  offer(byId("router"), update.routers.map(({ name }) => name));
  byId("chooser").hidden = update.routers.length < 2;
  remember(update.routers);
  showRouters(update.routers);
  if (!update.chosen) {
    showState("The router does not answer.", `${router.name}: ${router.failure}`);
    return;
  }
  latest = { ...update, router, time: new Date() };
  showState(headlineOf(update.chosen));
  draw();
}

async function poll() {
  const started = performance.now();
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, started + POLL_MILLISECONDS - performance.now());
  }
}

byId("port").onchange = draw;
byId("world").onclick = () => {
  byId("world").ariaPressed = String(byId("world").ariaPressed !== "true");
  draw();
};
byId("grid").onpointermove = ({ offsetX, offsetY }) => {
  const entity = grid.entityAt(offsetX, offsetY);
  byId("pointed").textContent = entity ? `${entity.id} ${entity.marking}, ${entity.force}` : POINTING_HINT;
};
addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
poll();
