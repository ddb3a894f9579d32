"""Interpolation between evenly spaced nodes, as sparse (point, node) matrices."""

import numpy as np
import scipy.sparse

from survey.arrays import Floats, Integers


def cubic(at: Floats, count: int) -> scipy.sparse.csr_array:
    """From the four nearest nodes along a line."""
    nodes = (at.astype(int) - 1).clip(0)[:, None] + np.arange(4)
    away = at[:, None] - nodes
    weights = [np.delete(away, n, 1).prod(axis=1) / d for n, d in enumerate((-6, 2, -2, 6))]
    return _rows(np.transpose(weights), nodes, count)


def bilinear(at: Floats, last: Integers) -> scipy.sparse.csr_array:
    """`at` is rows of (column, row), from zero to `last`. Nodes are numbered row by row."""
    corners = at.astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    weights = (1 - abs(at[:, None] - corners)).prod(axis=-1)
    nodes = np.minimum(corners, last) @ np.array([1, last[0] + 1])
    return _rows(weights, nodes, int(np.prod(last + 1)))


def _rows(weights: Floats, nodes: Integers, count: int) -> scipy.sparse.csr_array:
    row, column = np.nonzero(weights)
    entries = weights[row, column], (row, nodes[row, column])
    return scipy.sparse.csr_array(entries, shape=(len(nodes), count))
