"""How the array's energy rises and falls around an arrival, which tells events from noise."""

from dataclasses import dataclass

import numpy as np

from edge.science.microseismic.sta_lta import LONG
from survey.arrays import Floats

_SLIGHT_RISE, _LASTING_SHARE = 2.5, 0.4
# Traffic that has risen by more than this is not yet at its crest, and is known by its swell.
_RISE_TO_A_CREST = 10.0
_LEAST_UNBROKEN_SHARE = 0.25


@dataclass(frozen=True)
class Envelope:
    """The energy before the arrival, at it, and later. Zero where it was not recorded."""

    before: float
    peak: float
    later: float

    @property
    def swells(self) -> bool:
        """Whether it goes on growing, as that of traffic does."""
        return self.later > self.peak

    @property
    def dies_away(self) -> bool:
        """Whether it decays: not if a gap cuts it off, nor if the noise has merely stepped up."""
        return bool(self.later) and not self._lasts_after_rising_under(_SLIGHT_RISE)

    @property
    def may_be_a_crest(self) -> bool:
        """Whether it lasts after a modest rise, as do traffic begun in a gap and a long coda."""
        return self._lasts_after_rising_under(_RISE_TO_A_CREST)

    def _lasts_after_rising_under(self, ratio: float) -> bool:
        lasts = self.later - self.before > _LASTING_SHARE * (self.peak - self.before)
        return lasts and self.peak < ratio * self.before


def envelope_of(energy: Floats) -> Envelope:
    """The array's envelope, from (channel, bin) energy for `LONG` bins on each side of arrival."""
    known = np.ma.masked_invalid(_unbroken(energy))
    mean = (known / known.mean(axis=1, keepdims=True)).mean(axis=0)
    before, soon, late = (
        float(np.ma.filled(part.mean(), 0))
        for part in (mean[: LONG - 2], mean[LONG + 5 : LONG + 10], mean[LONG + 10 :])
    )
    # A shear wave may fill one of the later windows, but not both.
    return Envelope(before, float(mean.filled(0)[LONG : LONG + 4].max()), min(soon, late or soon))


def _unbroken(energy: Floats) -> Floats:
    """The channels that record for longest after the arrival, as far as they all do.

    Earlier and later must be judged on the same channels. Those that a gap cuts off are loudest
    just before it, and among the others they would make a swell look like a peak.
    """
    lengths = np.isfinite(energy[:, LONG:]).cumprod(axis=1).sum(axis=1)
    lasting = np.quantile(lengths, 1 - _LEAST_UNBROKEN_SHARE, method="higher")
    kept = energy[lengths >= lasting]
    kept[:, LONG + lasting :] = np.nan
    return np.asarray(kept)


def binned_energy(traces: Floats, size: int) -> Floats:
    """The mean square of (channel, time) traces in bins of `size` samples."""
    bins = traces[:, : traces.shape[1] // size * size].reshape(len(traces), -1, size)
    return np.asarray(np.einsum("cbn,cbn->cb", bins, bins) / size)
