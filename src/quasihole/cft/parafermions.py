"""The Z_k parafermions for any k: their fields φˡₘ, and what counting says of them.

They are SU(2)_k less a boson, so that (l, m) ≡ (l, m + 2k) ≡ (k − l, m + k). The electron adds 2
to m. Each field is written here in its one form with l ≤ m < 2k − l, where m counts the fewest
fundamental quasiholes that fuse to it.
"""

import functools
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.boson import partition_count


class Field(NamedTuple):
    """φˡₘ, with l = `spin` and m = `charge`. Make one with `field`."""

    k: int
    spin: int
    charge: int

    @property
    def name(self) -> str:
        """The field's label: 1, psiN, sigmaL or phiL_M."""
        if not self.spin:
            return f"psi{self.charge // 2}" if self.charge else "1"
        return f"sigma{self.spin}" if self.is_primary else f"phi{self.spin}_{self.charge}"

    @property
    def is_primary(self) -> bool:
        """Whether it is a σ_l or the vacuum, which no mode of the electron lowers."""
        return self.spin == self.charge

    @property
    def multiplet(self) -> tuple[int, int]:
        """The field written with |m| ≤ l, so that its lowest state is one of SU(2)_k's lowest."""
        return self.k - self.spin, self.charge - self.k

    @property
    def weight(self) -> Fraction:
        """The conformal weight of its lowest state."""
        return _weight(self.k, *self.multiplet)

    @property
    def conjugate(self) -> "Field":
        """The conjugate field φˡ₋ₘ."""
        return field(self.k, self.spin, -self.charge)

    def shifted(self, electrons: int) -> "Field":
        """ψⁿ times the field."""
        return field(self.k, self.spin, self.charge + 2 * electrons)

    def fuse(self, other: "Field") -> list["Field"]:
        """The outcomes of a fusion."""
        total = self.spin + other.spin
        spins = range(abs(self.spin - other.spin), min(total, 2 * self.k - total) + 1, 2)
        return [field(self.k, spin, self.charge + other.charge) for spin in spins]


@functools.cache
def field(k: int, spin: int, charge: int) -> Field:
    """The field with any of its pairs (l, m)."""
    charge %= 2 * k
    if spin <= charge < 2 * k - spin:
        return Field(k, spin, charge)
    return Field(k, k - spin, (charge + k) % (2 * k))


def fields(k: int) -> list[Field]:
    """All k(k + 1)/2 of them, the vacuum first."""
    return [Field(k, spin, m) for spin in range(k) for m in range(spin, 2 * k - spin, 2)]


@functools.cache
def _weight(k: int, spin: int, charge: int) -> Fraction:
    return Fraction(spin * (spin + 2), 4 * (k + 2)) - Fraction(charge**2, 4 * k)


@functools.cache
def dimension(sector: Field, level: int) -> int:
    """The number of states at a level, from the string function of SU(2)_k."""
    (spin, charge), k, total = sector.multiplet, sector.k, 0
    up, down = (spin + charge) // 2, (spin - charge) // 2
    for r, s in itertools.product(range(math.isqrt(2 * level) + 1), repeat=2):
        shared = (r * (r + 1) + s * (s + 1)) // 2 + r * s * (k + 1)
        reflected = k + 1 - spin + r * (k + 1 - up) + s * (k + 1 - down)
        terms = [_two_bosons(level - shared - shift) for shift in (r * up + s * down, reflected)]
        total += (-1) ** (r + s) * (terms[0] - terms[1])
    return total


@functools.cache
def _two_bosons(level: int) -> int:
    return sum(partition_count(n) * partition_count(level - n) for n in range(level + 1))


@functools.cache
def starts(sector: Field, top: int) -> Array:
    """Where each level begins among a sector's states, up to the end of the level `top`."""
    return np.cumsum([0, *(dimension(sector, level) for level in range(top + 1))])


def electron_constant(into: Field) -> float:
    """ψ between two lowest states, which is J⁺/√k within their multiplet."""
    spin, charge = into.multiplet
    return math.sqrt((spin - charge) * (spin + charge + 2) / (4 * into.k))


def primary_constant(sigma: Field, into: Field, out: Field) -> float:
    """σ_l between the lowest states of a primary sector and another.

    It is the root of Zamolodchikov and Fateev's SU(2)_k constant, times a Clebsch-Gordan factor.
    """
    k, first = sigma.k, sigma.k - into.spin  # `into` is the bottom of this multiplet.
    forms = out.multiplet, (out.spin, out.charge)
    spin, charge = next(form for form in forms if form[1] == sigma.spin - first)

    def ratio(n: int) -> float:
        return math.gamma(n / (k + 2)) / math.gamma(1 - n / (k + 2))

    def product(n: int) -> float:
        return math.prod(map(ratio, range(1, n + 1)))

    half = (sigma.spin + first + spin) // 2
    constant = ratio(1) ** 0.5 * product(half + 1)
    for leg in (sigma.spin, first, spin):
        constant *= product(half - leg) / (product(leg) * ratio(leg + 1) ** 0.5)
    return math.sqrt(constant / math.comb(spin, (spin + charge) // 2))
