"""Neutral theories whose sectors are sums of modules of a Virasoro minimal model."""

import functools
import itertools
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import scipy.linalg

from quasihole.arrays import Array
from quasihole.cft.locality import electron_polynomial, polynomial_degree
from quasihole.cft.theory import NeutralTheory
from quasihole.cft.virasoro import Module, module, primary_matrix
from quasihole.tuning import SERIES_LEVELS

Constants = dict[tuple[str, str], float]
"""(into, out) → ⟨out|field(1)|into⟩ between Virasoro primaries."""


class MinimalTheory(NeutralTheory):
    """A theory given by its weights and by the structure constants of two fields.

    `bound` maps a sector to a second Virasoro primary that an extended algebra ties into it, and
    that is odd under conjugation. `phases` holds the phases left out of the quasihole's constants.
    The constants of every other field follow from its locality with the electron.
    """

    def __init__(
        self,
        model: tuple[int, int],
        weights: Mapping[str, str],
        electron: tuple[str, Constants],
        quasihole: tuple[str, Constants],
        bound: Mapping[str, str] | None = None,
        phases: Mapping[tuple[str, str], complex] | None = None,
    ) -> None:
        bound = bound or {}
        self.modules = {name: module(model, Fraction(value)) for name, value in weights.items()}
        self.labels = tuple(name for name in weights if name not in bound.values())
        self.primaries = {
            label: (label, bound[label]) if label in bound else (label,) for label in self.labels
        }
        self.electron, self.quasihole = electron[0], quasihole[0]
        identity = {(name, name): 1.0 for name in weights}
        self._tables = dict([electron, quasihole, ("1", identity)])
        self._phases = phases or {}
        self._fuse = functools.cache(self._find_outcomes)
        self.constants = functools.cache(self._find_constants)

    def weight(self, sector: str) -> Fraction:
        return self.modules[sector].weight

    def _parts(self, sector: str, level: int) -> list[tuple[str, Module, int]]:
        """The primaries present at a sector's level, each with its module and its own level."""
        parts = [
            (name, self.modules[name], level - int(self.weight(name) - self.weight(sector)))
            for name in self.primaries[sector]
        ]
        return [part for part in parts if part[2] >= 0]

    def dimension(self, sector: str, level: int) -> int:
        return sum(part.dimension(own) for _, part, own in self._parts(sector, level))

    def fuse(self, field: str, sector: str) -> tuple[str, ...]:
        return self._fuse(field, sector)

    def _find_outcomes(self, field: str, sector: str) -> tuple[str, ...]:
        if field in self._tables:
            return tuple(out for out in self.labels if (sector, out) in self._tables[field])
        base = "1" if field in self.orbit("1") else self.quasihole
        electrons = self.orbit(base).index(field)
        return tuple(self.add_electrons(out, electrons) for out in self.fuse(base, sector))

    def matrix(self, field: str, out: str, into: str, level_out: int, level_in: int) -> Array:
        constants, weight = self.constants(field, into, out), float(self.weight(field))
        rows = []
        for name_out, bra, own_out in self._parts(out, level_out):
            row = [
                constants[name, name_out] * primary_matrix(bra, weight, ket, own_out, own)
                if (name, name_out) in constants
                else np.zeros((bra.dimension(own_out), ket.dimension(own)))
                for name, ket, own in self._parts(into, level_in)
            ]
            rows.append(np.concatenate(row, axis=1))
        return np.concatenate(rows)

    def phase(self, field: str, out: str, into: str) -> complex:
        return self._phases.get((into, out), 1) if field == self.quasihole else 1

    def mirror_signs(self, sector: str, level: int) -> Array:
        return np.concatenate(
            [
                (1 if name == sector else -1) * part.level(own).metric
                for name, part, own in self._parts(sector, level)
            ]
        )

    def _find_constants(self, field: str, into: str, out: str) -> Constants:
        """The field's constants from `into` to `out`, and wherever electrons take that pair."""
        if field in self._tables:
            return self._tables[field]
        pairs = [(into, out)]
        while (following := self._with_electron(pairs[-1])) != pairs[0]:
            pairs.append(following)
        first = min(pairs, key=lambda pair: [self.labels.index(label) for label in pair])
        if first != pairs[0]:
            return self.constants(field, *first)
        unknowns = [
            names
            for start, end in pairs
            for names in itertools.product(self.primaries[start], self.primaries[end])
        ]
        for closing_sign in (1, -1):  # All other exchange signs are a choice of gauge.
            signs = [1] * (len(pairs) - 1) + [closing_sign]
            equations = [
                self._locality_equations(field, pair, sign, unknowns)
                for pair, sign in zip(pairs, signs, strict=True)
            ]
            solutions = scipy.linalg.null_space(np.concatenate(equations), rcond=1e-9)
            if solutions.size:
                found = zip(unknowns, solutions[:, 0], strict=True)
                constants = {names: value for names, value in found if abs(value) > 1e-9}
                unit = next(iter(constants.values()))
                return {names: float(value / unit) for names, value in constants.items()}
        raise ValueError(f"No {field} from {into} to {out} is local with the electron.")

    def _with_electron(self, pair: tuple[str, str]) -> tuple[str, str]:
        return self.add_electrons(pair[0], 1), self.add_electrons(pair[1], 1)

    def _locality_equations(
        self, field: str, pair: tuple[str, str], sign: int, unknowns: list[tuple[str, str]]
    ) -> Array:
        """Rows that vanish on the constants if field and electron commute up to `sign`."""
        flux = Fraction(self.fewest_quasiholes(field), len(self.orbit("1")))
        electron = self._tables[self.electron]
        middle, last = self._with_electron(pair)
        rows = []
        for start, end in itertools.product(self.primaries[pair[0]], self.primaries[last]):
            degree = polynomial_degree(self.weight, flux, (start, end), (pair[1], middle))
            # Row N holds the N-th power from the top, and degree − N counts from the bottom.
            powers = range(degree - SERIES_LEVELS, SERIES_LEVELS + 1)
            block = np.zeros((len(powers), len(unknowns)))
            for name in self.primaries[pair[1]]:
                series = self._series((field, self.electron), (start, name, end), pair[1], flux)
                block[:, unknowns.index((start, name))] += [
                    electron.get((name, end), 0) * series[n] if n >= 0 else 0 for n in powers
                ]
            for name in self.primaries[middle]:
                series = self._series((self.electron, field), (start, name, end), middle, flux)
                block[:, unknowns.index((name, end))] -= [
                    sign * electron.get((start, name), 0) * series[degree - n] if n <= degree else 0
                    for n in powers
                ]
            rows.append(block)
        return np.concatenate(rows)

    def _series(
        self, fields: tuple[str, str], names: tuple[str, str, str], sector: str, flux: Fraction
    ) -> Array:
        """One Virasoro block through `names[1]`, by the level of the `sector` that holds it."""
        first, second = (float(self.weight(field)) for field in fields)
        start, middle, end = (self.modules[name] for name in names)
        offset = int(middle.weight - self.weight(sector))
        series = [0.0] * offset + [
            (
                primary_matrix(end, second, middle, 0, level)
                @ primary_matrix(middle, first, start, level, 0)
            ).item()
            for level in range(SERIES_LEVELS + 1 - offset)
        ]
        return electron_polynomial(series, flux)
