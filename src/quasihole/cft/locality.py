"""The electron commutes with every quasihole, up to the paper's signs B^c_e."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from quasihole.arrays import Array


class Fields(Hashable, Protocol):
    """What locality needs of a neutral theory. `NeutralTheory` explains each member."""

    electron: str

    def weight(self, sector: str) -> Fraction: ...
    def dimension(self, sector: str, level: int) -> int: ...
    def add_electrons(self, sector: str, electrons: int) -> str: ...
    def matrix(self, field: str, out: str, into: str, level_out: int, level_in: int) -> Array: ...


def four_point_series(
    theory: Fields,
    fields: tuple[str, str],
    sectors: tuple[str, str, str],
    levels: int,
    ends: tuple[int, int],
) -> Array:
    """The coefficients of u^N in ⟨out| second(1) P(middle) first(u) |into⟩, without phases.

    `fields` is (first, second) and `sectors` is (into, middle, out): both in order of action. Each
    coefficient is a matrix between the levels `ends` of `into` and of `out`.
    """
    first, second = fields
    into, middle, out = sectors
    terms = [
        theory.matrix(second, out, middle, ends[1], level)
        @ theory.matrix(first, middle, into, level, ends[0])
        for level in range(levels + 1)
    ]
    shape = theory.dimension(out, ends[1]), theory.dimension(into, ends[0])
    return np.reshape(terms, (max(levels + 1, 0), *shape))


def lowest_ends() -> Iterator[tuple[int, int]]:
    """Pairs of levels, the lowest first. A symmetry can make a field vanish between the first."""
    return ((into, total - into) for total in range(4) for into in range(total + 1))


def binomials(power: Fraction, count: int) -> Array:
    """The first coefficients of (1 − u)^power."""
    orders = np.arange(count - 1)
    return np.cumprod([1.0, *((orders - float(power)) / (orders + 1))])[: max(count, 0)]


def polynomial_degree(
    weight: Callable[[Any], Fraction], flux: Fraction, ends: Sequence[Any], middles: Sequence[Any]
) -> int:
    """The degree that links the two orderings, which pass through the two `middles`."""
    degree = flux + sum(map(weight, ends)) - sum(map(weight, middles))
    if degree.denominator != 1:
        raise ValueError(f"A flux of {flux} between {ends} is not local with the electron.")
    return int(degree)


class _Polynomial:
    """An electron and a quasihole between two levels: a polynomial in the electron's position.

    The two orders expand it from its two ends (the paper's Eq. "B-conformal-block-shorthand").
    """

    def __init__(
        self,
        theory: Fields,
        field: str,
        flux: Fraction,
        pair: tuple[str, str],
        ends: tuple[int, int],
    ) -> None:
        self._theory, self._ends = theory, ends
        (into, out), (middle, last) = pair, (theory.add_electrons(x, 1) for x in pair)
        self._orders = [
            ((field, theory.electron), (into, out, last)),
            ((theory.electron, field), (into, middle, last)),
        ]
        self.degree = sum(ends) + polynomial_degree(
            theory.weight, flux, (into, last), (out, middle)
        )

    def coefficient(self, electron_first: bool, order: int, power: Fraction) -> Array:
        """The coefficient of u^order in one ordering's neutral series times (1 − u)^power."""
        series = four_point_series(self._theory, *self._orders[electron_first], order, self._ends)
        return np.tensordot(binomials(power, order + 1)[::-1], series, 1)


@functools.cache
def exchange_sign(theory: Fields, field: str, flux: Fraction, into: str, out: str) -> int:
    """B^into_out, the sign between the two orders of an electron and a quasihole of some flux."""
    for ends in lowest_ends():
        polynomial = _Polynomial(theory, field, flux, (into, out), ends)
        orders = range(max(polynomial.degree, 0) + 2)
        last = np.array([polynomial.coefficient(False, n, flux) for n in orders])
        first = np.array(
            [polynomial.coefficient(True, polynomial.degree - n, flux) for n in orders]
        )
        signs = [sign for sign in (1, -1) if np.allclose(last, sign * first, atol=1e-9)]
        if len(signs) == 1:
            return signs[0]
        if not signs:
            break
    raise ValueError(f"{field} from {into} to {out} is not local with the electron.")


@functools.cache
def fused_with_electron(
    theory: Fields, field: str, out: str, into: str, level_out: int, level_in: int
) -> Array:
    """A field's matrix, as the electron on top of the field with one electron less.

    That is their polynomial at 1: the sum of its coefficients, each half from its own end.
    """
    parent, before = (theory.add_electrons(each, -1) for each in (field, out))
    flux = theory.weight(parent) + theory.weight(theory.electron) - theory.weight(field)
    polynomial = _Polynomial(theory, parent, flux, (into, before), (level_in, level_out))
    half, sign = polynomial.degree // 2, exchange_sign(theory, parent, flux, into, before)
    total = polynomial.coefficient(False, half, flux - 1)
    total += sign * polynomial.coefficient(True, polynomial.degree - half - 1, flux - 1)
    return np.asarray(total / theory.matrix(theory.electron, field, parent, 0, 0).item())
