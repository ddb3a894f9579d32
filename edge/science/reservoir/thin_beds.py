"""Where in the reservoir the impedance changed, from the 4D difference (after Zhang, 2006).

The unknown is the change of ln Z in thin cells of time, and zero above and below them.

Thick blocks have few steps, and sparse deconvolution finds them. A thin bed has two steps that all
but cancel, and a ramp has many small ones. Zhang integrates or differentiates the trace to make
those sparse. That finds a thin bed's change times its thickness, but not each. So here every bed,
or every ramp, that fits in the cells is tried instead, which also tells how sure the best one is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from edge.science.reservoir.wavelet import Wavelet
from survey.arrays import Floats

Shape = Literal["block", "thin", "ramp"]

# Below this share of the band's power, the wavelet is too poorly known to be fitted.
_WEAKEST_POWER = 0.01
# Changes of ln Z much greater than this are unlikely, which decides between equally good fits.
_LIKELY_STEP = 0.25
_LEAST_NOISE = 1e-4
_SHORTEST_SLOPE = 3
_SPARSE_ROUNDS = 40
_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Inversion:
    """`change` is (trace, cell), and relative. The rest describes each trace's greatest change.

    It runs from the edge `top` to the edge `base`. `error` is NaN for blocks.
    """

    change: Floats
    peak: Floats
    error: Floats
    top: Floats
    base: Floats


def invert(
    difference: Floats, window: slice, edges: Floats, wavelet: Wavelet, band: Wavelet, shape: Shape
) -> Inversion:
    """Invert a finite (trace, window) `difference` in cells whose `edges` are in samples.

    The noise is taken to have the spectrum of `band`.
    """
    whiten = _whitening(band, window)
    data, steps = difference @ whiten, wavelet.pulses(edges)[:, window] @ whiten / 2
    if shape == "block":
        parts = [_sparse(some, steps) for some in _batches(data, steps.size)]
    else:
        shapes = np.array(list((_beds if shape == "thin" else _ramps)(len(edges) - 1)))
        echoes = shapes @ -np.diff(steps, axis=0)
        parts = [_likeliest(some, shapes, echoes) for some in _batches(data, len(shapes))]
    profile, error = (np.concatenate(part) for part in zip(*parts, strict=True))

    at = abs(profile).argmax(axis=1)[:, None]
    peak, cell = np.take_along_axis(profile, at, axis=1), np.arange(profile.shape[1])
    outside = profile * peak <= (0.5 if shape == "block" else 0) * peak**2
    top = np.where(outside & (cell < at), cell + 1, 0).max(axis=1)
    base = np.where(outside & (cell > at), cell, len(cell)).min(axis=1)
    change = np.expm1(peak[:, 0])
    return Inversion(np.expm1(profile), change, error * (1 + change), edges[top], edges[base])


def _beds(cells: int) -> Iterator[Floats]:
    for top, base in combinations(range(cells + 1), 2):
        yield np.pad(np.ones(base - top), (top, cells - base))


def _ramps(cells: int) -> Iterator[Floats]:
    """Every profile with a sloping side and a sharp one, with or without a level part between."""
    for top, base in combinations(range(cells + 1), 2):
        for slope in range(_SHORTEST_SLOPE, base - top + 1):
            ramp = np.zeros(cells)
            ramp[top:base] = np.minimum(np.arange(1, base - top + 1) / slope, 1)
            yield ramp
            yield ramp[::-1]


def _likeliest(data: Floats, shapes: Floats, echoes: Floats) -> tuple[Floats, Floats]:
    """The most probable shape at its best size, and the RMS distance of the true size from that."""
    overlap, energy = data @ echoes.T, np.vecdot(echoes, echoes)
    total = np.vecdot(data, data)[:, None]
    misfit = total - np.max(overlap**2 / energy, axis=1, keepdims=True)
    noise = np.maximum(misfit, _LEAST_NOISE**2 * total + 1e-30) / max(data.shape[1] - 3, 1)
    precision = energy / noise + _LIKELY_STEP**-2
    size = overlap / noise / precision
    log_evidence = (size**2 * precision - np.log(precision)) / 2
    best = log_evidence.argmax(axis=1)[:, None]
    chosen = np.take_along_axis(size, best, axis=1)
    odds = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True))
    variance = np.vecdot(odds, (size - chosen) ** 2 + 1 / precision) / odds.sum(axis=1)
    return chosen * shapes[best[:, 0]], np.sqrt(variance)


def _sparse(data: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Sparse Bayesian learning: each step has a variance of its own, and most go to zero."""
    count, freedom = len(steps), data.shape[1]
    # One more datum says that the steps add up to nothing.
    steps = np.column_stack([steps, np.full(count, 10 * np.linalg.norm(steps, axis=1).mean())])
    data, gram = np.pad(data, ((0, 0), (0, 1))), steps @ steps.T
    power = np.mean(data**2, axis=1, keepdims=True) + 1e-30
    noise, spread = 0.1 * power, np.sqrt(np.tile(power / gram[0, 0], count))
    for _ in range(_SPARSE_ROUNDS):
        scaled = gram * (spread[:, :, None] * spread[:, None]) / noise[..., None]
        posterior = np.linalg.inv(scaled + np.eye(count))
        size = spread * np.vecdot(posterior, (spread * (data @ steps.T) / noise)[:, None])
        determined = np.maximum(1 - np.diagonal(posterior, axis1=1, axis2=2), 1e-9)
        spread = abs(size) / np.sqrt(determined)
        misfit = np.sum((data - size @ steps) ** 2, axis=1, keepdims=True)
        left = np.maximum(freedom - determined.sum(axis=1, keepdims=True), 1)
        noise = np.maximum(misfit / left, _LEAST_NOISE * power)
    return np.cumsum(size, axis=1)[:, :-1], np.full(len(data), np.nan)


def _whitening(band: Wavelet, window: slice) -> Floats:
    """From a window's samples to fewer values, in which the noise is equal and independent."""
    pulses = band.pulses(np.arange(window.start, window.stop, dtype=float))
    power, axes = np.linalg.eigh(pulses @ pulses.T)
    kept = power > _WEAKEST_POWER * power[-1]
    return np.asarray(axes[:, kept] / np.sqrt(power[kept]))


def _batches(data: Floats, values_each: int) -> list[Floats]:
    return np.array_split(data, min(len(data) * values_each // _VALUES_AT_ONCE, len(data)) + 1)
