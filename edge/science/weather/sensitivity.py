"""Learning how each trace answers to the soil over its source.

Whatever visits that soil comes back multiplied by its reflection: the ghost, and every surface
multiple with it. So at each frequency a day's change in a shot is one complex number, the change of
the soil, times a fixed *sensitivity* for each trace. No filter of the baseline can give the
sensitivity, as the multiples are no copy of anything. It has to be learnt from the days.

The season cannot give it, because the reservoir drifts with the season. Showers can. Each sample
is followed by a Kalman filter with a level and a trend, which takes in all that is slow, and the
sensitivity is regressed on the surprises alone. How slow is slow is fixed here, and not fitted: a
fit would find that the season explains the steam.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from edge.science.weather.gathers import Gathers
from edge.science.weather.station_filters import (
    DRIFT,
    Term,
    filtered,
    fit_filters,
    fitted,
    robust_weights,
)
from survey.arrays import Booleans, Complexes, Floats

# In variances of a day's noise: how far the level and the trend may wander in a day; how little is
# known of them at first; and how much the trend may change when the baseline ends.
_WANDER = np.diag([0.04, 3e-3])
_UNKNOWN = np.diag([1e6, 1.0])
_INJECTION_STARTS = np.diag([0, 1.0])
# The soil's echo rings on for this long, about the ghost's time.
_SOIL_S = (-0.004, 0.036)
# Before any shower, the sensitivity is the ghost alone, held as by a day of this little evidence.
_PRIOR = 0.02
# An instrument's apparent drift counts only beyond this share of the soil's change.
_FAKED_DRIFT = 0.2


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The state of the Kalman filter and of the regression. It does not grow with the days.

    `level` and `trend` are (trace, time), and `doubt` is their (trace, 2, 2) covariance. `evidence`
    and `certainty` are the regression's two (trace, frequency) sums.
    """

    day: dt.date
    level: Floats
    trend: Floats
    doubt: Floats
    evidence: Complexes
    certainty: Floats

    @classmethod
    def prior(cls, day: dt.date, base: Floats, gathers: Gathers) -> "Sensitivity":
        ghost = gathers.spectra(gathers.sources.ghosted(base))
        certainty = np.full(ghost.shape, _PRIOR, np.float32)
        doubt = np.tile(_UNKNOWN, (len(base), 1, 1))
        return cls(day, 0 * base, 0 * base, doubt, certainty * ghost, certainty)

    @classmethod
    def from_arrays(cls, day: dt.date, saved: Mapping[str, Any]) -> "Sensitivity":
        return cls(day, *(saved[field.name] for field in fields(cls)[1:]))

    def to_arrays(self) -> dict[str, Any]:
        return {name: array for name, array in vars(self).items() if name != "day"}

    def traces(self, gathers: Gathers) -> Floats:
        return gathers.from_spectra(self.evidence / self.certainty)

    def expecting_injection(self) -> "Sensitivity":
        return replace(self, doubt=self.doubt + _INJECTION_STARTS)

    def updated(
        self, day: dt.date, change: Floats, good: Booleans, base: Floats, gathers: Gathers
    ) -> "Sensitivity":
        """Take in a day whose `good` traces differ from the baseline's by `change`."""
        days = (day - self.day).days
        step = np.array([[1, days], [0, 1]])
        doubt = step @ self.doubt @ step.T + days * _WANDER
        expected = self.level + np.float32(days) * self.trend
        surprise = (change - expected) * good[:, None]
        variance = doubt[:, 0, 0] + 1
        gain = doubt[:, 0] / variance[:, None] * good[:, None]
        evidence, certainty = self._normal_equations(surprise, good / variance, base, gathers)
        return Sensitivity(
            day,
            expected + gain[:, :1].astype(np.float32) * surprise,
            self.trend + gain[:, 1:].astype(np.float32) * surprise,
            doubt - variance[:, None, None] * gain[:, :, None] * gain[:, None],
            self.evidence + evidence,
            self.certainty + certainty,
        )

    def _normal_equations(
        self, surprise: Floats, worth: Floats, base: Floats, gathers: Gathers
    ) -> tuple[Complexes, Floats]:
        """A day's terms of the regression. An error in its soil only scales a whole shot."""
        sources, lags = gathers.sources, gathers.lags(*_SOIL_S)
        window = gathers.overburden * np.sqrt(worth[:, None], dtype=np.float32)
        terms = Term(base, DRIFT), Term(sources.ghosted(base), lags)
        left = surprise - fitted(surprise, terms, robust_weights(base, window, gathers), sources)
        drift, soil = fit_filters(surprise, terms, robust_weights(left, window, gathers), sources)
        faked = _FAKED_DRIFT**2 * np.vecdot(soil, soil) / (np.vecdot(drift, drift) + 1e-30)
        surprise = surprise - filtered(
            terms[:1], [drift * (1 - faked.clip(0, 1))[:, None]], sources
        )

        soil_change, spectra = (
            gathers.response(soil, lags)[sources.station],
            gathers.spectra(surprise),
        )
        misfit = gathers.from_spectra(spectra - soil_change * self.evidence / self.certainty)
        # A noisy day counts for less, and so does one on which the reservoir itself jumped.
        noise = _power(misfit, gathers.target)
        signal = _power(base, gathers.target)
        weight = (worth * signal / (noise + 1e-8 * signal + 1e-100)).astype(np.float32)[:, None]
        return weight * soil_change.conj() * spectra, weight * abs(soil_change) ** 2


def _power(traces: Floats, window: Floats) -> Floats:
    weighted = traces * window
    return np.asarray(np.vecdot(weighted, weighted) / (np.vecdot(window, window) + 1e-3), float)
