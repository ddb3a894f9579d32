"""Cross-equalisation of new equipment to the old, on the first day that it records.

Matching to the day before would freeze one day's change of weather into the filter. So the
untouched stations say what mix of earlier days today resembles, and the same mix of the old
equipment's traces is what the new must match.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.science.attributes.maps import median_of_known
from edge.science.attributes.repeatability import nrms_pct
from edge.science.matching.design import design_matching
from edge.science.matching.filters import Ends, Filters
from edge.science.matching.window import DesignWindow
from survey.arrays import Booleans, Floats, Integers

_FAULTY_RATIO, _ALWAYS_HEALTHY_PCT = 3.0, 5.0
_MOSTLY = 0.7
_DAMPING = 1e-7
_COARSE_ORDERS = 3
_MATCHED_PCT, _NEVER_MATCHED_PCT = 30.0, 100.0


@dataclass(frozen=True, eq=False)
class StationFilter:
    """A station's filter, and its median NRMS against the old equipment without and with it."""

    filter: Filters
    before_pct: float
    after_pct: float


def design_station_filters(
    earlier: Floats,
    standard: Booleans,
    today: Floats,
    window: DesignWindow,
    new_at: Sequence[Integers],
    ends: Ends,
) -> dict[int, StationFilter]:
    """Design a filter for each new station that can be matched today, keyed by its number.

    `earlier` is (day, trace, window), `standard` marks its days that show the old equipment in good
    order, and `today` is (trace, time). A missing trace is NaN. `new_at` numbers the new station,
    if any, at each trace's source and at its receiver; it is −1 for an untouched one.
    """
    usual = median_of_known(earlier[standard])
    now, untouched = window.cut(today), np.max(new_at, axis=0) < 0
    healthy = np.array([_healthy(nrms_pct(usual, day)) for day in earlier])
    live = np.isfinite(now[:, 0]) & now.any(axis=1)
    controls = np.zeros(len(today), bool)
    controls[untouched] = _healthy(nrms_pct(usual, now)[untouched])
    whole_days = _mostly(healthy[:, controls])
    controls &= healthy[whole_days].all(axis=0)
    scale = np.linalg.norm(usual[controls], axis=1, keepdims=True)
    seen = [(day[controls] / scale).ravel().astype(float) for day in (*earlier, now)]
    products = np.nan_to_num(seen) @ np.nan_to_num(seen).T

    stations = {int(n): np.any(np.equal(new_at, n), axis=0) for n in np.unique(new_at) if n >= 0}
    expected = np.full(now.shape, np.nan, np.float32)
    for own in stations.values():
        days = np.flatnonzero(whole_days & _mostly(healthy[:, own]))
        traces = own & live & healthy[days].all(axis=0)
        if len(days) and traces.any():
            expected[traces] = np.tensordot(_mix(products, days), earlier[:, traces][days], 1)
    pairs = np.flatnonzero(np.isfinite(expected[:, 0]))
    if not len(pairs):
        return {}

    window, expected = window.only(pairs), expected[pairs]
    groupings = {"source": new_at[0][pairs], "receiver": new_at[1][pairs]}
    # Until gain, shift and tilt are right, fine shapes would chase their error, and leave ripples.
    design = partial(design_matching, expected, today[pairs], window, groupings, ends)
    matching = design(coarse=design(most_orders=_COARSE_ORDERS))
    before = nrms_pct(expected, now[pairs])
    after = nrms_pct(expected, window.cut(matching.filters(groupings).apply(today[pairs], ends)))
    others_pct = np.median(nrms_pct(usual, now)[controls]) if controls.any() else 0
    good_enough = np.clip(_FAULTY_RATIO * others_pct, _MATCHED_PCT, _NEVER_MATCHED_PCT)
    found = {}
    for number, own in stations.items():
        if own[pairs].any() and (after_pct := np.median(after[own[pairs]])) < good_enough:
            end = "source" if number in new_at[0] else "receiver"
            own_filter = matching.filters({end: np.array([number])})
            before_pct = float(np.median(before[own[pairs]]))
            found[number] = StationFilter(own_filter, before_pct, float(after_pct))
    return found


def _healthy(nrms: Floats) -> Booleans:
    """The traces that differ from their usual selves no more than the weather explains."""
    known = nrms[np.isfinite(nrms)]
    typical = np.median(known) if known.size else 0
    return np.asarray(nrms < np.clip(_FAULTY_RATIO * typical, _ALWAYS_HEALTHY_PCT, 120))


def _mostly(healthy: Booleans) -> Booleans:
    """The days, of (day, trace), with nearly as many sound traces as the best day."""
    counts = healthy.sum(axis=1)
    return np.asarray(counts >= _MOSTLY * counts.max())


def _mix(products: Floats, days: Integers) -> Floats:
    """The weights of these days that best give today, which is last. In doubt, the latest day."""
    gram, latest = products[np.ix_(days, days)], np.eye(len(days))[-1]
    damping = _DAMPING * max(np.trace(gram), 1) * np.eye(len(days))
    return np.asarray(latest + np.linalg.solve(gram + damping, products[days, -1] - gram @ latest))
