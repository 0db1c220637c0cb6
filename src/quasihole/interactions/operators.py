"""Hamiltonians as compressed matrix product operators. Each is a T with H = T + T†.

Momentum conservation leaves one shape of two-body term: c† at some orbital, c after m orbitals, a
gap g, another c, and c† after m more. Its coefficient U(m, g) is, for each m, nearly a short sum of
exponentials in g, which a few dimensions carry across the gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.sites import (
    ANNIHILATE,
    ANNIHILATE_TWO,
    CREATE,
    IDENTITY,
    NUMBER,
    Local,
    string,
)
from quasihole.contract.operator_step import DONE, START, Transition
from quasihole.interactions.two_body import Interaction
from quasihole.runtime.imports import scipy
from quasihole.states.cylinder import Cylinder

_USUAL_CONTACT = 10
"""In Coulomb's interaction, the terms that fermions cannot feel are up to so many times larger."""


@dataclass(frozen=True)
class Background:
    """The density that is subtracted, and the smooth weight of each orbital's excess over it."""

    filling: float = 0.0
    weight: Callable[[int], float] = lambda orbital: 1.0


def term_coefficients(
    cylinder: Cylinder, interaction: Interaction, gaps: int, tolerance: float
) -> Array:
    """U[m, g], direct and exchange together, for every m that matters and for g up to `gaps`."""
    reach = math.ceil(interaction.momentum_reach(tolerance) / cylinder.spacing)
    short = math.ceil(interaction.momentum_reach(1e-14) / cylinder.spacing) + reach
    direct = interaction.couplings(
        cylinder.perimeter, np.arange(reach + 1), np.arange(gaps + reach + 1)
    )
    exchange = interaction.couplings(cylinder.perimeter, np.arange(short + 1), np.arange(reach + 1))
    coefficients = np.array([direct[m, m : m + gaps + 1] for m in range(reach + 1)])
    sign = -1 if cylinder.state.fermionic else 1
    for m, row in enumerate(coefficients):
        swapped = exchange[m + 1 : m + 1 + gaps, m]
        row[1 : 1 + len(swapped)] += sign * swapped
    return coefficients


def felt_size(coefficients: Array, fermionic: bool) -> float:
    """The size of the terms that the particles feel. No two fermions share an orbital."""
    felt = coefficients[:, 1:] if fermionic else coefficients
    return float(max(np.abs(felt[1:]).max(initial=0), np.ptp(felt[0])))


def realize(series: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """(B, A, C) with series[n] ≈ C Aⁿ B, from the leading eigenvectors of its Hankel matrix."""
    significant = np.flatnonzero(np.abs(series) > 1e-2 * tolerance)
    size = min(len(series) // 2, significant.max(initial=0) + 1)
    hankel = scipy.linalg.hankel(series[: size + 1], series[size : 2 * size])
    values, vectors = np.linalg.eigh(hankel[:-1])
    kept = np.abs(values) > tolerance
    values, vectors = values[kept], vectors[:, kept]
    roots, signs = np.sqrt(np.abs(values)), np.sign(values)
    step = (vectors / roots).T @ hankel[1:] @ (vectors * signs / roots)
    return (vectors[0] * roots * signs)[:, None], step, (vectors[0] * roots)[None]


class TwoBodyOperator:
    """Half of an interaction on `length` orbitals, each coefficient good to about `tolerance`."""

    def __init__(
        self,
        cylinder: Cylinder,
        interaction: Interaction,
        length: int,
        tolerance: float,
        background: Background,
    ) -> None:
        self._background, self._constant = background, 0.0
        self._cylinder, self._interaction = cylinder, interaction
        fermionic = cylinder.state.fermionic
        coefficients = term_coefficients(cylinder, interaction, length + 4, tolerance)
        scale, felt = (felt_size(coefficients, x) for x in (False, fermionic))
        if _USUAL_CONTACT * felt < scale:  # As between close gates, where V₀ outweighs all else.
            tolerance = max(tolerance * _USUAL_CONTACT * felt / scale, 1e-14)
            coefficients = term_coefficients(cylinder, interaction, length + 4, tolerance)
        # The channels are of order 1 at any scale, which enters only as a term ends.
        self._scale = scale = felt or 1.0
        coefficients = coefficients[: (length + 1) // 2]
        if background.filling:  # At fixed charge a constant does nothing but magnify errors.
            self._constant = coefficients[0, -1]
            coefficients[0] -= self._constant
        tolerance *= felt_size(coefficients, False) / scale
        # For fermions the term within one orbital only counts them.
        on_site = float(coefficients[0, 0])
        self._on_site, self._counted = (0.0, on_site) if fermionic else (on_site / 4, 0.0)
        coefficients = coefficients / scale
        self._direct = realize(coefficients[0, 1:] / 2, tolerance)
        self.dimension = 2 + len(self._direct[1])
        """The operator's bond dimension."""

        self._fixed, reach = [], 0
        for m, row in enumerate(coefficients[1:], start=1):
            enter, carry, leave = realize(row[1:], tolerance)
            if len(carry):
                self._fixed += [
                    Transition(("opened", m), ("gap", m), ANNIHILATE, enter),
                    Transition(("gap", m), ("gap", m), IDENTITY, carry),
                    Transition(("gap", m), ("closing", m), ANNIHILATE, leave),
                ]
                self.dimension, reach = self.dimension + len(carry), m
            if not fermionic and abs(row[0]) > tolerance:
                self._fixed.append(
                    Transition(("opened", m), ("closing", m), ANNIHILATE_TWO, row[:1, None])
                )
                reach = m
        self._fixed += _opening(reach, fermionic)
        self._fixed += [
            Transition(("closing", m + 1), ("closing", m), string(fermionic))
            for m in range(1, reach)
        ]
        self._fixed.append(Transition(("closing", 1), DONE, CREATE, np.full((1, 1), scale)))
        self.dimension += 2 * reach

    def left_out(self, electrons: float) -> float:
        """The terms that the number of electrons fixes, for that many more than the background's.

        They are the constant that was taken out, and the exchange with the background.
        """
        cylinder, interaction, filling = self._cylinder, self._interaction, self._background.filling
        momenta = np.arange(1, math.ceil(interaction.momentum_reach(1e-14) / cylinder.spacing) + 1)
        exchange = (
            2 * filling * interaction.couplings(cylinder.perimeter, momenta, np.zeros(1)).sum()
        )
        each = -exchange if cylinder.state.fermionic else exchange
        each += interaction.unneutralized * filling / (2 * math.pi)
        each -= filling * self._counted
        return float(electrons * (each + self._constant * (electrons - 1) / 2))

    @property
    def uniform_energy(self) -> float:
        """What a uniform fluid has per particle, beyond the terms of H = T + T†."""
        return (self.left_out(1) + self._counted) / 2

    def __call__(self, orbital: int) -> list[Transition]:
        return self.on_orbital(self._background.weight(orbital))

    def on_orbital(self, weight: float) -> list[Transition]:
        """The transitions of an orbital whose excess over the background has some weight."""
        excess = Local(0, weight * (NUMBER.values - self._background.filling))
        on_site = Local(0, self._on_site * excess.values * (excess.values - 1))
        enter, carry, leave = self._direct
        direct = [
            Transition(START, "direct", excess, enter),
            Transition("direct", "direct", IDENTITY, carry),
            Transition("direct", DONE, excess, self._scale * leave),
        ]
        # Only the long-ranged term needs the window's smooth flanks.
        hopping = self._fixed if weight > 0.5 else []
        return [*hopping, Transition(START, DONE, on_site), *(direct if len(carry) else [])]


def _opening(reach: int, fermionic: bool) -> list[Transition]:
    """The channels that remember a c† for up to `reach` orbitals."""
    carried = [
        Transition(("opened", m), ("opened", m + 1), string(fermionic)) for m in range(1, reach)
    ]
    return [Transition(START, ("opened", 1), CREATE), *carried]
