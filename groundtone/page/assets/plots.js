// Axes, colour scales and curves on a canvas. Nothing here knows about seismic data.

const INK = "#1d2733", MUTED = "#5d6b7a", GRID = "#e6eaee";
const SERIES = ["#1f5fa8", "#c2571a", "#2e8555", "#7b4fa3"];
const DAY_MS = 86400000;
const byId = (id) => document.getElementById(id);

// Strings only ever become text nodes, never markup.
function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function legendEntry(text, colour) {
  const entry = make("span", {}, text);
  entry.style.color = colour;
  return entry;
}

function unpack({ shape, scale, data }, factor = 1) {
  const counts = new Int16Array(Uint8Array.from(atob(data), (c) => c.charCodeAt(0)).buffer);
  const values = Float32Array.from(counts, (n) => (n === -32768 ? NaN : n * scale * factor));
  const width = shape.at(-1);
  return { values, width, height: values.length / width, row: (n) => values.subarray(n * width, (n + 1) * width) };
}

function percentile(values, share) {
  const sizes = values.filter(Number.isFinite).map(Math.abs).sort((a, b) => a - b);
  return sizes.length ? sizes[Math.floor(share * (sizes.length - 1))] : 0;
}

function roundUp(value, steps = [1, 2, 5, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * steps.find((step) => step * decade >= value * (1 - 1e-9));
}

const spell = (value) => String(Number(value.toPrecision(10))).replace("-", "−");

function numberTicks([from, to], most) {
  const low = Math.min(from, to), high = Math.max(from, to), step = roundUp((high - low) / most);
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9; n++) ticks.push([n * step, spell(n * step)]);
  return ticks;
}

function dateTicks([from, to], most) {
  const hours = (to - from) / 3600000 / most;
  const step = hours <= 12 ? 3600000 * [1, 3, 6, 12].find((h) => h >= hours) : DAY_MS * Math.ceil(hours / 24);
  const style = step < DAY_MS ? { hour: "2-digit", minute: "2-digit" }
    : to - from > 300 * DAY_MS ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" };
  const ticks = [];
  for (let t = Math.ceil(from / step) * step; t <= to; t += step) {
    ticks.push([t, new Date(t).toLocaleString("en-GB", { timeZone: "UTC", ...style })]);
  }
  return ticks;
}

function colourScale(stops, low, high) {
  const rgb = (value) => {
    const at = Math.min(Math.max((value - low) / (high - low), 0), 1) * (stops.length - 1);
    const n = Math.min(Math.floor(at), stops.length - 2);
    return stops[n].map((channel, c) => Math.round(channel + (stops[n + 1][c] - channel) * (at - n)));
  };
  return { low, high, rgb };
}
const diverging = (limit) =>
  colourScale([[33, 82, 160], [126, 176, 214], [250, 250, 250], [240, 150, 110], [165, 20, 40]], -limit, limit);
const sequential = (limit) => colourScale([[252, 250, 240], [170, 200, 150], [50, 130, 130], [35, 45, 100]], 0, limit);
const greys = (limit) => colourScale([[255, 255, 255], [0, 0, 0]], -limit, limit);

// Clears a canvas and lays out its axes. With `square`, a unit is as long in x as in y.
function frame(canvas, { x, y, xLabel = "", yLabel = "", xTicks = numberTicks, yTicks = numberTicks, scale, square }) {
  const ratio = window.devicePixelRatio || 1, context = canvas.getContext("2d");
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  context.scale(ratio, ratio);
  context.font = "12px system-ui, sans-serif";
  const yMarks = yTicks(y, 5), widest = Math.max(20, ...yMarks.map(([, text]) => context.measureText(text).width));
  const left = widest + (yLabel ? 26 : 10), top = 10;
  let width = canvas.clientWidth - left - (scale ? 64 : 20), height = canvas.clientHeight - top - (xLabel ? 40 : 24);
  if (square) {
    const aspect = Math.abs((y[1] - y[0]) / (x[1] - x[0]));
    [width, height] = [Math.min(width, height / aspect), Math.min(height, width * aspect)];
  }
  const plot = {
    context, left, top, width, height,
    px: (value) => left + (width * (value - x[0])) / (x[1] - x[0]),
    py: (value) => top + (height * (y[1] - value)) / (y[1] - y[0]),
  };
  const write = (text, atX, atY, align) => {
    Object.assign(context, { fillStyle: MUTED, textAlign: align, textBaseline: "middle" });
    context.fillText(text, atX, atY);
  };
  for (const [value, text] of xTicks(x, Math.max(2, Math.floor(width / 70)))) write(text, plot.px(value), top + height + 13, "center");
  for (const [value, text] of yMarks) {
    write(text, left - 6, plot.py(value), "right");
    stroke(plot, [[x[0], value], [x[1], value]], value === 0 ? "#aab5c0" : GRID, 1);
  }
  write(xLabel, left + width / 2, top + height + 30, "center");
  context.save();
  context.rotate(-Math.PI / 2);
  write(yLabel, -top - height / 2, 8, "center");
  context.restore();
  if (scale) {
    for (let n = 0; n < height; n++) {
      context.fillStyle = `rgb(${scale.rgb(scale.high - ((scale.high - scale.low) * n) / height)})`;
      context.fillRect(left + width + 10, top + n, 12, 1.5);
    }
    [scale.high, (scale.high + scale.low) / 2, scale.low].forEach((value, n) =>
      write(spell(value), left + width + 27, top + (height * n) / 2, "left"));
  }
  return plot;
}

// A line through [x, y] points, broken where y is missing.
function stroke({ context, px, py }, points, colour, lineWidth = 2) {
  Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "round" });
  context.beginPath();
  points.forEach(([x, y], n) => {
    if (Number.isFinite(y)) context[n && Number.isFinite(points[n - 1][1]) ? "lineTo" : "moveTo"](px(x), py(y));
  });
  context.stroke();
}

function dot({ context, px, py }, [x, y], colour, radius) {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(px(x), py(y), radius, 0, 2 * Math.PI);
  context.fill();
}

// Stripes of ink beside white, which show on any colour and in print.
function hatch({ context }, area, opacity = 1) {
  const tile = new OffscreenCanvas(7, 7), pen = tile.getContext("2d");
  ["#ffffffb0", INK].forEach((fillStyle, stripe) => {
    for (let n = 0; n < 7; n++) Object.assign(pen, { fillStyle }).fillRect(n, (7 + stripe - n) % 7, 1, 1);
  });
  Object.assign(context, { fillStyle: context.createPattern(tile, "repeat"), globalAlpha: opacity }).fill(area);
  context.globalAlpha = 1;
}

// A vertical line at x, with its label on the side that has more room, `line` lines of text down.
function rule({ context, px, left, top, width, height }, x, label, line = 0) {
  const side = px(x) > left + width / 2 ? -1 : 1, at = [px(x) + 5 * side, top + 6 + 14 * line];
  Object.assign(context, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 4, textAlign: side < 0 ? "right" : "left" });
  context.fillRect(px(x) - 0.5, top, 1, height);
  context.strokeText(label, ...at);
  context.fillText(label, ...at);
}

// Fills the plot with cells, counted from its top left. `colourAt` gives [r, g, b], or null for none.
function paint({ context, left, top, width, height }, across, down, colourAt, smooth = false) {
  const image = new ImageData(across, down), buffer = new OffscreenCanvas(across, down);
  for (let n = 0; n < across * down; n++) {
    const colour = colourAt(n % across, Math.floor(n / across));
    if (colour) image.data.set([...colour, 255], 4 * n);
  }
  buffer.getContext("2d").putImageData(image, 0, 0);
  context.clearRect(left, top - 1, width, height + 2);
  context.imageSmoothingEnabled = smooth;
  context.drawImage(buffer, left, top, width, height);
  Object.assign(context, { strokeStyle: "#aab5c0", lineWidth: 1 });
  context.strokeRect(left, top, width, height);
}

function paddedRange(values, ...include) {
  const finite = [...values.filter(Number.isFinite), ...include];
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity), high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  const margin = 0.08 * (high - low) || 1;
  return finite.length ? [low - margin, high + margin] : [-1, 1];
}
