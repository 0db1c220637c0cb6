"""The pivoted Cholesky decomposition, which finds a low-rank factor of a Gram matrix."""

import ctypes
import functools

import numpy as np

from quasihole.arrays import ROUNDING, Array
from quasihole.runtime.lapack import routine


def factorize(gram: Array, tolerance: float) -> Array:
    """X with XXᵀ = `gram`, down to a `tolerance` on the diagonal."""
    size, largest = len(gram), float(gram.diagonal().max())
    if largest <= tolerance:
        return np.zeros((size, 0), gram.dtype)
    kind = np.float32 if gram.dtype == np.float32 else np.float64
    upper: Array = np.array(gram, kind, order="C")
    pivots = np.empty(size, np.intc)
    order, rank, status = ctypes.c_int(size), ctypes.c_int(), ctypes.c_int()
    least_and_work = np.full(2 * size + 1, max(tolerance, ROUNDING * largest), kind)
    least = least_and_work.ctypes.data
    routine("spstrf" if kind is np.float32 else "dpstrf", 9)(
        b"L",  # LAPACK sees the transpose.
        ctypes.byref(order),
        upper.ctypes.data,
        ctypes.byref(order),
        pivots.ctypes.data,
        ctypes.byref(rank),
        least,
        least + upper.itemsize,
        ctypes.byref(status),
    )
    upper = upper[: rank.value]
    upper[:, : len(upper)] *= _upper_ones(size.bit_length())[: len(upper), : len(upper)]
    factor = np.empty((size, len(upper)), kind)
    factor[pivots - 1] = upper.T
    return factor


@functools.cache
def _upper_ones(bits: int) -> Array:
    return np.ascontiguousarray(np.tri(2**bits, dtype=bool).T)
