"""The pivoted Cholesky decomposition, which finds a low-rank factor of a Gram matrix."""

import ctypes
import functools

import numpy as np
import scipy

from quasihole.arrays import ROUNDING, Array
from quasihole.runtime.lapack import routine


def factorize(gram: Array, tolerance: float) -> Array:
    """X with XXᵀ = `gram`, down to a `tolerance` on the diagonal."""
    size, largest = len(gram), float(gram.diagonal().max())
    if largest <= tolerance:
        return np.zeros((size, 0), gram.dtype)
    kind = np.float32 if gram.dtype == np.float32 else np.float64
    upper, pivots = _pivoted(np.array(gram, kind, order="C"), max(tolerance, ROUNDING * largest))
    upper[:, : len(upper)] *= _upper_ones(size.bit_length())[: len(upper), : len(upper)]
    factor = np.empty((size, len(upper)), kind)
    factor[pivots - 1] = upper.T
    return factor


def _pivoted(matrix: Array, least: float) -> tuple[Array, Array]:
    """LAPACK's pstrf, which spends the matrix: its upper factor's rows, and pivots from 1."""
    name, size = "spstrf" if matrix.dtype == np.float32 else "dpstrf", len(matrix)
    if (direct := routine(name, 9)) is None:  # SciPy's wrapper knows the width of its integers.
        lower, pivots, count, _ = getattr(scipy.linalg.lapack, name)(matrix.T, least, lower=True)
        return lower.T[:count], pivots
    pivots = np.empty(size, np.intc)
    order, rank, status = ctypes.c_int(size), ctypes.c_int(), ctypes.c_int()
    least_and_work = np.full(2 * size + 1, least, matrix.dtype)
    direct(
        b"L",  # LAPACK sees the transpose.
        ctypes.byref(order),
        matrix.ctypes.data,
        ctypes.byref(order),
        pivots.ctypes.data,
        ctypes.byref(rank),
        least_and_work.ctypes.data,
        least_and_work.ctypes.data + matrix.itemsize,
        ctypes.byref(status),
    )
    return matrix[: rank.value], pivots


@functools.cache
def _upper_ones(bits: int) -> Array:
    return np.ascontiguousarray(np.tri(2**bits, dtype=bool).T)
