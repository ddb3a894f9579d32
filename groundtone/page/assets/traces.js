// Panels of seismic traces, with time running down.

function drawTraces(canvas, traces, colours, options) {
  const plot = frame(canvas, { yLabel: "time, s", ...options });
  paint(plot, traces.height, traces.width, (trace, sample) => {
    const value = traces.values[trace * traces.width + sample];
    return Number.isFinite(value) ? colours.rgb(value) : null;
  }, true);
  return plot;
}

function drawShot(shot) {
  byId("shot-label").textContent = `Shot ${shot.source} on ${shot.day}`;
  const panels = { before: unpack(shot.before), after: unpack(shot.after) };
  const colours = greys(percentile(panels.before.values, 0.93) || 1), offsets = shot.offset_m;
  const xTicks = (_, most) => offsets.map((offset, n) => [n, spell(offset)]).filter(([n]) => n % Math.ceil(offsets.length / most) === 0);
  for (const [name, traces] of Object.entries(panels)) {
    drawTraces(byId(`shot-${name}`), traces, colours, {
      x: [-0.5, offsets.length - 0.5], y: [traces.width / shot.rate_hz, 0], xLabel: "traces in order of offset, m", xTicks,
    });
  }
}

function drawSection(section) {
  const [base, day] = section.days, [first, last] = section.time_s;
  byId("section-label").textContent = `Inline ${section.row} on ${day}, against ${base}`;
  const image = unpack(section.image), limit = percentile(image.values, 0.99) || 1;
  for (const [name, traces, colours] of [["image", image, greys(limit)], ["difference", unpack(section.difference), diverging(limit / 10)]]) {
    const plot = drawTraces(byId(`section-${name}`), traces, colours, { x: [0, section.length_m], y: [last, first], xLabel: "m along the inline" });
    for (const [label, times] of Object.entries(section.windows)) {
      stroke(plot, times.map((time) => [0.01 * section.length_m, time]), SERIES[2], 4);
      Object.assign(plot.context, { fillStyle: INK, textAlign: "left" });
      if (name === "difference") plot.context.fillText(label, plot.left + 10, plot.py((times[0] + times[1]) / 2));
    }
  }
}
