// The three maps on their day slider, and the curves at the chosen bin.

const LAYERS = [
  { id: "shift", column: "time_shift_ms", error: "time_shift_error_ms", factor: 1000, least: 20, scale: diverging },
  { id: "amplitude", column: "amplitude_pct", error: "amplitude_error_pct", factor: 1, least: 1, scale: diverging },
  { id: "nrms", column: "nrms_pct", factor: 1, least: 1, scale: sequential },
];

const NOT_SIGNIFICANT = [208, 212, 217];

class Movie {
  constructor({ days, grid, columns }, sources) {
    Object.assign(this, { days, grid, sources, times: days.map(Date.parse), fold: unpack(columns.fold) });
    Object.assign(this, { significant: unpack(columns.significant), filled: unpack(columns.filled) });
    this.layers = LAYERS.map((layer) => {
      const data = unpack(columns[layer.column], layer.factor);
      const limit = roundUp(Math.max(percentile(data.values, 0.998), layer.least), [1, 1.5, 2, 3, 4, 6, 8, 10]);
      return { ...layer, data, errors: layer.error && unpack(columns[layer.error], layer.factor), colours: layer.scale(limit) };
    });
    const angle = (grid.azimuth_deg * Math.PI) / 180;
    this.along = [Math.sin(angle), Math.cos(angle)];
    // A grid that runs east is labelled in the site's own x and y, and any other along its rows.
    this.east = grid.azimuth_deg === 90;
    this.corner = this.east ? grid.origin : [0, 0];
    this.day = days.length - 1;
    const last = this.layers[0].data.row(this.day).map((value) => Math.abs(value) || 0);
    this.bin = last.indexOf(percentile(last, 1));
    this.overlays = [];
  }

  // Each overlay is called with (plot, layer id) after a curve is drawn.
  draw() {
    const { rows, columns } = this.grid, [x, y] = this.centre(this.bin);
    byId("maps").classList.toggle("wide", columns > 3 * rows);
    byId("day-label").textContent = this.days[this.day];
    const fold = this.fold.row(this.day)[this.bin];
    byId("bin-label").textContent = `Bin at x ${Math.round(x)} m, y ${Math.round(y)} m, fold ${fold || 0}`;
    for (const layer of this.layers) {
      this.drawMap(layer);
      this.drawCurve(layer);
    }
  }

  drawMap(layer) {
    const { rows, columns, bin_m: size } = this.grid, values = layer.data.row(this.day), [x0, y0] = this.corner;
    const canvas = byId(`map-${layer.id}`);
    const plot = frame(canvas, {
      x: [x0 - size / 2, x0 + (columns - 0.5) * size],
      y: [y0 - size / 2, y0 + (rows - 0.5) * size],
      xLabel: this.east ? "x, m" : `m along azimuth ${this.grid.azimuth_deg.toFixed(0)}°`,
      yLabel: rows === 1 ? "" : this.east ? "y, m" : "m across",
      yTicks: rows === 1 ? () => [] : numberTicks,
      scale: layer.colours,
      square: columns < 12 * rows,
    });
    paint(plot, columns, rows, (column, down) => {
      const bin = (rows - 1 - down) * columns + column;
      if (!Number.isFinite(values[bin])) return null;
      return byId("grey").checked && !this.isSignificant(layer, bin) ? NOT_SIGNIFICANT : layer.colours.rgb(values[bin]);
    });
    this.markSources(plot);
    const across = plot.width / columns, down = plot.height / rows, row = Math.floor(this.bin / columns);
    plot.context.fillStyle = INK;
    this.filled.row(this.day).forEach((filled, bin) => {
      const u = plot.left + ((bin % columns) + 0.5) * across, v = plot.top + (rows - 0.5 - Math.floor(bin / columns)) * down;
      if (filled) plot.context.fillRect(u - 1, v - 1, 2, 2);
    });
    Object.assign(plot.context, { strokeStyle: INK, lineWidth: 2 });
    plot.context.strokeRect(plot.left + (this.bin % columns) * across, plot.top + (rows - 1 - row) * down, across, down);
    canvas.onclick = ({ offsetX, offsetY }) => {
      const column = Math.floor((offsetX - plot.left) / across), picked = rows - 1 - Math.floor((offsetY - plot.top) / down);
      if (column < 0 || column >= columns || picked < 0 || picked >= rows) return;
      this.bin = picked * columns + column;
      this.draw();
    };
  }

  isSignificant(layer, bin) {
    if (layer.id === "shift" || layer.followsShift) return this.significant.row(this.day)[bin] === 1;
    return !layer.errors || Math.abs(layer.data.row(this.day)[bin]) > 3 * layer.errors.row(this.day)[bin];
  }

  markSources({ context, px, py, left, top, width, height }) {
    const [east, north] = this.along, [x0, y0] = this.grid.origin;
    context.fillStyle = "#1d273399";
    for (const [x, y] of this.sources) {
      const u = px(this.corner[0] + (x - x0) * east + (y - y0) * north);
      const v = py(this.corner[1] + (y - y0) * east - (x - x0) * north);
      if (u >= left && u <= left + width && v >= top && v <= top + height) context.fill(new Path2D(`M${u} ${v - 4}l4 7h-8z`));
    }
  }

  drawCurve(layer) {
    const at = (table) => this.days.map((_, day) => table.row(day)[this.bin]);
    const values = at(layer.data), errors = layer.errors ? at(layer.errors) : values.map(() => 0);
    const bounds = [-2, 2].map((sigmas) => values.map((value, day) => value + sigmas * errors[day]));
    const plot = frame(byId(`curve-${layer.id}`), {
      x: [this.times[0] - DAY_MS / 2, this.times.at(-1) + DAY_MS / 2], y: paddedRange(bounds.flat(), 0), xTicks: dateTicks,
    });
    this.times.forEach((time, day) => stroke(plot, bounds.map((bound) => [time, bound[day]]), "#1f5fa855", 3));
    stroke(plot, this.times.map((time, day) => [time, values[day]]), SERIES[0]);
    dot(plot, [this.times[this.day], values[this.day]], INK, 4);
    for (const overlay of this.overlays) overlay(plot, layer.id);
  }

  centre(bin) {
    const { origin, columns, bin_m: size } = this.grid, [east, north] = this.along;
    const u = (bin % columns) * size, v = Math.floor(bin / columns) * size;
    return [origin[0] + u * east - v * north, origin[1] + u * north + v * east];
  }

  bindControls() {
    const slider = byId("day"), play = byId("play");
    Object.assign(slider, { max: this.days.length - 1, value: this.day });
    const show = (day) => {
      slider.value = this.day = day;
      this.draw();
    };
    byId("grey").onchange = () => this.draw();
    slider.oninput = () => show(Number(slider.value));
    play.onclick = () => {
      const step = () => show((this.day + 1) % this.days.length);
      Movie.timer = Movie.timer ? clearInterval(Movie.timer) : setInterval(step, 250);
      play.textContent = Movie.timer ? "Stop" : "Play";
    };
  }
}
