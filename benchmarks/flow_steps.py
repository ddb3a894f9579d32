"""False shift and recovery after each step of the daily flow, on a simulated preset.

Usage: python -m benchmarks.flow_steps FOLDER [--preset NAME] [--days N] [--seed N]
"""

import argparse
import datetime as dt
from pathlib import Path

import numpy as np

from edge.jobs.maps.audit import WEATHER_REMOVED, images_after_each_step
from edge.jobs.maps.stage_cache import StageCache
from edge.jobs.publish import publish_due_days
from edge.science.attributes.reservoir import reservoir_attributes
from edge.science.shots.summation import Traces
from edge.store.attributes import load_attributes
from edge.store.shots import add_shots
from edge.store.store import Store
from groundtone.cli.terminal import track
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import Earth, earth_for
from survey.scaffold import create_site
from survey.site import Site, load_site

QUIET_MARGIN_M = 100.0


def simulated_site(folder: Path, preset: str, seed: int) -> Site:
    if not folder.exists():
        create_site(folder, preset)
        settings = folder / "site.toml"
        settings.write_text(settings.read_text().replace("seed = 1", f"seed = {seed}"))
    return load_site(folder)


def record(store: Store, earth: Earth, days: list[dt.date]) -> None:
    kept = StageCache(store).layout.trace_length
    for day in track([day for day in days if day not in store.days("shots")], "Simulating"):
        shots = daily_shots(earth, day)[..., :kept]
        source, receiver = np.indices(shots.shape[:2]).reshape(2, -1)
        with store.transaction():
            add_shots(
                store, day, "simulated", Traces(source, receiver, shots.reshape(-1, kept)), {}
            )


def print_steps(store: Store, earth: Earth) -> None:
    cache, last = StageCache(store), load_attributes(store.products("attributes")[-1])
    layout, live, monitored = cache.layout, last.bins, cache.days[len(cache.baseline) :]
    xy = layout.grid.centres()[live]
    quiet = np.linalg.norm(xy - earth.steam.centre, axis=1) > earth.steam.radius_m + QUIET_MARGIN_M
    true_ms = np.array([1e3 * earth.time_shift_s(day, xy) for day in monitored])

    baseline = [images_after_each_step(cache, day) for day in track(cache.baseline, "Baseline")]
    bases = {step: np.mean([day[step][live] for day in baseline], axis=0) for step in baseline[0]}
    measured = {step: [] for step in bases}
    for day in track(monitored, "Measuring"):
        for step, image in images_after_each_step(cache, day).items():
            measured[step].append(
                reservoir_attributes(bases[step], image[live], layout.windows, layout.rate_hz)
            )

    published = (load_attributes(store.products("attributes", day)[0]) for day in monitored)
    measured[WEATHER_REMOVED] = [day.columns for day in published]
    print("| After | False shift, µs | Recovery | NRMS, % |\n|---|---|---|---|")
    for step, days in measured.items():
        shift_ms, nrms = (np.array([day[n] for day in days]) for n in ("time_shift_ms", "nrms_pct"))
        false_us = 1e3 * np.sqrt(np.nanmean(shift_ms[:, quiet] ** 2))
        recovery = np.nansum(shift_ms * true_ms) / np.sum(true_ms**2)
        print(f"| {step} | {false_us:.1f} | {recovery:.2f} | {np.nanmedian(nrms):.2f} |")

    weights = (last.columns["time_shift_ms"] ** 2 * last.columns["significant"], true_ms[-1] ** 2)
    found, true = (np.average(xy, axis=0, weights=np.nan_to_num(weight)) for weight in weights)
    marked = np.mean([day["significant"][quiet] for day in days])
    print(
        f"\nThe steam's centre is mapped {np.linalg.norm(found - true):.1f} m from its true place."
    )
    print(f"Away from the steam, {marked:.2%} of bin-days are marked significant.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--preset", default="schoonebeek")
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    site = simulated_site(options.folder, options.preset, options.seed)
    earth = earth_for(site, FIRST_DAY)
    with Store(site) as store:
        record(store, earth, [FIRST_DAY + dt.timedelta(n) for n in range(options.days)])
        publish_due_days(store, track)
        with store.writing():
            print_steps(store, earth)


if __name__ == "__main__":
    main()
