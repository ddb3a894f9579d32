// A well's pressures and rates, dashed over the chosen bin's curves, each on a scale of its own.

const WELL_COLOURS = SERIES.slice(1);

function layWells(movie, wells) {
  const choice = byId("well"), names = [...new Set(wells.map(({ well }) => well))];
  byId("wells").hidden = !wells.length;
  byId("bin-label").parentElement.append(byId("wells"));
  refill("well", [...names, ""], (name) => make("option", { value: name }, name ? `well ${name}` : "no well"));
  choice.onchange = () => movie.draw();
  const shown = ([time]) => time >= movie.times[0] && time <= movie.times.at(-1);
  movie.overlays.push((plot) => {
    const chosen = wells.filter(({ well }) => well === choice.value);
    const legend = chosen.map(({ name, points }, n) =>
      drawWellSeries(plot, name, points.map(([day, value]) => [Date.parse(day), value]).filter(shown), WELL_COLOURS[n % WELL_COLOURS.length]));
    refill("well-legend", legend, (entry) => legendEntry(...entry));
  });
}

function drawWellSeries(plot, name, points, colour) {
  if (!points.length) return [`${name}: nothing in these days`, MUTED];
  const values = points.map(([, value]) => value), [low, high] = paddedRange(values);
  const own = { ...plot, py: (value) => plot.top + (plot.height * (high - value)) / (high - low) };
  plot.context.setLineDash([5, 4]);
  stroke(own, points, colour, 1.5);
  plot.context.setLineDash([]);
  dot(own, points.at(-1), colour, 2);
  const [least, most] = [Math.min(...values), Math.max(...values)].map((value) => spell(Number(value.toPrecision(4))));
  return [`╌ ${name}: ${least} to ${most}`, colour];
}
