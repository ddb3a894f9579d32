"""One survey's part of the misfit: its direct waves, its receivers' gains, and its weights."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from edge.science.joint.acquisition import Acquisition
from edge.science.joint.beds import Beds
from edge.science.joint.direct_waves import DirectWaves
from edge.science.joint.structure import Structure
from survey.arrays import Floats

_MISFIT_REACH_S = 0.04
# No sample is trusted as if it were modelled better than this.
_BEST_FIT = 0.01
# Wavelets ring out of the mask, so the data hold even what lies under it by this much.
_HELD_UNDER_MASK = 0.1
_GAIN_DAMPING, _MOST_GAIN_STEP = 0.02, 3.0
_RINGING = 64


class DataFit:
    """One survey's `misfit`: its records, less direct waves and over gains, less the model."""

    def __init__(self, acquisition: Acquisition, structure: Structure) -> None:
        survey, frame = acquisition.survey, acquisition.frame
        self.acquisition, self.beds = acquisition, Beds(survey, structure)
        self._layout, self._direct = frame.layout, DirectWaves(survey, frame)
        self._mask = self._direct.mask()
        places = np.zeros((len(survey.records), 3))
        places[survey.channel] = survey.receiver
        self._station = np.unique(places.round(1), axis=0, return_inverse=True)[1].ravel()

        self._modelled = np.zeros_like(survey.records)
        self.gains = np.ones((len(places), 1), np.float32)
        self.fit_direct_waves()
        self.gains *= np.sqrt(np.mean(self._mask * self._reflections**2, dtype=float)) or 1
        self._reweigh()

    def fit_direct_waves(self) -> None:
        records = self.acquisition.survey.records
        reflections = records - self._direct.fit(records - self.gains * self._modelled)
        self._reflections = _low_passed(reflections, self._layout.band_hz[1] / self._layout.rate_hz)

    def compare(self, modelled: Floats) -> None:
        """Bring the gains, the misfit and the weights up to date with these modelled records."""
        self._modelled = modelled
        louder = 1 + self._gain_errors(self._reflections / self.gains - modelled)
        self.gains *= louder.clip(1 / _MOST_GAIN_STEP, _MOST_GAIN_STEP)
        self._reweigh()

    def weigh(self, records: Floats) -> Floats:
        """Apply W, less what new gains would explain, which solves for the gains as well."""
        return self._weights * (records - self._gain_errors(records) * self._modelled)

    @property
    def precision(self) -> Floats:
        """(channel, time): about the diagonal of `weigh`, and nowhere far below it."""
        return np.asarray(self._weights + _HELD_UNDER_MASK * self._weights.mean())

    def _reweigh(self) -> None:
        """Weight by the misfit's inverse local power, so what cannot be modelled counts little."""
        balanced, windows = self._reflections / self.gains, self._layout.windows
        self.misfit = balanced - self._modelled
        reach = _MISFIT_REACH_S * self._layout.rate_hz
        power = self._mask * (self.misfit**2 + (_BEST_FIT * balanced) ** 2)
        power = gaussian_filter1d(power, reach) / (gaussian_filter1d(self._mask, reach) + 1e-3)
        usual = np.median(self.beds.along_beds(power)[:, windows.above.start : windows.below.stop])
        self._weights: Floats = self._mask / (power + usual + 1e-12)

    def _gain_errors(self, misfit: Floats) -> Floats:
        """(channel, 1): how much louder than the model this misfit makes each receiver."""
        weighted = self._weights * self._modelled
        fit, power = (
            np.bincount(self._station, np.vecdot(weighted, x)) for x in (misfit, self._modelled)
        )
        errors = fit / (power + _GAIN_DAMPING * power.mean() + 1e-30)
        return np.asarray(errors[self._station, None], np.float32)


def _low_passed(records: Floats, top: float) -> Floats:
    """Remove what lies above the band, and cannot be modelled. `top` is in cycles a sample."""
    size = scipy.fft.next_fast_len(records.shape[1] + _RINGING, real=True)
    gain = np.sin(np.pi / 2 * np.interp(scipy.fft.rfftfreq(size), [top, 0.5], [1, 0])) ** 2
    passed = scipy.fft.irfft(scipy.fft.rfft(records, size) * gain, size)
    return np.asarray(passed[:, : records.shape[1]], np.float32)
