"""A day's 4D difference, inverted in cells through the reservoir."""

import math

import numpy as np

from edge.science.reservoir.quantities import time_lapse
from edge.science.reservoir.reference import Reference
from edge.science.reservoir.thin_beds import Inversion, Shape, invert
from survey.arrays import Floats, Integers

_CELLS_A_PERIOD, _FEWEST_CELLS, _MOST_CELLS = 5, 3, 24
# The change may reach this share of the reservoir's thickness above and below it.
_MARGIN = 1 / 3


def invert_image(
    reference: Reference, image: Floats, bins: Integers, shape: Shape
) -> tuple[Integers, Inversion]:
    """Invert a (bin, time) image's change. Returns the bins that could be measured too."""
    difference = time_lapse(reference, image, bins).difference
    measured, edges = np.isfinite(difference).all(axis=1), cell_edges(reference)
    window, pulses = reference.bed.window, (reference.wavelet, reference.band)
    return bins[measured], invert(difference[measured], window, edges, *pulses, shape)


def cell_edges(reference: Reference) -> Floats:
    """The edges of the cells, in samples. The reservoir's top and base are among them."""
    top_s, base_s = reference.horizons_s
    wanted = (base_s - top_s) * reference.band_hz[1] * _CELLS_A_PERIOD
    cells = min(max(round(wanted), _FEWEST_CELLS), _MOST_CELLS)
    beyond = math.ceil(_MARGIN * cells)
    shares = np.arange(-beyond, cells + beyond + 1) / cells
    return np.asarray((top_s + shares * (base_s - top_s)) * reference.rate_hz)


def on_samples(change: Floats, edges: Floats, length: int) -> Floats:
    """From (trace, cell) to (trace, time), by how much of each sample each cell fills."""
    filled = np.diff(np.clip(edges[:, None] - np.arange(length) + 0.5, 0, 1), axis=0)
    return np.asarray(change @ filled)
