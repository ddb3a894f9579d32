"""A line over flat beds whose traces are known in closed form, with surface multiples."""

import datetime as dt

import numpy as np

from edge.science.conditioning.spread import Spread
from edge.science.weather.gathers import Gathers
from survey.stations import Stations
from survey.velocity import Velocity

RATE_HZ, SPEED, LENGTH, TOP_S = 500, 2000.0, 420, 0.5
HZ = np.fft.rfftfreq(1000, 1 / RATE_HZ)
WAVELET = np.sin(np.pi * np.clip((HZ - 10) / 150, 0, 1)) ** 2
RNG = np.random.default_rng(0)
BEDS_S, BEDS = np.sort(RNG.uniform(0.1, 0.8, 45)), RNG.normal(0, 1, 45)
MULTIPLES_S, MULTIPLES = RNG.uniform(0.3, 0.8, 30), RNG.normal(0, 0.4, 30)


def stations(name, xs, depth):
    ids = tuple(f"{name}{n}" for n in range(len(xs)))
    return Stations(ids, np.column_stack([xs, 0 * xs]), np.full(len(xs), float(depth)), ids)


SPREAD = Spread(
    stations("S", np.arange(0.0, 301, 60), 25),
    stations("R", np.arange(5.0, 300, 25), 12),
    Velocity(np.array([0.0, 1.0]), np.array([SPEED, SPEED]), SPEED),
    (0, 300),
    RATE_HZ,
)
GATHERS = Gathers(SPREAD, LENGTH, 160, (0.18, TOP_S - 0.02), (TOP_S, 0.75))
MIDPOINT_M = ((SPREAD.sources.xy[:, None, 0] + SPREAD.receivers.xy[:, 0]) / 2).ravel()
ALL = np.ones(len(MIDPOINT_M), bool)


def day(number):
    return dt.date(2025, 9, 1) + dt.timedelta(int(number))


def _arrivals(times_s, sizes, extra_m, late_s=0.0):
    """(trace, frequency), for a path that is longer by `extra_m` in depth."""
    vertical_s = times_s - 37 / SPEED + extra_m / SPEED
    time_s = np.hypot(vertical_s, SPREAD.offset_m.reshape(-1, 1) / SPEED) + late_s
    return np.sum((sizes / time_s)[..., None] * np.exp(-2j * np.pi * time_s[..., None] * HZ), 1)


def _soil(delay_s):
    return -0.7 * np.exp(-2j * np.pi * np.outer(delay_s, HZ))


def traces(source_soil_s, delay_s=0.0, receiver_soil_s=None, multiples=1.0):
    """Each soil delays its station's ghost, and `delay_s` all that is under the reservoir."""
    late_s = np.outer(delay_s, BEDS_S > TOP_S)

    def heard(extra_m):
        ghost = _arrivals(BEDS_S, BEDS, extra_m + 46, late_s)
        if multiples:
            ghost += multiples * _multiples
        soil = _soil(source_soil_s)[GATHERS.sources.station]
        return _arrivals(BEDS_S, BEDS, extra_m, late_s) + soil * ghost

    spectra = heard(0)
    if receiver_soil_s is not None:
        spectra += _soil(receiver_soil_s)[GATHERS.receivers.station] * heard(20)
    shots = np.fft.irfft(spectra * WAVELET)[:, :LENGTH].astype(np.float32)
    return GATHERS.from_shots(shots.reshape(*SPREAD.offset_m.shape, -1))


_multiples = _arrivals(MULTIPLES_S, MULTIPLES, 46)


def size(traces, window=GATHERS.target):
    return float(np.linalg.norm(traces * window))
