"""How the beds rise and fall across the site: the dips of a stack, summed from bin to bin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from edge.science.joint.dips import dips
from edge.science.joint.frame import Frame
from edge.science.joint.interpolation import Interpolation, bilinear
from survey.arrays import Floats

_PASSES = 8
_REACH_S = 0.03


@dataclass(frozen=True, eq=False)
class Structure:
    """The beds' times. `at` is (bin, bed): the sample of two-way time at which each lies."""

    frame: Frame
    at: Floats

    @classmethod
    def flat(cls, frame: Frame) -> "Structure":
        return cls(frame, frame.imager.blank() + np.arange(frame.length))

    def following(self, stack: Floats) -> "Structure":
        """The structure of a stack. It is iterated, as smoothing and noise make dips read low."""
        structure, frame = self, self.frame
        for _ in range(_PASSES):
            later = _from_dips(structure.flatten(stack).reshape(frame.shape)).reshape(stack.shape)
            structure = Structure(frame, structure.at + frame.smooth(later, 0, _REACH_S))
        return structure

    def unflatten(self, flat: Floats) -> Floats:
        """From (..., bin, bed) to (..., bin, time)."""
        images = flat.reshape(-1, *self.at.shape)
        return np.reshape(list(map(self._interpolation.spread, images)), flat.shape)

    def flatten(self, folded: Floats) -> Floats:
        """From (..., bin, time) to (..., bin, bed): the adjoint, and nearly the inverse."""
        images = folded.reshape(-1, *self.at.shape)
        return np.reshape(list(map(self._interpolation.pick, images)), folded.shape)

    def under(self, xy: Floats) -> Floats:
        """`at` for any places, linear between the bins."""
        grid, (rows, columns, _) = self.frame.layout.grid, self.frame.shape
        place = (grid.local(xy) - grid.local(grid.centres()[:1])) / grid.bin_m
        last = np.array([columns, rows]) - 1
        return np.asarray(bilinear(place.clip(0, last), last) @ self.at)

    @cached_property
    def _interpolation(self) -> Interpolation:
        return Interpolation(np.arange(len(self.at)), self.at, (len(self.at), self.frame.length))


def _from_dips(cube: Floats) -> Floats:
    """The shifts whose steps from bin to bin best match the dips: Poisson's equation."""
    divergence = np.zeros(cube.shape)
    for axis in np.flatnonzero(np.array(cube.shape[:2]) > 1).tolist():
        divergence += np.diff(dips(cube, axis), axis=axis, prepend=0, append=0)
    across, along = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in cube.shape[:2])
    laplacian = np.add.outer(across, along)
    laplacian[0, 0] = np.inf
    spectra = scipy.fft.dctn(divergence, axes=(0, 1)) / laplacian[..., None]
    return np.asarray(scipy.fft.idctn(spectra, axes=(0, 1)))
