"""One-site DMRG with subspace expansion, on two stacks of orbitals with a centre between them.

The orbitals on either side are isometries that point at the centre. An update takes one from the
side ahead, improves it, and puts it on the side behind. The fluid and the anyon both sweep so.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.labels import Passage
from quasihole.dmrg.effective_hamiltonian import (
    EffectiveHamiltonian,
    lowest_eigenvector,
    normalized,
)
from quasihole.dmrg.hamiltonian import SweptOperator
from quasihole.dmrg.truncation import truncate
from quasihole.tensors.stacks.step import Environment, extend
from quasihole.tensors.stacks.tensor import Tensor
from quasihole.tuning import LANCZOS_STEPS, SPARE_ENVIRONMENT_BYTES


@dataclass(frozen=True)
class Rules:
    """What the updates of one stage have in common."""

    operator: SweptOperator
    cutoff: float
    fermionic: bool


class Orbital(NamedTuple):
    """An isometry that points at the centre, and the environment after it, if that is held."""

    isometry: Tensor
    passage: Passage
    energy: float | None = None
    """What its step takes out of the environment."""
    environment: Environment | None = None


class Side:
    """A stack of orbitals, from a fluid's infinite end up to the centre.

    Environments are the memory. It holds the last few and every `stride`-th one, and computes the
    others again when a sweep comes back to them.
    """

    def __init__(self, operator: SweptOperator, orbitals: list[Orbital], stride: int = 1) -> None:
        """The first of the `orbitals` must have its environment."""
        self._operator, self.orbitals, self._stride = operator, orbitals, stride
        self._lowest = len(orbitals)
        """From here on, the orbitals were pushed."""

    @property
    def environment(self) -> Environment:
        """That on the centre's bond."""
        orbitals = self.orbitals
        last = next(n for n in reversed(range(len(orbitals))) if orbitals[n].environment)
        environment = orbitals[last].environment
        assert environment
        for n in range(last + 1, len(orbitals)):
            isometry, passage, energy, _ = orbitals[n]
            mpo = self._operator.mpo(passage.is_rightward, isometry.layout.occupations)
            environment = extend(environment, mpo, isometry, isometry, energy)
            orbitals[n] = orbitals[n]._replace(environment=environment)
        return environment

    def pop(self) -> Orbital:
        """Take the orbital next to the centre."""
        self._lowest = min(self._lowest, len(self.orbitals) - 1)
        return self.orbitals.pop()

    def push(self, orbital: Orbital) -> None:
        """Add an orbital next to the centre."""
        self.orbitals.append(orbital)
        recent = max(int(SPARE_ENVIRONMENT_BYTES / self.environment.entries.nbytes), 1)
        for n in range(self._lowest, len(self.orbitals) - recent):
            if n % self._stride and self.orbitals[n].environment:
                self.orbitals[n] = self.orbitals[n]._replace(environment=None)


class Sweep:
    """The state between two sides. The centre's rows are the states of the side behind."""

    def __init__(self, rules: Rules, behind: Side, centre: Tensor, ahead: Side) -> None:
        self._rules, self.behind, self.centre, self.ahead = rules, behind, centre, ahead
        self.tensor = centre
        """The orbital that was improved last, before its truncation."""
        self.weights: Array = np.zeros(0)
        """The Schmidt weights of the centre's rows."""
        self.energy = 0.0
        """In the operator's unit, and up to a constant."""

    def turn(self) -> None:
        """Go on in the other direction."""
        self.behind, self.centre, self.ahead = self.ahead, self.centre.reversed, self.behind

    def update(self, lanczos_steps: int = LANCZOS_STEPS) -> None:
        """Improve the next orbital, and move the centre past it."""
        rules, old = self._rules, self.ahead.pop()
        passage, guess = old.passage.reversed, self._guess(old)
        near, far, kind = (
            self.behind.environment,
            self.ahead.environment,
            (passage.is_rightward, guess.layout.occupations),
        )
        hamiltonian = EffectiveHamiltonian(near, rules.operator.mpo(*kind), far, guess.layout)
        start = near.device.xp.asarray(normalized(guess))
        image = hamiltonian(start)
        expansion = hamiltonian.expansion(rules.operator.weighted(*kind), passage)
        energy, entries = lowest_eigenvector(hamiltonian, start, image, lanczos_steps)
        del hamiltonian  # Its scratch is as large as two environments.

        self.tensor, self.energy = (
            replace(guess, entries=entries),
            energy + near.energy + far.energy,
        )
        isometry, self.weights = truncate(self.tensor, expansion, rules.cutoff)
        self.centre = self.tensor.projected(isometry)
        self.behind.push(Orbital(isometry, passage, energy))

    def _guess(self, old: Orbital) -> Tensor:
        """The centre times the next orbital, with room for every block that the labels allow."""
        tensor, occupations = old.isometry.reversed, 2
        if (
            not self._rules.fermionic
        ):  # Two more than have weight, since a term can move two at once.
            weights = self.centre.times(tensor).occupation_weights()
            occupations += (
                1 + np.flatnonzero(weights > self._rules.cutoff / 10).max(initial=0).item()
            )
        ends = self.centre.layout.near, tensor.layout.far
        return self.centre.times(tensor, old.passage.reversed.layout(*ends, occupations))

    def held_bytes(self) -> tuple[list[int], int]:
        """The memory of each environment that it holds, and that of all its tensors."""
        orbitals = [*self.behind.orbitals, *self.ahead.orbitals]
        environments = {id(x.environment.entries): x.environment for x in orbitals if x.environment}
        tensors = sum(each.entries.nbytes for each in {x.isometry for x in orbitals})
        return [each.entries.nbytes for each in environments.values()], tensors
