"""The two-body density matrix of a ground state on the infinite cylinder."""

from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import ConvergenceError
from quasihole.mps.chain import Chain, opening
from quasihole.mps.kernel import Environment, add_into, close, norm, times
from quasihole.mps.sites import ANNIHILATE, ANNIHILATE_TWO, CREATE, NUMBER, Local, step
from quasihole.mps.strings import StringRules, periodic_strings
from quasihole.runtime.progress import tracked

_LONGEST_GAP = 20_000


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


def pair_correlations(chain: Chain, rules: StringRules) -> PairCorrelations:
    """Open a pair from each side, and carry the left one across the gap until it has decayed."""
    opened = periodic_strings(chain, rules, CREATE, 0)
    closing = periodic_strings(chain.reversed, rules, CREATE, 0)
    period = len(opened)

    def through(side: Chain, environment: Environment, bond: int, local: Local) -> Environment:
        return step(environment, side.site(bond), side.site(bond), local)

    def whole_pair(side: Chain, bond: int, m: int) -> Environment:
        """The environment after a pair that ends on the orbital that follows `bond`."""
        if m:
            strings = opened if side is chain else closing
            return through(side, strings[bond % period].get(m, {}), bond, ANNIHILATE)
        return through(side, opening(side, side, bond), bond, NUMBER)

    rights = [opening(chain.reversed, chain.reversed, -j - 1) for j in range(period)]
    means = np.array([close(whole_pair(chain, j, 0), rights[j]) for j in range(period)])
    by_gap: list[Array] = []
    for m in tracked(range(rules.reach + 1), "Pair correlations"):
        ends = [whole_pair(chain.reversed, -j - 1, m) for j in range(period)]
        values = np.zeros(_LONGEST_GAP)
        # A pair that spans m orbitals enters every observable with a Gaussian in m.
        weight = np.exp(-((m / rules.reach * 4.5) ** 2) / 2)
        for j in range(period):
            environment = whole_pair(chain, j, m)
            if m:
                doubly = through(chain, opened[j].get(m, {}), j, ANNIHILATE_TWO)
                values[0] += close(doubly, closing[(-j - 1) % period].get(m, {}))
            else:
                pairs = Local(0, NUMBER.values * (NUMBER.values - 1))
                values[0] += (
                    close(through(chain, opening(chain, chain, j), j, pairs), rights[j])
                    - means[j] ** 2
                )
            for gap in range(1, _LONGEST_GAP):
                if not m:  # Keep the fixed point out, which rounding would bring back.
                    overlap = float(close(environment, rights[(j + gap - 1) % period]))
                    add_into(environment, times(-overlap, opening(chain, chain, j + gap)))
                end = ends[(j + gap) % period]
                values[gap] += close(environment, end)
                if (
                    gap % period == 0
                    and weight * norm(environment) * max(map(norm, ends)) < 0.1 * rules.tolerance
                ):
                    break
                environment = step(environment, chain.site(j + gap), chain.site(j + gap))
            else:
                raise ConvergenceError("The pair correlations do not decay. Try another perimeter.")
        by_gap.append(np.trim_zeros(values, "b") / period)

    # A distance d ≥ m has the gap d − m. A shorter one is the exchange of the pairs (d, m − d).
    connected = np.zeros((len(by_gap), len(by_gap) + max(map(len, by_gap))))
    for m, values in enumerate(by_gap):
        connected[m, m : m + len(values)] = values
    correlations = PairCorrelations(connected, means)
    swapped = connected[:, : len(by_gap)].copy()
    swapped[0] += correlations.density_wave(np.arange(len(by_gap)))
    connected[:, : len(by_gap)] += (-1 if rules.fermionic else 1) * np.triu(swapped, 1).T
    return correlations
