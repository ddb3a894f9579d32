"""A day's shots, in the form that predicts the earth's answer to any pilot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from survey.arrays import Complexes, Floats
from survey.wavelet import TAPER_HZ

_BLOCKS_A_PERIOD = 32
_BREAK = 0.3
_RINGING_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Framing:
    """The shots' wavelet, a gain a line, and how their lags are laid out.

    The wavelet is zero-phase, so a shot may begin up to `early` samples before time zero.
    """

    wavelet: Floats
    period: int
    rate_hz: int

    @property
    def block(self) -> int:
        return -(-self.period // _BLOCKS_A_PERIOD)

    @property
    def early(self) -> int:
        ringing = min(round(4 * self.rate_hz / TAPER_HZ), self.period // 8)
        return self.block * -(-ringing // self.block)

    @property
    def lags(self) -> int:
        """The blocks that a shot can reach."""
        return -(-(self.early + self.period) // self.block)

    @property
    def hop(self) -> int:
        """The samples that one transform of two periods predicts."""
        return self.period - self.early

    @property
    def bins(self) -> slice:
        """The band, in a spectrum two periods long."""
        lines = np.flatnonzero(self.wavelet)
        return slice(max(2 * int(lines[0]) - 2, 0), min(2 * int(lines[-1]) + 3, self.period + 1))


@dataclass(frozen=True, eq=False)
class Group:
    """Some receivers' shots, as (bin, receiver, source) and (receiver, source, block of lags).

    `uncertain` is energy of unknown lag: it may be early or very late, or was not measured.
    """

    spectra: Complexes
    energy: Floats
    uncertain: Floats
    first_row: int = 0

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.energy))


@dataclass(frozen=True, eq=False)
class Echoes:
    """The shots, a group at a time. With a filter's `sections`, only its band need be clean."""

    framing: Framing
    groups: Callable[[], Iterator[Group]]
    sections: Floats | None = None


def group_of(shots: Floats, framing: Framing) -> Group:
    """Transform (source, receiver, time) shots one period long, NaN where there is no trace."""
    period, early, block = framing.period, framing.early, framing.block
    missing = np.isnan(shots[..., 0]).T
    traces = np.nan_to_num(shots).transpose(1, 0, 2)
    # A shot is a circle. Its end rings ahead of a near arrival, but is truly late on a far trace.
    first_break = np.argmax(abs(traces) >= _BREAK * abs(traces).max(-1, keepdims=True), axis=-1)
    is_early = np.arange(early) >= first_break[..., None]
    lagged = np.zeros((*missing.shape, 2 * period), np.float32)
    lagged[..., early : early + period] = traces
    lagged[..., :early] = traces[..., -early:] * is_early
    lagged[..., period : early + period] *= ~is_early

    blocks = lagged[..., : framing.lags * block].reshape(*missing.shape, -1, block)
    energy = np.einsum("...n,...n", blocks, blocks)
    uncertain = np.zeros_like(energy)
    ends = np.einsum("...n,...n", *[traces[..., -early:]] * 2)
    late = np.einsum("...n,...n", *[traces[..., -early - block : -early]] * 2)
    either_end = np.where(is_early.any(axis=-1), np.minimum(ends, late), 0)
    uncertain[..., 0] = uncertain[..., -1] = either_end
    # What is too loud to be ringing may be a late arrival, and then would be taken out too soon.
    stray = np.maximum(abs(lagged[..., :early]) - _most_ringing(traces, framing), 0)
    stray = np.sum(stray.reshape(*missing.shape, -1, block) ** 2, axis=-1)
    uncertain[..., : stray.shape[-1]] += stray
    uncertain[..., -stray.shape[-1] :] += stray
    uncertain[missing] = energy.max() or 1
    spectra = scipy.fft.rfft(lagged)[..., framing.bins]
    return Group(np.ascontiguousarray(spectra.transpose(2, 0, 1)), energy, uncertain)


def _most_ringing(traces: Floats, framing: Framing) -> Floats:
    """How loudly the traces' first samples can ring, at each of the `early` lags before zero."""
    early, size = framing.early, abs(scipy.fft.irfft(framing.wavelet, framing.period))
    envelope = np.maximum.accumulate(size[framing.period // 2 :: -1])[::-1] / size.sum()
    ahead = np.arange(early)[:, None] + np.arange(early, 0, -1)
    ringing = abs(traces[..., :early]) @ envelope.take(ahead, mode="clip")
    return np.asarray(_RINGING_MARGIN * ringing)
