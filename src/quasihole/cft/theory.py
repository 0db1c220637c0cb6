"""What the rest of the package may know of a neutral theory."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.locality import exchange_sign, fused_with_electron


class NeutralTheory(ABC):
    """Sector dimensions, fusion rules and field matrices, level by level.

    A sector's levels count from its lowest state, and a field is named by its sector.
    """

    labels: tuple[str, ...]
    """The sectors, the vacuum `1` first."""
    electron: str
    quasihole: str
    basic: Collection[str]
    """The fields that the theory gives itself. Every other is one of them fused with electrons."""

    def __init__(self) -> None:
        self.fuse = functools.cache(self._outcomes)
        self.orbit = functools.cache(self._orbit)

    @abstractmethod
    def weight(self, sector: str) -> Fraction:
        """The conformal weight of the sector's lowest state."""

    @abstractmethod
    def dimension(self, sector: str, level: int) -> int:
        """The number of states at a level."""

    @abstractmethod
    def _outcomes(self, field: str, sector: str) -> tuple[str, ...]:
        """The outcomes of field × sector."""

    @abstractmethod
    def _basic_matrix(
        self, field: str, out: str, into: str, level_out: int, level_in: int
    ) -> Array:
        """The `matrix` of a basic field."""

    @abstractmethod
    def mirror_signs(self, sector: str, level: int) -> Array:
        """Signs S for which the electron's matrix has Mᵀ = S M̄ S, the bar conjugating sectors."""

    def matrix(self, field: str, out: str, into: str, level_out: int, level_in: int) -> Array:
        """The real matrix of field(1) from one level of `into` to one level of `out`."""
        if field in self.basic:
            return self._basic_matrix(field, out, into, level_out, level_in)
        return fused_with_electron(self, field, out, into, level_out, level_in)

    def anticommuting_count(
        self, field: str, flux: Fraction, into: str, out: str, electrons: int
    ) -> int:
        """The paper's N(out, into, n): how many of n electrons anticommute with a quasihole."""
        period = len(self.orbit("1"))
        pairs = [[self.add_electrons(each, n) for each in (into, out)] for n in range(period)]
        flips = [exchange_sign(self, field, flux, *pair) < 0 for pair in pairs]
        cycles, rest = divmod(electrons, period)
        return cycles * sum(flips) + sum(flips[:rest])

    def phase(self, field: str, out: str, into: str) -> complex:
        """The phase that `matrix` leaves out. Adding an electron to both sectors keeps it."""
        if field in self.basic:
            return 1
        return self.phase(self.add_electrons(field, -1), self.add_electrons(out, -1), into)

    def conjugate(self, sector: str) -> str:
        """The sector that fuses with this one to the vacuum."""
        return next(other for other in self.labels if "1" in self.fuse(other, sector))

    def _orbit(self, sector: str) -> tuple[str, ...]:
        """The sectors reached by adding 0, 1, 2, … electrons, until they repeat."""
        sectors = [sector]
        while (following := self.fuse(self.electron, sectors[-1])[0]) != sector:
            sectors.append(following)
        return tuple(sectors)

    def add_electrons(self, sector: str, electrons: int) -> str:
        """ψⁿ × sector, for any integer n."""
        orbit = self.orbit(sector)
        return orbit[electrons % len(orbit)]

    def fewest_quasiholes(self, sector: str) -> int:
        """The fewest fundamental quasiholes that fuse to this sector."""
        reached, count = {"1"}, 0
        while sector not in reached:
            reached = {out for into in reached for out in self.fuse(self.quasihole, into)}
            count += 1
        return count

    def quantum_dimension(self, sector: str) -> float:
        """The largest eigenvalue of fusion with the sector."""
        fusion = [[out in self.fuse(sector, into) for into in self.labels] for out in self.labels]
        return float(np.abs(np.linalg.eigvals(np.array(fusion, float))).max())
