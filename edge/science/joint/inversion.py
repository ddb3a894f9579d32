"""Joint least-squares imaging, after Ayeni, Tang and Biondi. It minimises

    Σᵢ ‖Wᵢ(Fᵢ b + Bᵢ S Lᵢ (g + mᵢ) − dᵢ)‖² + dip·‖D mᵢ‖² + calendar·‖Δmᵢ‖² + sparsity·‖h Δmᵢ‖²

where Δmᵢ = mᵢ − mᵢ₋₁, and h falls from one to zero where the change stands out of the noise.

The beds b and the offset gathers g are shared by all the surveys, and hold whatever varies with
the geometry but not with the date: ghosts, amplitudes and errors of velocity. Without them, these
come out as change wherever the geometry did not repeat.

Each round fixes the weights that make this quadratic, and runs SciPy's conjugate gradients.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from edge.science.joint.acquisition import Acquisition, stacked
from edge.science.joint.beds import Beds, SharedBeds, bed_shares
from edge.science.joint.data_fit import DataFit
from edge.science.joint.regularisation import Penalties, Regularisation
from edge.science.joint.solver import solve
from edge.science.joint.structure import Structure
from survey.arrays import Floats
from survey.runtime.progress import Track, untracked

OFFSET_WAVELENGTHS = 1.5
# The beds alone are cheap, so they get a few rounds first, which also find the structure.
_BED_ROUNDS, _ROUNDS = 3, 5
# A blended record also holds offsets beyond the site's, where a change looks different. So each mᵢ
# is a near and a far image, which cross over between these shares of the site's longest offset.
_NEAR_TO_FAR = 0.7, 1.3
_STACKED_OFFSETS = 32


def joint_images(
    surveys: Sequence[Acquisition], penalties: Penalties, steps: int, track: Track = untracked
) -> Floats:
    """The least-squares images as (survey, bin, time), for surveys in calendar order."""
    problem = _Problem(surveys)
    for turn in track(range(-_BED_ROUNDS, _ROUNDS), "Imaging"):
        if turn in (-1, 1, 3):
            problem.fit_direct_waves()
        if turn < 0:
            problem.update_structure()
        problem.improve_beds()
        if turn >= 0:
            # Penalties shrink what they let through. The last round regularises only its own step,
            # and so gives most of that back.
            problem.improve(penalties, max(steps // _ROUNDS, 1), afresh=turn == _ROUNDS - 1)
    return problem.unit * problem.stacks()


class _Problem:
    """The unknowns. `_images` are the surveys' near images, their far ones, and the gathers.

    Like the beds, they are held with the structure flattened, where smoothing along them is easy.
    """

    def __init__(self, surveys: Sequence[Acquisition]) -> None:
        self._surveys, self._frame = surveys, surveys[0].frame
        self._structure = Structure.flat(self._frame)
        self._fits = [DataFit(survey, self._structure) for survey in surveys]
        nodes = self._frame.offsets_m / self._frame.layout.monitoring.offset_m[1]
        ranges = np.transpose([np.interp(nodes, _NEAR_TO_FAR, ends) for ends in np.eye(2)])
        mixes = [[np.kron(ranges, own), np.eye(len(nodes))] for own in np.eye(len(surveys))]
        # (survey, offset, image): what each survey sees at each offset.
        self._mixes = np.array([np.hstack(mix) for mix in mixes], np.float32)
        self._images = np.array([self._frame.imager.blank()] * self._mixes.shape[-1])
        self._scattered = [np.zeros_like(fit.misfit) for fit in self._fits]

        folds = np.sum([survey.fold_by_offset().sum(axis=1) for survey in surveys], axis=0)
        self._image_stack = (folds / folds.sum()).astype(np.float32) @ self._mixes
        imaged_m = np.concatenate([s.survey.offset_m[s.bins >= 0] for s in surveys])
        offsets_m = np.quantile(imaged_m, (np.arange(_STACKED_OFFSETS) + 0.5) / _STACKED_OFFSETS)
        xy = self._frame.layout.grid.centres()
        shares = [bed_shares(self._frame, np.full(len(xy), h), xy, xy) for h in offsets_m]
        self._bed_stack = sum(shares[1:], shares[0]) / len(shares)
        self._beds = np.zeros((shares[0].shape[1], self._frame.length), np.float32)

    @property
    def unit(self) -> float:
        """The amplitude unit of the first survey's records."""
        return float(np.median(self._fits[0].gains))

    def stacks(self) -> Floats:
        """Each survey's image, stacked over the site's offsets."""
        images = self._structure.unflatten(np.tensordot(self._image_stack, self._images, 1))
        beds = self._structure.unflatten(self._bed_stack @ self._beds)
        return np.array([self._frame.as_migrated(image, beds) for image in images])

    def fit_direct_waves(self) -> None:
        for fit in self._fits:
            fit.fit_direct_waves()
        self._compare()

    def update_structure(self) -> None:
        """Fit the structure to the beds plus the stacked misfit, which blending disturbs least."""
        beds = self._frame.band_limited(self._structure.unflatten(self._bed_stack @ self._beds))
        misfits = [fit.misfit for fit in self._fits]
        self._structure = self._structure.following(stacked(self._surveys, misfits, beds))
        for fit in self._fits:
            fit.beds = Beds(fit.acquisition.survey, self._structure)
        self._beds[:] = 0
        self._compare()

    def improve_beds(self) -> None:
        self._beds += self._shared_beds().fit([fit.misfit for fit in self._fits], self._weigh)
        self._compare()

    def improve(self, penalties: Penalties, steps: int, afresh: bool) -> None:
        """One round of conjugate gradients on the beds and the images together."""
        shared = self._shared_beds()
        by_survey = (fit.acquisition.illumination(fit.precision) for fit in self._fits)
        illumination = self._collect(by_survey)
        flattened = self._structure.flatten(self.stacks())
        regularisation = Regularisation(self._frame, penalties, illumination, flattened)

        def adjoint(records: Iterable[Floats]) -> Floats:
            weighted = self._weigh(records)
            images = self._collect(map(Acquisition.adjoint, self._surveys, weighted))
            return _join(shared.adjoint(weighted), self._structure.flatten(images))

        def hessian(step: Floats) -> Floats:
            beds, images = self._split(step)
            fitted = adjoint(map(np.add, shared.model(beds), self._scatter(images)))
            return fitted + _join(shared.damping(beds), regularisation.hessian(images))

        def precondition(step: Floats) -> Floats:
            beds, images = self._split(step)
            return _join(shared.precondition(beds), regularisation.precondition(images))

        rhs = adjoint(fit.misfit for fit in self._fits)
        if not afresh:
            rhs -= _join(0 * self._beds, regularisation.hessian(self._images))
        beds, images = self._split(solve(hessian, rhs, steps, precondition))
        self._beds += beds
        self._images += images
        self._scattered = self._scatter(self._images)
        self._compare()

    def _compare(self) -> None:
        for fit, scattered in zip(self._fits, self._scattered, strict=True):
            fit.compare(fit.beds.model(self._beds) + scattered)

    def _shared_beds(self) -> SharedBeds:
        return SharedBeds([fit.beds for fit in self._fits], (fit.precision for fit in self._fits))

    def _weigh(self, records: Iterable[Floats]) -> list[Floats]:
        return list(map(DataFit.weigh, self._fits, records))

    def _scatter(self, images: Floats) -> list[Floats]:
        folded = self._structure.unflatten(images)
        gathers = (np.tensordot(mix, folded, 1) for mix in self._mixes)
        return list(map(Acquisition.model, self._surveys, gathers))

    def _collect(self, gathers: Iterable[Floats]) -> Floats:
        """The adjoint of mixing the images into each survey's gathers."""
        total = np.zeros_like(self._images)
        for mix, own in zip(self._mixes, gathers, strict=True):
            total += np.tensordot(mix.T, own, 1)
        return total

    def _split(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows[: len(self._beds)], rows[len(self._beds) :].reshape(self._images.shape)


def _join(beds: Floats, images: Floats) -> Floats:
    return np.vstack([beds, *images], dtype=np.float32)
