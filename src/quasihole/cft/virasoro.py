"""Irreducible Virasoro modules of the minimal models, and primary fields between them."""

import functools
import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.boson import partition_count


@dataclass(frozen=True)
class Level:
    """One level of a module, in a real basis whose metric is ±1."""

    metric: Array
    raising: dict[int, Array]
    """n → the matrix of L₋ₙ into this level."""
    lowering: dict[int, Array]
    """n → the matrix of Lₙ out of this level."""
    recipe: Array
    """Each basis vector as a combination of the vectors L₋ₙ|i⟩, stacked by ascending n."""


class Module:
    """The module of one conformal weight in the minimal model M(p, p′), without null vectors."""

    def __init__(self, model: tuple[int, int], weight: Fraction) -> None:
        self.model = model
        self.weight = weight
        low, high = model
        self.central_charge = 1 - 6 * (high - low) ** 2 / (low * high)
        self._levels = {0: Level(np.ones(1), {}, {}, np.zeros((0, 1)))}
        self.dimension = functools.cache(self._dimension)

    def _kac_weight(self, row: int, column: int) -> Fraction:
        low, high = self.model
        return Fraction((high * row - low * column) ** 2 - (high - low) ** 2, 4 * low * high)

    def _dimension(self, level: int) -> int:
        """The number of states at a level, from Rocha-Caridi's character."""
        low, high = self.model
        table = itertools.product(range(1, low), range(1, high))
        row, column = next(entry for entry in table if self._kac_weight(*entry) == self.weight)
        return sum(
            sign
            * partition_count(level - int(self._kac_weight(image, sign * column) - self.weight))
            for image in range(row - 8 * low, row + 8 * low + 1, 2 * low)
            for sign in (1, -1)
        )

    def level(self, level: int) -> Level:
        """The basis at a level, grown from the levels below it when first asked for."""
        if level not in self._levels:
            self._levels.setdefault(level, self._grow(level))
        return self._levels[level]

    def _grow(self, level: int) -> Level:
        modes = range(1, level + 1)
        sizes = [self.dimension(level - mode) for mode in modes]
        gram = np.block([[self._gram(level, left, right) for right in modes] for left in modes])
        # All modes, weighted by 1/n, keep the Gram matrix well conditioned; L₋₁ and L₋₂ do not.
        weights = np.repeat([1 / mode for mode in modes], sizes)[:, None]
        values, vectors = np.linalg.eigh(weights * gram * weights.T)
        kept = np.argsort(-np.abs(values), kind="stable")[: self.dimension(level)]
        metric, lengths = np.sign(values[kept]), np.sqrt(np.abs(values[kept]))
        stacked = (vectors[:, kept] * lengths / weights).T
        raising = dict(zip(modes, np.split(stacked, np.cumsum(sizes)[:-1], axis=1), strict=True))
        lowering = {
            mode: self.level(level - mode).metric[:, None] * matrix.T * metric
            for mode, matrix in raising.items()
        }
        return Level(metric, raising, lowering, weights * vectors[:, kept] / lengths)

    def _gram(self, level: int, left: int, right: int) -> Array:
        """⟨i| L_left L_−right |j⟩, for i and j that these modes raise to `level`."""
        bra, ket = self.level(level - left), self.level(level - right)
        if left == right:
            energy = 2 * left * (float(self.weight) + level - left)
            matrix = (energy + self.central_charge * (left**3 - left) / 12) * np.eye(
                len(bra.metric)
            )
        elif left > right:
            matrix = (left + right) * ket.lowering[left - right]
        else:
            matrix = (left + right) * bra.raising[right - left]
        if left + right <= level:
            matrix = matrix + bra.raising[right] @ ket.lowering[left]
        return np.asarray(bra.metric[:, None] * matrix)


@functools.cache
def module(model: tuple[int, int], weight: Fraction) -> Module:
    """The one shared module of a weight."""
    return Module(model, weight)


def primary_matrix(
    out: Module, weight: float, into: Module, level_out: int, level_in: int
) -> Array:
    """The matrix of a primary field Φ(1) between two levels, for a structure constant of 1."""
    form = _form(out, weight, into, level_out, level_in)
    return np.asarray(out.level(level_out).metric[:, None] * form)


@functools.cache
def _form(bra: Module, weight: float, ket: Module, bra_level: int, ket_level: int) -> Array:
    """⟨α|Φ(1)|β⟩, from the Ward identity [Lₙ, Φ(1)] = (n h + Δ_α − Δ_β) Φ(1)."""
    if ket_level > bra_level:
        # Always lower the higher level: the other order loses most of a digit per level.
        return _form(ket, weight, bra, ket_level, bra_level).T
    if bra_level == 0:
        return np.ones((1, 1))
    gap = float(bra.weight) - float(ket.weight) + bra_level - ket_level
    lowering = ket.level(ket_level).lowering
    rows = []
    for mode in range(1, bra_level + 1):
        lower = bra_level - mode
        row = (mode * weight + gap - mode) * _form(bra, weight, ket, lower, ket_level)
        if mode <= ket_level:
            row += _form(bra, weight, ket, lower, ket_level - mode) @ lowering[mode]
        rows.append(row)
    return np.asarray(bra.level(bra_level).recipe.T @ np.concatenate(rows))
