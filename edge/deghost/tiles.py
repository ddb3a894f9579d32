"""Squares of bins, each small enough to lie under one weather."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from survey.arrays import Complexes, Integers

_SIDE_BINS = 8
_POOLED_TILES, _FAINTEST = 1.5, 0.01


@dataclass(frozen=True)
class Tiles:
    """Of a grid of this many rows and columns of bins."""

    rows: int
    columns: int

    def __iter__(self) -> Iterator[Integers]:
        """Each tile's bin numbers, as (row, column)."""
        bins = np.arange(self.rows * self.columns).reshape(self.rows, self.columns)
        down, across = self._counts
        for strip in np.array_split(bins, down):
            yield from np.array_split(strip, across, axis=1)

    def pooled(self, values: Complexes) -> Complexes:
        """For each of (tile, ...) values, a weighted sum of its neighbours'.

        Its own is left out, unless it is alone, so that what is fitted to the sum does not fit the
        tile's noise and flatter its repeatability.
        """
        if len(values) == 1:
            return values
        places = np.argwhere(np.ones(self._counts))
        nearness = np.exp(-cdist(places, places, "sqeuclidean") / (2 * _POOLED_TILES**2))
        np.fill_diagonal(nearness, 0)
        near = csr_array(np.where(nearness > _FAINTEST, nearness, 0))
        return np.reshape(near @ values.reshape(len(values), -1), values.shape)

    @property
    def _counts(self) -> tuple[int, int]:
        return -(-self.rows // _SIDE_BINS), -(-self.columns // _SIDE_BINS)
