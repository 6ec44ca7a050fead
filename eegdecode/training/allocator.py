"""Keep the C allocator from handing each step's buffers back to the kernel."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # from malloc.h
_USUAL_TRIM_THRESHOLD, _USUAL_MMAP_MAX = 64 << 20, 1 << 16


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """Make glibc reuse freed buffers, and return them to the system only at the end.

    By default glibc maps each large buffer afresh and unmaps it when it is freed, so every step
    pays a page fault for every 4 kB of its activations. Other C libraries are left alone.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_MAX, 0)  # the threshold for mapping cannot be raised beyond 32 MB
    libc.mallopt(_M_TRIM_THRESHOLD, -1)
    try:
        yield
    finally:
        libc.mallopt(_M_MMAP_MAX, _USUAL_MMAP_MAX)
        libc.mallopt(_M_TRIM_THRESHOLD, _USUAL_TRIM_THRESHOLD)
        libc.malloc_trim(0)
