"""Giving a receiver that is in no array, and so keeps its ghost, the ghost of the baseline.

Such a receiver records its upgoing wave times 1 + R·d, for the soil's reflection R and the delay d
there and back. Each side is given the other's ghost, so that a short filter is exact:

    today · (1 + R_base·d) = base · (1 + R_today·d)

The sources are fitted in the same way meanwhile, only so that their soil is not laid on receivers.
"""

from dataclasses import dataclass

import numpy as np

from edge.science.weather.gathers import End, Gathers
from edge.science.weather.station_filters import DRIFT, Term, filtered, fit_filters, robust_weights
from survey.arrays import Booleans, Complexes, Floats

_ROUNDS = 3
_SOIL_S = (-0.004, 0.044)
# Where the soil is as it was, the two sides' common ghost would only whiten the noise.
_CHANGE_DAMPING, _COMMON_DAMPING = 0.3, 1.0
_DEEPEST_NOTCH = 0.35


@dataclass(frozen=True, eq=False)
class _Ghosts:
    """Each station's (station, lag) taps: its drift, and its soil today and in the baseline."""

    end: End
    lags: range
    drift: Floats
    today: Floats
    base: Floats

    @classmethod
    def fit(cls, today: Floats, base: Floats, weight: Floats, end: End, lags: range) -> "_Ghosts":
        terms = (
            Term(base, DRIFT),
            Term(end.ghosted(base), lags, _CHANGE_DAMPING),
            Term(end.ghosted(base - today), lags, _COMMON_DAMPING),
        )
        drift, change, common = fit_filters(today - base, terms, weight, end)
        return cls(end, lags, drift, common + change, common)

    def exchanged(self, today: Floats, base: Floats) -> tuple[Floats, Floats]:
        end, lags = self.end, self.lags
        on_base = Term(base, DRIFT), Term(end.ghosted(base), lags)
        return (
            today + filtered([Term(end.ghosted(today), lags)], [self.base], end),
            base + filtered(on_base, [self.drift, self.today], end),
        )

    def todays_response(self, gathers: Gathers) -> Complexes:
        """Today's ghost as (trace, frequency), at the angle of the reservoir's reflection."""
        station = self.end.station
        delay = self.end.ghost_samples[np.arange(len(station)), gathers.target.argmax(axis=1)]
        ghost = gathers.response(self.today, self.lags)[station] * gathers.delay(delay)
        return 1 + gathers.response(self.drift, DRIFT)[station] + ghost


def with_baseline_ghost(
    today: Floats, good: Booleans, base: Floats, lone: Booleans, gathers: Gathers
) -> Floats:
    """Today's (trace, time) traces, with the baseline's ghost on those marked `lone`."""
    if not lone.any():
        return today
    lags, window = gathers.lags(*_SOIL_S), gathers.overburden * good[:, None]
    sides, weight = (today, base), robust_weights(base, window, gathers)
    for _ in range(_ROUNDS):
        sources = _Ghosts.fit(*sides, weight, gathers.sources, lags)
        at_sources = sources.exchanged(today, base)
        receivers = _Ghosts.fit(*at_sources, weight * lone[:, None], gathers.receivers, lags)
        sides = receivers.exchanged(today, base)
        weight = robust_weights(np.subtract(*sources.exchanged(*sides)), window, gathers)
    response = receivers.todays_response(gathers)
    size = abs(response) + 1e-30
    inverse = response.conj() / (size * np.maximum(size, _DEEPEST_NOTCH))
    matched = base + gathers.from_spectra(gathers.spectra(np.subtract(*sides)) * inverse)
    return np.where(lone[:, None], matched, today)
