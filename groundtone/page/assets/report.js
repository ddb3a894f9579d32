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
    const colour = SERIES[n % SERIES.length];
    const followsGap = (time, at) => at && time - points[at - 1][0] > DAY_MS;
    stroke(plot, points.flatMap((point, at) => (followsGap(point[0], at) ? [[NaN, NaN], point] : [point])), colour, 1.5);
    dot(plot, points.at(-1), colour, 3);
    return legendEntry(`● ${name} `, colour);
  }));
}

function showSteps(steps) {
  const worst = Math.max(...steps.map(([, nrms]) => nrms));
  byId("steps").replaceChildren();
  for (const [step, nrms] of steps) {
    const row = byId("steps").insertRow(), bar = document.createElement("div");
    row.insertCell().textContent = step;
    row.insertCell().textContent = `${nrms.toFixed(2)} %`;
    bar.style.width = `${(100 * nrms) / worst}%`;
    row.insertCell().append(bar);
  }
}

function showEventsAlone(events) {
  for (const section of document.querySelectorAll("section")) section.hidden = true;
  window.onresize = () => drawEvents(events);
  window.onresize();
}

function showReport(data) {
  if (!data.maps) return showEventsAlone(data.events);
  const movie = new Movie(data.maps, data.sources);
  byId("shot").hidden = !data.shot;
  byId("section").hidden = !data.section;
  if (data.steps) showSteps(data.steps);
  layReservoir(movie, data.maps, data.reservoir);
  movie.bindControls();
  window.onresize = () => {
    movie.draw();
    if (data.section) drawSection(data.section);
    if (data.shot) drawShot(data.shot);
    drawEvents(data.events);
    drawTemperatures(data.temperatures);
  };
  window.onresize();
  return movie;
}
