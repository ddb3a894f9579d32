"""The penalties of joint imaging, on the surveys' images followed by the shared gathers.

They are relative to the data's own weight at the same time in the image, so they do not depend on
units, depth or fold.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from edge.joint.dips import roughness_along_dip
from edge.joint.frame import Frame
from survey.arrays import Floats

_DAMPING, _CALENDAR, _SPARSITY = 0.003, 0.005, 10.0
# In wavelengths: changes are smooth over a fraction of one, and the gathers over a few.
_IMAGE_REACH, _GATHER_REACH = 0.35, 2.0
# A change is small below this share of the image.
_SMALL_CHANGE = 0.005
_CHANGE_REACH_S, _BACKGROUND_REACH_S = 0.01, 0.05
_LEAST_LIT = 0.05


@dataclass(frozen=True)
class Penalties:
    """Factors on the built-in weights."""

    dip: float = 1.0
    calendar: float = 1.0
    sparsity: float = 1.0


class Restraint:
    """The penalties as one quadratic, for a round. `visible` are the surveys' images so far."""

    def __init__(
        self, frame: Frame, penalties: Penalties, lit: Floats, visible: Floats, may_change: bool
    ) -> None:
        self._frame, count = frame, len(visible)
        wavelength_m = frame.layout.wavelength_m
        typical = lit[:, lit.any(axis=(0, 2))].mean(axis=1, keepdims=True)
        typical[:count] = typical[:count].mean(axis=0)
        typical = gaussian_filter1d(typical, _BACKGROUND_REACH_S * frame.layout.rate_hz)
        self._scale = np.maximum(typical, 1e-3 * typical.max())

        reach = np.where(np.arange(len(lit)) < count, _IMAGE_REACH, _GATHER_REACH)[:, None, None]
        bins = reach * wavelength_m / frame.layout.grid.bin_m
        self._dip = (penalties.dip * bins**2).astype(np.float32)
        self._roughness = roughness_along_dip(visible.mean(axis=0).reshape(frame.shape))

        # One measure of change serves all the steps: what changed once may well change again.
        change = may_change * np.mean(np.diff(visible, axis=0) ** 2, axis=0)
        change = frame.smooth(change, 0.7 * wavelength_m, _CHANGE_REACH_S)
        background = frame.smooth(visible[0] ** 2, 7 * wavelength_m, 2 * _BACKGROUND_REACH_S)
        small = _SMALL_CHANGE**2 * background + 1e-30
        tie = penalties.calendar * _CALENDAR + penalties.sparsity * _SPARSITY / (1 + change / small)
        self._ties = np.zeros((len(lit) + 1, *lit.shape[1:]), np.float32)
        self._ties[1:count] = tie * self._scale[0]

        own = frame.smooth(lit, wavelength_m, 2 * _CHANGE_REACH_S) + _LEAST_LIT * self._scale
        bands = np.array([-self._ties[:-1], own + self._ties[:-1] + self._ties[1:]], float)
        self._factor = cholesky_banded(np.moveaxis(bands, 1, -1).reshape(2, -1))

    def curvature(self, images: Floats) -> Floats:
        root = np.sqrt(self._scale)
        scaled = images * root
        rough = self._roughness.T @ (self._roughness @ scaled.reshape(len(images), -1).T)
        tension = self._ties * np.diff(images, axis=0, prepend=images[:1], append=images[-1:])
        smooth = _DAMPING * scaled + self._dip * rough.T.reshape(images.shape)
        return np.asarray(root * smooth - np.diff(tension, axis=0))

    def precondition(self, images: Floats) -> Floats:
        """Roughly undo the whole system: exactly along the calendar, and across as if flat."""
        by_sample = self._unroughen(images).reshape(len(images), -1).T
        solved = cho_solve_banded((self._factor, False), by_sample.ravel(), check_finite=False)
        return self._unroughen(solved.reshape(by_sample.shape).T.reshape(images.shape))

    def _unroughen(self, images: Floats) -> Floats:
        rows, columns = (
            4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in self._frame.shape[:2]
        )
        gain = (1 + self._dip * np.add.outer(rows, columns)) ** -0.5
        cubes = images.reshape(len(images), *self._frame.shape)
        spectra = scipy.fft.dctn(cubes, axes=(1, 2), norm="ortho") * gain[..., None]
        return np.asarray(scipy.fft.idctn(spectra, axes=(1, 2), norm="ortho")).reshape(images.shape)
