"""The few ways in which each shot varied through the baseline.

The sensitivity follows one thing, the soil's reflection. These take up the rest, as far as the
baseline has shown it: shear waves that follow the temperature, or ghosts of ghosts.
"""

from collections.abc import Sequence

import numpy as np

from edge.science.weather.gathers import Gathers
from edge.science.weather.station_filters import robust_weights
from survey.arrays import Floats

_MOST_PATTERNS = 4


def baseline_patterns(
    changes: Sequence[Floats], day_numbers: Sequence[int], base: Floats, gathers: Gathers
) -> Floats:
    """Each shot's principal components over the days, as (pattern, trace, time).

    The trend is left out, as the baseline may have been taken during injection.
    """
    slow = np.vander(np.array(day_numbers, float) - day_numbers[0], 2)
    contrasts = np.linalg.qr(slow, mode="complete").Q[:, 2:].T.astype(np.float32)
    weight = robust_weights(base, gathers.overburden + gathers.target, gathers)
    patterns = np.zeros((min(len(contrasts), _MOST_PATTERNS), *base.shape), np.float32)
    for source in np.unique(gathers.sources.station) if len(patterns) else ():
        shot = gathers.sources.station == source
        varying = np.tensordot(contrasts, np.array([change[shot] for change in changes]), 1)
        rows = (varying * weight[shot]).reshape(len(varying), -1)
        strongest = np.linalg.eigh(rows @ rows.T).eigenvectors.T[::-1][: len(patterns)]
        patterns[:, shot] = np.tensordot(strongest, varying, 1)
    return patterns
