"""Overburden statics: a leak's delay, put on the predicted traces before they are imaged.

Migration blurs a patch of delay more widely the deeper it looks. So the shift below the reservoir
less that above it would show a narrow leak as a trough with raised rims. Blurred alike, it cancels.
"""

import numpy as np

from edge.science.weather.gathers import Gathers
from survey.arrays import Floats, Integers

# What a season leaves above the reservoir. A fifth of it at most would show below.
_FLOOR_MS = 0.02


def overburden_statics(columns: dict[str, Floats], bins: Integers, size: int) -> Floats:
    """Each of `size` bins' static in seconds, from the attributes of those in `bins`."""
    shift_ms = np.where(columns["overburden_significant"] == 1, columns["overburden_shift_ms"], 0)
    statics_s = np.zeros(size)
    statics_s[bins] = (shift_ms - shift_ms.clip(-_FLOOR_MS, _FLOOR_MS)) / 1e3
    return statics_s


def apply_statics(traces: Floats, statics_s: Floats, gathers: Gathers) -> Floats:
    """Delay each of the (trace, time) traces by its own static."""
    return gathers.from_spectra(
        gathers.spectra(traces) * gathers.delay(statics_s * gathers.rate_hz)
    )
