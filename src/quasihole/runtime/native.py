"""What the compiled loop over products calls. Importing this module imports Numba.

BLAS takes as long to begin a product as a small one takes, so those are made here.
"""

from typing import Any

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba import types

from quasihole.arrays import Array
from quasihole.runtime import lapack
from quasihole.runtime.compiled import FAST_MATH
from quasihole.runtime.product_format import GEMM_ARGUMENTS, TRANSPOSED
from quasihole.tuning import LONG_ROW, SHORT_SUM, TINY_PRODUCT

Stored = tuple[int, int, int]
"""A matrix in memory: its address, its stride, and its flag."""
Strided = tuple[Array, int, int]
"""A matrix's entries, and how far apart they lie down a column and along a row."""


def _by_name(routine: str) -> Any:
    """Cached code cannot hold an address, so it calls BLAS by a name that is bound here."""
    add_symbol(name := f"quasihole_{routine}", lapack.entry_point(routine))
    return types.ExternalFunction(name, types.void(*[types.intp] * GEMM_ARGUMENTS))


sgemm, dgemm = _by_name("sgemm"), _by_name("dgemm")
memset = types.ExternalFunction("memset", types.voidptr(types.voidptr, types.intc, types.intp))


@numba.njit(fastmath=FAST_MATH)
def made_here(
    real: Any, sizes: tuple[int, int, int], weight: int, a: Stored, b: Stored, c: Stored
) -> bool:
    """C += w A B, if that is quicker without BLAS. The `weight` is the address of w."""
    rows, inner, columns = sizes
    is_thin = inner <= SHORT_SUM and columns >= LONG_ROW and b[2] != TRANSPOSED
    if not is_thin and rows * inner * columns > TINY_PRODUCT:
        return False
    scale = _matrix(real, (weight, 1, 0), 1, 1)[0][0]
    left, right = _matrix(real, a, rows, inner), _matrix(real, b, inner, columns)
    if is_thin:
        _thin_product(real, sizes, scale, left, right, _matrix(real, c, rows, columns))
    else:
        _tiny_product(real, sizes, scale, left, right, _matrix(real, c, rows, columns))
    return True


@numba.njit(locals={"pointer": types.voidptr})
def _matrix(real: Any, stored: Stored, rows: int, columns: int) -> Strided:
    pointer, stride, flag = stored
    down, across = (1, stride) if flag == TRANSPOSED else (stride, 1)
    size = (rows - 1) * down + (columns - 1) * across + 1
    return numba.carray(pointer, size, real), down, across  # type: ignore[attr-defined, call-overload]


@numba.njit(inline="always")
def _entry(matrix: Strided, row: int, column: int) -> Any:
    return matrix[0][np.uint64(row * matrix[1] + column * matrix[2])]


@numba.njit(fastmath=FAST_MATH)
def _tiny_product(
    real: Any, sizes: tuple[int, int, int], scale: float, a: Strided, b: Strided, c: Strided
) -> None:
    for i in range(sizes[0]):
        for j in range(sizes[2]):
            total = real(0)
            for k in range(sizes[1]):
                total += _entry(a, i, k) * _entry(b, k, j)
            c[0][np.uint64(i * c[1] + j)] += scale * total


@numba.njit(inline="always")
def _four_factors(real: Any, scale: float, a: Strided, row: int, k: int, last: int) -> Any:
    """Four entries of a row from the column k on, with 0 past the `last`."""
    return (
        scale * _entry(a, row, k),
        scale * _entry(a, row, k + 1) if k + 1 <= last else real(0),
        scale * _entry(a, row, k + 2) if k + 2 <= last else real(0),
        scale * _entry(a, row, k + 3) if k + 3 <= last else real(0),
    )


@numba.njit(fastmath=FAST_MATH)
def _thin_product(
    real: Any, sizes: tuple[int, int, int], scale: float, a: Strided, b: Strided, c: Strided
) -> None:
    """Four rows of B go into two rows of C at a time, in a loop that the compiler vectorizes."""
    (rows, inner, columns), (right, stride, _), out, last = sizes, b, c[0], sizes[1] - 1
    for i in range(0, rows, 2):
        upper, lower = np.uint64(i * c[1]), np.uint64((i + 1) * c[1])
        for k in range(0, inner, 4):
            x0, x1, x2, x3 = _four_factors(real, scale, a, i, k, last)
            y0, y1, y2, y3 = _four_factors(real, scale, a, min(i + 1, rows - 1), k, last)
            at0, at1 = np.uint64(k * stride), np.uint64(min(k + 1, last) * stride)
            at2, at3 = np.uint64(min(k + 2, last) * stride), np.uint64(min(k + 3, last) * stride)
            if i + 1 < rows:
                for j in range(np.uint64(columns)):
                    b0, b1, b2, b3 = right[at0 + j], right[at1 + j], right[at2 + j], right[at3 + j]
                    out[upper + j] += x0 * b0 + x1 * b1 + x2 * b2 + x3 * b3
                    out[lower + j] += y0 * b0 + y1 * b1 + y2 * b2 + y3 * b3
            else:
                for j in range(np.uint64(columns)):
                    b0, b1, b2, b3 = right[at0 + j], right[at1 + j], right[at2 + j], right[at3 + j]
                    out[upper + j] += x0 * b0 + x1 * b1 + x2 * b2 + x3 * b3
