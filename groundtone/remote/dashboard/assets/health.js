// The top of the page: how old it is, whether the site is well, and its alarms.

const VERDICTS = { ok: "All is well", warning: "Needs a look", critical: "Critical" };

function showLink({ live, age_s: age, trouble, pull_trouble: pullTrouble, fetching }) {
  const old = age === null ? "Nothing has been heard from the site." : `What you see is ${timeSpan(age)} old.`;
  document.body.classList.toggle("stale", !live);
  Object.assign(byId("stale"), { hidden: live || !trouble, textContent: `No contact. ${old} (${trouble})` });
  const files = fetching ? ` · fetching ${fetching}` : pullTrouble ? ` · files may be behind: ${pullTrouble}` : "";
  byId("link").textContent = live ? `Live, heard ${timeSpan(age)} ago${files}`
    : age === null ? "Calling the site…" : `Last heard ${timeSpan(age)} ago`;
}

function showHealth(status) {
  document.body.classList.toggle("may-command", status.role === "operator");
  byId("who").textContent = `${status.simulated ? "Simulated instruments · " : ""}${status.user}, ${status.role}`;
  Object.assign(byId("health"), { hidden: false, className: status.paused && status.health === "ok" ? "warning" : status.health });
  byId("verdict").textContent = status.paused && status.health === "ok" ? "Paused" : VERDICTS[status.health];
  byId("concerns").textContent = status.concerns.join(" · ");
  byId("pause").hidden = status.paused;
  byId("resume").hidden = !status.paused;
  Object.assign(byId("set-level").elements.volts, { max: status.max_level_v, placeholder: status.level_v });
  refill("tiles", healthTiles(status), ([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value)));
  showAlarms(status);
}

// A site sends only its most pressing alarms, with counts of them all.
function showAlarms(status) {
  const counts = status.alarm_counts ?? [], total = counts.reduce((sum, { number }) => sum + number, 0);
  const some = total > status.alarms.length, grouped = (number) => number.toLocaleString("en");
  const kinds = counts.map(({ code, state, number }) => `${grouped(number)} ${code} (${state})`).join(", ");
  Object.assign(byId("more-alarms"), {
    hidden: !some,
    textContent: `These are ${status.alarms.length} of ${grouped(total)} open alarms: ${kinds}. `
      + "Only those shown colour the stations. To list them all, run: groundtone remote KEY alarms --full",
  });
  byId("acknowledge-all").textContent = some ? "Acknowledge those shown" : "Acknowledge all";
  byId("alarm-list").hidden = !status.alarms.length;
  refill("alarms", status.alarms, alarmRow);
  const unseen = status.alarms.filter(({ acknowledged }) => !acknowledged).map(({ id }) => ({ alarm: id }));
  byId("acknowledge-all").hidden = unseen.length < 2;
  byId("acknowledge-all").onclick = () => confirmCommand(`Acknowledge ${unseen.length} alarms?`, "acknowledge", unseen);
}

function healthTiles(status) {
  const age = (time) => (Date.parse(status.time) - Date.parse(time)) / 1000;
  const known = (key, text) => (status.unknown?.includes(key) ? "Unknown" : text);
  const playing = status.playing_sources.length, dataAge = age(status.data_time);
  return [
    ["Sources", known("playing_sources", status.paused && !playing ? "Paused" : `${playing} of ${status.sources} playing`)],
    ["Drive level", `${status.level_v} V`],
    ["Newest data", known("data_time", status.data_time ? `${timeSpan(Math.abs(dataAge))} ${dataAge > -1 ? "old" : "ahead"}` : "None yet")],
    ["Newest maps", known("last_maps", (status.last_maps ?? "None yet") + (status.days_due ? `, ${status.days_due} due` : ""))],
    ...(status.last_maps ? [status.unknown?.includes("change") ? ["Time shift", "Unknown"] : changeTile(status.change)] : []),
    ...status.bungalows.map(({ name, time, temperature_c: celsius }) =>
      [`Bungalow ${name}`, `${celsius.toFixed(1)} °C${age(time) > 3600 ? `, ${timeSpan(age(time))} ago` : ""}`]),
    ["Free disk", known("free_bytes", `${(status.free_bytes / 1e9).toFixed(0)} GB`)],
  ];
}

function changeTile(change) {
  if (!change) return ["Time shift", "None significant"];
  const microseconds = Math.round(1000 * change.time_shift_ms);
  return [`Shift in ${change.changed_bins} of ${change.bins} bins`, `Up to ${microseconds > 0 ? "+" : ""}${spell(microseconds)} µs`];
}

function alarmRow({ id, code, subject, severity, text, raised, cleared, acknowledged_by: by }) {
  const state = cleared ? "cleared" : severity;
  return tableRow(
    String(id), make("span", { className: `state ${state}`, title: code }, state), clockTime(raised), subject, wideCell(text),
    by ?? commandButton("Acknowledge", `Acknowledge alarm ${id}, of ${subject}?`, "acknowledge", { alarm: id }),
  );
}
