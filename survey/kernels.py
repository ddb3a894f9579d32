"""How hot loops are compiled: once, to an on-disk cache, and without holding the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a missing sample, so the flags that assume finite values stay off.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def threaded_kernel(function: Function) -> Function:
    """Compile a function whose `numba.prange` loops share the cores."""
    return _compile(function, parallel=True)


def kernel(function: Function) -> Function:
    return _compile(function, parallel=False)


def _compile(function: Function, parallel: bool) -> Function:
    options = {"cache": True, "nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    return cast(Function, numba.njit(function, parallel=parallel, **options))
