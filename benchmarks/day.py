"""From a stored day of peace-river shots to its published attributes, by the default flow.

The measured day runs in a process of its own, with nothing in memory, as after a restart. Only it
is simulated, and one baseline day that stands for the others. The days between are given what the
baseline taught, which is as large. Real time is the 24 hours that the shots take.
"""

import datetime as dt
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.timing import peak_mb
from edge.jobs.maps.stage_cache import StageCache
from edge.jobs.publish import publish_due_days
from edge.science.shots.summation import Traces
from edge.store import work_queue
from edge.store.shots import add_shots
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from survey.arrays import Floats
from survey.presets import PRESETS, Preset
from survey.scaffold import write_site
from survey.site import load_site

# The shortest baseline that has all its patterns.
FULL = replace(PRESETS["peace-river"], baseline_days=6)
# The 149 channels nearest the middle line, so that each is in reach of as many sources.
TENTH = replace(FULL, receivers=sorted(FULL.receivers, key=lambda at: abs(at[1] - 800))[:149])
DAY_S, DEAD_SHARE, ROUNDS = 86_400, 0.01, 4


def measure() -> dict[str, float]:
    (day_40_s, day_40_mb), (day_400_s, day_400_mb) = cost_of_days(FULL, 40, 400)
    [(tenth_s, _)] = cost_of_days(TENTH, 40)
    return {
        "day_realtime": DAY_S / max(day_40_s, day_400_s),
        "day_peak_mb": max(day_40_mb, day_400_mb),
        "day_seconds": day_40_s,
        "day_400_vs_40_time": day_400_s / day_40_s,
        "day_400_vs_40_memory": day_400_mb / day_40_mb,
        "day_ten_times_the_channels": day_40_s / tenth_s,
    }


def cost_of_days(preset: Preset, *numbers: int) -> list[tuple[float, float]]:
    """The best seconds and megabytes of each."""
    with tempfile.TemporaryDirectory() as scratch:
        # A site each: only a site's latest days keep their sensitivity, which is part of the cost.
        days = {}
        for number in numbers:
            write_site(folder := Path(scratch, str(number)), "benchmark", preset, None, None)
            [days[folder]] = lay_history(folder, (number,))
        costs = [[in_a_new_process(*each) for each in days.items()] for _ in range(ROUNDS)]
    return [(seconds, megabytes) for seconds, megabytes in np.min(costs, axis=0).tolist()]


def lay_history(folder: Path, numbers: tuple[int, ...]) -> list[dt.date]:
    site, rng = load_site(folder), np.random.default_rng(0)
    earth = earth_for(site, FIRST_DAY)
    days = [FIRST_DAY + dt.timedelta(n) for n in range(max(numbers))]
    measured, usual = [days[n - 1] for n in numbers], daily_shots(earth, FIRST_DAY)
    with Store(site) as store, store.writing():
        for day in days:
            shots = daily_shots(earth, day) if day in measured else usual[:1, :1]
            recorded = rng.random(usual.shape[:2]) > (DEAD_SHARE if day in measured else 0)
            store_shots(store, day, shots, recorded)

        cache = StageCache(store)
        baseline = usual[..., : cache.layout.trace_length]
        cache.shots = lambda day: jittered(rng, baseline)
        taught = cache.sensitivity_before(days[0])
        for day in sorted(measured, reverse=True):
            cache.keep(replace(taught, day=day - dt.timedelta(1)))
        with store.transaction():
            store.set_fact("published baseline", cache.baseline_key)
            for day in days:
                work_queue.PUBLISH.done(store, day)
    return measured


def store_shots(store: Store, day: dt.date, shots: Floats, recorded: Floats) -> None:
    source, receiver = np.nonzero(recorded[: shots.shape[0], : shots.shape[1]])
    with store.transaction():
        add_shots(store, day, "simulated", Traces(source, receiver, shots[source, receiver]), {})


def jittered(rng: np.random.Generator, values: Floats) -> Floats:
    return values * (1 + 0.01 * rng.standard_normal(values.shape, np.float32))


def in_a_new_process(folder: Path, day: dt.date) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(publish, folder, day).result(timeout=3600)


def publish(folder: Path, day: dt.date) -> tuple[float, float]:
    began = time.perf_counter()
    with Store(load_site(folder)) as store:
        with store.transaction():
            work_queue.PUBLISH.enqueue(store, [day])
        publish_due_days(store)
        assert not work_queue.PUBLISH.due(store)
        assert store.products("attributes", day)
    return time.perf_counter() - began, peak_mb()
