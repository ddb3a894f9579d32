"""Half a year of seasons over a 3D grid of receivers at one depth: a corner of peace-river.

Usage: python -m benchmarks.seasons FOLDER [--days N] [--seed N]
"""

import argparse
import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.flow_steps import QUIET_MARGIN_M, record
from edge.jobs.publish import publish_due_days
from edge.store.attributes import load_attributes
from edge.store.store import Store
from groundtone.cli.terminal import track
from sim.campaign import FIRST_DAY
from sim.earth.model import earth_for
from survey.presets import PRESETS
from survey.scaffold import write_site
from survey.site import load_site

WHOLE = PRESETS["peace-river"]
CORNER = replace(
    WHOLE,
    sources=[(x, y, z) for x, y, z in WHOLE.sources if x <= 700 and y <= 600],
    receivers=[(x, y, z) for x, y, z in WHOLE.receivers if 200 <= x <= 800 and 100 <= y <= 600],
    sample_rate_hz=500,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=183)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    write_site(options.folder, "seasons", CORNER, None, None)
    settings, keys = options.folder / "site.toml", f"seed = {options.seed}\nseasons = true"
    settings.write_text(settings.read_text().replace("seed = 1", keys))
    earth = earth_for(load_site(options.folder), FIRST_DAY)
    with Store(earth.site) as store:
        record(store, earth, [FIRST_DAY + dt.timedelta(n) for n in range(options.days)])
        publish_due_days(store, track)
        days = list(map(load_attributes, store.products("attributes")[CORNER.baseline_days :]))

    xy = days[0].grid.centres()[days[0].bins]
    true_ms = np.array([1e3 * earth.time_shift_s(day.day, xy) for day in days])
    shift_ms, error_ms, untrusted = (
        np.array([day.columns[name] for day in days])
        for name in ("time_shift_ms", "time_shift_error_ms", "untrusted")
    )
    away_m = np.linalg.norm(xy - earth.steam.centre, axis=1) - earth.steam.radius_m
    quiet = away_m > QUIET_MARGIN_M / 2
    print(f"Recovery {np.nansum(shift_ms * true_ms) / np.sum(true_ms**2):.2f}")
    print(f"False shift {1e3 * np.sqrt(np.nanmean(shift_ms[:, quiet] ** 2)):.0f} µs")
    print(f"Scatter over error {np.sqrt(np.nanmean((shift_ms / error_ms)[:, quiet] ** 2)):.2f}")
    print(f"Untrusted {untrusted.mean():.0%} of bin-days")


if __name__ == "__main__":
    main()
