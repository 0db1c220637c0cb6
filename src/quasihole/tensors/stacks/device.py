"""Where the stacks are held and multiplied: an array library, and the loops that run on it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.allocation import returnable_array
from quasihole.runtime.team import has_helpers, stop_if_cancelled
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.stacks import loops
from quasihole.tuning import GATHER_FLOPS, MOST_PIECES, SHARED_FLOPS


def in_pieces(run: Callable[[Array], object], table: Array, costs: Callable[[], Array]) -> None:
    """Run the rows of a table. Threads share them out in pieces, by their `costs` in flops."""
    stop_if_cancelled()
    if not has_helpers() or (total := (flops := costs()).sum()) < 2 * SHARED_FLOPS:
        run(table)
        return
    order = np.argsort(-flops, kind="stable")
    piece = (np.cumsum(flops[order]) - flops[order]) // max(SHARED_FLOPS, total / MOST_PIECES)
    parallel_map(run, np.split(table[order], np.flatnonzero(np.diff(piece)) + 1))


class Device:
    """The processor, with NumPy's arrays. The arguments are those of the `loops`."""

    xp: Any = np
    """The array library."""

    def empty(self, size: int, kind: np.dtype) -> Array:
        """A new flat array."""
        return returnable_array(size, kind)

    def fetch(self, array: Array) -> Array:
        """One of the library's arrays, as NumPy's."""
        return array

    def products(
        self, left: Array, right: Array, out: Array, table: Array, is_turned: bool = False
    ) -> None:
        """Multiply a table of matrices."""
        in_pieces(
            lambda rows: loops.products(left, right, out, rows, is_turned),
            table,
            lambda: 2 * table[:, 0] * table[:, 1] * table[:, 2],
        )

    def copy_blocks(self, source: Array, out: Array, table: Array) -> None:
        """Copy a table of matrices."""
        in_pieces(
            lambda rows: loops.copy_blocks(source, out, rows),
            table,
            lambda: GATHER_FLOPS * table[:, 0] * table[:, 1],
        )

    def gather_and_close(
        self, opened: Array, closing: Array, out: Array, table: Array, *rest: Any
    ) -> None:
        """The second and the third stage of a step."""
        in_pieces(
            lambda x: loops.gather_and_close(opened, closing, out, x, *rest),
            table,
            lambda: table[:, 1] * table[:, 2] * (2 * table[:, 3] + GATHER_FLOPS),
        )


PROCESSOR = Device()
