"""Matrices between two U(1) charges: banded if they conserve momentum, and dense if not."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.tuning import SMALL_MATRIX, SMALL_PANEL


class ChargeStates:
    """The states of one charge on one bond, ordered by level."""

    def __init__(self, sizes: dict[int, int]) -> None:
        self.sizes = dict(sorted(sizes.items()))
        ends = list(itertools.accumulate(self.sizes.values(), initial=0))
        self.slices = dict(zip(self.sizes, map(slice, ends, ends[1:]), strict=True))
        self.size = ends[-1]

    @functools.cached_property
    def levels(self) -> Array:
        """The level of each state."""
        return np.repeat(list(self.sizes), list(self.sizes.values()))


Bond = dict[int, ChargeStates]
"""charge → its states."""


@dataclass(eq=False)
class Band:
    """A matrix that takes each column level to the one row level `shift` above it."""

    rows: ChargeStates
    columns: ChargeStates
    shift: int
    submatrices: dict[int, Array]
    """The band's submatrices, by the level of their columns."""

    @functools.cached_property
    def T(self) -> "Band":
        """The transpose, named as in NumPy so that both kinds of tile have it."""
        # BLAS multiplies small matrices up to a third faster if none is a transposed view.
        submatrices = {
            level + self.shift: submatrix.T.copy() if submatrix.size < SMALL_MATRIX else submatrix.T
            for level, submatrix in self.submatrices.items()
        }
        return Band(self.columns, self.rows, -self.shift, submatrices)

    @functools.cached_property
    def panels(self) -> list[tuple[slice, slice, Array]]:
        """(rows, columns, matrix), in order. Small neighbours share one, which saves calls."""
        panels: list[tuple[slice, slice, Array]] = []
        for level, submatrix in sorted(self.submatrices.items()):
            _, rows, columns = self.place(level)
            if panels:
                above, before, last = panels[-1]
                shape = rows.stop - above.start, columns.stop - before.start
                if shape[0] * shape[1] <= SMALL_PANEL:
                    both = np.zeros(submatrix.shape[:-2] + shape, submatrix.dtype)
                    both[..., : last.shape[-2], : last.shape[-1]] = last
                    both[..., -submatrix.shape[-2] :, -submatrix.shape[-1] :] = submatrix
                    panels[-1] = (
                        slice(above.start, rows.stop),
                        slice(before.start, columns.stop),
                        both,
                    )
                    continue
            panels.append((rows, columns, submatrix))
        return panels

    def place(self, level: int) -> tuple[Any, slice, slice]:
        """Where a submatrix sits in the dense matrix."""
        return ..., self.rows.slices[level + self.shift], self.columns.slices[level]


Tile = Band | Array
"""A banded or a dense matrix. Its arrays may carry leading axes, which hold a batch of them."""


def multiply(left: Tile, right: Tile) -> Tile:
    """The matrix product. A band acts on a dense tile a panel at a time."""
    if isinstance(left, Band):
        if isinstance(right, Band):
            first, shift = left.submatrices, right.shift
            submatrices = {
                level: first[level + shift] @ submatrix
                for level, submatrix in right.submatrices.items()
                if level + shift in first
            }
            return Band(left.rows, right.columns, left.shift + shift, submatrices)
        return _act_on_panels(left, right, on_rows=True)
    if isinstance(right, Band):
        return _act_on_panels(right, left, on_rows=False)
    return left @ right


def sandwich(left: Band, middle: Band, right: Band) -> Band:
    """left · middle · right for three bands, of which the middle one may hold a batch."""
    firsts, seconds, inner = left.submatrices, middle.submatrices, right.shift
    outer = inner + middle.shift
    # `dot` has half the overhead, but takes no batch.
    product: Any = np.ndarray.dot if next(iter(seconds.values())).ndim == 2 else np.matmul
    submatrices = {
        level: product(product(firsts[level + outer], seconds[level + inner]), submatrix)
        for level, submatrix in right.submatrices.items()
        if level + inner in seconds and level + outer in firsts
    }
    return Band(left.rows, right.columns, left.shift + outer, submatrices)


def _act_on_panels(band: Band, matrix: Array, on_rows: bool) -> Array:
    sample = next(iter(band.submatrices.values()))
    batch = (
        matrix.shape[:-2]
        if sample.ndim == 2
        else np.broadcast_shapes(sample.shape[:-2], matrix.shape[:-2])
    )
    shape = (band.rows.size, matrix.shape[-1]) if on_rows else (matrix.shape[-2], band.columns.size)
    out = np.empty(batch + shape, np.result_type(sample, matrix))
    written, filled = out if on_rows else out.mT, 0
    for rows, columns, panel in band.panels:
        span = rows if on_rows else columns
        if filled < span.start:
            written[..., filled : span.start, :] = 0
        if on_rows:
            np.matmul(panel, matrix[..., columns, :], out=out[..., rows, :])
        else:
            np.matmul(matrix[..., rows], panel, out=out[..., columns])
        filled = span.stop
    written[..., filled:, :] = 0
    return out


def is_empty(tile: Tile) -> bool:
    """Whether the tile is a band with no submatrix left."""
    return isinstance(tile, Band) and not tile.submatrices


def dtype_of(tile: Tile) -> Any:
    """The type of a tile's entries."""
    return (next(iter(tile.submatrices.values())) if isinstance(tile, Band) else tile).dtype


def arrays_of(tile: Tile) -> list[Array]:
    """The arrays that hold a tile's entries."""
    return list(tile.submatrices.values()) if isinstance(tile, Band) else [tile]


def mapped(function: Callable[[Array], Array], tile: Tile) -> Tile:
    """A linear function of the entries or of the batch axes, applied to a tile."""
    if isinstance(tile, Band):
        submatrices = {level: function(submatrix) for level, submatrix in tile.submatrices.items()}
        return Band(tile.rows, tile.columns, tile.shift, submatrices)
    return function(tile)


def dense(tile: Tile) -> Array:
    """The tile as one array."""
    if not isinstance(tile, Band):
        return tile
    submatrices = arrays_of(tile)
    out = np.zeros(
        (*submatrices[0].shape[:-2], tile.rows.size, tile.columns.size), submatrices[0].dtype
    )
    for level, submatrix in tile.submatrices.items():
        out[tile.place(level)] = submatrix
    return out


def accumulate(total: Tile | None, term: Tile) -> Tile:
    """total + term. Both must be the caller's to spend: their memory is reused."""
    if total is None:
        return term
    if dtype_of(total) != dtype_of(term):
        kind = np.result_type(dtype_of(total), dtype_of(term))
        total, term = (mapped(lambda a: a.astype(kind, copy=False), each) for each in (total, term))
    if isinstance(total, Band) and isinstance(term, Band) and total.shift == term.shift:
        for level, submatrix in term.submatrices.items():
            if level in total.submatrices:
                total.submatrices[level] += submatrix
            else:
                total.submatrices[level] = submatrix
        return Band(
            total.rows, total.columns, total.shift, total.submatrices
        )  # Without stale copies.
    total = dense(total)
    total += dense(term)
    return total


def contract(left: Tile, right: Tile) -> Any:
    """Σᵢⱼ leftᵢⱼ rightᵢⱼ, for each member of the batch."""
    if not isinstance(left, Band):
        return contract(right, left) if isinstance(right, Band) else _inner(left, right)
    if not isinstance(right, Band):
        return sum(
            [
                _inner(submatrix, right[left.place(level)])
                for level, submatrix in left.submatrices.items()
            ]
        )
    others = right.submatrices if left.shift == right.shift else {}
    return sum(
        [
            _inner(submatrix, others[level])
            for level, submatrix in left.submatrices.items()
            if level in others
        ]
    )


def _inner(left: Array, right: Array) -> Any:
    if left.ndim == right.ndim == 2 and left.size < SMALL_MATRIX:  # A quarter of einsum's overhead.
        return left.ravel().dot(right.ravel())
    return np.einsum("...ij,...ij->...", left, right)


def scaled(tile: Tile, rows: Array | None, columns: Array | None) -> Tile:
    """diag(rows) · tile · diag(columns), for factors that are constant within each level."""
    if isinstance(tile, Band):
        submatrices = {}
        for level, submatrix in tile.submatrices.items():
            _, row, column = tile.place(level)
            row_factor = 1 if rows is None else rows[row.start]
            submatrices[level] = submatrix * (
                row_factor * (1 if columns is None else columns[column.start])
            )
        return Band(tile.rows, tile.columns, tile.shift, submatrices)
    tile = tile if rows is None else tile * rows[:, None]
    return tile if columns is None else tile * columns


def single_precision(array: Array) -> Array:
    """An array of order 1 in 32 bits. Tiny entries go to zero: subnormal products are very slow."""
    kind = np.complex64 if np.iscomplexobj(array) else np.float32
    single = array.astype(kind)
    single *= np.abs(single) >= 1e-12
    return single
