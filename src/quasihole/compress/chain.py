"""A block as a chain of compressed tensors, ready to be swept from either end."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.fixed_points import Cell
from quasihole.compress.resolution import Resolution
from quasihole.compress.schmidt import Frame
from quasihole.compress.sites import QuasiholeTensor, Site
from quasihole.errors import InputError
from quasihole.exact.auxiliary_space import Cut
from quasihole.exact.droplet import Vectors
from quasihole.states.cylinder import Block
from quasihole.tensors.environment import Environment
from quasihole.tensors.stacks.tensor import Tensor
from quasihole.tensors.tiles import ALL_LEVELS, Bond, ChargeStates, Tiling


@dataclass(frozen=True)
class Edge:
    """Where a finite chain ends, and its state there as one column."""

    bond: int
    charge: int
    states: ChargeStates
    level: int
    """The one level that the state has, or `ALL_LEVELS`."""
    vector: Array


End = Edge | Callable[[int], Environment]
"""An edge, or the fixed point on each bond of an infinite end."""

Orbital = TypeVar("Orbital", Site, Tensor)
Anyon = TypeVar("Anyon", QuasiholeTensor, Tensor)
FixedPoint = TypeVar("FixedPoint", Environment, Tensor)


@dataclass(frozen=True, eq=False)
class ChainOf(Generic[Orbital, Anyon, FixedPoint]):
    """The block is e^log_scale times this chain, whose tensors are all of order 1."""

    site: Callable[[int], Orbital]
    """The orbital that follows a bond."""
    quasiholes: dict[int, list[Anyon]]
    """The quasiholes on each bond. The two bonds around a quasielectron are listed with none."""
    first: Edge | Callable[[int], FixedPoint]
    last: Edge | Callable[[int], FixedPoint]
    log_scale: complex
    history: Callable[[int], tuple[Hashable, Hashable]]
    """Names for the chain up to an orbital and from it on. Sweeps share parts of equal name."""

    @functools.cached_property
    def reversed(self) -> Self:
        """The chain from right to left, in which bond j is called −j."""

        def turn(end: Any) -> Any:
            if isinstance(end, Edge):
                return replace(end, bond=-end.bond)
            return lambda bond: end(-bond)

        site, history = self.site, self.history  # Holding `self` would keep its tensors alive.
        return type(self)(
            lambda bond: site(-bond - 1).reversed,
            {
                -bond: [each.reversed for each in tensors[::-1]]
                for bond, tensors in self.quasiholes.items()
            },
            turn(self.last),
            turn(self.first),
            self.log_scale,
            lambda bond: history(-bond - 1)[::-1],
        )

    def shifted(self, orbitals: int) -> Self:
        """An infinite chain in which bond j is called j + `orbitals`."""
        if not orbitals:
            return self
        site, first, last, history = self.site, self.first, self.last, self.history
        assert callable(first)
        assert callable(last)
        return type(self)(
            lambda bond: site(bond - orbitals),
            {bond + orbitals: tensors for bond, tensors in self.quasiholes.items()},
            lambda bond: first(bond - orbitals),
            lambda bond: last(bond - orbitals),
            self.log_scale,
            lambda bond: history(bond - orbitals),
        )

    def extent(self, start: int, stop: int) -> tuple[int, int]:
        """The bonds to sweep between: a finite chain's edges, or these two and its quasiholes."""
        if isinstance(self.first, Edge) and isinstance(self.last, Edge):
            return self.first.bond, self.last.bond
        return min([start, *self.quasiholes]), max([stop, *self.quasiholes])


Chain = ChainOf[Site, QuasiholeTensor, Environment]
"""On tiles, which hold any state."""
StackedChain = ChainOf[Tensor, Tensor, Tensor]
"""On stacks, which hold an infinite fluid or a single wall."""


class Flaw(Enum):
    """What may be wrong with a chain, beyond what its resolution says."""

    UNSETTLED_ANYON = auto()
    """Its sweeps still changed the energy when they ended."""
    NO_ANYON = auto()
    """Its fluids hold none, and it is only a placeholder."""


class Chains(Protocol):
    """The chains of one run, whatever their source."""

    @property
    def resolution(self) -> Resolution:
        """How fine the run is."""

    @property
    def notes(self) -> list[str]:
        """Warnings on the chains that have been used so far."""

    @property
    def flaws(self) -> set[Flaw]:
        """Those of the same chains."""

    def of(self, block: Block, for_overlaps: bool = False) -> Chain:
        """A block's chain. One `for_overlaps` is in single precision, if the resolution allows."""

    def stacked(self, block: Block) -> StackedChain:
        """The same chain of a fluid or of a single wall, on stacks."""

    def cell(self, block: Block, cut: Cut) -> Cell:
        """The unit cell that holds one of a block's bonds, with its fixed points."""


def opening(bra: Chain, ket: Chain, bond: int) -> Environment:
    """The left environment on a finite chain's edge, or anywhere before the first quasihole."""
    if isinstance(bra.first, Edge) and isinstance(ket.first, Edge):
        return _outer_product(bra.first, ket.first)
    assert not isinstance(ket.first, Edge)
    return ket.first(bond)


def _outer_product(*edges: Edge) -> Environment:
    is_dense = ALL_LEVELS in (edges[0].level, edges[1].level)
    places = [(x.charge, ALL_LEVELS if is_dense else x.level) for x in edges]
    bra, ket = (x.vector if is_dense else x.vector[x.states.slices[x.level]] for x in edges)
    rows, columns = ({x.charge: x.states} for x in edges)
    tiling = Tiling.of(rows, columns, [(places[0], places[1])])
    return Environment(tiling, np.outer(bra.conj(), ket).ravel())


def edge(vectors: Vectors, frame: Frame, space: Bond, bond: int) -> Edge:
    """An end state, compressed."""
    states = space.get(vectors.charge, ChargeStates({}))
    parts = {
        level: frame.restrict((vectors.charge, level))[:, :size].T @ vectors.levels[level]
        for level, size in states.sizes.items()
        if level in vectors.levels
    }
    if not parts:
        raise level_too_low()
    only = next(iter(parts)) if len(parts) == 1 else ALL_LEVELS
    column = [parts.get(level, np.zeros((size, 1))) for level, size in states.sizes.items()]
    return Edge(bond, vectors.charge, states, only, np.concatenate(column))


def level_too_low() -> InputError:
    """The error for a truncation that leaves nothing of a block."""
    return InputError(
        "Nothing of this block is left at this level or at the two below it, which give the error. "
        "Raise the level, or spread the quasiholes' positions along x."
    )
