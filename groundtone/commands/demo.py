"""`groundtone demo`: the real services and protocols, on the simulator's stepped clock."""

import datetime as dt
import re
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.api import Kind, Store, load_attributes
from groundtone.exports.request import export_product
from groundtone.process.service import stop_on_signals
from groundtone.process.supervisor import children
from sim.campaign import FIRST_DAY
from sim.earth.model import Earth, earth_for
from sim.earth.well import write_log
from sim.simulator import Simulator
from survey.clock import SECOND, midnight, nanoseconds
from survey.errors import GroundtoneError
from survey.presets import PRESETS
from survey.runtime.progress import Track
from survey.scaffold import create_site
from survey.site import SITE_FILE, Site, load_site

DAYS = 16
_TIMEOUT_S = 300.0


def run_demo(folder: Path, track: Track) -> Iterator[str]:
    days = [FIRST_DAY + dt.timedelta(number) for number in range(DAYS)]
    injection_start = days[PRESETS["demo"].baseline_days]
    # Listening costs more than the tones do, so it is kept for the last day.
    create_site(folder, "demo", 1, injection_start, listening_start=days[-1])
    site = _adapted(load_site(folder))
    yield (
        f"Simulating {DAYS} days of {len(site.sources)} sources and {len(site.receivers)} "
        f"hydrophones over SCPI, Modbus, SeedLink and ZeroMQ.\nSteam starts on {injection_start}."
    )
    earth = play_days(site, days, track)
    with Store(site) as store:
        yield from _shift_table(store, earth)
    export_product(site, "report", folder / "report.html", None, track)
    yield f"\nOpen {folder / 'report.html'} to see the maps."


def play_days(site: Site, days: list[dt.date], track: Track) -> Earth:
    """Run controller and edge until the edge has closed each day, and return the true earth."""
    log_path, last_ns = site.folder / "services.log", midnight(days[-1] + dt.timedelta(1))
    with (
        stop_on_signals() as stop,
        log_path.open("ab") as log,
        Store(site) as store,
        Simulator(site, midnight(days[0]) - 5 * SECOND) as simulator,
    ):
        # The last day closes only once the data has passed its midnight.
        assert simulator.time is not None
        grace_ns = nanoseconds(site.settings.bus.grace_s)
        simulator.time.limit_ns = last_ns + grace_ns + 2 * site.steps.dwell_ns + 4 * SECOND
        with children(site, [["edge"], ["controller", "--simulate"]], log) as running:
            for day in track(days, "Simulated days"):
                deadline = time.monotonic() + _TIMEOUT_S
                while not store.products("attributes" if day == days[-1] else "shots", day):
                    if stop.wait(0.2):
                        raise GroundtoneError("interrupted")
                    if time.monotonic() > deadline:
                        raise GroundtoneError(f"{day} was never delivered; see {log_path}")
                    for child in running.values():
                        if ending := child.ending():
                            raise GroundtoneError(f"{ending}; see {log_path}")
        return simulator.earth


def _adapted(site: Site) -> Site:
    """Add a log of the simulated earth, at the place that the new site file suggests."""
    write_log(earth_for(site, FIRST_DAY), site.folder / "well.las")
    path, heading = site.folder / SITE_FILE, "[[instruments.digitisers]]\n"
    text = re.sub(r"^# (?=(log|well_m) = )", "", path.read_text(encoding="utf-8"), flags=re.M)
    # The clock stands still while a slow edge catches up, and that is no stalled digitiser.
    text = text.replace(heading, f"{heading}stall_s = {DAYS * _TIMEOUT_S:g}\n")
    path.write_text(text, encoding="utf-8")
    return load_site(site.folder)


def _shift_table(store: Store, earth: Earth) -> Iterator[str]:
    yield "\nTime shift through the reservoir, in microseconds\n"
    yield f"{'':10}  {'over the steam':^21}  {'away from it':^12}"
    yield f"{'day':10}  {'simulated':>10} {'recovered':>10}  {'RMS':>12}"
    for product in store.products(Kind.ATTRIBUTES):
        attributes = load_attributes(product)
        xy = attributes.grid.centres()[attributes.bins]
        reach = np.linalg.norm(xy - earth.steam.centre, axis=1) / earth.steam.radius_m
        true_us = 1e6 * earth.time_shift_s(product.day, xy[reach < 0.4]).mean()
        measured_us = 1e3 * attributes.columns["time_shift_ms"]
        false_us = np.sqrt(np.nanmean(measured_us[reach > 1.2] ** 2))
        recovered_us = np.nanmean(measured_us[reach < 0.4])
        yield f"{product.day}  {true_us:10.1f} {recovered_us:10.1f}  {false_us:12.1f}"
