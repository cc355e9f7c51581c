// One link's filter, over a sample of the traffic that could come its way.
const axisParts = 10000;

// sortSample parts the points by what the two filters make of them.
function sortSample(space, view) {
  const [offered, exact, simplified] = [view.offered, view.exact.admits, (view.simplified ?? view.exact).admits].map(fromBase64);
  const sample = { dropped: [], extra: [], wanted: [] };
  for (let i = 0; 2 * i < space.points.length; i++) {
    const has = (marks) => (marks[i >> 3] >> (i & 7)) & 1;
    if (has(offered)) sample[has(exact) ? "wanted" : has(simplified) ? "extra" : "dropped"].push(space.points.slice(2 * i, 2 * i + 2));
  }
  return sample;
}

function ticksOf({ from, to }) {
  const rough = (to - from) / 5, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((times) => times * decade >= rough), first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => {
    const value = Number(((first + i) * step).toPrecision(12));
    return { part: (axisParts * (value - from)) / (to - from), text: Math.abs(value) >= 1e7 ? value.toExponential() : String(value) };
  });
}

// drawAxes leaves the pen clipped to the plot, and returns where a point goes.
function drawAxes(pen, width, height, axes) {
  const [across, up] = axes.map(ticksOf);
  const left = 26 + Math.max(...up.map((tick) => pen.measureText(tick.text).width)), right = width - 12, top = 6, bottom = height - 36;
  const at = (x, y) => [left + (x * (right - left)) / axisParts, bottom - (y * (bottom - top)) / axisParts];
  Object.assign(pen, { strokeStyle: colour("rule"), fillStyle: colour("muted"), textAlign: "right", textBaseline: "middle" });
  for (const { part, text } of up) {
    pen.strokeRect(...at(0, part), right - left, 0);
    pen.fillText(text, left - 6, at(0, part)[1]);
  }
  pen.textAlign = "center";
  for (const { part, text } of across) {
    pen.strokeRect(at(part, 0)[0], top, 0, bottom - top);
    pen.fillText(text, at(part, 0)[0], bottom + 11);
  }
  pen.fillText(axes[0].name, (left + right) / 2, height - 8);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(axes[1].name, -(top + bottom) / 2, 8);
  pen.restore();
  const frame = new Path2D();
  frame.rect(left, top, right - left, bottom - top);
  pen.stroke(frame);
  pen.clip(frame);
  return at;
}

function drawShapes(pen, at, shapes, paint, dashes) {
  const path = new Path2D();
  for (const { outline, round } of shapes) {
    const corners = Array.from({ length: outline.length / 2 }, (_, i) => at(outline[2 * i], outline[2 * i + 1]));
    if (round) {
      const [[left, bottom], [right, top]] = corners;
      path.moveTo(right, (top + bottom) / 2);
      // In a very small window, the plot has no room and its sides cross.
      const radii = [Math.abs(right - left) / 2, Math.abs(bottom - top) / 2];
      path.ellipse((left + right) / 2, (top + bottom) / 2, ...radii, 0, 0, -2 * Math.PI, true);
    } else if (corners.length > 0) {
      path.moveTo(...corners[0]);
      for (const corner of corners) path.lineTo(...corner);
      path.closePath();
    }
  }
  Object.assign(pen, { strokeStyle: paint, fillStyle: paint, lineWidth: shapes.length > 30 ? 0.6 : 1.6, globalAlpha: 0.08 });
  pen.fill(path);
  pen.globalAlpha = shapes.length > 30 ? 0.6 : 1;
  pen.setLineDash(dashes);
  pen.stroke(path);
  pen.globalAlpha = 1;
}

function drawFilter(canvas, space, view) {
  const { pen, width, height } = blank(canvas), at = drawAxes(pen, width, height, space.axes);
  const shapesOf = (filter) => (!filter || filter.open ? [] : filter.shapes.map((number) => space.shapes[number]));
  drawShapes(pen, at, shapesOf(view.simplified), colour("series1"), [6, 4]);
  drawShapes(pen, at, shapesOf(view.exact), colour("series0"), []);
  const paints = { dropped: "idle", extra: "series1", wanted: "series0" }, sample = sortSample(space, view);
  const radius = space.points.length < 200 ? 4 : 2;
  for (const [kind, points] of Object.entries(sample)) {
    pen.fillStyle = colour(paints[kind]);
    for (const point of points) {
      const [x, y] = at(...point);
      pen.beginPath();
      if (kind === "extra") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      else pen.arc(x, y, radius, 0, 7);
      pen.fill();
    }
  }
}

// describeFilter gives the legend's lines, which also say all that the picture does.
function describeFilter(space, view, simplifiedAs) {
  const { wanted, extra, dropped } = sortSample(space, view), { exact, simplified } = view;
  const boxes = ({ boxes, shapes }) => `${count(boxes)} ${boxes === 1 ? "box" : "boxes"}${shapes.length < boxes ? ` (${shapes.length} drawn)` : ""}`;
  const line = (className, text) => element("li", {}, element("i", { className }), text);
  const lines = [line("wanted", `Exact, ${exact.open ? "with a member that wants everything" : boxes(exact)}: ${wanted.length} of ${wanted.length + extra.length + dropped.length} sampled are wanted`)];
  if (simplified && !exact.open) {
    lines.push(line("extra", `${simplified.open ? "Not filtered here" : `Simplified ${simplifiedAs}, ${boxes(simplified)}, dashed`}: ${extra.length} more get through`));
  }
  return [...lines, line("", `${dropped.length} are filtered out`)];
}

function listBoxes(space, view) {
  const mostListed = 20;
  const listed = (name, filter) => (filter?.shapes ?? []).slice(0, mostListed).map((number) => element("li", {}, `${name}: ${space.shapes[number].text}`));
  return [...listed("exact", view.exact), ...listed("simplified", view.simplified)];
}
