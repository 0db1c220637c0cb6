"""The electron commutes with every quasihole, up to the paper's signs B^c_e."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.theory import NeutralTheory


def four_point_series(
    theory: NeutralTheory, fields: tuple[str, str], sectors: tuple[str, str, str], levels: int
) -> Array:
    """The coefficients of u^N in ⟨out| second(1) P(middle) first(u) |into⟩, without phases.

    `fields` is (first, second) and `sectors` is (into, middle, out): both in order of action.
    """
    first, second = fields
    into, middle, out = sectors
    return np.array(
        [
            (
                theory.matrix(second, out, middle, 0, level)
                @ theory.matrix(first, middle, into, level, 0)
            ).item()
            for level in range(levels + 1)
        ]
    )


def electron_polynomial(series: Sequence[float] | Array, flux: Fraction) -> Array:
    """A neutral series times the boson's (1 − u)^flux: a polynomial, if the fields are local."""
    orders = np.arange(len(series) - 1)
    binomials = np.cumprod([1.0, *((orders - float(flux)) / (orders + 1))])
    return np.convolve(series, binomials)[: len(series)]


def polynomial_degree(
    weight: Callable[[str], Fraction], flux: Fraction, ends: tuple[str, str], middles: Sequence[str]
) -> int:
    """The degree that links the two orderings, which pass through the two `middles`."""
    degree = flux + sum(map(weight, ends)) - sum(map(weight, middles))
    if degree.denominator != 1:
        raise ValueError(f"A flux of {flux} between {ends} is not local with the electron.")
    return int(degree)


@functools.cache
def exchange_sign(theory: NeutralTheory, field: str, flux: Fraction, into: str, out: str) -> int:
    """B^into_out, the sign between the two orders of an electron and a quasihole.

    Both orders expand one polynomial in the electron's position, from its two ends
    (the paper's Eq. "B-conformal-block-shorthand"). `flux` is in flux quanta.
    """
    electron = theory.electron
    middle, last = theory.add_electrons(into, 1), theory.add_electrons(out, 1)
    degree = polynomial_degree(theory.weight, flux, (into, last), (out, middle))
    levels = max(degree, 0) + 1
    electron_last = electron_polynomial(
        four_point_series(theory, (field, electron), (into, out, last), levels), flux
    )
    electron_first = electron_polynomial(
        four_point_series(theory, (electron, field), (into, middle, last), levels), flux
    )
    for sign in (1, -1):
        expected = np.append(sign * electron_first[: degree + 1][::-1], 0)
        if np.any(expected) and np.allclose(electron_last, expected, atol=1e-9):
            return sign
    raise ValueError(f"{field} from {into} to {out} is not local with the electron.")


def anticommuting_count(
    theory: NeutralTheory, field: str, flux: Fraction, into: str, out: str, electrons: int
) -> int:
    """N(out, into, n): how many of the first n electrons anticommute with the quasihole."""
    period = len(theory.orbit("1"))
    flips = [
        exchange_sign(
            theory, field, flux, theory.add_electrons(into, n), theory.add_electrons(out, n)
        )
        < 0
        for n in range(period)
    ]
    cycles, rest = divmod(electrons, period)
    return cycles * sum(flips) + sum(flips[:rest])
