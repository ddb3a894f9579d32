"""SciPy's conjugate gradients, for unknowns of any shape."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from survey.arrays import Floats

Linear = Callable[[Floats], Floats]


def solve(curvature: Linear, pull: Floats, steps: int, precondition: Linear = np.asarray) -> Floats:
    """The x, after so many steps from zero, for which curvature(x) = pull."""

    def operator(function: Linear) -> LinearOperator:
        return LinearOperator(
            (pull.size, pull.size),
            lambda flat: function(flat.reshape(pull.shape).astype(np.float32)).ravel(),
            dtype=float,
        )

    step, _ = cg(
        operator(curvature), pull.ravel().astype(float), maxiter=steps, M=operator(precondition)
    )
    return np.asarray(step.reshape(pull.shape), np.float32)
