"""The weighted normal equations of each pair of traces, for a change to its matching filter."""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from edge.science.attributes.time_shift import window_taper
from edge.science.matching.filters import Band
from survey.arrays import Complexes, Floats

# A strong event this near the window reaches into it through a filter.
MARGIN = 48
_SMOOTHING_CYCLES, _SMOOTHING_LINES = 4, 5
# No stretch of a trace is trusted as if it repeated better than this, or were fainter than this.
_BEST_REPEAT, _FAINTEST = 0.01, 0.05
_PAIRS_AT_ONCE = 128


def normal_equations(
    target: Floats, matched: Floats, band: Band, orders: int
) -> tuple[Floats, Floats]:
    """Each pair's normal equations for a change to its real coefficients, then its imaginary ones.

    `matched` is the filtered monitor in the window, with `MARGIN` samples more on each side.
    """
    batches = (slice(n, n + _PAIRS_AT_ONCE) for n in range(0, len(target), _PAIRS_AT_ONCE))
    parts = [_of_pairs(target[some], matched[some], band, orders) for some in batches]
    normals, gradients = map(np.concatenate, zip(*parts, strict=True))
    # The misfit is not all noise. How far the pairs disagree shows how much they can be believed.
    scatter = max(np.sum(gradients**2) / max(np.einsum("tii", normals).sum(), 1e-300), 1)
    return normals / scatter, gradients / scatter


def _of_pairs(target: Floats, matched: Floats, band: Band, orders: int) -> tuple[Floats, Floats]:
    """Linearise about the pairs' means. About the monitor, its noise would pull every gain down."""
    inside, taper = slice(MARGIN, -MARGIN), window_taper(target.shape[1])
    scale = abs(target).max(axis=1, keepdims=True)
    mean = (matched / scale).astype(np.float32)
    misfit = (target / scale - mean[:, inside]).astype(np.float32)
    mean[:, inside] += taper * misfit / 2
    cycles = round(2 * _SMOOTHING_CYCLES / (band.low + band.high))
    in_time = (taper * _weights(mean[:, inside], misfit, cycles)).astype(np.float32)

    size = scipy.fft.next_fast_len(mean.shape[1] + MARGIN // 2, real=True)
    shapes = 2 * band.shapes(scipy.fft.rfftfreq(size), orders).T.astype(np.float32)
    faded = mean * tukey(mean.shape[1], MARGIN / mean.shape[1]).astype(np.float32)
    analytic = scipy.fft.ifft(scipy.fft.rfft(faded, size)[:, None] * shapes, size)
    analytic = analytic[..., MARGIN : MARGIN + len(taper)]
    columns = np.concatenate([analytic.real, -analytic.imag, misfit[:, None]], axis=1)

    spectra = scipy.fft.rfft(columns * in_time[:, None], scipy.fft.next_fast_len(len(taper), True))
    spectra *= _weights(spectra[:, 0], spectra[:, -1], _SMOOTHING_LINES)[:, None].astype(np.float32)
    rows = spectra.view(np.float32).astype(float)
    products = rows[:, :-1] @ rows.swapaxes(1, 2)
    return products[..., :-1], products[..., -1]


def _weights(mean: Floats | Complexes, misfit: Floats | Complexes, reach: int) -> Floats:
    """Weights along each row: low where a pair differs, and next to none where it is unrelated."""

    def power(values: Floats | Complexes) -> Floats:
        once = uniform_filter1d(abs(values).astype(float) ** 2, reach)
        return np.asarray(uniform_filter1d(once, reach).clip(0))

    noise = power(misfit)
    energy = 2 * power(mean) + noise / 2
    energy += _FAINTEST**2 * energy.max(axis=1, keepdims=True) + 1e-30
    coherence = np.clip(1 - noise / energy, 0.01, 1)
    return np.asarray(coherence / np.sqrt(noise + _BEST_REPEAT**2 * energy))
