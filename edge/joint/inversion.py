"""Joint least-squares imaging, after Ayeni, Tang and Biondi. It minimises

    Σᵢ ‖Wᵢ(Bᵢ S Lᵢ (g + mᵢ) − dᵢ)‖² + dip·‖D mᵢ‖² + calendar·‖Δmᵢ‖² + sparsity·ln(1 + (Δmᵢ/σ)²)

where Δmᵢ = mᵢ − mᵢ₋₁. The gathers g are shared by all the surveys, and hold whatever varies with
offset but not with the date: ghosts, amplitudes and errors of velocity. Without them, these come
out as 4D noise wherever the offsets did not repeat.

Each round fixes the weights that make this quadratic, and runs SciPy's conjugate gradients.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from edge.joint.acquisition import Acquisition
from edge.joint.data_fit import data_weights, loudness, receiver_gains
from edge.joint.restraint import Penalties, Restraint
from survey.arrays import Floats
from survey.progress import Track, untracked

OFFSET_WAVELENGTHS = 1.5
_ROUNDS, _FIRST_WITH_CHANGES = 5, 2


def joint_images(
    surveys: Sequence[Acquisition], penalties: Penalties, steps: int, track: Track = untracked
) -> Floats:
    """(survey, bin, time), for surveys in calendar order."""
    problem = _Problem(surveys)
    for turn in track(range(_ROUNDS), "Imaging"):
        lit = problem.reweigh(level=turn > 0)
        visible, may_change = problem.visible(), turn >= _FIRST_WITH_CHANGES
        restraint = Restraint(surveys[0].frame, penalties, lit, visible, may_change)
        # Penalties shrink what they let through. The last round restrains only its own step, and
        # so gives most of that back.
        problem.improve(restraint, max(steps // _ROUNDS, 1), afresh=turn == _ROUNDS - 1)
    return problem.unit * problem.visible()


class _Problem:
    """The unknowns are the surveys' images, followed by the gathers."""

    def __init__(self, surveys: Sequence[Acquisition]) -> None:
        self._surveys, self._frame, sizes = surveys, surveys[0].frame, loudness(surveys)
        self.unit = sizes[0]
        self._records = [s.survey.records / size for s, size in zip(surveys, sizes, strict=True)]
        count = len(surveys) + len(self._frame.offsets_m)
        self._unknowns = np.array([self._frame.imager.blank()] * count)
        self._weights: list[Floats] = []
        self._misfits: list[Floats] = []
        folds = np.sum([survey.fold_by_offset().sum(axis=1) for survey in surveys], axis=0)
        self._stack = folds / folds.sum()

    def visible(self) -> Floats:
        """Each survey's image: its gathers, stacked over the site's offsets, with the wavelet."""
        images, gathers = np.split(self._unknowns, [len(self._surveys)])
        return self._frame.band_limited(images + np.tensordot(self._stack, gathers, 1))

    def reweigh(self, level: bool) -> Floats:
        """Returns how firmly the data then hold each unknown."""
        modelled = list(self._model(self._unknowns))
        if level:
            self._level(modelled)
        self._misfits = [d - p for d, p in zip(self._records, modelled, strict=True)]
        self._weights = list(map(data_weights, self._surveys, self._records, self._misfits))
        return self._collect(map(Acquisition.illumination, self._surveys, self._weights))

    def improve(self, restraint: Restraint, steps: int, afresh: bool) -> None:
        def curvature(step: Floats) -> Floats:
            return self._migrate(self._model(step)) + restraint.curvature(step)

        pull = self._migrate(self._misfits)
        if not afresh:
            pull -= restraint.curvature(self._unknowns)
        system, preconditioner = map(self._operator, (curvature, restraint.precondition))
        step, _ = cg(system, pull.ravel().astype(float), maxiter=steps, M=preconditioner)
        self._unknowns += step.reshape(pull.shape)

    def _model(self, unknowns: Floats) -> Iterable[Floats]:
        images, gathers = np.split(unknowns, [len(self._surveys)])
        return (s.model(gathers + image) for s, image in zip(self._surveys, images, strict=True))

    def _migrate(self, records: Iterable[Floats]) -> Floats:
        parts = zip(self._surveys, self._weights, records, strict=True)
        return self._collect(survey.adjoint(weights * part) for survey, weights, part in parts)

    def _collect(self, gathers: Iterable[Floats]) -> Floats:
        """The adjoint of adding each survey's image to the shared gathers."""
        total = np.zeros_like(self._unknowns)
        for number, own in enumerate(gathers):
            total[number] = own.sum(axis=0)
            total[len(self._surveys) :] += own
        return total

    def _level(self, modelled: Sequence[Floats]) -> None:
        surveys = (acquisition.survey for acquisition in self._surveys)
        gains = list(map(receiver_gains, surveys, self._weights, self._records, modelled))
        usual = np.median(np.concatenate(gains))
        self.unit *= float(np.median(gains[0]) / usual)
        for records, gain in zip(self._records, gains, strict=True):
            records *= (usual / gain)[:, None]

    def _operator(self, function: Callable[[Floats], Floats]) -> LinearOperator:
        shape, size = self._unknowns.shape, self._unknowns.size
        return LinearOperator(
            (size, size), lambda x: function(x.reshape(shape).astype("f4")).ravel(), dtype=float
        )
