"""A true anyon: a window of orbitals between two fluids, and the sweeps that lower its energy."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.compress.labels import Passage
from quasihole.dmrg.fluid import Fluid
from quasihole.dmrg.growth import InfiniteEnd
from quasihole.dmrg.sweep import Orbital, Rules, Side, Sweep
from quasihole.exact.auxiliary_space import Cut
from quasihole.runtime.cache import Matrices
from quasihole.tensors.stacks.step import Stacks
from quasihole.tensors.stacks.storing import listed_tensors, next_tensors
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor
from quasihole.tuning import FIRST_LANCZOS_STEPS, WINDOW_LANCZOS_STEPS


@dataclass(frozen=True)
class Wall:
    """How the labels `jump` on bond 0. That fixes the anyon's charge, and where it is."""

    left: Cut
    right: Cut
    jump: int

    @property
    def is_empty(self) -> bool:
        """Whether one fluid simply goes on."""
        return self.left == self.right and not self.jump

    def cut(self, bond: int) -> Cut:
        """A bond. Bond 0 has the right fluid's labels."""
        return (self.left if bond < 0 else self.right).after(bond)

    def first_centre(self, left: Fluid, right: Fluid) -> Tensor:
        """A random matrix on bond 0 between the states with weight in both fluids, if any have.

        Without an anyon it is the fluid's own.
        """
        before, after = left.cuts.index(self.left), right.cuts.index(self.right)
        if self.is_empty:
            return left.fixed_point(before)
        rows = Subspaces(left.bonds[before].labels + self.jump, left.bonds[before].sizes)
        layout = Layout.diagonal(rows, right.bonds[after])
        centre = Tensor(layout, np.random.default_rng(0).standard_normal(layout.size))
        return centre.scaled(left.values[before], right.values[after])


@dataclass(frozen=True)
class Window:
    """The orbitals from `first` on that differ from the fluids'. Its ends are in their gauge."""

    first: int
    tensors: list[Tensor]

    @staticmethod
    def placeholder(wall: Wall, left: Fluid, right: Fluid) -> "Window":
        """Any link between two fluids that hold no anyon, to give a result's fields a shape."""
        near, far = left.cuts.index(wall.cut(-1)), right.cuts.index(wall.right)
        feeds = np.full((len(right.bonds[far].sizes), 1), -1)
        feeds[right.bonds[far].sizes.argmax()] = left.bonds[near].sizes.argmax()
        layout = Layout(left.bonds[near], right.bonds[far], feeds)
        return Window(-1, [Tensor(layout, np.ones(layout.size))])

    def as_matrices(self) -> Matrices:
        """All its numbers, for the cache."""
        return [np.array([[self.first]]), *listed_tensors(self.tensors)]

    @staticmethod
    def from_matrices(stored: Iterator[np.ndarray]) -> "Window":
        """The next window among some results of `as_matrices`."""
        return Window(next(stored).item(), next_tensors(stored))


class WindowSweep(Sweep):
    """A sweep between two fluids, which starts at random on bond 0."""

    def __init__(
        self,
        wall: Wall,
        fluids: Sequence[Fluid],
        ends: Sequence[InfiniteEnd],
        rules: Rules,
        reach: int,
    ) -> None:
        """It may go `reach` orbitals to either side. The `ends` are those of the two fluids."""
        self._wall, self._fluids, sides = wall, fluids, []
        for fluid, end, cut, sign in zip(
            fluids, ends, (wall.left, wall.right), (1, -1), strict=True
        ):
            count = reach + (sign * fluid.cuts.index(cut) - reach) % len(fluid.cuts)
            sides.append(Side(rules.operator, end.orbitals(count), math.isqrt(2 * reach)))
        centre = wall.first_centre(*fluids).astype(rules.operator.kind)
        sides[0].orbitals[-1] = _with_jump(sides[0], centre.layout.near, wall.jump)
        super().__init__(rules, sides[0], centre, sides[1])
        self._bond, self._first, self._last, self._direction = 0, 0, 0, 1

    def sweep_to(self, bond: int, watch: Callable[[Sweep], None]) -> None:
        """Improve every orbital up to a bond. `watch` is called after each."""
        if self._direction * (bond - self._bond) < 0:
            self.turn()
            self._direction = -self._direction
        while self._bond != bond:
            if self._first == self._last == self._bond:  # The random centre is far from any answer.
                self.update(FIRST_LANCZOS_STEPS)
            else:
                self.update(WINDOW_LANCZOS_STEPS)
            self._bond += self._direction
            watch(self)
        self._first, self._last = min(self._first, bond), max(self._last, bond)

    def window(self) -> Window:
        """The state as it is now."""
        counts = self._bond - self._first, self._last - self._bond
        left, right = (
            [each.isometry for each in side.orbitals[len(side.orbitals) - count :]]
            for side, count in zip(
                (self.behind, self.ahead)[:: self._direction], counts, strict=True
            )
        )
        (left if self._direction > 0 else right)[-1] = self.tensor
        tensors = [*left, *(each.reversed for each in right[::-1])]
        # An isometry's outer bond lacks the root of the Schmidt values that a fluid's tensors hold.
        before, after = (
            fluid.values[fluid.cuts.index(self._wall.cut(bond))] ** -0.5
            for fluid, bond in zip(self._fluids, (self._first, self._last), strict=True)
        )
        tensors[0] = tensors[0].scaled(before, np.ones(tensors[0].layout.far.dimension))
        tensors[-1] = tensors[-1].scaled(np.ones(tensors[-1].layout.near.dimension), after)
        return Window(self._first, tensors)


def _with_jump(side: Side, bond: Subspaces, jump: int) -> Orbital:
    """The left fluid's last orbital, with the right fluid's labels on the bond after it."""
    environment, (isometry, passage, energy, _) = side.environment, side.orbitals[-1]
    return Orbital(
        replace(isometry, layout=Layout(isometry.layout.near, bond, isometry.layout.feeds)),
        Passage(passage.jump + jump),
        energy,
        replace(environment, stacks=Stacks(bond, bond, environment.stacks.shifts)),
    )
