"""Ghosts that pass through the soil above each station, as filters."""

import datetime as dt
from functools import lru_cache

import numpy as np
import scipy.fft

from sim.earth.soil import Soil
from survey.arrays import Complexes, Floats
from survey.site import Site

Filters = tuple[Complexes, Complexes]


# Every source of a day asks for the same ones.
@lru_cache(maxsize=1)
def soil_filters(soil: Soil, site: Site, day: dt.date, velocity_below: float) -> Filters:
    """The ghost filters of the sources and of the receivers, each as (station, line)."""
    tones = site.settings.tones
    hz = scipy.fft.rfftfreq(tones.period_samples, 1 / tones.sample_rate_hz)
    holes, hole = np.unique(
        np.vstack([site.sources.xy, site.receivers.xy]), axis=0, return_inverse=True
    )
    filters = soil.reflection(day, holes, hz, velocity_below)[hole.ravel()]
    return filters[: len(site.sources)], filters[len(site.sources) :]


def through_soil(
    filters: Filters, source: int, at_receiver: Floats, at_source: Floats, at_both: Floats
) -> Floats:
    """Sum (receiver, time) ghosts, each filtered by the soil where it met the surface."""
    over_sources, over_receivers = filters
    spectra = scipy.fft.rfft(at_both)
    spectra *= over_receivers
    spectra += scipy.fft.rfft(at_source)
    spectra *= over_sources[source]
    spectra += scipy.fft.rfft(at_receiver) * over_receivers
    return np.asarray(scipy.fft.irfft(spectra, at_both.shape[1]))
