// Draws filters and entities on a grid of latitude and longitude.
"use strict";

const RADIANS = Math.PI / 180;
const FORCE_COLOURS = new Map([["friendly", "series0"], ["opposing", "series11"], ["neutral", "series2"]]);
// Ports take the colours that no force has.
const PORT_COLOURS = ["series3", "series1", "series6", "series5", "series4", "series7", "series8", "series9"];
const WHOLE_EARTH = { lat: 0, lon: 0, latSpan: 180, lonSpan: 360, stretch: 1 };

// wrap brings a difference of longitude within 180 degrees either way.
const wrap = (degrees) => degrees - 360 * Math.round(degrees / 360);
const clamp = (value, limit) => Math.max(-limit, Math.min(limit, value));

// halfWidth is how many degrees east and west a circle reaches at a latitude. It is 180 round a pole.
function halfWidth(circle, lat) {
  const [centre, here, radius] = [circle.lat, lat, circle.radius].map((degrees) => degrees * RADIANS);
  const cosine = (Math.cos(radius) - Math.sin(here) * Math.sin(centre)) / (Math.cos(here) * Math.cos(centre));
  return Math.acos(clamp(cosine || 0, 1)) / RADIANS;
}

// outlineOf gives [lon, lat] round a circle, up its east side and down its west.
function outlineOf(circle) {
  const steps = 32;
  const south = Math.max(-90, circle.lat - circle.radius), north = Math.min(90, circle.lat + circle.radius);
  const lats = Array.from({ length: steps + 1 },
    (_, i) => south + (north - south) * (1 - Math.cos(Math.PI * i / steps)) / 2);
  const side = (sign) => lats.map((lat) => [circle.lon + sign * halfWidth(circle, lat), lat]);
  return [...side(1), ...side(-1).reverse()];
}

const cornersOf = ({ west, east, south, north }) => [[west, south], [east, south], [east, north], [west, north]];

// landmarksOf gives the [lon, lat] that a view must hold to show an area.
function landmarksOf(area) {
  const circle = area.circles?.[0] ?? area.holes?.[0];
  if (circle) return outlineOf(circle).filter((_, i) => i % 4 === 0);
  const along = Array.from({ length: 9 }, (_, i) => area.west + (area.east - area.west) * i / 8);
  return along.flatMap((lon) => [[lon, area.south], [lon, area.north]]);
}

// fitView leaves out the widest empty run of longitude, so that what spans the 180th meridian stays together.
function fitView(points) {
  if (points.length === 0) return WHOLE_EARTH;
  const lons = points.map(([lon]) => wrap(lon)).sort((a, b) => a - b);
  const lats = points.map(([, lat]) => lat).sort((a, b) => a - b);
  let west = lons[0], gap = 360 - (lons.at(-1) - lons[0]);
  for (let i = 1; i < lons.length; i++) {
    if (lons[i] - lons[i - 1] > gap) [west, gap] = [lons[i], lons[i] - lons[i - 1]];
  }
  const margin = 1.15, leastSpan = 0.02, lat = (lats[0] + lats.at(-1)) / 2, lonSpan = 360 - gap;
  const isGlobal = lonSpan > 180;
  return {
    lat,
    lon: lonSpan > 300 ? 0 : west + lonSpan / 2,
    latSpan: Math.max(leastSpan, margin * (lats.at(-1) - lats[0])),
    lonSpan: Math.min(360, Math.max(leastSpan, margin * lonSpan)),
    stretch: isGlobal ? 1 : 1 / Math.max(0.1, Math.cos(lat * RADIANS)),
  };
}

// isClose says that a view need not move to become another, which keeps the grid still while entities move.
function isClose(view, next) {
  const slack = 0.04;
  const near = (difference, span) => Math.abs(difference) < slack * span;
  return near(view.lat - next.lat, view.latSpan) && near(wrap(view.lon - next.lon), view.lonSpan) &&
    near(view.latSpan - next.latSpan, view.latSpan) && near(view.lonSpan - next.lonSpan, view.lonSpan);
}

function degreesText(degrees, positive, negative) {
  const rounded = Number(degrees.toFixed(4));
  const side = rounded === 0 || Math.abs(rounded) === 180 ? "" : rounded > 0 ? positive : negative;
  return `${Math.abs(rounded)}°${side}`;
}

// linesBetween gives the round numbers of degrees from low to high, at least leastStep apart.
function linesBetween(low, high, leastStep) {
  const step = leastStep > 10 ? [15, 30, 45, 90].find((degrees) => degrees >= leastStep) ?? 90 : roundUp(leastStep);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

class Grid {
  constructor(canvas) {
    this.canvas = canvas;
    this.view = WHOLE_EARTH;
    this.entities = [];
  }

  // draw takes areas that each have a colour.
  draw(areas, entities, showsWholeEarth) {
    const points = [...areas.flatMap(landmarksOf), ...entities.map(({ lon, lat }) => [lon, lat])];
    const next = showsWholeEarth ? WHOLE_EARTH : fitView(points);
    if (!isClose(this.view, next)) this.view = next;
    this.canvas.classList.toggle("whole", this.view === WHOLE_EARTH);
    Object.assign(this, blank(this.canvas), { entities });
    this.perLon = Math.min(this.width / this.view.lonSpan, this.height / this.view.latSpan / this.view.stretch);
    this.perLat = this.perLon * this.view.stretch;
    // The view is moved so as not to waste room beyond a pole.
    this.middleLat = clamp(this.view.lat, Math.max(0, 90 - this.height / this.perLat / 2));
    this.drawLines();
    for (const area of areas) this.drawArea(area, areas.length);
    for (const entity of entities) this.drawEntity(entity);
  }

  x(lon) { return this.width / 2 + (lon - this.view.lon) * this.perLon; }
  y(lat) { return this.height / 2 - (lat - this.middleLat) * this.perLat; }
  placeOf({ lon, lat }) { return [this.x(this.view.lon + wrap(lon - this.view.lon)), this.y(lat)]; }

  drawLines() {
    const { pen, width, height, view } = this;
    const lonReach = width / this.perLon / 2, latReach = height / this.perLat / 2;
    const south = Math.max(-90, this.middleLat - latReach), north = Math.min(90, this.middleLat + latReach);
    const top = this.y(north), bottom = this.y(south);
    pen.strokeStyle = colour("rule");
    pen.fillStyle = colour("muted");
    pen.strokeRect(0.5, top + 0.5, width - 1, bottom - top - 1);
    for (const lon of linesBetween(view.lon - lonReach, view.lon + lonReach, 60 / this.perLon)) {
      strokeLine(pen, [this.x(lon), top], [this.x(lon), bottom]);
      if (this.x(lon) < width - 45) pen.fillText(degreesText(wrap(lon), "E", "W"), this.x(lon) + 3, bottom - 5);
    }
    for (const lat of linesBetween(south, north, 45 / this.perLat)) {
      strokeLine(pen, [0, this.y(lat)], [width, this.y(lat)]);
      if (this.y(lat) < bottom - 34) pen.fillText(degreesText(lat, "N", "S"), 4, this.y(lat) + 14);
    }
  }

  // pathOf repeats a ring a turn to the east and to the west, since any of the three may be in view.
  // An edge leaves out the sides that only close a ring round a pole.
  pathOf(ring, isEdge = false) {
    const path = new Path2D();
    const lons = ring.map(([lon]) => lon), middle = (Math.min(...lons) + Math.max(...lons)) / 2;
    const nearest = 360 * Math.round((this.view.lon - middle) / 360);
    for (const turn of [nearest - 360, nearest, nearest + 360]) {
      [...ring, ring[0]].forEach(([lon, lat], i) => {
        const isSeam = i === 0 || isEdge && (lon === ring[i - 1][0] && Math.abs(lon - middle) > 179.999);
        path[isSeam ? "moveTo" : "lineTo"](this.x(lon + turn), this.y(lat));
      });
    }
    return path;
  }

  // drawArea clips to each of an area's bounds, so that only what they share is filled and outlined.
  drawArea(area, areaCount) {
    const { pen } = this;
    const bounds = [cornersOf(area), ...(area.circles ?? []).map(outlineOf)];
    const holes = (area.holes ?? []).map(outlineOf);
    pen.save();
    for (const ring of bounds) pen.clip(this.pathOf(ring));
    for (const hole of holes) {
      const outside = this.pathOf(hole);
      outside.rect(0, 0, this.width, this.height);
      pen.clip(outside, "evenodd");
    }
    pen.strokeStyle = pen.fillStyle = colour(area.colour);
    pen.lineWidth = areaCount > 50 ? 2 : 4;
    pen.setLineDash(area.rough ? [6, 4] : []);
    const edges = [...bounds, ...holes];
    // A large circle comes as several bands of latitude, and the lines between them mean nothing to a reader.
    if (edges.length > 1 && area.east - area.west === 360) edges.shift();
    for (const ring of edges) pen.stroke(this.pathOf(ring, true));
    pen.globalAlpha = 0.12;
    pen.fillRect(0, 0, this.width, this.height);
    pen.restore();
  }

  drawEntity(entity) {
    const { pen } = this;
    pen.fillStyle = colour(FORCE_COLOURS.get(entity.force) ?? "muted");
    pen.beginPath();
    pen.arc(...this.placeOf(entity), this.entities.length > 500 || this.width < 400 ? 1.8 : 2.5, 0, 2 * Math.PI);
    pen.fill();
  }

  // entityAt gives the entity under a pointer, if any.
  entityAt(x, y) {
    const reach = 12;
    const distance = (entity) => Math.hypot(this.placeOf(entity)[0] - x, this.placeOf(entity)[1] - y);
    return this.entities.filter((entity) => distance(entity) < reach).sort((a, b) => distance(a) - distance(b))[0];
  }
}
