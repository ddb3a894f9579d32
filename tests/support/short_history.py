"""A tiny site with a few days of made-up shots, taken from SEG-Y files."""

import datetime as dt

import numpy as np

from edge.jobs.ingest.files import take_file
from edge.jobs.publish import publish_due_days
from edge.store import alarms
from edge.store.store import Store
from survey.shot_files import write_shots

FIRST = dt.date(2025, 4, 1)


def day(number):
    return FIRST + dt.timedelta(number)


def shots_file(site, number):
    """The same traces every day, and a little noise."""
    rate_hz = site.settings.tones.sample_rate_hz
    shape = len(site.sources), len(site.receivers), round(0.6 * rate_hz)
    noise = np.random.default_rng(day(number).toordinal()).normal(0, 0.05, shape)
    traces = (np.random.default_rng(0).normal(size=shape) + noise).astype("f4")
    path = site.folder.parent / f"{site.folder.name}-{day(number)}-{rate_hz}.sgy"
    write_shots(path, traces, rate_hz, site.sources, site.receivers, day(number), [])
    return path


def take(site, *numbers):
    with Store(site) as store:
        for number in numbers:
            take_file(store, shots_file(site, number))
        publish_due_days(store)
    return site


def maps(site):
    """Each mapped day's number, with its checksum."""
    with Store(site) as store:
        return {(p.day - FIRST).days: p.sha256 for p in store.products("attributes")}


def revisions(site):
    with Store(site) as store:
        return {product.revision for product in store.products("attributes")}


def active(site):
    with Store(site) as store:
        return {(a.code, a.subject) for a in alarms.alarms_after(store) if a.cleared_ns is None}


def held(site):
    """The numbers of the days with an active `day_held`."""
    days = (subject for code, subject in active(site) if code == "day_held")
    return sorted((dt.date.fromisoformat(each) - FIRST).days for each in days)
