"""Taking the weather and the instruments' drift out of a day's traces.

Both belong to the stations, and both are fitted above the reservoir. What belongs to a place, as
steam or a leak does, is left.
"""

import numpy as np

from edge.science.weather.gathers import Gathers
from edge.science.weather.station_filters import DRIFT, TIGHT, Term, fitted, robust_weights
from survey.arrays import Booleans, Floats

# A season may go far beyond what the baseline showed.
_PATTERN_DAMPING = 1e-3
# A sensitivity is known only up to a filter for each shot, so the soil's filter reaches both ways:
# in each round by this share of the overburden's length, for more taps would fit anything.
_REACH_SHARES, _REACH_S, _AHEAD = (0.0, 0.0, 0.25), (0.04, 0.12), 0.6
_RECEIVER_SOIL_S = (-0.004, 0.024)


def ground_change(
    today: Floats,
    good: Booleans,
    base: Floats,
    sensitivity: Floats,
    patterns: Floats,
    gathers: Gathers,
) -> Floats:
    """Today's traces, less what the baseline's would have been today. Zero where not `good`."""
    sources, receivers = gathers.sources, gathers.receivers
    window = gathers.overburden * good[:, None]
    learnt = Term(base, DRIFT), *(Term(pattern, DRIFT, _PATTERN_DAMPING) for pattern in patterns)
    change, by_receivers = base, np.zeros_like(base)
    for reach_s in np.clip(np.ptp(gathers.overburden_s) * np.array(_REACH_SHARES), *_REACH_S):
        at_sources = Term(sensitivity, gathers.lags(-_AHEAD * reach_s, reach_s)), *learnt
        weight = robust_weights(change, window, gathers)
        expected = base + fitted(today - base - by_receivers, at_sources, weight, sources)
        # An array whose hydrophones have aged apart lets some of its ghost through.
        ghost = Term(receivers.ghosted(expected), gathers.lags(*_RECEIVER_SOIL_S), TIGHT)
        by_receivers = fitted(today - expected, (Term(expected, DRIFT), ghost), weight, receivers)
        change = (today - expected - by_receivers) * good[:, None]
    return change
