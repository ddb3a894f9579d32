"""SciPy's conjugate gradients, for unknowns of any shape."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from survey.arrays import Floats

Linear = Callable[[Floats], Floats]


def solve(hessian: Linear, rhs: Floats, steps: int, precondition: Linear = np.asarray) -> Floats:
    """Solve hessian(x) = rhs, in so many steps from zero."""

    def operator(function: Linear) -> LinearOperator:
        return LinearOperator(
            (rhs.size, rhs.size),
            lambda flat: function(flat.reshape(rhs.shape).astype(np.float32)).ravel(),
            dtype=float,
        )

    step, _ = cg(
        operator(hessian), rhs.ravel().astype(float), maxiter=steps, M=operator(precondition)
    )
    return np.asarray(step.reshape(rhs.shape), np.float32)
