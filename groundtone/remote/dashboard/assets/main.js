// Asks the dashboard program for news each second, and redraws what has changed.

const POLL_MS = 1000, REDRAW_MS = 4000;
const shown = { state: { age_s: null }, heardAt: 0, report: null, revision: null, drawnAt: -Infinity, movie: null };

// A person who is looking at a bin, or at an earlier day, stays there when new days come.
function keepPlace(movie, before) {
  if (!before || JSON.stringify(movie.grid) !== JSON.stringify(before.grid)) return;
  const day = movie.days.indexOf(before.days[before.day]);
  if (day >= 0 && before.day < before.days.length - 1) byId("day").value = movie.day = day;
  if (before.bin !== before.firstBin) movie.bin = before.bin;
}

function showProducts(report) {
  byId("report").hidden = !report.maps;
  if (report.maps) {
    const movie = showReport(report);
    movie.firstBin = movie.bin;
    keepPlace(movie, shown.movie);
    layWells(movie, report.wells);
    movie.draw();
    shown.movie = movie;
  } else {
    window.onresize = () => drawTemperatures(report.temperatures);
    window.onresize();
  }
  showCatalogue(report.catalogue);
}

async function refresh() {
  const state = await call("state");
  Object.assign(shown, { state, heardAt: Date.now() });
  showLink(state);
  if (state.status) showHealth(state.status);
  const resting = !Movie.timer && (!state.fetching || Date.now() - shown.drawnAt > REDRAW_MS);
  if (state.revision !== shown.revision && resting) {
    shown.report = await call("report");
    Object.assign(shown, { revision: state.revision, drawnAt: Date.now() });
    showProducts(shown.report);
  }
  if (!state.status || !shown.report) return;
  byId("no-maps").hidden = Boolean(shown.report.maps);
  byId("why-no-maps").textContent = state.status.last_maps
    ? "The site has maps, and they are being fetched." : "Maps start when the baseline's days are all in.";
  showField(shown.report.field, state.status);
}

async function keepRefreshing() {
  try {
    await refresh();
  } catch (error) {
    const { age_s: age } = shown.state;
    showLink({ live: false, age_s: age === null ? null : age + (Date.now() - shown.heardAt) / 1000, trouble: error.message });
  }
  setTimeout(keepRefreshing, POLL_MS);
}

// The temperatures matter from the first hour, long before there are maps.
byId("field").after(byId("climate"));
bindCommands();
keepRefreshing();
