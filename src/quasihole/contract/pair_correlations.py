"""The two-body density matrix of a ground state on the infinite cylinder."""

import math
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chain, opening
from quasihole.compress.sites import (
    ANNIHILATE,
    ANNIHILATE_TWO,
    CREATE,
    IDENTITY,
    NUMBER,
    Local,
    step,
)
from quasihole.contract.strings import StringRules, periodic_strings
from quasihole.errors import ConvergenceError
from quasihole.runtime.threads import parallel_map
from quasihole.states.checks import MAX_SPAN
from quasihole.tensors.environment import EMPTY, Environment, added, close, norm

_ORDERED_PAIRS = Local(0, NUMBER.values * (NUMBER.values - 1))


@dataclass(frozen=True)
class PairCorrelations:
    """W[m, d] = ⟨:P_m(j) P_m(j + d)†:⟩ with P_m(j) = c†ⱼ cⱼ₊ₘ, averaged over j.

    `connected` is W without the product of the mean `occupations`, and vanishes at large d.
    """

    connected: Array
    occupations: Array

    def density_wave(self, distances: Array) -> Array:
        """The part of W[0, d] that `connected` leaves out."""
        cell = self.occupations
        products = np.array([np.mean(cell * np.roll(cell, d)) for d in range(len(cell))])
        return np.asarray(products[distances % len(cell)])


class _Side:
    """The pairs that are opened from one end of the cylinder."""

    def __init__(self, chain: Chain, rules: StringRules) -> None:
        self._chain = chain
        self._strings = periodic_strings(chain, rules, CREATE, 0)
        self.period = len(self._strings)

    def opened(self, bond: int, m: int) -> Environment:
        """The string whose c† lies m orbitals before a bond's next one. For m = 0, no string."""
        if m:
            return self._strings[bond % self.period].get(m, EMPTY)
        return opening(self._chain, self._chain, bond)

    def through(self, environment: Environment, bond: int, local: Local = IDENTITY) -> Environment:
        """An environment after the orbital that follows a bond."""
        return step(environment, self._chain.site(bond), self._chain.site(bond), local)

    def pair(self, bond: int, m: int) -> Environment:
        """The environment after a pair that ends on the orbital that follows a bond."""
        return self.through(self.opened(bond, m), bond, ANNIHILATE if m else NUMBER)


def _by_gap(left: _Side, right: _Side, m: int, tolerance: float, longest: int) -> Array:
    """The connected correlation of two pairs of one span, summed over the cell, by their gap."""
    period, values = left.period, np.zeros(longest)
    ends = [right.pair(-j - 1, m) for j in range(period)]
    least = tolerance / (max(map(norm, ends)) or 1)
    for j in range(period):
        environment, beyond = left.pair(j, m), right.opened(-j - 1, m)
        both = left.through(left.opened(j, m), j, ANNIHILATE_TWO if m else _ORDERED_PAIRS)
        values[0] += close(both, beyond) - (0 if m else close(environment, beyond) ** 2)
        for bond in range(j + 1, j + longest):
            if not m:  # Keep the fixed point out, which rounding would bring back.
                mean = float(close(environment, right.opened(-bond, 0)))
                environment = added(environment, -mean * left.opened(bond, 0))
            values[bond - j] += close(environment, ends[bond % period])
            if (bond - j) % period == 0 and norm(environment) < least:
                break
            environment = left.through(environment, bond)
        else:
            raise ConvergenceError("The pair correlations do not decay. Try another perimeter.")
    return np.asarray(np.trim_zeros(values, "b"))


def pair_correlations(chain: Chain, rules: StringRules) -> PairCorrelations:
    """Open a pair from each side, and carry the left one across the gap until it has decayed."""
    left, right = _Side(chain, rules), _Side(chain.reversed, rules)
    means = np.array([close(left.pair(j, 0), right.opened(-j - 1, 0)) for j in range(left.period)])
    # A pair that spans m orbitals enters every observable with a Gaussian in m.
    tolerances = 0.1 * rules.tolerance * np.exp(np.linspace(0, 4.5, rules.reach + 1) ** 2 / 2)
    tolerances[0] = max(1e-3 * tolerances[0], 1e-11)  # The k⁴ term of S(k) weighs the far tail.
    longest = math.ceil(MAX_SPAN / rules.spacing)
    by_gap = parallel_map(
        lambda m: _by_gap(left, right, m, tolerances[m], longest) / left.period,
        range(rules.reach + 1),
    )

    # A distance d ≥ m has the gap d − m. A shorter one is the exchange of the pairs (d, m − d).
    connected = np.zeros((len(by_gap), len(by_gap) + max(map(len, by_gap))))
    for m, values in enumerate(by_gap):
        connected[m, m : m + len(values)] = values
    correlations = PairCorrelations(connected, means)
    swapped = connected[:, : len(by_gap)].copy()
    swapped[0] += correlations.density_wave(np.arange(len(by_gap)))
    connected[:, : len(by_gap)] += (-1 if rules.fermionic else 1) * np.triu(swapped, 1).T
    return correlations
