"""Large arrays whose memory goes back to the system as soon as they are freed."""

import contextlib
import mmap
import sys

import numpy as np

from quasihole.arrays import Array

_LARGE_BYTES = 4e6
"""Two huge pages. A smaller array would pay for each of its small ones."""


def returnable_array(size: int, kind: np.dtype) -> Array:
    """An empty flat array.

    Linux's allocator would keep the memory of freed arrays of ever new sizes, which doubles that of
    a sweep.
    """
    length = int(size) * kind.itemsize
    if sys.platform != "linux" or length < _LARGE_BYTES:
        return np.empty(size, kind)
    try:
        pages = mmap.mmap(-1, length, mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError from error
    with contextlib.suppress(OSError):  # Not every kernel has them.
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, kind)
