"""Screening by the other Landau levels, in the static random-phase approximation.

V becomes V/(1 + VΠ). With the levels' energies ε, fillings f and overlaps F, the polarizability is
Π(q) = (1/π) Σ (f_m − f_n) |F_mn(q)|²/(ε_n − ε_m), over the flavours and over m < n.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.runtime.imports import scipy
from quasihole.states import checks
from quasihole.states.hall import HallState

MAX_MIXING = 20
OWN_POTENTIAL = (
    "Screen it yourself, and pass V(q) in Python: "
    "interaction=lambda q: 1 / (q / (2 * np.pi) + polarizability(q))."
)
_LARGEST_Q, _MIDDLE_Q, _DEGREE = 150.0, 3.0, 160
"""Π/q² is a polynomial of that degree in q/(q + middle), to 1e-12 and up to the largest q used."""


@dataclass(frozen=True)
class Mixing:
    """The strength κ of the mixing between Landau levels, and how full they are."""

    kappa: float
    total_filling: Fraction | None = field(compare=False, repr=False)
    """For a result's inputs. In graphene's level 0 no number depends on it."""
    fillings: tuple[float, ...] | None
    """Of a parabolic band's levels, with both spins. Graphene has none listed. They are None as
    long as neither the state nor the total filling is known."""

    @staticmethod
    def of(
        kappa: float,
        total: Fraction | None,
        state: HallState | None,
        landau_level: int,
        is_graphene: bool,
    ) -> "Mixing":
        """The mixing at a total filling. By default all levels below the state's own are full."""
        strength = checks.real_number(kappa, "mixing", 0, MAX_MIXING)
        if state and not state.fermionic:
            if strength and (is_graphene or landau_level):
                raise InputError(
                    f"Bosons mix only from a parabolic band's level 0. {OWN_POTENTIAL}"
                )
            return Mixing(strength, state.filling, (float(state.filling),))
        if is_graphene:
            return Mixing(strength, total, ())
        if total is None:
            if state is None:
                return Mixing(strength, None, None)
            total = 2 * landau_level + state.filling
        last = float(abs(total) - 2 * landau_level)  # A negative total counts holes.
        return Mixing(strength, total, (*[2.0] * landau_level, last))

    @property
    def inputs(self) -> dict[str, object]:
        """The mixing among a result's inputs."""
        total = {"total_filling": str(self.total_filling)} if self.total_filling else {}
        return {"mixing": self.kappa, **total}

    def polarizability(self, q: Array) -> Array:
        """Π(q), in the inverse of the unit of V(q)."""
        if self.fillings is None:
            raise InputError("The mixing depends on the filling. Give the total filling too.")
        q = np.minimum(q, _LARGEST_Q)
        return np.asarray(self.kappa * q**2 * _interpolated(self.fillings)(q / (q + _MIDDLE_Q)))


@functools.lru_cache(maxsize=32)
def _interpolated(fillings: tuple[float, ...]) -> Callable[[Array], Array]:
    def over_square(share: Array) -> Array:
        q = _MIDDLE_Q * share / (1 - share)
        return np.asarray((_parabolic(q, fillings) if fillings else _graphene(q)) / q**2)

    end = _LARGEST_Q / (_LARGEST_Q + _MIDDLE_Q)
    series = np.polynomial.Chebyshev.interpolate(over_square, _DEGREE, [0, end])
    # A spline through it is ten times quicker to evaluate.
    shares = np.linspace(0, end, 2000)
    spline: Callable[[Array], Array] = scipy.interpolate.make_interp_spline(
        shares, series(shares), 5
    )
    return spline


def _parabolic(q: Array, fillings: tuple[float, ...]) -> Array:
    """Π/κ. The jumps from a level go up by about q²/2, with a spread of some q."""
    special, found = scipy.special, np.zeros(len(q))
    for index, x in enumerate(q**2 / 2):
        spread = 60 + 12 * math.sqrt(x * (2 * len(fillings) - 1))
        jumps = np.arange(max(1, math.floor(x - spread)), math.ceil(x + spread))
        for level, filling in enumerate(fillings):
            logs = special.gammaln(level + 1) - special.gammaln(level + jumps + 1) - x
            overlaps = np.exp(logs + jumps * math.log(x))
            overlaps *= special.eval_genlaguerre(level, jumps, x) ** 2
            above = np.append(fillings, 0)[np.minimum(level + jumps, len(fillings))]
            found[index] += np.sum((filling - above) * overlaps / jumps) / math.pi
    return found


def _graphene(q: Array) -> Array:
    """Π/κ in the level 0, with four flavours.

    The sum over the Dirac sea converges as N^(−1/2). With Schwinger's proper times a and b for the
    electron and the hole it is a double integral, whose even steps in log a and log b are exact.
    """
    step = 0.4
    a, b = np.exp(np.arange(-70, 4, step))[:, None], np.exp(np.arange(-70, 56, step))
    both = -np.expm1(-a - b)
    weights = a**2 * b * np.exp(-a) * -np.expm1(-2 * b) / ((2 * np.pi * (a + b)) ** 1.5 * both**2)
    widths = np.expm1(-a) * np.expm1(-b) / (2 * both)
    return np.array([2 * (step * k) ** 2 * np.vdot(weights, np.exp(-(k**2) * widths)) for k in q])
