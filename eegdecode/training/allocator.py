"""Keep the C allocator from handing each step's buffers back to the kernel."""

import ctypes
import platform
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # from malloc.h
_MOST_FREE_BYTES_KEPT = 1 << 30


@cache
def keep_freed_memory() -> bool:
    """Make glibc reuse freed buffers, for the rest of the process. Returns whether it will.

    By default glibc maps each large buffer afresh and unmaps it when it is freed, so every step
    pays a page fault for every 4 kB of its activations. Other C libraries are left alone.
    """
    if platform.libc_ver()[0] != "glibc":
        return False
    mallopt = ctypes.CDLL(None).mallopt
    # The mmap threshold cannot be raised beyond 32 MB, so switch mapping off.
    return bool(mallopt(_M_MMAP_MAX, 0) and mallopt(_M_TRIM_THRESHOLD, _MOST_FREE_BYTES_KEPT))
