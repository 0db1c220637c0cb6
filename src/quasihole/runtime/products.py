"""Lists of matrix products C += w A B, and the loop that runs them one after another.

Most products take less than a microsecond, and Python takes three to ask for each. So a job that is
long enough has Numba compile the loop. A short one runs it as it is, and starts sooner.
"""

import contextlib
import ctypes
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime import lapack
from quasihole.runtime.compiled import compiled, numba_module
from quasihole.runtime.imports import one_at_a_time
from quasihole.runtime.memory import has_room_for_compiler
from quasihole.runtime.product_format import GEMM_ARGUMENTS, SCRATCH, WEIGHTS

_is_long_job = ContextVar("is_long_job", default=False)


def _loop_with(native: Any, real: type) -> Callable[..., None]:
    """The loop for one precision, which calls some `native` routines."""
    width, is_compiled = np.dtype(real).itemsize, hasattr(native, "made_here")

    def loop(
        table: Any, first: int, address: int, segments: Any, members: Any, places: Any
    ) -> None:
        """The `table` has the products from the `first` on, of the list at an `address`."""
        one = places[2 * WEIGHTS]
        gemm = native.sgemm if width == 4 else native.dgemm
        for segment in range(len(segments)):
            start, stop, group, used, cleared, offset, length = segments[segment]
            for member in range(members[group]):
                skipped = member * places[2 * cleared + 1] + offset
                native.memset(places[2 * cleared] + width * skipped, 0, width * length)
                native.memset(places[2 * SCRATCH], 0, width * used)
                for index in range(start, stop):
                    m, k, n, w, a, a_at, lda, a_flag, b, b_at, ldb, b_flag, c, c_at, ldc, c_flag = (
                        table[index - first]
                    )
                    a = places[2 * a] + width * (member * places[2 * a + 1] + a_at)
                    b = places[2 * b] + width * (member * places[2 * b + 1] + b_at)
                    c = places[2 * c] + width * (member * places[2 * c + 1] + c_at)
                    w, own = one + width * w, address + 8 * 16 * index
                    if is_compiled and native.made_here(
                        real, (m, k, n), w, (a, lda, a_flag), (b, ldb, b_flag), (c, ldc, c_flag)
                    ):
                        continue
                    # BLAS stores matrices by columns, so it is asked for Cᵀ += w Bᵀ Aᵀ. It takes
                    # each integer by its address in the list.
                    gemm(
                        own + 8 * 11, own + 8 * 7, own + 8 * 2, own, own + 8, w,
                        b, own + 8 * 10, a, own + 8 * 6, one, c, own + 8 * 14,
                    )  # fmt: skip

    return loop


@functools.cache
def _plain(real: type) -> Callable[..., None]:
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * GEMM_ARGUMENTS)
    blas = {name: kind(lapack.entry_point(name)) for name in ("sgemm", "dgemm")}
    return _loop_with(SimpleNamespace(**blas, memset=ctypes.memset), real)


@functools.cache
def _compiled(real: type, is_brief: bool) -> Callable[..., None]:
    with one_at_a_time:
        from quasihole.runtime import native
    return compiled(_loop_with(native, real), not is_brief, real.__name__)


def run_products(
    listed: Array,
    segments: Array,
    members: list[int],
    places: list[int],
    real: type,
    is_brief: bool,
) -> None:
    """Run some segments of a list, on contiguous arrays of `real` numbers.

    `members` has the size of each group's batch. `places` has two numbers for each array: its
    address, and the entries from one member to the next. A brief list keeps the interpreter's lock,
    since handing that to another thread and back takes longer.
    """
    if _is_long_job.get():
        tables = segments, np.array(members), np.array(places)
        _compiled(real, is_brief)(listed, 0, address_of(listed), *tables)
    else:
        first, last = int(segments[0, 0]), int(segments[-1, 1])
        table = listed[first:last].tolist()
        _plain(real)(table, first, address_of(listed), segments.tolist(), members, places)


def address_of(entries: Array) -> int:
    """Where an array's first entry is."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(entries))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # It is empty or read-only. This way is four times as slow.
        return int(entries.ctypes.data)


@contextlib.contextmanager
def compiled_loop() -> Iterator[None]:
    """Run lists of products in compiled form, if there is room for the compiler."""
    is_possible = has_room_for_compiler() and not numba_module().config.DISABLE_JIT
    token = _is_long_job.set(is_possible)
    try:
        yield
    finally:
        _is_long_job.reset(token)
