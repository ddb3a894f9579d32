"""F: the records that gently folded beds would give, with exact moveout.

Kirchhoff modelling rounds its travel times, and is wrong by a few per cent of what it models. That
is more than a faint change. So it is left only what these beds cannot explain.

The beds are a few traces in two-way time. Each trace of a survey is a mix of them, shifted by the
structure under its midpoint:

    beds(offset) + beds(source's place) + beds(receiver's place)

The last two vary slowly. They hold the ghosts, which follow the ground above each station.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.ndimage import gaussian_filter1d

from edge.science.joint.frame import EARLIEST_S, Frame, resampled
from edge.science.joint.interpolation import Interpolation, bilinear, cubic
from edge.science.joint.solver import solve
from edge.science.joint.structure import Structure
from edge.science.joint.survey import Survey
from survey.arrays import Floats

_STEP_WAVELENGTHS, _STEP_APERTURES = 0.75, 1.5
_MOST_SQUEEZE = 8
_RINGING = 128
_DAMPING, _LEAST_ILLUMINATION, _ILLUMINATION_REACH = 1e-5, 0.05, 3
_STEPS = 15


class Beds:
    """The operator F of one survey: from (bed, time) traces to (channel, time) records."""

    def __init__(self, survey: Survey, structure: Structure) -> None:
        frame = structure.frame
        rate_hz, velocity = frame.layout.rate_hz, frame.layout.spread.velocity
        vertical_s = structure.under(survey.midpoint) / rate_hz
        depths_m = np.array([survey.source[:, 2], survey.receiver[:, 2]])[..., None]
        below_s = vertical_s - depths_m.sum(axis=0) / velocity.near_surface
        time_s = np.hypot(below_s, survey.offset_m[:, None] / velocity.at(vertical_s))
        recorded = (below_s > 0) & (time_s * rate_hz < frame.length)
        self._gain = (recorded / np.maximum(time_s, EARLIEST_S)).astype(np.float32)
        at = (recorded * time_s + survey.delay_s[:, None]) * rate_hz
        channels, self._length = survey.records.shape
        self._size = 2 * scipy.fft.next_fast_len((self._length + _RINGING) // 2, real=True)
        self._interpolation = Interpolation(survey.channel, at, (channels, self._size))
        self._wavelet = resampled(frame.wavelet, self._size)
        self._shares = bed_shares(frame, survey.offset_m, survey.source, survey.receiver)

    def model(self, beds: Floats) -> Floats:
        records = self._interpolation.spread(self._shares @ beds * self._gain)
        return self._with_wavelet(records)[:, : self._length]

    def adjoint(self, records: Floats) -> Floats:
        traces = self._interpolation.pick(self._with_wavelet(records))
        return np.asarray(self._shares.T @ (traces * self._gain))

    def illumination(self, weights: Floats) -> Floats:
        """Illumination: about the diagonal of FᵀWF, for (channel, time) weights W."""
        # Where moveout squeezes many samples into one, they all pull together.
        spacing = self._interpolation.spacing().clip(1 / _MOST_SQUEEZE, 1)
        held = self.along_beds(weights) * self._gain**2 / spacing
        return np.asarray(abs(self._shares).T @ held, np.float32)

    def along_beds(self, records: Floats) -> Floats:
        """(trace, two-way time): the sample at which each echo arrives."""
        padding = (0, 0), (0, self._size - self._length)
        return self._interpolation.nearest(np.pad(records, padding, "edge"))

    def _with_wavelet(self, records: Floats) -> Floats:
        return np.asarray(scipy.fft.irfft(scipy.fft.rfft(records, self._size) * self._wavelet))


def bed_shares(
    frame: Frame, offset_m: Floats, source: Floats, receiver: Floats
) -> scipy.sparse.csr_array:
    """(trace, bed): how much of each of the beds' traces goes into these ones."""
    parts = _by_offset(frame, offset_m), _by_place(frame, source), _by_place(frame, receiver)
    return scipy.sparse.hstack(parts, "csr", np.float32)


def _by_offset(frame: Frame, offset_m: Floats) -> scipy.sparse.csr_array:
    step_m = _STEP_WAVELENGTHS * frame.layout.wavelength_m
    return cubic(offset_m / step_m, int(frame.longest_offset_m / step_m) + 4)


def _by_place(frame: Frame, places: Floats) -> scipy.sparse.csr_array:
    """The nodes are spread evenly over the site's grid."""
    grid = frame.layout.grid
    low, high = grid.local(grid.centres()[frame.site_bins[[0, -1]]])
    steps = np.rint((high - low) / (_STEP_APERTURES * frame.layout.aperture_m)).astype(int)
    at = ((grid.local(places[:, :2]) - low) / (high - low).clip(grid.bin_m)).clip(0, 1) * steps
    return bilinear(at, steps)


class SharedBeds:
    """One set of beds fitted to several surveys. `precision` is about each sample's weight."""

    def __init__(self, views: Sequence[Beds], precision: Iterable[Floats]) -> None:
        self._views = views
        illumination = np.sum(list(map(Beds.illumination, views, precision)), axis=0)
        illumination = illumination + _LEAST_ILLUMINATION * illumination.mean(axis=0)
        illumination = gaussian_filter1d(illumination, _ILLUMINATION_REACH)
        self._illumination = illumination + 1e-6 * illumination.max()

    def model(self, beds: Floats) -> list[Floats]:
        return [view.model(beds) for view in self._views]

    def adjoint(self, records: Iterable[Floats]) -> Floats:
        return np.asarray(np.sum(list(map(Beds.adjoint, self._views, records)), axis=0))

    def damping(self, beds: Floats) -> Floats:
        return np.asarray(_DAMPING * self._illumination * beds)

    def precondition(self, beds: Floats) -> Floats:
        return np.asarray(beds / self._illumination)

    def fit(
        self, records: Sequence[Floats], weigh: Callable[[Sequence[Floats]], Iterable[Floats]]
    ) -> Floats:
        def hessian(beds: Floats) -> Floats:
            return self.adjoint(weigh(self.model(beds))) + self.damping(beds)

        return solve(hessian, self.adjoint(weigh(records)), _STEPS, self.precondition)
