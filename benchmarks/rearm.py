"""How long the controller takes to arm and trigger 49 sources, while the edge keeps all cores busy.

The instruments take 10 ms over every SCPI command, even within one message, and over every Modbus
request. The controller gets no more priority than the load.

Usage: python -m benchmarks.rearm [--steps N]
"""

import argparse
import json
import multiprocessing
import os
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np

from bus.spool import Spool
from controller.hardware.rack import Rack
from controller.interlocks.inspector import Inspector
from controller.interlocks.states import Interlocks
from controller.pacer import Pacer
from controller.player import Player
from controller.recording.outbox import Outbox
from sim.addresses import discover
from survey.clock import SECOND, WallClock
from survey.scaffold import create_site
from survey.site import Site, load_site
from survey.tone_plan import REST, schedule_for

COMMAND_S = 0.010
_TIMEOUT_S = 300
_LOAD_PERIODS = 8


def serve_instruments(folder: Path, ready: Event, stop: Event) -> None:
    from sim.simulator import Simulator

    with Simulator(load_site(folder)) as simulator:
        for generator in simulator.generators.values():
            generator.command_s = COMMAND_S
        for line in simulator.lines.values():
            line.command_s = COMMAND_S
        ready.set()
        stop.wait()


def separate_for_ever(folder: Path, ready: Event, stop: Event) -> None:
    """The edge's work on a step, at the site's full width."""
    from edge.science.separation.step import separate
    from edge.science.separation.window import Window

    site = load_site(folder)
    tones, receivers, sources = site.settings.tones, len(site.receivers), len(site.sources)
    period = tones.period_samples
    shape = (receivers + sources, _LOAD_PERIODS * period)
    samples = np.random.default_rng(0).standard_normal(shape, np.float32)
    turns = np.outer(schedule_for(site).cycle[0], np.arange(shape[1])) / period
    samples[receivers:] += 1e5 * np.sin(2 * np.pi * turns)
    while not stop.is_set():
        window = Window(0, samples.copy(), np.zeros(len(samples)))
        if not separate(window, receivers, np.arange(sources), period, tones.period_s).measurements:
            raise RuntimeError("the load found no tones, so it did little work")
        ready.set()


@contextmanager
def running(jobs: list[Callable[[Path, Event, Event], None]], folder: Path) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    stop, readiness = context.Event(), [context.Event() for _ in jobs]
    processes = [
        context.Process(target=job, args=(folder, ready, stop), daemon=True)
        for job, ready in zip(jobs, readiness, strict=True)
    ]
    for process in processes:
        process.start()
    try:
        if not all(ready.wait(_TIMEOUT_S) for ready in readiness):
            raise RuntimeError("the instruments or the load did not start")
        yield
    finally:
        stop.set()
        for process in processes:
            process.join(_TIMEOUT_S)


def rearm_times(site: Site, steps: int) -> list[float]:
    """From reading the orders to the last trigger's answer. The first step follows a pause."""
    clock, times = WallClock(), []
    with closing(Rack(site)) as rack, closing(Spool(site.store / "spool.sqlite", 10**6)) as spool:
        outbox = Outbox(spool)
        inspector = Inspector(site, rack, Interlocks(site, outbox, clock.now_ns), outbox, clock)
        player = Player(site, rack, inspector, Pacer(clock, threading.Event()))
        for row in schedule_for(site).cycle[:steps].tolist():
            until_ns = clock.now_ns() + _TIMEOUT_S * SECOND
            inspector.inspect_generators(until_ns)
            inspector.inspect_bungalows({}, until_ns)
            lines = {s: line for s, line in zip(site.sources.ids, row, strict=True) if line != REST}
            rack.stand_by(lines, _TIMEOUT_S)
            began = time.perf_counter()
            fired = rack.trigger(player.arm(lines, until_ns)[1], _TIMEOUT_S)
            times.append(time.perf_counter() - began)
            if fired != lines.keys():
                raise RuntimeError(f"only {len(fired)} of {len(lines)} sources were triggered")
        rack.silence()
    return times


def measure(steps: int = 20) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        create_site(folder := Path(scratch) / "site", "peace-river")
        site, cores = load_site(folder), len(os.sched_getaffinity(0))
        with running([serve_instruments, *[separate_for_ever] * cores], folder):
            times = rearm_times(discover(site, _TIMEOUT_S).rewire(site), steps)
    return {
        "rearm_median_s": statistics.median(times),
        "rearm_worst_s": max(times),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=20)
    print(json.dumps(measure(**vars(parser.parse_args())), indent=1))
