"""A free anyon's form factor, from the occupations around its walls.

With δnⱼ a wall's occupations less ν, and X its guiding centre, f(k) = Σ δnⱼ exp(ik(xⱼ − X)) in the
mean over the walls. The anyon is round, so this fixes its whole shape.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.contract.matrix_elements import elements, inverse_root
from quasihole.contract.moments import smooth_window, unwindowed
from quasihole.contract.one_body import one_body_between, string_rules
from quasihole.exact.mixture import Mixture, walls_of
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Cylinder
from quasihole.states.hall import QuasiholeType
from quasihole.tuning import MISFIT_SPIN, QUASIHOLE_RANGE, WAVE_EDGE

_STEP = 0.3
"""ℓ. The spacing of a projection's samples. The orbitals' own width leaves nothing finer."""


@dataclass(frozen=True)
class Shape:
    """The excess density of one anyon, or its matrix between a molecule's states.

    Every array has two leading axes, for the state of the bra and that of the ket.
    """

    charge: float
    """The missing charge Q."""
    distances: Array
    """xⱼ − X, for the orbitals of all the walls."""
    excess: Array
    """δn at those, times its wall's weight."""
    is_odd: Array
    """Whether the two sides have opposite signs, as between odd and even angular momenta."""
    moments: Array
    """The charge and the spin of the pinned anyon."""
    tails: Array
    """What the sums for those two may still lack."""
    reach: float
    """The distance at which they were stopped."""
    finest: float
    """π/γ. The orbitals resolve no larger wave number."""

    def form_factor(self, k: Array) -> Array:
        """f(k), which is minus the charge at k = 0.

        A wall keeps the cylinder's density wave on both sides, which a smooth window sums. That
        leaves a false peak at the wave's own k.
        """
        window = smooth_window(self.distances, QUASIHOLE_RANGE - 5 * WAVE_EDGE, WAVE_EDGE)
        return np.tensordot(self.excess * window, np.cos(np.multiply.outer(self.distances, k)), 1)

    @functools.cached_property
    def _projection(self) -> Array:
        """∫ δρ dy of the pinned anyon on one side, whose spread evens out the density wave."""
        variance = (1 + 1 / abs(self.charge)) / 2
        x = np.arange(_STEP / 2, self.reach + 6, _STEP)
        near = np.abs(self.distances) < x[-1] + 9 * math.sqrt(variance)
        right, left = (
            self.excess[..., near]
            @ np.exp(-((self.distances[near, None] - side) ** 2) / (2 * variance))
            for side in (x, -x)
        )
        both = right + np.where(self.is_odd, -1, 1)[..., None] * left
        window = smooth_window(x, self.reach, edge=1.5)
        return np.asarray(both * window * _STEP / math.sqrt(2 * math.pi * variance))

    def transform(self, k: Array) -> Array:
        """The pinned anyon's δρ(k) = f(k) exp(−k²/4 − k²/4Q). An odd one's is i times this."""
        half, found = np.exp(0.5j * _STEP * k), np.zeros((*self.is_odd.shape, *np.shape(k)))
        # The series in z = half², as one in z¹⁶ whose coefficients are one matrix product.
        powers = np.vander(np.ravel(half) ** 2, 16, increasing=True)
        leap, length = powers[:, 8] ** 2, self._projection.shape[-1]
        for pair in zip(*np.nonzero(self._projection.any(axis=-1)), strict=True):
            parts = np.pad(self._projection[pair], (0, -length % 16)).reshape(-1, 16) @ powers.T
            series = half * np.polynomial.polynomial.polyval(leap, parts, False).reshape(
                np.shape(k)
            )
            found[pair] = series.imag if self.is_odd[pair] else series.real
        return np.asarray(found * (k < self.finest))


def shape_of(
    states: Sequence[QuasiholeType], cylinder: Cylinder, chains: Chains, whole: bool = False
) -> Shape:
    """The shape of an anyon, or of a molecule in some states.

    Unless the `whole` matrix is wanted, it is 0 between different angular momenta.
    """
    walls, spacing, state = walls_of(states, cylinder), cylinder.spacing, cylinder.state
    outer, charge = math.ceil(QUASIHOLE_RANGE / spacing), float(state.charge(states[0]))
    levels = np.array([each.descendant.level for each in states])
    groups = [levels >= 0] if whole else [levels == level for level in np.unique(levels)]
    weighted = [
        each
        for ladder in parallel_map(lambda x: _around_walls(*x, groups, chains), walls.ladders())
        for each in ladder
    ]
    distances = [spacing * np.arange(-outer, outer) - centre for centre, _ in weighted]
    occupations = [found for _, found in weighted]
    moments, tails = np.zeros((2, len(states), len(states), 2))
    reach = 0.0
    for apart, found in zip(distances, occupations, strict=True):
        for pair in zip(*np.nonzero(found.any(axis=-1)), strict=True):
            sums, left_out, followed = unwindowed(found[pair], apart, state.cell)
            moments[pair] += sums
            tails[pair] += left_out
            reach = max(reach, followed)
        # Each side's own bulk is taken out, since the truncation moves it a little from ν.
        ends = found[..., : state.cell], found[..., -state.cell :]
        found -= np.where(apart > 0, *(x.mean(axis=-1, keepdims=True) for x in ends[::-1]))
    is_odd = np.subtract.outer(levels, levels) % 2 == 1
    # The pinned anyon's guiding centre has the variance 1/2Q.
    moments[..., 1] -= np.sign(charge) / 2 * np.eye(len(states))
    moments[is_odd] = 0
    miss = state.spin_miss(states[0], moments[0, 0, 1]) if state.policy.checks_spin else 0
    if miss > MISFIT_SPIN:
        chains.notes.append(
            f"The {'quasihole' if charge > 0 else 'quasielectron'} does not fit the cylinder of "
            f"perimeter {cylinder.perimeter:g}: its spin is off by {miss:.2f}. So the errors are "
            "rough. A smaller tolerance goes on to wider cylinders."
        )
    excess = np.concatenate(occupations, axis=-1)
    return Shape(
        charge, np.concatenate(distances), excess, is_odd, moments, tails, reach, math.pi / spacing
    )


def _around_walls(
    weight: float, ladder: Mixture, groups: Sequence[Array], chains: Chains
) -> list[tuple[float, Array]]:
    """Each wall's guiding centre, and its share of ⟨a|nⱼ|b⟩ between orthonormal states.

    That is measured within some `groups` of the states, and is 0 between them.
    """
    cylinder, first = ladder.cylinder, ladder.states[0].blocks
    rules = replace(string_rules(cylinder, chains.resolution), reach=0)
    outer = math.ceil(QUASIHOLE_RANGE / cylinder.spacing)
    grams = np.zeros((len(ladder.states), len(first), len(first)))
    occupations = np.zeros((*grams.shape, 2 * outer))

    def measure(task: tuple[int, Array]) -> None:
        wall, chosen = task
        blocks = [ladder.states[wall].blocks[n] for n in np.flatnonzero(chosen)]
        # With an operator, even one without terms, the overlaps are in double precision.
        (gram,) = elements([(blocks, blocks)], chains, lambda orbital: ())
        between = one_body_between(blocks, gram, chains, rules, (-outer, outer))[..., 0]
        scale, among = ladder.weights[wall] * math.exp(gram.log_scale), np.ix_(chosen, chosen)
        grams[wall][among] = scale * gram.overlap.real
        occupations[wall][among] = scale * between.real

    parallel_map(measure, itertools.product(range(len(ladder.states)), groups))
    # Between odd and even states, each wall's overlap cancels its mirror image's.
    levels = np.array([x.quasiholes[0].type.descendant.level for x in first])
    overlap = grams.sum(axis=0) * np.equal.outer(levels % 2, levels % 2)
    # First within each angular momentum, as for the energy. The cylinder mixes those a little.
    basis = inverse_root(overlap * np.equal.outer(levels, levels))
    basis = math.sqrt(weight) * basis @ inverse_root(basis @ overlap @ basis)
    # Not as a matrix product, whose rounding would differ from one unit cell to the next.
    shares = occupations
    for axis in (1, 2):
        moved = np.moveaxis(shares, axis, 0)
        turned = [sum(x * y for x, y in zip(column, moved, strict=True)) for column in basis.T]
        shares = np.moveaxis(np.array(turned), 0, axis)
    return [(x.positions[0].real, share) for x, share in zip(ladder.states, shares, strict=True)]
