"""Surface-consistent matching filters, after Al Mutlaq (2013).

A trace's log spectrum is the sum of one term for each group that it belongs to: its source, its
receiver, and so on. The terms are refined together, by Gauss–Newton steps, until the filtered
monitor equals the base in a window. The window is cut after filtering, so its edges bias nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import tukey

from edge.matching.filters import Band, Filters
from edge.matching.first_guess import first_guess, shared_band
from edge.matching.split import split
from edge.matching.terms import membership
from survey.arrays import Complexes, Floats, Integers
from survey.errors import GroundtoneError

_ROUNDS, _SETTLED = 14, 1e-4
_MOST_ORDERS = 12
_SMOOTHING_CYCLES, _SMOOTHING_LINES = 4, 5
# No stretch of a trace is trusted as if it repeated better than this.
_BEST_REPEAT = 0.01
# The steps assume that weighting and filtering commute, so the weights may not vary too much.
_FAINTEST = 0.05
# These explain only what the stations cannot, so they join late and start small.
_SECONDARY, _SECONDARY_FROM = ("offset", "midpoint"), 3
_SHAPE_DEVIATION, _SECONDARY_DEVIATION = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class Window:
    """`length` samples of each trace, from its own `first`."""

    first: Integers
    length: int

    def only(self, traces: Integers) -> "Window":
        return Window(self.first[traces], self.length)

    def cut(self, traces: Floats) -> Floats:
        every = np.lib.stride_tricks.sliding_window_view(traces, self.length, axis=1)
        return np.asarray(every[np.arange(len(traces)), self.first])


@dataclass(frozen=True, eq=False)
class Matching:
    """`terms` holds (group, order) coefficients for each grouping."""

    band: Band
    terms: dict[str, Complexes]

    def filters(self, groupings: Mapping[str, Integers]) -> Filters:
        """For traces in these groups. A group that the design never met changes nothing."""
        parts = [
            membership(
                np.where(groups < len(self.terms[name]), groups, -1), len(self.terms[name])
            ).T
            @ self.terms[name]
            for name, groups in groupings.items()
        ]
        return Filters(self.band, np.sum(parts, axis=0))


def design_matching(
    target: Floats, monitor: Floats, window: Window, groupings: Mapping[str, Integers]
) -> Matching:
    """`monitor` is finite (pair, time) traces, and `target` what they should be in the window.

    Pairs that are silent there count for nothing.
    """
    taper = tukey(window.length + 2, 0.3)[1:-1]
    before = window.cut(monitor)
    heard = np.flatnonzero(target.any(axis=1) & before.any(axis=1))
    if not len(heard):
        raise GroundtoneError("in every pair, one of the traces is silent in the window")
    target, before, monitor = target[heard].astype(float), before[heard], monitor[heard]
    window = window.only(heard)
    members = {n: membership(g[heard], max(g.max() + 1, 1)) for n, g in groupings.items()}
    band = shared_band(target * taper, before * taper)
    orders = int(np.clip((band.high - band.low) * window.length / 2, 2, _MOST_ORDERS))

    terms = {n: np.zeros((member.shape[0], orders), complex) for n, member in members.items()}
    primary = [name for name in members if name not in _SECONDARY]
    guesses = first_guess(target * taper, before * taper, [members[n] for n in primary], band)
    for name, guess in zip(primary, guesses, strict=True):
        terms[name][:, :2] = guess
    variances = {name: _first_variances(name, term.shape) for name, term in terms.items()}

    previous = np.zeros(1, complex)
    for turn in range(_ROUNDS):
        total = np.sum([members[name].T @ terms[name] for name in terms], axis=0)
        if turn > _SECONDARY_FROM + 1 and abs(total - previous).mean() < _SETTLED:
            break
        previous, matched = total, window.cut(Filters(band, total).apply(monitor))
        normals, pulls = _evidence(target, matched, taper, band, orders)
        names = primary if primary and turn < _SECONDARY_FROM else list(members)
        joined, spread = (np.vstack([table[n] for n in names]) for table in (terms, variances))
        chosen = [members[name] for name in names]
        gain, gain_spread = split(normals, pulls.real, chosen, joined.real, spread.real)
        phase, phase_spread = split(normals, pulls.imag, chosen, joined.imag, spread.imag)
        edges = np.cumsum([member.shape[0] for member in chosen])[:-1]
        terms |= zip(names, np.split(gain + 1j * phase, edges), strict=True)
        if turn >= _SECONDARY_FROM:
            variances |= zip(names, np.split(gain_spread + 1j * phase_spread, edges), strict=True)
    return Matching(band, terms)


def _first_variances(name: str, shape: tuple[int, ...]) -> Complexes:
    """Of the real parts and of the imaginary parts, held in the same way as the terms."""
    deviation = np.full(shape, _SECONDARY_DEVIATION)
    if name not in _SECONDARY:
        deviation[:] = _SHAPE_DEVIATION / np.arange(1, shape[1] + 1)
        deviation[:, :2] = 10
    return np.asarray(deviation**2 * (1 + 1j))


def _evidence(
    target: Floats, matched: Floats, taper: Floats, band: Band, orders: int
) -> tuple[Floats, Complexes]:
    """Each pair's normal equations for a change to its coefficients.

    They are written about the mean of the two traces. About the monitor alone, as in a Wiener
    filter, its noise would pull every gain down.
    """
    cycles = round(2 * _SMOOTHING_CYCLES / (band.low + band.high))
    mean, misfit = (target + matched) / 2, target - matched
    weight = taper * _trust(mean, misfit, cycles) * (target != 0)
    size = scipy.fft.next_fast_len(target.shape[1] + 8, real=True)
    mean_f, misfit_f = (scipy.fft.rfft(weight * traces, size) for traces in (mean, misfit))
    weight = _trust(mean_f, misfit_f, _SMOOTHING_LINES) ** 2

    shapes = band.shapes(scipy.fft.rfftfreq(size), orders)
    products = (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)
    normals = (weight * abs(mean_f) ** 2 @ products).reshape(-1, orders, orders)
    pulls = (weight * mean_f.conj() * misfit_f) @ shapes
    # The misfit is not all noise. How far the pairs disagree shows how much they can be believed.
    scatter = np.sum(abs(pulls) ** 2) / max(2 * np.einsum("tii", normals).sum(), 1e-300)
    return normals / max(scatter, 1), pulls / max(scatter, 1)


def _trust(mean: Floats | Complexes, misfit: Floats | Complexes, reach: int) -> Floats:
    """Weights along each row: low where a pair differs, and next to none where it is unrelated."""

    def power(values: Floats | Complexes) -> Floats:
        once = uniform_filter1d(abs(values).astype(float) ** 2, reach)
        return np.asarray(uniform_filter1d(once, reach).clip(0))

    noise = power(misfit)
    energy = 2 * power(mean) + noise / 2
    energy += _FAINTEST**2 * energy.max(axis=1, keepdims=True) + 1e-200
    likeness = np.clip(1 - noise / energy, 0.01, 1)
    return np.asarray(likeness / np.sqrt(noise + _BEST_REPEAT**2 * energy))
