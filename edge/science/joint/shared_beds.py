"""One set of beds, as several surveys see it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge.science.joint.beds import Beds
from edge.science.joint.solver import solve
from survey.arrays import Floats

_DAMPING, _LEAST_LIT, _LIT_REACH = 1e-5, 0.05, 3
_STEPS = 15


class SharedBeds:
    """`firmness` is about the weight of each sample of each survey."""

    def __init__(self, views: Sequence[Beds], firmness: Iterable[Floats]) -> None:
        self._views = views
        lit = np.sum(list(map(Beds.illumination, views, firmness)), axis=0)
        lit = gaussian_filter1d(lit + _LEAST_LIT * lit.mean(axis=0), _LIT_REACH)
        self._lit = lit + 1e-6 * lit.max()

    def model(self, beds: Floats) -> list[Floats]:
        return [view.model(beds) for view in self._views]

    def adjoint(self, records: Iterable[Floats]) -> Floats:
        return np.asarray(np.sum(list(map(Beds.adjoint, self._views, records)), axis=0))

    def damping(self, beds: Floats) -> Floats:
        return np.asarray(_DAMPING * self._lit * beds)

    def precondition(self, beds: Floats) -> Floats:
        return np.asarray(beds / self._lit)

    def fit(
        self, records: Sequence[Floats], weigh: Callable[[Sequence[Floats]], Iterable[Floats]]
    ) -> Floats:
        def curvature(beds: Floats) -> Floats:
            return self.adjoint(weigh(self.model(beds))) + self.damping(beds)

        return solve(curvature, self.adjoint(weigh(records)), _STEPS, self.precondition)
