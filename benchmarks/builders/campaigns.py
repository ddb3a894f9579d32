"""Short simulated campaigns, put straight into a site's store."""

import datetime as dt
from dataclasses import replace

import numpy as np

from benchmarks.builders.sites import make_site
from edge.jobs.publish import publish_due_days
from edge.science.shots.summation import Traces
from edge.store.attributes import load_attributes
from edge.store.shots import add_shots
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from survey.presets import PRESETS

# One line, long enough to migrate, with one source array.
LINE = replace(
    PRESETS["demo"],
    sources=[*((x, 0, 25) for x in range(12, 600, 72)), (300, 0, 28)],
    receivers=[(x, 0, depth) for x in range(0, 601, 24) for depth in (6, 9)],
    bin_m=12,
    offset_m=(0, 250),
    baseline_days=5,
    migration="prestack",
)


def day(number):
    return FIRST_DAY + dt.timedelta(number)


def store_shots(store, when, shots):
    """A trace of NaN is left out."""
    source, receiver = np.nonzero(np.isfinite(shots[..., 0]))
    with store.transaction():
        add_shots(store, when, "test", Traces(source, receiver, shots[source, receiver]), {})


def run_campaign(folder, days, spoil=lambda number, shots: None, preset=LINE, **changes):
    """Returns the earth, whose site has been mapped. `spoil` may change each day's shots."""
    earth = earth_for(make_site(folder, preset, **changes), FIRST_DAY)
    with Store(earth.site) as store:
        for number in range(days):
            shots = daily_shots(earth, day(number))
            spoil(number, shots)
            store_shots(store, day(number), shots)
        publish_due_days(store)
    return earth


def published(site):
    with Store(site) as store:
        return [load_attributes(product) for product in store.products("attributes")]


def column(site, name):
    """As (day, live bin)."""
    return np.array([attributes.columns[name] for attributes in published(site)])


def digests(site, *kinds):
    with Store(site) as store:
        return {(p.kind, p.day): p.sha256 for kind in kinds for p in store.products(kind)}
