"""Jain's states of composite fermions. They have no model wave function, and are always relaxed."""

import functools
import math
from dataclasses import dataclass

from quasihole.cft.counting import CountingTheory
from quasihole.cft.theory import NeutralTheory
from quasihole.states.hall import HallState, QuasiholeType
from quasihole.states.policy import RELAXED_CLUSTERS, Policy

_theory = functools.cache(CountingTheory)


@dataclass(frozen=True)
class JainState(HallState):
    """k filled levels of composite fermions, at the filling k/(kM + r)."""

    k: int
    r: int

    @property
    def family(self) -> tuple[int, int, NeutralTheory]:
        return self.k, self.r, _theory(self.k, self.r)

    @property
    def shift(self) -> int:
        """At 2/7 the composite fermions feel a reversed field, which lowers it."""
        return super().shift - 2 * (self.k - 1) * (self.r < self.k)

    @property
    def inputs(self) -> dict[str, object]:
        """Unless it is relaxed under another interaction, it takes Coulomb's."""
        coulomb = {"interaction": "coulomb", "landau_level": 0}
        return super().inputs | {"relax": True, "relaxed_under": coulomb}

    @property
    def first_orbital(self) -> int:
        """The place in the clustered pattern from which the even one is symmetric, as 01010 is."""
        charges = (self.k * (2 * n + 1 - self.shift) % (2 * self.cell) for n in range(self.cell))
        return min((charge, n) for n, charge in enumerate(charges))[1]

    def spin_miss(self, kind: QuasiholeType, found: float) -> float:
        """The composite fermions' level adds a whole number, which the interaction chooses."""
        return abs(math.remainder(super().spin_miss(kind, found), 1))

    @property
    def model(self) -> None:
        return None

    @property
    def policy(self) -> Policy:
        return RELAXED_CLUSTERS

    @property
    def is_model(self) -> bool:
        return False


JAIN_STATES = [
    JainState("jain", *numbers)
    for numbers in [(1, 2, 3), (1, 3, 4), (1, 4, 5), (3, 2, 1), (3, 2, 3), (0, 2, 3), (0, 3, 4)]
]
"""2/5, 3/7, 4/9, 2/7 and 2/9, and for bosons 2/3 and 3/4."""
