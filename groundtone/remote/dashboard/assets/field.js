// Sources and channels: on a map, and the sources again in a table with their commands.

const STATION_COLOURS = { well: "#1e7a46", quiet: "#8995a1", doubtful: "#d98200", failed: "#b3202c" };
const STATION_KEY = { well: "working", quiet: "idle or disabled", doubtful: "warning, or no traces", failed: "critical" };

function stationState({ id, kind, stream, traces }, day, status) {
  const alarms = status.alarms.filter(({ cleared, subject }) => !cleared && [id, stream].includes(subject));
  const worst = alarms.find(({ severity }) => severity === "critical") ?? alarms[0];
  if (worst) return [worst.severity === "critical" ? "failed" : "doubtful", worst.text];
  if (kind === "source") {
    if (status.unknown?.includes("playing_sources")) return ["doubtful", "not known"];
    if (status.playing_sources.includes(id)) return ["well", "playing"];
    if (status.disabled_sources.includes(id)) return ["quiet", "disabled"];
    if (status.paused) return ["quiet", "paused"];
  }
  if (traces === 0) return ["doubtful", `no traces on ${day}`];
  if (kind === "source") return ["quiet", "idle"];
  return traces === null ? ["quiet", "no shots yet"] : ["well", `${traces} traces on ${day}`];
}

function showField({ day, stations }, status) {
  byId("field").hidden = !stations.length;
  if (!stations.length) return;
  const judged = stations.map((station) => {
    const [state, words] = stationState(station, day, status);
    return { ...station, state, words, off: status.disabled_sources.includes(station.id) };
  });
  drawFieldMap(judged);
  refill("field-legend", [["▲ source  ● channel", MUTED], ...Object.entries(STATION_KEY).map(([state, words]) =>
    [`■ ${words}`, STATION_COLOURS[state]])], (entry) => legendEntry(...entry));
  refill("source-rows", judged.filter(({ kind }) => kind === "source"), sourceRow);
}

function sourceRow({ id, state, words, off }) {
  const label = off ? "Enable" : "Disable", buttons = [commandButton(label, `${label} source ${id}?`, label.toLowerCase(), { source: id })];
  if (state === "failed" || state === "doubtful") {
    buttons.unshift(commandButton("Clear fault", `Clear the fault of ${id}, and drive it again?`, "clear-fault", { source: id }));
  }
  const buttonCell = make("td", {}, ...buttons);
  buttonCell.style.textAlign = "right";
  return tableRow(id, wideCell(legendEntry(words, state === "quiet" ? MUTED : STATION_COLOURS[state])), buttonCell);
}

function drawFieldMap(stations) {
  const canvas = byId("field-map"), [x, y] = ["x", "y"].map((axis) => paddedRange(stations.map((station) => station[axis])));
  const plot = frame(canvas, { x, y, xLabel: "x, m", yLabel: "y, m", square: x[1] - x[0] < 4 * (y[1] - y[0]) });
  const radius = stations.length > 500 ? 2 : 3.5, order = Object.keys(STATION_COLOURS);
  // The worst are drawn last, so that a sound hydrophone never hides a dead one in the same hole.
  const rank = ({ state, kind }) => 2 * order.indexOf(state) + (kind === "source");
  for (const station of [...stations].sort((a, b) => rank(a) - rank(b))) {
    const colour = STATION_COLOURS[station.state];
    if (station.kind === "receiver") {
      dot(plot, [station.x, station.y], station.state === "well" ? `${colour}70` : colour, radius);
    } else {
      const triangle = new Path2D(`M${plot.px(station.x)} ${plot.py(station.y) - 9}l8 14h-16z`);
      Object.assign(plot.context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1 });
      plot.context.fill(triangle);
      plot.context.stroke(triangle);
    }
  }
  canvas.onclick = ({ offsetX, offsetY }) => {
    const away = (station) => Math.hypot(plot.px(station.x) - offsetX, plot.py(station.y) - offsetY);
    const nearest = Math.min(...stations.map(away));
    byId("station").textContent = stations.filter((station) => away(station) < nearest + 1)
      .map(({ id, depth, words }) => `${id} at ${depth} m: ${words}`).join(" · ");
  };
}
