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
