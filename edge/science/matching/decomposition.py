"""Surface-consistent decomposition of the traces' filters into a term for each group.

This is damped least squares. The damping of each grouping and order is learnt from the data, by
MacKay's evidence rule, so terms that would only fit noise fade away.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from survey.arrays import Floats

_ITERATIONS = 40
_ODD = 4.0
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-10, 100.0


def decompose(
    normals: Floats,
    gradients: Floats,
    members: Sequence[scipy.sparse.csr_array],
    terms: Floats,
    variances: Floats,
) -> tuple[Floats, Floats]:
    """Solve for better terms, and for their prior variances in the next round.

    Trace t alone would change its coefficients by the solution of normals[t]·x = gradients[t].
    `terms` and `variances` are (group, order), with one grouping's groups after another's.
    """
    member, shape = scipy.sparse.vstack(members).tocsr(), terms.shape
    blocks = (member @ normals.reshape(len(normals), -1)).reshape(*shape, -1)
    inverses = np.linalg.inv(blocks + np.eye(shape[1]) / variances[..., None])

    def hessian(flat: Floats) -> Floats:
        step = flat.reshape(shape)
        by_trace = np.einsum("tij,tj->ti", normals, member.T @ step)
        return np.asarray(member @ by_trace + step / variances).ravel()

    def each_group_alone(flat: Floats) -> Floats:
        return np.asarray(np.einsum("gij,gj->gi", inverses, flat.reshape(shape))).ravel()

    system, preconditioner = (
        LinearOperator((terms.size, terms.size), f, dtype=float)
        for f in (hessian, each_group_alone)
    )
    rhs = (member @ gradients - terms / variances).ravel()
    step, _ = cg(system, rhs, rtol=1e-6, maxiter=_ITERATIONS, M=preconditioner)
    terms = terms + step.reshape(shape)

    determined = 1 - np.einsum("gii->gi", inverses) / variances
    counts = [grouping.shape[0] for grouping in members]
    firsts = np.cumsum([0, *counts[:-1]])
    learnt = np.add.reduceat(terms**2, firsts) / np.add.reduceat(determined, firsts).clip(1e-12)
    learnt = np.repeat(learnt.clip(_LEAST_VARIANCE), counts, axis=0)
    # One odd station among many alike must not be held to their standard.
    oddness = np.mean(terms**2 / learnt, axis=1, keepdims=True)
    return terms, np.where(oddness > _ODD, oddness * learnt, learnt).clip(max=_MOST_VARIANCE)
