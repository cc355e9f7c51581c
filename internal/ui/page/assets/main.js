// Joins the map, the filter and the tables to the run that is chosen.
let drawing, chosen;
const map = new NetworkMap(byId("map"), chooseLink);
const nameOf = (link) => `${drawing.nodes[link.from].name} → ${drawing.nodes[link.to].name}`;
const saved = (link) => (link.plain ? 1 - link.bytes / link.plain : 0);

async function unpack(run) {
  const packed = fromBase64(document.querySelector(`[data-drawing="${run}"]`).content.textContent);
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function chooseLink(link) {
  const spaceName = byId("space").value, views = link.views ?? [];
  chosen = link;
  map.mark(link);
  byId("link-name").textContent = nameOf(link);
  byId("link-load").textContent = `${count(link.packets)} packets, ${size(link.bytes)}${link.plain === null ? "" : `; ${size(link.plain)} with no filters`}`;
  byId("space").replaceChildren(...views.map(({ space }) => element("option", { selected: drawing.spaces[space].name === spaceName }, drawing.spaces[space].name)));
  byId("space").hidden = views.length === 0 || drawing.spaces.length < 2;
  byId("reverse").hidden = !reverseOf(link);
  showFilter();
}

// The ends of a link are numbered in a row.
function reverseOf(link) {
  const number = drawing.links.indexOf(link);
  return [number + 1, number - 1].map((beside) => drawing.links[beside]).find((other) => other?.from === link.to && other.to === link.from);
}

function showFilter() {
  const view = chosen.views?.[byId("space").selectedIndex];
  byId("filter").hidden = byId("boxes").hidden = !view;
  if (!view) {
    const why = chosen.left_out ? "the page has no room for it" : "at the end of the run, no receiver lay this way from a sender in the sample";
    byId("filter-key").replaceChildren(element("li", {}, `No filter is drawn: ${why}.`));
    return;
  }
  const space = drawing.spaces[view.space];
  drawFilter(byId("filter"), space, view);
  byId("filter-key").replaceChildren(...describeFilter(space, view, drawing.simplified));
  byId("boxes").querySelector("ul").replaceChildren(...listBoxes(space, view));
}

// mostTelling is the busy link whose filters have most to show.
function mostTelling(byLoad) {
  const worth = (view) => {
    const { wanted, extra, dropped } = sortSample(drawing.spaces[view.space], view);
    return Math.min(wanted.length, dropped.length, 30) * (1 + Math.min(extra.length, 10) + Math.min(view.exact.boxes, 20));
  };
  const scores = byLoad.slice(0, 300).map((link) => Math.max(0, ...(link.views ?? []).map(worth)));
  return byLoad[scores.indexOf(Math.max(...scores))];
}

function showReceivers() {
  const counted = (title) => ({ title, value: (row) => row[title.toLowerCase()] });
  const causes = (row) => Object.entries(row.missed_by).filter(([, n]) => n > 0).map(([cause, n]) => `${count(n)} ${cause}`).join(", ");
  const missed = { ...counted("Missed"), show: (row) => (row.missed ? element("span", { className: row.missed_by.unexplained ? "bad" : "warn" }, causes(row)) : "0") };
  const columns = [...["Host", "Space", "Wanted", "Delivered", "Unwanted", "Duplicates"].map(counted), missed];
  showTable(byId("receivers"), "Receivers", drawing.receivers, columns, drawing.receivers.some((row) => row.missed) ? missed : columns[2]);
}

function showLinks() {
  const choose = (link) => {
    chooseLink(link);
    byId("map").focus();
  };
  const carried = { title: "Carried", value: (link) => link.bytes, show: (link) => size(link.bytes) };
  const columns = [{ title: "Link", value: nameOf, show: (link) => element("button", { onclick: () => choose(link) }, nameOf(link)) }, carried];
  if (drawing.links.some((link) => link.plain !== null)) {
    columns.push({ title: "Data saved", value: saved, show: (link) => (link.plain ? `${Math.round(100 * saved(link))}%` : "–") });
  }
  showTable(byId("links"), "Links", drawing.links, columns, carried);
}

async function showRun(run) {
  const before = chosen && nameOf(chosen);
  delete document.body.dataset.drawn;
  drawing = await unpack(run);
  for (const part of document.querySelectorAll("[data-run]")) part.hidden = part.dataset.run !== String(run);
  byId("notes").replaceChildren(...(drawing.notes ?? []).map((note) => element("li", {}, `Note: ${note}.`)));
  showReceivers();
  showLinks();
  chosen = undefined;
  byId("network").hidden = drawing.links.length === 0;
  if (drawing.links.length > 0) {
    map.show(drawing);
    byId("scale").textContent = `load, up to ${size(map.byLoad[0].bytes)}`;
    chooseLink(drawing.links.find((link) => nameOf(link) === before) ?? mostTelling(map.byLoad));
  }
  // Tests wait for this, and it says how long the page took.
  requestAnimationFrame(() => setTimeout(() => { document.body.dataset.drawn = Math.round(performance.now()); }));
}

function repaint() {
  if (!chosen) return;
  map.redraw();
  showFilter();
}

byId("zoom-in").onclick = () => map.zoomBy(1.5);
byId("zoom-out").onclick = () => map.zoomBy(1 / 1.5);
byId("fit").onclick = () => map.fit();
byId("reverse").onclick = () => chooseLink(reverseOf(chosen));
byId("space").onchange = showFilter;
byId("run")?.addEventListener("change", (event) => showRun(event.target.selectedIndex));
addEventListener("resize", repaint);
matchMedia("(prefers-color-scheme: dark)").onchange = repaint;
showRun(byId("run")?.selectedIndex ?? 0);
