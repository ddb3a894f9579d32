// Draws whichever parts of the report the data holds, and returns the movie.

function drawTemperatures(bungalows) {
  byId("no-climate").hidden = bungalows.length > 0;
  byId("temperature").parentElement.hidden = !bungalows.length;
  if (!bungalows.length) return;
  const points = bungalows.flatMap((bungalow) => bungalow.points), times = points.map(([time]) => time);
  const plot = frame(byId("temperature"), {
    x: [percentile(times, 0), percentile(times, 1) + 3600000], y: paddedRange(points.map(([, celsius]) => celsius)),
    xTicks: dateTicks, yLabel: "°C, hourly mean",
  });
  byId("climate-legend").replaceChildren(...bungalows.map(({ name, points }, n) => {
    const colour = SERIES[n % SERIES.length], label = document.createElement("span");
    stroke(plot, points, colour, 1.5);
    dot(plot, points.at(-1), colour, 3);
    label.textContent = `● ${name} `;
    label.style.color = colour;
    return label;
  }));
}

function showReport(data) {
  const movie = new Movie(data.maps, data.sources);
  byId("shot").hidden = !data.shot;
  movie.bindControls();
  window.onresize = () => {
    movie.draw();
    if (data.shot) drawShot(data.shot);
    drawEvents(data.events);
    drawTemperatures(data.temperatures);
  };
  window.onresize();
  return movie;
}
