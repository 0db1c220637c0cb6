"""Infinite DMRG: a fluid grows from its middle, by one unit cell in each sweep."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.dmrg.fluid import Fluid, SolvedCell, nearest_isometry
from quasihole.dmrg.hamiltonian import SweptOperator
from quasihole.dmrg.sweep import Orbital, Rules, Side, Sweep
from quasihole.exact.auxiliary_space import Cut
from quasihole.runtime.cache import Matrices
from quasihole.tensors.stacks.loops import ranges
from quasihole.tensors.stacks.step import Environment, extend
from quasihole.tensors.stacks.storing import listed_tensors, next_tensors
from quasihole.tensors.stacks.tensor import Tensor, starts_of
from quasihole.tuning import APPROACH_LENGTH, SETTLED, SETTLED_SHARE


class InfiniteEnd:
    """A fluid from far away up to its first bond. Its charge fades out with the distance."""

    def __init__(
        self, fluid: Fluid, is_rightward: bool, operator: SweptOperator, spacing: float
    ) -> None:
        self._cell = [
            Orbital(x.astype(operator.kind), y) for x, y in fluid.isometries(is_rightward)
        ]
        bond, cells = fluid.bonds[0], max(math.ceil(APPROACH_LENGTH / spacing / len(self._cell)), 4)
        one = Tensor.diagonal(bond, np.ones(bond.dimension))
        environment = Environment.of_overlap(one, operator.mpo(is_rightward, 1))
        weights, totals = Tensor.diagonal(bond, fluid.values[0] ** 2).entries, []
        for n, (isometry, *_) in enumerate(self._cell * cells, 1):
            share = math.sin(math.pi * min(n / len(self._cell) / cells, 0.5)) ** 2
            mpo = operator.mpo(is_rightward, isometry.layout.occupations, share)
            environment = extend(environment, mpo, isometry, isometry)
            if n % len(self._cell) == 0:
                norm, terms = (environment.channel(x) @ weights for x in (mpo.empty, 1 - mpo.empty))
                totals.append(environment.energy + terms / norm)
        self._environment = environment
        self.cell_energy = float(totals[-1] - totals[-2])
        """That of one cell, in the operator's unit."""

    def orbitals(self, count: int) -> list[Orbital]:
        """The last orbital before that bond, and so many more. Each cell ends as the first does."""
        found = [self._cell[(n - 1) % len(self._cell)] for n in range(count + 1)]
        for cells, n in enumerate(range(0, count + 1, len(self._cell))):
            energy = self._environment.energy + cells * self.cell_energy
            found[n] = found[n]._replace(environment=replace(self._environment, energy=energy))
        return found


@dataclass(frozen=True, eq=False)
class GrownCell:
    """The cell that a sweep to the right has made, and what closes it on itself."""

    isometries: list[Tensor]
    gauge: Tensor
    """From the last bond's states to the first one's."""
    centre: Tensor
    """The state on the first bond."""
    weights: Array
    """The Schmidt weights of the last bond."""
    energy: float
    """What it has added, in the operator's unit."""

    def distance(self, other: "GrownCell") -> float:
        """How far the Schmidt values that both have lie apart."""
        ours, theirs = (each.gauge.layout.near for each in (self, other))
        places = theirs.find(ours.labels)
        sizes = np.minimum(ours.sizes, theirs.sizes_at(places))
        first = self.weights[ranges(starts_of(ours.sizes)[:-1], sizes)]
        second = other.weights[ranges(starts_of(theirs.sizes)[places], sizes)]
        return float(np.linalg.norm((np.sqrt(first) - np.sqrt(second))[first * second > 0]))

    def closed(self, cuts: tuple[Cut, ...], spacing: float, resolution: Resolution) -> SolvedCell:
        """The infinite chain of this cell."""
        *tensors, last = self.isometries
        tensors.append(self.gauge.reversed.times(last.reversed).reversed)
        # States without weight can form closed paths of their own, which these guesses leave out.
        guesses = [each.projected(each) for each in (self.gauge, self.centre.reversed)]
        return SolvedCell(cuts, tensors, guesses, spacing, resolution)

    def as_matrices(self) -> Matrices:
        """All its numbers, for the cache."""
        tensors = listed_tensors([*self.isometries, self.gauge, self.centre])
        return [*tensors, self.weights[None], np.array([[self.energy]])]

    @staticmethod
    def from_matrices(stored: Iterator[Array]) -> "GrownCell":
        """The next cell among some results of `as_matrices`."""
        *isometries, gauge, centre = next_tensors(stored)
        return GrownCell(isometries, gauge, centre, next(stored)[0], next(stored).item())


def grown_cells(
    fluid: Fluid, ends: Sequence[InfiniteEnd], rules: Rules, watch: Callable[[Sweep], None]
) -> Iterator[GrownCell]:
    """Sweep a fluid's cell to the right and to the left in turn, without end.

    The side ahead keeps the old cell and the side behind gains the new one, so each sweep adds a
    cell. The `ends` are the fluid's left and right one. `watch` is called after each update.
    """
    operator, count = rules.operator, len(fluid.cuts)
    behind, ahead = ends[0].orbitals(0), ends[1].orbitals(count)
    previous = entering = fluid.fixed_point(0).astype(operator.kind)
    totals = [math.nan] * 2
    while True:
        sweep, top = (
            Sweep(rules, Side(operator, behind), entering, Side(operator, ahead)),
            ahead[-1],
        )
        for n in range(count):
            sweep.update()
            if n == 0:  # A predicted centre would never gain rank.
                entering = sweep.tensor.reversed.projected(top.isometry).reversed
            watch(sweep)
        totals.append(sweep.energy)
        # McCulloch's prediction, with a polar decomposition in place of the inverse.
        gauge = nearest_isometry(sweep.centre.times(previous.reversed))
        if behind[-1].passage.is_rightward:
            made = [each.isometry for each in behind[-count:]]
            yield GrownCell(made, gauge, entering, sweep.weights, (totals[-1] - totals[-3]) / 2)
        previous, entering = entering.reversed, gauge.times(entering).reversed
        behind, ahead = [top], behind


def has_settled(cells: Sequence[GrownCell], start_energy: float, cutoff: float) -> bool:
    """Whether the last cells are alike, and have no more energy than a cell of the start.

    The energy that a cell adds rings, so it is the mean over the later half that counts. Each state
    that a bond drops may cost about the cutoff.
    """
    earlier, before, last = cells[-3:]
    change = max(last.distance(before), before.distance(earlier) / 2)
    small = max(SETTLED * math.sqrt(cutoff), SETTLED_SHARE * last.distance(cells[0]))
    rise = np.mean([each.energy for each in cells[len(cells) // 2 :]]) - start_energy
    dropped = (
        len(last.isometries)
        * len(last.weights)
        * max(cutoff, 10 * np.finfo(last.centre.entries.dtype).eps)
    )
    return bool(change < small and rise < dropped)
