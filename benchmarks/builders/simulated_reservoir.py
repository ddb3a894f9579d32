"""A few days over the simulator's steam, taken through the whole daily flow."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.builders.sites import edit_site, make_site
from edge.jobs.publish import publish_due_days
from edge.science.shots.summation import Traces
from edge.store.attributes import load_attributes
from edge.store.shots import add_shots
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from sim.earth.well import write_log
from survey.presets import PRESETS


@dataclass
class Run:
    site: object
    earth: object
    days: list

    def maps(self, day):
        with Store(self.site) as store:
            return load_attributes(store.find("attributes", day))

    def recovery(self, column, truth):
        """The slope of the last day's column on the true change."""
        maps = self.maps(self.days[-1])
        true = 100 * getattr(self.earth.steam, truth)(maps.day, maps.grid.centres()[maps.bins])
        return maps.columns[column] @ true / (true @ true)


def simulate(folder, velocity, density, preset=PRESETS["demo"], seed=1, days=6):
    """The baseline, then days in which the chamber all but reaches its final changes."""
    site = edit_site(make_site(folder, preset), "seed = 1", f"seed = {seed}")
    well = site.receivers.xy.mean(axis=0).round().tolist()
    site = edit_site(site, '# log = "well.las"', f'log = "well.las"\nwell_m = {well}')
    earth = earth_for(site, FIRST_DAY)
    changes = {"final_change": velocity, "final_density_change": density}
    earth = replace(earth, steam=replace(earth.steam, growth_days=days / 4, **changes))
    write_log(earth, folder / "well.las")
    dates = [FIRST_DAY + dt.timedelta(n) for n in range(preset.baseline_days + days)]
    with Store(site) as store:
        for day in dates:
            shots = daily_shots(earth, day)
            source, receiver = np.indices(shots.shape[:2]).reshape(2, -1)
            traces = Traces(source, receiver, shots.reshape(len(source), -1))
            with store.transaction():
                add_shots(store, day, "simulated", traces, {})
        publish_due_days(store)
    return Run(site, earth, dates)
