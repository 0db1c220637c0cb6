"""A neutral field times a boson vertex operator, applied in its two factors.

A level of the product theory is the sum over n of (neutral level n) ⊗ (boson level − n). At high
levels the matrix between two of them is never formed.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.boson import conjugation_signs, partition_count, vertex_matrix
from quasihole.cft.theory import NeutralTheory
from quasihole.tuning import DENSE_BELOW, PANEL


@functools.cache
def level_dimension(theory: NeutralTheory, sector: str, level: int) -> int:
    """The number of states at one level of neutral ⊗ boson."""
    return sum(theory.dimension(sector, n) * partition_count(level - n) for n in range(level + 1))


@functools.cache
def mirror_signs(theory: NeutralTheory, sector: str, level: int) -> Array:
    """The signs of the 180° rotation on one level of neutral ⊗ boson."""
    return np.concatenate(
        [
            np.outer(theory.mirror_signs(sector, n), conjugation_signs(level - n)).ravel()
            for n in range(level + 1)
        ]
    )


def _spans(sizes: list[int]) -> list[slice]:
    ends = list(itertools.accumulate(sizes, initial=0))
    return list(map(slice, ends, ends[1:]))


@dataclass(frozen=True, eq=False)
class Vertex:
    """The two factors of a field between two sectors, with the span of each level in them."""

    neutral: Array
    boson: Array
    neutral_out: list[slice]
    neutral_in: list[slice]
    boson_spans: list[slice]

    @functools.cached_property
    def T(self) -> "Vertex":
        """The transpose."""
        return Vertex(
            self.neutral.T, self.boson.T, self.neutral_in, self.neutral_out, self.boson_spans
        )

    def apply(self, level_out: int, level_in: int, columns: Array) -> Array:
        """The block between two levels, times `columns`."""
        width = columns.shape[1]
        inputs, start = [], 0
        for n in range(level_in + 1):
            neutral, boson = self.neutral_in[n], self.boson_spans[level_in - n]
            if size := _length(neutral) * _length(boson):
                inputs.append((n, neutral, boson, columns[start : start + size]))
                start += size
        return np.concatenate(
            [
                self._apply_into(n, level_out, inputs, width).reshape(-1, width)
                for n in range(level_out + 1)
                if _length(self.neutral_out[n])
            ]
        )

    def _apply_into(
        self, n_out: int, level_out: int, inputs: list[tuple[int, slice, slice, Array]], width: int
    ) -> Array:
        """One neutral level of the result. The factor that shrinks a piece acts on it first."""
        neutral_rows = self.neutral[self.neutral_out[n_out]]
        boson_rows = self.boson[self.boson_spans[level_out - n_out]]
        neutrals, bosons = len(neutral_rows), len(boson_rows)
        falling = [piece for piece in inputs if piece[0] >= n_out]
        rising = [piece for piece in inputs if piece[0] < n_out]
        out = np.zeros((neutrals, bosons, width))
        if falling:
            stack = np.zeros((neutrals, falling[0][2].stop * width))
            for _, neutral, boson, piece in falling:
                target = stack[:, boson.start * width : boson.stop * width]
                np.matmul(neutral_rows[:, neutral], piece.reshape(_length(neutral), -1), out=target)
            np.matmul(
                boson_rows[:, : falling[0][2].stop], stack.reshape(neutrals, -1, width), out=out
            )
        if rising:
            stack = np.empty((rising[-1][1].stop, bosons, width))
            for _, neutral, boson, piece in rising:
                cube = piece.reshape(_length(neutral), -1, width)
                np.matmul(boson_rows[:, boson], cube, out=stack[neutral])
            product = neutral_rows[:, : len(stack)] @ stack.reshape(len(stack), -1)
            out += product.reshape(out.shape)
        return out

    def matrix(self, level_out: int, level_in: int) -> Array:
        """The block between two levels, as one array."""
        rows, columns = self._indices(level_out), self.T._indices(level_in)
        return np.asarray(self.neutral[rows[0]][:, columns[0]] * self.boson[rows[1]][:, columns[1]])

    @functools.cached_property
    def _indices(self) -> Callable[[int], Array]:
        """level → for each of its rows, the row of the neutral and of the boson factor."""

        def indices(level: int) -> Array:
            pieces = zip(self.neutral_out, self.boson_spans[level::-1], strict=False)
            return np.hstack([np.mgrid[neutral, boson].reshape(2, -1) for neutral, boson in pieces])

        return functools.cache(indices)


def _length(span: slice) -> int:
    return int(span.stop - span.start)


@functools.lru_cache(maxsize=32)
def vertex(
    theory: NeutralTheory, field: str, charge: float, out: str, into: str, top: int
) -> Vertex:
    """field ⊗ :exp(i charge φ): at z = 1, from one sector to another, up to the level `top`."""
    levels = range(top + 1)
    neutral = np.concatenate(
        [np.concatenate([theory.matrix(field, out, into, m, n) for n in levels], 1) for m in levels]
    )
    return Vertex(
        neutral,
        vertex_matrix(charge, top),
        _spans([theory.dimension(out, n) for n in levels]),
        _spans([theory.dimension(into, n) for n in levels]),
        _spans([partition_count(n) for n in levels]),
    )


@dataclass(frozen=True, eq=False)
class Factor:
    """One block of a vertex."""

    vertex: Vertex
    level_out: int
    level_in: int
    entries: int

    @functools.cached_property
    def T(self) -> "Factor":
        """The transpose."""
        return Factor(self.vertex.T, self.level_in, self.level_out, self.entries)

    @functools.cached_property
    def _matrix(self) -> Array:
        return self.vertex.matrix(self.level_out, self.level_in)

    def __matmul__(self, columns: Array) -> Array:
        if self.entries < DENSE_BELOW:
            return np.asarray(self._matrix @ columns)
        if np.iscomplexobj(columns):
            return (self @ np.ascontiguousarray(columns).view(float)).view(complex)
        out = None
        for start in range(0, columns.shape[1], PANEL):
            span = slice(start, start + PANEL)
            panel = np.ascontiguousarray(columns[:, span])
            image = self.vertex.apply(self.level_out, self.level_in, panel)
            if out is None:
                out = np.empty((len(image), columns.shape[1]))
            out[:, span] = image
        assert out is not None
        return out


@dataclass(frozen=True)
class Product:
    """A number times vertex blocks, the first acting first. It multiplies like an array."""

    scale: float
    factors: tuple[Factor, ...]

    __array_ufunc__ = None

    @property
    def T(self) -> "Product":
        """The transpose."""
        return replace(self, factors=tuple(factor.T for factor in reversed(self.factors)))

    def __matmul__(self, columns: Array) -> Array:
        if not self.factors:
            return self.scale * columns
        for factor in self.factors:
            columns = factor @ columns
        columns *= self.scale
        return columns

    def __rmul__(self, number: float) -> "Product":
        return replace(self, scale=number * self.scale)

    def __rmatmul__(self, rows: Array) -> Array:
        return (self.T @ rows.T).T
