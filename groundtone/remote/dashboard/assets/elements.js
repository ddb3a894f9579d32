// Building the page's changing parts.

const tableRow = (...cells) => make("tr", {}, ...cells.map((cell) => (cell.tagName === "TD" ? cell : make("td", {}, cell))));
const wideCell = (text) => make("td", { className: "grows" }, text);

// Leaves the elements alone while their data is unchanged, so that focus and clicks are not lost.
function refill(id, data, build) {
  const parent = byId(id), now = JSON.stringify(data);
  if (parent.filledFrom !== now) parent.replaceChildren(...data.map(build));
  parent.filledFrom = now;
}

function timeSpan(seconds) {
  const [unit, length] = [["days", 86400], ["h", 3600], ["min", 60]].find(([, s]) => seconds >= 2 * s) ?? ["s", 1];
  return `${Math.round(Math.max(seconds, 0) / length)} ${unit}`;
}

const clockTime = (iso) => iso.slice(0, 19).replace("T", " ");

async function call(route, options) {
  const response = await fetch(route, options).catch(() => null);
  if (!response?.ok) throw new Error("the dashboard program on this computer has stopped");
  const { answer, error } = await response.json();
  if (error) throw new Error(error);
  return answer;
}
