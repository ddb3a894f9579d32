"""Memory that is reused while a backlog lasts, and given back when it is over."""

import ctypes
import gc

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_for_backlogs() -> None:
    """Call it before any thread starts: glibc trims only its first arena to the end.

    Fresh pages for every batch, and searching its packets for cycles, cost more than the work.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if _IS_GLIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)
        _LIBC.mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)


def return_free_pages() -> None:
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)
