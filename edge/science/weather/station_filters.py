"""Surface-consistent least squares: short filters, one set for each source or each receiver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from edge.science.weather.gathers import End, Gathers
from edge.science.weather.kernels import add_filtered, weighted_products
from survey.arrays import Floats

# Three taps about zero make a gain, a spectral tilt and a small delay: the drift of an instrument.
DRIFT = range(-1, 2)
LOOSE, TIGHT = 0.01, 1.0
_ROUNDING = 1e-6
_GATE_S = 0.06


@dataclass(frozen=True, eq=False)
class Term:
    """Traces to be filtered. A tap of one costs as much as `damping` times the whole misfit."""

    traces: Floats
    lags: range
    damping: float = LOOSE


def fit_filters(wanted: Floats, terms: Sequence[Term], weight: Floats, end: End) -> list[Floats]:
    """For each term, the (station, lag) taps with which the terms add up to `wanted`."""
    sizes = [len(term.lags) for term in terms]
    products = weighted_products(
        np.array([*(term.traces for term in terms), wanted]),
        np.repeat(np.arange(len(terms) + 1), [*sizes, 1]),
        np.array([*(lag for term in terms for lag in term.lags), 0]),
        weight,
        end.station,
        end.count,
    )
    normal, overlap = products[:, :-1, :-1], products[:, :-1, -1]
    least = _ROUNDING * normal.diagonal(axis1=1, axis2=2).max(axis=1, keepdims=True) + 1e-100

    def solved(damping: Floats) -> Floats:
        damped = normal + damping[..., None] * np.eye(sum(sizes))
        return np.linalg.solve(damped, overlap[..., None])[..., 0]

    misfit = np.maximum(products[:, -1, -1] - np.vecdot(solved(10 * least), overlap), 0)
    taps = solved(least + np.outer(misfit, np.repeat([term.damping for term in terms], sizes)))
    return np.split(taps.astype(np.float32), np.cumsum(sizes)[:-1], axis=1)


def filtered(terms: Sequence[Term], taps: Sequence[Floats], end: End) -> Floats:
    total = np.zeros_like(terms[0].traces)
    for term, own in zip(terms, taps, strict=True):
        add_filtered(total, term.traces, np.ascontiguousarray(own), term.lags[0], end.station)
    return total


def fitted(wanted: Floats, terms: Sequence[Term], weight: Floats, end: End) -> Floats:
    """As much of `wanted` as the stations' filters can make of the terms."""
    return filtered(terms, fit_filters(wanted, terms, weight, end), end)


def robust_weights(traces: Floats, window: Floats, gathers: Gathers) -> Floats:
    """The window, turned down wherever the traces are louder than they usually are in it.

    Given a misfit, this keeps a leak, a burst or a shear wave from steering a whole station.
    """
    gate = max(round(_GATE_S * gathers.rate_hz), 1)
    power, share = (uniform_filter1d(part**2, gate) for part in (traces * window, window))
    power = power.clip(0) / (share + 1e-3)
    inside = power[window > window.max(initial=0) / 2]
    if not inside.any():
        return window
    return np.asarray(window / np.sqrt(1 + power / np.median(inside[inside > 0])), np.float32)
