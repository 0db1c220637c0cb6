"""A bond's charge and momentum as one integer, which an operator shifts by a constant.

The label is N · `PARTICLE` + K. N counts the particles left of the bond, and K is L₀ + N/2, each
from an origin of the bond's own. Across an orbital, N gains its occupation and K loses N.
"""

import functools
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.auxiliary_space import Cut, Subspace
from quasihole.tensors.stacks.tensor import Layout, Subspaces

PARTICLE = 1 << 20


def particles_in(labels: Any) -> Any:
    """The N of some labels."""
    return (labels + PARTICLE // 2) // PARTICLE


@functools.cache
def _lowest_label(cut: Cut, charge: int) -> int:
    count = (charge - cut.charge) // (2 * cut.state.cell)
    momentum = cut.energy((charge, 0)) - cut.energy((cut.charge, 0)) + Fraction(count, 2)
    return count * PARTICLE + round(momentum)


def label_of(cut: Cut, key: Subspace) -> int:
    """A subspace's label."""
    return _lowest_label(cut, key[0]) + key[1]


def keys_of(cut: Cut, bond: Subspaces) -> list[Subspace]:
    """Each subspace's charge and level. A relaxed state's level may be negative."""
    charges = (cut.charge + 2 * cut.state.cell * particles_in(bond.labels)).tolist()
    pairs = zip(charges, bond.labels.tolist(), strict=True)
    return [(charge, label - _lowest_label(cut, charge)) for charge, label in pairs]


def wall_jump(left: Cut, right: Cut, added: int, mode: Fraction) -> int:
    """What a wall adds to each label of its bond, if it adds some charge and a `mode` of L₀."""
    charge = left.charge + added
    level = left.energy((left.charge, 0)) + mode - right.energy((charge, 0))
    return label_of(right, (charge, int(level)))


@dataclass(frozen=True)
class Passage:
    """What an orbital does to the labels, in a sweep to the right or to the left."""

    jump: int
    """The label on its right, if that on its left is 0 and it is empty."""
    is_rightward: bool = True

    @staticmethod
    def after(cut: Cut) -> "Passage":
        """Through the orbital after a bond. If it is empty, it keeps the level."""
        return Passage(label_of(cut.after(1), (cut.charge - 2 * cut.state.cluster, 0)))

    @property
    def reversed(self) -> "Passage":
        """The same orbital, in the other direction."""
        return Passage(self.jump, not self.is_rightward)

    def __call__(self, labels: Array, occupations: int) -> Array:
        """The labels on the far side, by near label and by occupation."""
        added = self.jump + PARTICLE * np.arange(occupations)
        if self.is_rightward:
            return np.asarray((labels - particles_in(labels))[:, None] + added)
        left = labels[:, None] - added
        return np.asarray(left + particles_in(left))

    def layout(self, near: Subspaces, far: Subspaces, occupations: int) -> Layout:
        """That of a tensor with every block that the labels allow."""
        return Layout(near, far, near.find(self.reversed(far.labels, occupations)))
