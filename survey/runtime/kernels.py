"""How hot loops are compiled: once, to an on-disk cache, and without holding the GIL."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Idle threads spin by default, on cores that other services or a cluster's workers need.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

# NaN marks a missing sample, so the flags that assume finite values stay off.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def threaded_kernel(function: Function) -> Function:
    """Compile a function whose `numba.prange` loops share the cores."""
    return _compile(function, parallel=True)


def kernel(function: Function) -> Function:
    return _compile(function, parallel=False)


def _compile(function: Function, parallel: bool) -> Function:
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    compiled = numba.njit(function, parallel=parallel, **options)
    with suppress(RuntimeError):  # no folder can be written
        compiled._cache = _ExpendableCache(function)
    return cast(Function, compiled)


class _ExpendableCache(FunctionCache):  # type: ignore[misc]
    """A kernel cache that survives a torn file and a full disk, which Numba's own does not."""

    def load_overload(self, *signature: Any) -> Any:
        try:
            return super().load_overload(*signature)
        except Exception:  # a torn pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *overload: Any) -> None:
        with suppress(Exception):
            super().save_overload(*overload)
