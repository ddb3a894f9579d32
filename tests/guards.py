"""Shows that each scenario fails when the guard that it tests is taken out of the services.

Usage: python -m tests.guards [SCENARIO...]

A guard is taken out by changing one piece of source as a service imports it. No file is touched.
"""

import sys
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Many scenarios fail by waiting in vain.
PATIENCE_S = 25.0


@dataclass(frozen=True)
class Guard:
    name: str
    scenarios: str
    file: str
    sound: str
    broken: str


def rule(code):
    """The alarm is still raised, so only what was emitted can fail the scenario."""
    demoted = f"RULES[{code!r}] = Rule(RULES[{code!r}].scope, State.WARNING)\nRELEASES = "
    scenario = code.replace("_", "-")
    return Guard(
        f"{code} stops", scenario, "controller/interlocks/table.py", "RELEASES = ", demoted
    )


# fmt: off
GUARDS = [
    *map(rule, ["room_hot", "room_cold", "sensor_silent", "amplifier_hot", "over_voltage"]),
    *map(rule, ["over_current", "pillar_short", "pillar_open", "amplifier_fault"]),
    *map(rule, ["reference_lost", "pilot_fault"]),
    Guard("hysteresis", "room-hot room-cold", "controller/interlocks/evidence.py",
          "excess <= -margin", "excess <= 0"),
    Guard("latches are remembered", "amplifier-fault", "controller/interlocks/states.py",
          "self._restore(recall(site))", "self._restore(Memory())"),
    Guard("the rack is silenced", "outputs-off", "controller/hardware/rack.py",
          "self.cut(self.amplifiers, min(patience_s, _SILENCE_S))", "pass"),
    Guard("orders are obeyed", "pause orders", "controller/interlocks/inspector.py",
          "filter(self.orders.allow, ", "filter(None, "),
    Guard("unreadable orders pause", "pause", "bus/orders.py",
          "Orders(paused=True, unreadable=True)", "Orders()"),
    Guard("the level is capped", "orders", "survey/limits.py",
          "min(drive.level_v, ceiling_v(drive, frequency_hz))", "drive.level_v"),
    Guard("lines are replayed", "missed-lines", "controller/sequencer.py",
          "self._replay_failed or not in_time", "True"),
    Guard("the ledger is remembered", "missed-lines", "controller/ledger.py",
          "layout == self._layout", "False"),
    Guard("the ledger turns at midnight", "new-year", "controller/ledger.py",
          "!= self._day:", "and not self._day:"),
    Guard("a burst ends in its step", "controller-killed", "controller/player.py",
          "cycles=math.floor(", "cycles=9 * math.floor("),
    Guard("the spool keeps records", "edge-killed", "bus/link.py",
          "release(fetch.durable)", "release(fetch.received)"),
    Guard("the edge outlives a full disk", "edge-disk-full", "edge/service/loop.py",
          "if disk.refused_a_write(error):", "if False:"),
    Guard("clock steps are noticed", "clock-forward clock-back", "controller/pacer.py",
          "> LEAST_STEP:", "> 10**18:"),
    Guard("a failure stays local", "dead-at-start", "controller/hardware/worker_threads.py",
          "except InstrumentError as", "except () as"),
    Guard("the unmeasured are cut", "amplifier-silent", "controller/hardware/rack.py",
          "or self.amplifiers[wire.source].health.trouble", ""),
    Guard("polls verify the set-up", "generator-meddled", "controller/hardware/rack.py",
          "generator.verify()", "pass"),
    Guard("amplifiers stand by", "slow-line", "controller/player.py",
          "self._rack.stand_by(waiting, ", "print(waiting, "),
    Guard("a dead link stays local", "digitiser-dead", "controller/recording/recorder.py",
          "except InstrumentError as", "except () as"),
    Guard("lanes have deadlines", "generator-hangs", "controller/hardware/worker_threads.py",
          "wait(jobs.values(), patience_s)", "wait(jobs.values())"),
    Guard("a time-out closes SCPI", "generator-late", "drivers/scpi.py",
          "self.close()\n        return InstrumentError", "return InstrumentError"),
    Guard("set-up is repeated", "generator-power-cycled", "drivers/keysight33500.py",
          "self.identity = self._session.open()",
          "known, self.identity = self.identity, self._session.open()\n        if known: return"),
    Guard("garbage is asked again", "serial-garbage", "drivers/modbus.py",
          "_ATTEMPTS = 3", "_ATTEMPTS = 1"),
    Guard("voltage is checked", "no-output", "controller/player.py",
          "not is_sounding(reading, sounding[source])", "False"),
    Guard("SeedLink resumes", "link-drops midnight controller-killed",
          "controller/recording/recorder.py",
          "{} if is_first else", "{} if True else"),
    Guard("a stall is noticed", "link-stalls", "controller/recording/recorder.py",
          "time.monotonic() - flowed > stall_s", "False"),
    Guard("repeats are dropped", "link-repeats", "controller/recording/recorder.py",
          "self._recent.unseen(", "list("),
    Guard("a skipped backlog is seen", "link-wraps", "controller/recording/recorder.py",
          "raise SkippedBacklogError", "pass"),
    Guard("a late start asks by time", "link-late", "controller/recording/recorder.py",
          " and not self.tried.is_set()", ""),
    Guard("gaps are reported", "link-outlasts-ring", "controller/recording/recorder.py",
          "if gaps:", "if False:"),
    Guard("timing flags are read", "digitiser-unlocked", "drivers/record_timing.py",
          "_TIME_QUESTIONABLE = 0x02", "_TIME_QUESTIONABLE = 0"),
    Guard("logs wait in memory", "disk-full", "controller/recording/outbox.py",
          "except SpoolError as", "except () as"),
    Guard("drops are noted", "spool-full", "bus/spool.py",
          "self._db.execute(_NOTE_LOSS, (oldest,))", "pass"),
    Guard("numbers are not reused", "torn-write", "bus/spool.py",
          "_SKIPPED_AT_START = 1_000_000", "_SKIPPED_AT_START = 0"),
    Guard("damage is set aside", "spool-damaged", "controller/service.py",
          'path.replace(site.store / f"spool.damaged{ending}")', "pass"),
]
# fmt: on


def run_without(guard, scenario):
    from hil.scenario import run_scenario
    from hil.scenarios import SCENARIOS

    product = [sys.executable, "-P", __file__, "--without", guard.name]
    return run_scenario(SCENARIOS[scenario], product, PATIENCE_S)


def serve_without(name, arguments):
    (guard,) = (guard for guard in GUARDS if guard.name == name)
    get_code = SourceFileLoader.get_code

    def get_broken_code(loader, module):
        if module != guard.file.removesuffix(".py").replace("/", "."):
            return get_code(loader, module)
        source = loader.get_source(module).replace(guard.sound, guard.broken)
        return compile(source, loader.path, "exec")

    SourceFileLoader.get_code = get_broken_code
    from groundtone.cli import main

    main(arguments)


def try_all(names):
    trials = [(g, s) for g in GUARDS for s in g.scenarios.split() if s in names or not names]
    missed = 0
    for guard, scenario in trials:
        verdict = run_without(guard, scenario)
        missed += verdict.passed
        outcome = "STILL PASSES" if verdict.passed else f"fails: {verdict.text[:90]}"
        print(f"{guard.name:30}{scenario:24}{outcome}", flush=True)
    print(f"\n{len(trials) - missed} of {len(trials)} trials failed, as they must")
    return bool(missed or not trials)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--without"]:
        serve_without(sys.argv[2], sys.argv[3:])
    sys.exit(try_all(sys.argv[1:]))
