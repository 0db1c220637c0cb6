"""A neutral field times a boson vertex operator, applied in two factors.

A level of the product theory is the sum over n of (neutral level n) ⊗ (boson level − n). At high
levels the matrix between two of them is never formed. That saves most when the factors are of one
size, so a small neutral theory takes some of the boson's modes into its own factor.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.boson import Modes, conjugation_signs, partition_count, partitions, vertex_matrix
from quasihole.cft.descendants import whole_matrix
from quasihole.cft.theory import NeutralTheory
from quasihole.runtime.team import Shared, lazy, stop_if_cancelled
from quasihole.tensors.tiles import single_precision
from quasihole.tuning import DENSE_BELOW, JOINED_MODES, PANEL


@functools.cache
def level_dimension(theory: NeutralTheory, sector: str, level: int) -> int:
    """The number of states at one level of neutral ⊗ boson."""
    return sum(theory.dimension(sector, n) * partition_count(level - n) for n in range(level + 1))


def _modes(theory: NeutralTheory, top: int) -> tuple[Modes, Modes]:
    """The boson's modes that join the neutral factor, and the others."""
    joined = JOINED_MODES.get(len(theory.orbit("1")), ())
    return joined, tuple(mode for mode in range(1, top + 1) if mode not in joined)


@functools.cache
def factor_sizes(theory: NeutralTheory, sector: str, top: int) -> tuple[int, int]:
    """The states in each of a vertex's two factors, from counting alone."""
    sizes = [[theory.dimension(sector, n) for n in range(top + 1)], [1] + [0] * top]
    for counts, modes in zip(sizes, _modes(theory, top), strict=True):
        for mode in modes:
            for level in range(mode, top + 1):
                counts[level] += counts[level - mode]
    return sum(sizes[0]), sum(sizes[1])


@functools.cache
def mirror_signs(theory: NeutralTheory, sector: str, level: int) -> Array:
    """The signs of the 180° rotation on one level of neutral ⊗ boson."""

    def product(first: Callable[[int], Array], modes: Modes, top: int) -> Array:
        pieces = (np.outer(first(n), conjugation_signs(top - n, modes)) for n in range(top + 1))
        return np.concatenate([piece.ravel() for piece in pieces])

    joined, others = _modes(theory, level)
    neutral = functools.cache(functools.partial(theory.mirror_signs, sector))
    return product(functools.partial(product, neutral, joined), others, level)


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

    @lazy
    def T(self) -> "Vertex":
        """The transpose."""
        return Vertex(
            self.neutral.T, self.boson.T, self.neutral_in, self.neutral_out, self.boson_spans
        )

    @lazy
    def single(self) -> "Vertex":
        """The vertex in single precision."""
        return replace(
            self, neutral=single_precision(self.neutral), boson=single_precision(self.boson)
        )

    def apply(self, level_out: int, level_in: int, columns: Array) -> Array:
        """The submatrix between two levels, times `columns`."""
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
                if _length(self.neutral_out[n]) * _length(self.boson_spans[level_out - n])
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
        kind = self.boson.dtype
        out = (np.empty if falling else np.zeros)((neutrals, bosons, width), kind)
        if falling:
            stack = np.zeros((neutrals, falling[0][2].stop * width), kind)
            for _, neutral, boson, piece in falling:
                target = stack[:, boson.start * width : boson.stop * width]
                np.matmul(neutral_rows[:, neutral], piece.reshape(_length(neutral), -1), out=target)
            np.matmul(
                boson_rows[:, : falling[0][2].stop], stack.reshape(neutrals, -1, width), out=out
            )
        if rising:
            stack = np.zeros((rising[-1][1].stop, bosons, width), kind)
            for _, neutral, boson, piece in rising:
                cube = piece.reshape(_length(neutral), -1, width)
                np.matmul(boson_rows[:, boson], cube, out=stack[neutral])
            product = neutral_rows[:, : len(stack)] @ stack.reshape(len(stack), -1)
            out += product.reshape(out.shape)
        return out

    def matrix(self, level_out: int, level_in: int) -> Array:
        """The submatrix between two levels, as one array."""
        return self._entries(self._indices(level_out), self.T._indices(level_in))

    def whole(self) -> Array:
        """The matrix between all levels."""
        levels = range(len(self.boson_spans))
        return self._entries(*(np.hstack(list(map(x._indices, levels))) for x in (self, self.T)))

    @property
    def level_sizes(self) -> list[int]:
        """The number of rows at each level."""
        return [self._indices(level).shape[1] for level in range(len(self.boson_spans))]

    def _entries(self, rows: Array, columns: Array) -> Array:
        entries = _picked(self.neutral, rows[0], columns[0])
        entries *= _picked(self.boson, rows[1], columns[1])
        return entries

    @lazy
    def _indices(self) -> Callable[[int], Array]:
        """level → for each of its rows, the row of the neutral and of the boson factor."""

        def indices(level: int) -> Array:
            pieces = zip(self.neutral_out, self.boson_spans[level::-1], strict=False)
            return np.hstack([_grid(neutral, boson) for neutral, boson in pieces])

        return functools.cache(indices)


def _picked(matrix: Array, rows: Array, columns: Array) -> Array:
    """Some rows and columns. Rows repeat, and copying a whole one is the quicker half."""
    used = int(rows.max(initial=0)) + 1
    if used < len(rows):
        return np.asarray(matrix[:used].take(columns, axis=1).take(rows, axis=0))
    return np.asarray(matrix[rows].take(columns, axis=1))


def _grid(rows: slice, columns: slice) -> Array:
    """The rows and columns of a rectangle's cells, in half the time of `np.mgrid`."""
    cells = np.indices((_length(rows), _length(columns))).reshape(2, -1)
    return np.add(cells, [[rows.start], [columns.start]])


def _length(span: slice) -> int:
    return int(span.stop - span.start)


@functools.partial(Shared, most=32)
def vertex(
    theory: NeutralTheory, field: str, charge: float, out: str, into: str, top: int
) -> Vertex:
    """field ⊗ :exp(i charge φ): at z = 1, from one sector to another, up to the level `top`."""
    neutral = whole_matrix(theory, field, out, into, top)
    return summed_vertex(
        theory,
        (out, into),
        top,
        lambda modes: [(neutral, vertex_matrix(charge, top, modes))],
        lambda modes: vertex_matrix(charge, top, modes),
    )


def summed_vertex(
    theory: NeutralTheory,
    sectors: tuple[str, str],
    top: int,
    terms: Callable[[Modes], Iterable[tuple[Array, Array]]],
    last: Callable[[Modes], Array],
) -> Vertex:
    """(Σ neutral ⊗ joined modes) ⊗ other modes, between the sectors (out, into).

    The `terms` of the sum and the `last` factor are each made for the modes that they are given.
    """
    rows, columns = ([theory.dimension(x, n) for n in range(top + 1)] for x in sectors)
    joined, others = _modes(theory, top)
    parts = [product_of(*term, rows, columns, joined) for term in terms(joined)]
    first = _total(part.whole() for part in parts)
    return product_of(first, last(others), parts[0].level_sizes, parts[0].T.level_sizes, others)


def product_of(
    first: Array, second: Array, rows: list[int], columns: list[int], modes: Modes
) -> Vertex:
    """A first factor with levels of these sizes, and a matrix of some modes as the second."""
    bosons = [len(partitions(n, modes)) for n in range(len(rows))]
    return Vertex(first, second, _spans(rows), _spans(columns), _spans(bosons))


@dataclass(frozen=True, eq=False)
class Factor:
    """One submatrix of a field, which is one vertex or, for a descendant, the sum of a few."""

    terms: tuple[Vertex, ...]
    level_out: int
    level_in: int
    entries: int

    @lazy
    def T(self) -> "Factor":
        """The transpose."""
        return Factor(tuple(x.T for x in self.terms), self.level_in, self.level_out, self.entries)

    @lazy
    def _matrix(self) -> Array:
        return _total(x.matrix(self.level_out, self.level_in) for x in self.terms)

    @lazy
    def _single(self) -> "Factor":
        return replace(self, terms=tuple(x.single for x in self.terms))

    def __matmul__(self, columns: Array) -> Array:
        if columns.dtype == np.float32 != self.terms[0].boson.dtype:
            return self._single @ columns
        if np.iscomplexobj(columns):
            return (self @ np.ascontiguousarray(columns).view(float)).view(complex)
        if self.entries < DENSE_BELOW:
            return np.asarray(self._matrix @ columns)
        out = None
        for start in range(0, columns.shape[1], PANEL):
            stop_if_cancelled()
            span = slice(start, start + PANEL)
            panel = np.ascontiguousarray(columns[:, span])
            image = _total(x.apply(self.level_out, self.level_in, panel) for x in self.terms)
            if out is None:
                out = np.empty((len(image), columns.shape[1]), image.dtype)
            out[:, span] = image
        assert out is not None
        return out


def _total(arrays: Iterable[Array]) -> Array:
    """The sum, in the memory of the first."""
    return functools.reduce(operator.iadd, arrays)


@dataclass(frozen=True)
class Product:
    """A number times vertex submatrices, the first acting first. It multiplies like an array."""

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

    def flops(self, width: int) -> int:
        """About the operations that it takes on so many columns."""
        return 2 * width * sum(factor.entries for factor in self.factors)

    def __rmul__(self, number: float) -> "Product":
        return replace(self, scale=number * self.scale)

    def __rmatmul__(self, rows: Array) -> Array:
        return (self.T @ rows.T).T
