// Plots what each port was offered and what it sent.
"use strict";

const PLOT_SECONDS = 120;
// A line is broken where readings are further apart than this, as they are while the tab is hidden.
const GAP_SECONDS = 5;

function bitRate(bytesPerSecond) {
  const bits = 8 * bytesPerSecond;
  for (const [unit, factor] of [["Gbit/s", 1e9], ["Mbit/s", 1e6], ["kbit/s", 1e3]]) {
    if (Math.abs(bits) >= factor) return `${Number((bits / factor).toPrecision(3))} ${unit}`;
  }
  return `${Math.round(bits)} bit/s`;
}

// roundUp gives the least of 1, 2 or 5 times a power of ten that is at least the value.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((step) => step * power >= value);
}

function strokeLine(pen, ...points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

// unbroken splits moments into runs that have no gap.
function unbroken(moments) {
  const runs = [];
  moments.forEach((moment, i) => {
    if (i === 0 || moment.at - moments[i - 1].at > GAP_SECONDS) runs.push([]);
    runs.at(-1).push(moment);
  });
  return runs;
}

// drawPlot takes moments of {at, offered, sent}, in seconds and bytes a second. A young plot spans less time.
function drawPlot(canvas, moments) {
  const { pen, width, height } = blank(canvas);
  const left = 72, top = 10, bottom = height - 20, right = width - 2;
  const now = moments.at(-1)?.at ?? 0;
  const span = [30, 60].find((seconds) => now - (moments[0]?.at ?? 0) <= seconds) ?? PLOT_SECONDS;
  const most = roundUp(Math.max(1000, ...moments.map((moment) => 8 * moment.offered))) / 8;
  const x = (at) => right - (right - left) * (now - at) / span;
  const y = (rate) => bottom - (bottom - top) * rate / most;

  pen.fillStyle = colour("muted");
  pen.strokeStyle = colour("rule");
  pen.textAlign = "right";
  for (const rate of [0, most / 2, most]) {
    strokeLine(pen, [left, y(rate)], [right, y(rate)]);
    pen.fillText(rate ? bitRate(rate) : "0", left - 6, y(rate) + 4);
  }
  pen.fillText("now", right, height - 4);
  pen.textAlign = "left";
  pen.fillText(`${span} s ago`, left, height - 4);

  pen.lineWidth = 2;
  pen.lineJoin = "round";
  for (const [series, shade] of [["offered", "series1"], ["sent", "series0"]]) {
    pen.strokeStyle = pen.fillStyle = colour(shade);
    for (const run of unbroken(moments)) {
      strokeLine(pen, ...run.map((moment) => [x(moment.at), y(moment[series])]));
      pen.lineTo(x(run.at(-1).at), bottom);
      pen.lineTo(x(run[0].at), bottom);
      pen.globalAlpha = 0.12;
      pen.fill();
      pen.globalAlpha = 1;
    }
  }
}

// showPlots takes the moments of each port from a function.
function showPlots(ports, momentsOf) {
  const figures = ports.map((port) => {
    const rates = ` sent ${bitRate(port.sent.rate.bytes)} of ≈ ${bitRate(port.offered.rate.bytes)}`;
    const caption = element("figcaption", {},
      element("strong", {}, element("bdi", {}, port.name)), element("span", { className: "muted" }, rates));
    return element("figure", {}, caption, element("canvas", { role: "img", ariaLabel: port.name + rates }));
  });
  byId("plots").replaceChildren(...figures);
  figures.forEach((figure, i) => drawPlot(figure.lastChild, momentsOf(ports[i])));
}
