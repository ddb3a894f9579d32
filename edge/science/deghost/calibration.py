"""The sensitivity and the delay of each level of a vertical array, from the data.

A level's ratio to the deepest is g·τ times the ratio of their ghosts. Ghosts are echoes, so in the
logarithm they ripple about zero: across the band, the mean log size is log g and the phase slope is
the delay. Shallow ghosts ripple too slowly to average out, but alike at all arrays of one design.
So where there are several, their median is set to equal sensitivity and the nominal delay, and
each keeps its measured departure from that.
"""

from dataclasses import dataclass

import numpy as np

from survey.arrays import Complexes, Floats

_FEWEST_PEERS = 5
_MOST_GAIN, _MOST_DELAY = 2.0, 0.5


@dataclass(frozen=True, eq=False)
class Levels:
    """For each station: its sensitivity against its array's deepest, and its vertical delay."""

    sensitivity: Floats
    delay_s: Floats


def measure_level(
    level: Complexes, deepest: Complexes, nominal_s: float, cosine: Floats, frequency_hz: Floats
) -> tuple[float, float]:
    """The log sensitivity and the excess delay, from (trace, frequency) spectra within the band."""
    nominal = np.exp(-2j * np.pi * nominal_s * np.outer(cosine, frequency_hz))
    cross = np.sum(level * (deepest * nominal).conj(), axis=0)
    powers = [np.sum(abs(spectra) ** 2, axis=0) + 1e-300 for spectra in (level, deepest)]
    weight = np.hanning(len(frequency_hz) + 2)[1:-1]
    omega = 2 * np.pi * frequency_hz * cosine.mean()
    log_gain = np.average(np.log(powers[0] / powers[1]) / 2, weights=weight)
    excess_s = -np.sum(weight * omega * np.angle(cross)) / np.sum(weight * omega**2)
    return float(log_gain), float(excess_s)


def settle_levels(measured: Floats, nominal_s: Floats, design: Floats) -> Levels:
    """Refer (station, 2) measurements, NaN if none, to the median of those of one `design`."""
    departure = measured.copy()
    _, group = np.unique(design, axis=0, return_inverse=True)
    for peers in (np.isfinite(measured[:, 0]) & (group.ravel() == n) for n in np.unique(group)):
        if peers.sum() >= _FEWEST_PEERS:
            departure[peers] -= np.median(measured[peers], axis=0)
    log_gain, excess_s = np.nan_to_num(departure).T
    return Levels(
        sensitivity=np.clip(np.exp(log_gain), 1 / _MOST_GAIN, _MOST_GAIN),
        delay_s=nominal_s + np.clip(excess_s, -_MOST_DELAY * nominal_s, _MOST_DELAY * nominal_s),
    )
