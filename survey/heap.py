"""Giving a backlog's memory back. glibc would keep it, a share for each thread that handled it."""

import ctypes

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_MMAP_THRESHOLD = -3
_LARGE_BYTES = 128 * 1024


def keep_large_blocks_apart() -> None:
    """Unless the threshold is fixed, it rises to the largest block that has been freed."""
    if _IS_GLIBC:
        _LIBC.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)


def return_free_pages() -> None:
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)
