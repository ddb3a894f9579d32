"""Surface-consistent matching filters, after Al Mutlaq (2013).

A trace's log spectrum is the sum of one term for each group that it belongs to: its source, its
receiver, and so on. The terms are refined together, by Gauss–Newton steps, until the filtered
monitor equals the base in a window. The window is cut after filtering, so its edges bias nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edge.science.attributes.time_shift import window_taper
from edge.science.matching.decomposition import decompose
from edge.science.matching.filters import Band, Ends, Filters
from edge.science.matching.first_guess import first_guess, shared_band
from edge.science.matching.normal_equations import MARGIN, normal_equations
from edge.science.matching.terms import membership
from edge.science.matching.window import DesignWindow
from survey.arrays import Complexes, Floats, Integers
from survey.errors import GroundtoneError

_ROUNDS, _SETTLED = 14, 1e-4
# First breaks and low fold spoil these, so they join late, stay small and have little shape.
SECONDARY = ("offset", "midpoint")
_SECONDARY_FROM, _SECONDARY_ORDERS, _SECONDARY_DEVIATION = 3, 2, 0.05
_SHAPE_DEVIATION = 0.3


@dataclass(frozen=True, eq=False)
class Matching:
    """A designed matching. `terms` holds (group, order) coefficients for each grouping."""

    band: Band
    terms: dict[str, Complexes]

    def filters(self, groupings: Mapping[str, Integers]) -> Filters:
        """The filters of traces in these groups. A group that was not designed changes nothing."""
        parts = [
            membership(groups, len(term)).T @ term
            for name, groups in groupings.items()
            if (term := self.terms.get(name)) is not None
        ]
        return Filters(self.band, np.sum(parts, axis=0))


def design_matching(
    target: Floats,
    monitor: Floats,
    window: DesignWindow,
    groupings: Mapping[str, Integers],
    ends: Ends = Ends.PLAIN,
    most_orders: int = 12,
    coarse: Matching | None = None,
) -> Matching:
    """Design the filters that turn finite (pair, time) `monitor` into `target` in the window.

    Pairs that are silent there count for nothing. `coarse` is a design of fewer orders for the same
    pairs, from which to go on.
    """
    taper = window_taper(window.length)
    before = window.cut(monitor)
    live = np.flatnonzero(target.any(axis=1) & before.any(axis=1))
    if not len(live):
        raise GroundtoneError("in every pair, one of the traces is silent in the window")
    target, before, monitor = target[live].astype(float), before[live], monitor[live]
    window = window.only(live)
    members = {n: membership(g[live], max(g.max() + 1, 1)) for n, g in groupings.items()}
    band = shared_band(target * taper, before * taper)
    orders = int(np.clip((band.high - band.low) * window.length, 2, most_orders))

    terms = {n: np.zeros((member.shape[0], orders), complex) for n, member in members.items()}
    primary = [name for name in members if name not in SECONDARY]
    if coarse:
        guesses = [coarse.terms[name] for name in primary]
    else:
        guesses = first_guess(target * taper, before * taper, [members[n] for n in primary], band)
    for name, guess in zip(primary, guesses, strict=True):
        terms[name][:, : guess.shape[1]] = guess
    widest = {name: _first_variances(name, term.shape) for name, term in terms.items()}
    variances = dict(widest)

    previous = np.zeros(1, complex)
    for turn in range(_ROUNDS):
        total = np.sum([members[name].T @ terms[name] for name in terms], axis=0)
        if turn > _SECONDARY_FROM + 1 and abs(total - previous).mean() < _SETTLED:
            break
        previous, matched = total, window.cut(Filters(band, total).apply(monitor, ends), MARGIN)
        names = primary if primary and turn < _SECONDARY_FROM else list(members)
        chosen, joined = [members[n] for n in names], np.vstack([terms[n] for n in names])
        better, learnt = decompose(
            *normal_equations(target, matched, band, orders),
            chosen,
            np.hstack([joined.real, joined.imag]),
            np.vstack([variances[name] for name in names]),
        )
        edges = np.cumsum([member.shape[0] for member in chosen])[:-1]
        joined = better[:, :orders] + 1j * better[:, orders:]
        terms |= zip(names, np.split(joined, edges), strict=True)
        if turn >= _SECONDARY_FROM:
            for name, variance in zip(names, np.split(learnt, edges), strict=True):
                variances[name] = variance.clip(max=widest[name] if name in SECONDARY else np.inf)
    return Matching(band, terms)


def _first_variances(name: str, shape: tuple[int, ...]) -> Floats:
    """A grouping's prior variances: of the real parts, then of the imaginary parts."""
    order = np.broadcast_to(np.arange(shape[1]), shape)
    deviation = np.where(order < 2, 10, _SHAPE_DEVIATION / (1 + order))
    if name in SECONDARY:
        deviation = np.where(order < _SECONDARY_ORDERS, _SECONDARY_DEVIATION, 1e-6)
    return np.tile(deviation**2, 2)
