// Commands. Each is asked about first, and its outcome is shown in the same dialog.

// With a list of values, the command is sent once for each, until one fails.
function confirmCommand(question, verb, values = {}) {
  const [dialog, outcome, cancel, proceed] = ["confirm", "outcome", "cancel", "proceed"].map(byId);
  const say = (textContent, className) => Object.assign(outcome, { textContent, className });
  byId("question").textContent = question;
  say("", "");
  cancel.textContent = "Cancel";
  proceed.hidden = false;
  cancel.onclick = () => dialog.close();
  dialog.oncancel = (event) => cancel.disabled && event.preventDefault();
  proceed.onclick = async () => {
    proceed.hidden = cancel.disabled = true;
    cancel.textContent = "Close";
    say("Sending…", "");
    try {
      for (const each of [values].flat()) {
        say(await call("command", { method: "POST", body: JSON.stringify({ verb, arguments: each }) }), "ok");
      }
    } catch (error) {
      say(error.message, "critical");
    }
    cancel.disabled = false;
    cancel.focus();
  };
  dialog.showModal();
}

function commandButton(label, ...command) {
  return make("button", { type: "button", className: "operator", onclick: () => confirmCommand(...command) }, label);
}

function bindCommands() {
  byId("pause").onclick = () => confirmCommand("Pause the site, and silence every source?", "pause");
  byId("resume").onclick = () => confirmCommand("Resume, and drive the sources again?", "resume");
  const questions = {
    "set-level": ({ volts }) => `Drive the sources at ${volts} V?`,
    "set-baseline": ({ first }) => `Start the baseline on ${first}, and replace all maps from that day on?`,
    reprocess: ({ first }) => `Make the maps again from ${first} on?`,
  };
  for (const [verb, question] of Object.entries(questions)) {
    byId(verb).onsubmit = (event) => {
      event.preventDefault();
      const values = Object.fromEntries(new FormData(event.target));
      confirmCommand(question(values), verb, values);
    };
  }
}

function showCatalogue(events) {
  byId("review").hidden = !events.length;
  refill("event-review", events.slice(-100).reverse(), (event) => tableRow(
    event.id, clockTime(event.time), [event.x, event.y, event.depth].map(Math.round).join(", "), event.class, event.magnitude,
    wideCell(event.verdict ? `${event.verdict} by ${event.judged_by}` : "none yet"),
    make("span", {}, ...[["Accept", "accept"], ["Reject", "reject"]].map(([label, verb]) =>
      commandButton(label, `${label} event ${event.id}?`, verb, { event: Number(event.id) }))),
  ));
}
