// Fills in the tiles and the tables. Text from a router goes in only as text nodes.
"use strict";

const MOST_ROWS = 10;
const MOST_LISTED_ENTITIES = 100;

const sum = (items, valueOf) => items.reduce((total, item) => total + valueOf(item), 0);
const percent = (part, whole) => `${whole > 0 ? Math.floor(100 * part / whole) : 0}%`;
const signedSize = (bytes) => (bytes <= -1 ? "−" : "") + size(Math.floor(Math.abs(bytes)));
const rateOf = (ports, kind) => sum(ports, (port) => port[kind].rate.bytes);

// fillTable takes cells that are text or nodes. Columns from firstNumber on are set to the right.
function fillTable(id, titles, rows, { firstNumber = 1, empty = "" } = {}) {
  if (rows.length === 0) {
    byId(id).replaceChildren(element("p", { className: "muted" }, empty));
    return;
  }
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell, column) =>
    (cell.tagName === "TD" ? cell : element(tag, { className: column >= firstNumber ? "number" : "" }, cell))));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  byId(id).replaceChildren(element("table", {}, element("thead", {}, line("th", titles)), body));
}

function barCell(text, share) {
  const cell = element("td", { className: "number bar" }, text);
  cell.style.setProperty("--share", `${100 * share}%`);
  return cell;
}

function showTiles(figures) {
  const { ports, control } = figures;
  const saved = sum(ports, (port) => port.saved.total.bytes);
  const packets = (kind) => `${count(Math.round(sum(ports, (port) => port[kind].rate.packets)))} packets/s`;
  const changes = sum(figures.changes.buckets, (inBucket) => inBucket);
  const meanTime = `${(1000 * figures.changes.seconds / changes).toFixed(1)} ms`;
  const tiles = [
    ["Offered to all ports", `≈ ${bitRate(rateOf(ports, "offered"))}`, packets("offered")],
    ["Sent", bitRate(rateOf(ports, "sent")), packets("sent")],
    ["Saved so far", `≈ ${signedSize(saved)}`, `≈ ${signedSize(saved - control.total.bytes)} net of control`],
    ["Control sent", bitRate(control.rate.bytes), `${signedSize(control.total.bytes)} so far`],
    ["Boxes", count(figures.filters.total), changes ? `mean change: ${meanTime}` : "no change timed yet"],
  ];
  byId("tiles").replaceChildren(...tiles.map(([title, value, aside]) => element("div", {},
    element("dt", {}, title), element("dd", {}, value), element("dd", { className: "muted" }, aside))));
}

// showShares lists the busiest of some counts, and adds up the rest.
function showShares(id, title, counts, packetsMark) {
  const rows = Object.entries(counts).map(([name, { rate }]) => ({ name, ...rate })).filter((row) => row.packets > 0);
  rows.sort((a, b) => b.bytes - a.bytes);
  const total = sum(rows, (row) => row.bytes);
  if (rows.length > MOST_ROWS) {
    const rest = rows.splice(MOST_ROWS - 1);
    rows.push({ name: "the rest", packets: sum(rest, (row) => row.packets), bytes: sum(rest, (row) => row.bytes) });
  }
  const cells = (row) => [
    row.name, packetsMark + count(Math.round(row.packets)),
    barCell(`≈ ${bitRate(row.bytes)}`, row.bytes / total || 0),
  ];
  fillTable(id, [title, "Packets/s", "Rate"], rows.map(cells), { empty: "No data is arriving." });
}

function showNeighbours(ports) {
  const routersOn = (port) => [...new Set([...port.routers, ...port.afsp_routers])]
    .map((address) => (port.afsp_routers.includes(address) ? address : `${address} (no AFSP)`)).join(", ");
  const cells = (port) => [
    port.name, port.address || element("span", { className: "warn" }, "down"),
    routersOn(port) || "–", count(port.groups),
  ];
  fillTable("neighbours", ["Port", "Address", "Routers", "Groups"], ports.map(cells), { firstNumber: 3 });
}

function showNotes(notes) {
  byId("notes-card").hidden = notes.length === 0;
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
}

function showTerms(terms) {
  byId("boxes").hidden = terms.length === 0;
  const lines = terms.map((term) => `${term.port}, ${term.space}: ${term.text}`);
  // An unchanged list is left alone, so that text in it can be selected.
  if (byId("terms").textContent !== lines.join("")) {
    byId("terms").replaceChildren(...lines.map((line) => element("li", {}, line)));
  }
}

function showEntities(entities) {
  byId("entity-list").hidden = entities.length === 0;
  const cells = (entity) => [entity.id, entity.marking, entity.force, entity.lat.toFixed(4), entity.lon.toFixed(4)];
  const rows = entities.slice(0, MOST_LISTED_ENTITIES).map(cells);
  fillTable("entities", ["Entity", "Marking", "Force", "Latitude", "Longitude"], rows, { firstNumber: 3 });
}

// showRouters lists the routers that were read.
function showRouters(routers) {
  const read = routers.filter((router) => router.ports || router.failure);
  byId("routers-card").hidden = read.length < 2;
  const cells = ({ name, ports, notes }) => {
    if (!ports) return [name, element("span", { className: "bad" }, "does not answer"), "", "", ""];
    const offered = rateOf(ports, "offered"), saved = rateOf(ports, "saved");
    const share = barCell(offered ? `≈ ${percent(saved, offered)}` : "–", saved / offered || 0);
    return [name, `≈ ${bitRate(offered)}`, bitRate(rateOf(ports, "sent")), share, count(notes)];
  };
  fillTable("routers", ["Router", "Offered", "Sent", "Saved", "Notes"], read.map(cells));
}
