"""Many simulated days of random faults, through one controller and one edge."""

import datetime as dt
import random
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from functools import partial

from bus.orders import change_orders, request_fault_clear
from hil.bench import Bench
from hil.bench_site import BASELINE_DAYS, CYCLE, SENSOR_UNIT, SOURCES, Setup
from hil.expectations import (
    bursts,
    expect_every_line,
    expect_maps,
    expect_true_shots,
    expect_within_limits,
)
from hil.process import Footprint
from hil.scenario import Scenario
from hil.verdicts import expect
from survey.clock import SECOND
from survey.runtime.progress import Track

CYCLES_PER_DAY = 5
_FAULTS_A_DAY = 4
_HOUR_STEPS = 1500
_ALLOWED_GROWTH = Footprint(memory_mb=8, files=3, threads=1)

Switch = Callable[[bool], object]


def soak_scenario(days: int, seed: int, track: Track) -> Scenario:
    def soak(bench: Bench) -> str:
        chance, injected, errors_db = random.Random(seed), Counter[str](), []
        footprints: dict[str, list[Footprint]] = {"edge": [], "controller": []}
        bench.start(*footprints)
        for number in track(range(days), "Simulated days"):
            # A kill starts a process afresh, which would hide a leak. So they come early.
            is_early = number < days // 6
            injected += _play_day(bench, number * bench.steps_a_day, chance, is_early)
            day = bench.setup.day + dt.timedelta(number)
            expect_every_line(bench, day)
            expect_within_limits(bench)
            errors_db.append(expect_true_shots(bench, day))
            if not is_early:
                for name, series in footprints.items():
                    series.append(bench.services[name].footprint())
        for number in range(days if days >= BASELINE_DAYS else 0):
            expect_maps(bench, bench.setup.day + dt.timedelta(number))
        tones = [sine for source in SOURCES for _, sine in bursts(bench, source)]
        longest_s = max(sine.end_ns - sine.start_ns for sine in tones) / SECOND
        expect(longest_s < bench.setup.dwell_s, f"a tone lasted {longest_s:.1f} s")
        return "\n".join(
            [
                f"{days} days delivered; the worst day's shots err by {max(errors_db):.1f} dB",
                f"{injected.total()} faults of {len(injected)} kinds; {len(tones)} tones, "
                f"the strongest of {max(sine.peak_v for sine in tones):.0f} V, "
                f"the longest of {longest_s:.2f} s",
                *(_expect_flat(name, series) for name, series in footprints.items()),
            ]
        )

    setup = Setup(dt.date(2024, 12, 20), cycles_per_day=CYCLES_PER_DAY, timeout_s=0.5, stall_s=3)
    return Scenario("soak", soak, setup)


def _play_day(bench: Bench, first: int, chance: random.Random, may_kill: bool) -> Counter[str]:
    """Play a day of faults, which begin during the cycles, overlap, and last steps or hours."""
    faults = _faults(bench, chance)
    names = chance.sample(sorted(faults), _FAULTS_A_DAY)
    if "excess level" in names:
        # Together these would pass the limit until the next poll. That is for the hard-wired trip.
        names = [name for name in names if name not in ("high gain", "cold room")]
    if may_kill:
        names.append(victim := chance.choice(["edge", "controller"]))
        faults[victim] = lambda on: bench.kill(victim) if on else bench.start(victim)
    cues = []
    for name in names:
        start = first + chance.uniform(6, CYCLES_PER_DAY * CYCLE)
        # A dead controller cannot skip idle time, so it is brought back soon.
        is_long = name != "controller" and chance.random() < 0.3
        length = chance.uniform(1, _HOUR_STEPS * 2 if is_long else 30)
        cues += [(start, name, True), (start + length, name, False)]
    for step, name, on in sorted(cues):
        bench.run_to(step)
        faults[name](on)
    bench.run_to(first + bench.steps_a_day + 5)
    return Counter(names)


def _faults(bench: Bench, chance: random.Random) -> dict[str, Switch]:
    simulator, wire = bench.simulator, chance.choice(bench.site.wiring)
    chain, line = bench.chains[wire.source], simulator.lines[wire.bungalow]
    generator = chance.choice([simulator.generators[a] for a in sorted(simulator.generators)])
    room = simulator.rooms[chance.choice(sorted(simulator.rooms))]

    def setting(target: object, name: str, faulty: object) -> Switch:
        sound = getattr(target, name)
        return lambda on: setattr(target, name, faulty if on else sound)

    def latching(switch: Switch) -> Switch:
        return lambda on: (switch(on), on or request_fault_clear(bench.site, wire.source))

    def order(**changes: object) -> None:
        change_orders(bench.site, lambda orders: orders.model_copy(update=changes))

    def silence(unit: int, on: bool) -> None:
        line.silent = line.silent | {unit} if on else line.silent - {unit}

    return {
        "hot room": setting(room, "excess_c", 22),
        "cold room": setting(room, "excess_c", -26),
        "silent sensor": partial(silence, SENSOR_UNIT),
        "silent amplifier": partial(silence, wire.amplifier_unit),
        "serial garbage": setting(line, "garble_every", 3),
        "hot amplifier": setting(chain, "heat_sink_excess_c", 80),
        "amplifier fault": latching(chain.set_fault),
        "high gain": latching(setting(chain, "gain", 1.35)),
        "open pillar": latching(setting(chain, "load", 0)),
        "shorted pillar": latching(setting(chain, "load", 4)),
        "lost reference": setting(generator, "reference_present", False),
        "hung generator": setting(generator, "hung", True),
        "power cycle": lambda _: generator.power_cycle(),
        "dropped link": bench.digitiser.set_offline,
        "stalled link": lambda _: bench.digitiser.stall(),
        "repeating link": setting(bench.digitiser, "repeating", True),
        "clock step": setting(bench.time, "offset_ns", chance.choice([-1, 1]) * 150_000_000),
        "pause": lambda on: order(paused=on),
        "excess level": lambda on: order(level_v=9000 if on else None),
    }


def _expect_flat(service: str, series: Sequence[Footprint]) -> str:
    """Check for leaks: the median of the last third of the days, against the first third's."""
    third, figures = max(len(series) // 3, 1), []
    for field, allowed in zip(fields(Footprint), astuple(_ALLOWED_GROWTH), strict=True):
        early, late = (
            statistics.median(getattr(footprint, field.name) for footprint in part)
            for part in (series[:third], series[-third:])
        )
        figures.append(f"{field.name} {early:.4g} to {late:.4g}")
        expect(late - early <= allowed, f"the {service} grew: {figures[-1]}")
    return f"{service}: {', '.join(figures)}"
