"""One survey's part of the misfit: how much each sample counts, and each receiver's gain."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge.joint.acquisition import Acquisition
from edge.joint.survey import Survey
from survey.arrays import Floats

_MISFIT_REACH_S = 0.04
# No sample is trusted as if it were modelled better than this, or were far quieter than most.
_BEST_FIT, _QUIETEST = 0.1, 0.1
_GAIN_DOUBT, _MOST_GAIN = 0.05, 5.0


def data_weights(survey: Acquisition, records: Floats, misfit: Floats) -> Floats:
    """The inverse of the misfit's local power, so that what cannot be modelled counts little."""
    mute, reach = survey.mute**2, _MISFIT_REACH_S * survey.frame.layout.rate_hz
    power = gaussian_filter1d(mute * (misfit**2 + (_BEST_FIT * records) ** 2), reach)
    power /= gaussian_filter1d(mute, reach) + 1e-3
    return np.asarray(mute / (power + _QUIETEST * np.median(power[power > 0])), np.float32)


def receiver_gains(survey: Survey, weights: Floats, records: Floats, modelled: Floats) -> Floats:
    """How much louder than the model each channel's receiver is."""
    places = np.zeros((len(records), 3))
    places[survey.channel] = survey.receiver
    station = np.unique(places.round(1), axis=0, return_inverse=True)[1].ravel()
    fit, power = (
        np.bincount(station, np.vecdot(weights * modelled, x)) for x in (records, modelled)
    )
    doubt = _GAIN_DOUBT * power.mean() + 1e-30
    return np.asarray(((fit + doubt) / (power + doubt)).clip(1 / _MOST_GAIN, _MOST_GAIN)[station])


def loudness(surveys: Sequence[Acquisition]) -> list[float]:
    """Each survey's RMS clear of its direct waves."""
    return [float(np.std(s.survey.records * s.mute, dtype=float)) or 1.0 for s in surveys]
