"""Memory that is reused while a backlog lasts, and given back when it is over."""

import ctypes
import gc

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8
_NEVER = -1
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_for_backlogs() -> None:
    """Keep freed memory for reuse. Call it before any thread: glibc trims only its first arena.

    Fresh pages for every batch and step, and searching packets for cycles, cost more than the work.
    From then on only `return_free_pages` gives memory back.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if _IS_GLIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)
        _LIBC.mallopt(_M_MMAP_MAX, 0)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, _NEVER)


def return_free_pages() -> None:
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)
