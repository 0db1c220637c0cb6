"""What the driver asks of a source of chains."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from quasihole.accuracy.cost import Cost
from quasihole.accuracy.estimate import Estimate, Numbers
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.chain import Chains, Flaw
from quasihole.compress.resolution import Effort, Resolution
from quasihole.contract.schmidt_weights import Weights
from quasihole.results.budget import Budget, Source
from quasihole.results.measured import Measured
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.hall import HallState
from quasihole.states.plane import Plane


class Demand(NamedTuple):
    """What a measurement wants of the cylinders on its way to the plane."""

    plane: Plane
    tolerance: float
    looser: float
    """The tolerance over the measurement's default."""
    work: Work
    """That on a narrow cylinder."""


class Judged(NamedTuple):
    """Fields with their errors, and what the source adds to their `Estimate`."""

    fields: dict[str, Measured]
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    is_fluid: bool | None = None
    obstacle: str = ""


class ChainSource(Protocol):
    """A kind of state. A `Cylinder` says how finely it is wanted, and a `Work` in which blocks."""

    def runs(self, work: Work, effort: Effort) -> list[Resolution]:
        """The runs that give the errors, the finest first. With less effort, some are repeats."""

    def chains(self, work: Work, run: Resolution) -> Chains:
        """The chains of one run. This may take long."""

    def cost(self, work: Work, memory: float) -> Cost:
        """What the runs should take, given some bytes. Blocks that it lacks are refused here."""

    def errors(
        self,
        runs: list[Numbers],
        work: Work,
        kinds: Mapping[str, str],
        on_plane: bool,
        flaws: Sequence[Collection[Flaw]],
    ) -> Judged:
        """The finest run's fields with their errors. Each run has the `flaws` of its chains."""

    def hop_errors(
        self, blocks: Sequence[Block], run: Resolution, momenta: Array
    ) -> dict[Source, Array]:
        """What no run shows of the errors of terms of size 1 that move these momenta."""

    def finer(self, cylinder: Cylinder, excess: Budget, plane: Plane | None) -> Cylinder | str:
        """The cylinder on which each error should have fallen by its `excess`, or why none is."""

    def foreseen(self, cylinder: Cylinder, tolerance: float) -> Iterator[Cylinder]:
        """The cylinders that a tolerance should take, from counting alone."""

    def suited(
        self, demand: Demand, perimeter: float, earlier: Sequence[Estimate], beside: Cylinder | None
    ) -> Cylinder:
        """A cylinder on the way to the plane, after some `earlier` ones.

        The narrow end of a slope lies `beside` a wider cylinder, and follows any at its perimeter.
        """

    def cut_weights(self, block: Block, chains: Chains, position: float) -> Weights:
        """A ground state's Schmidt weights across a cut in real space."""

    def mean_entropy(self, block: Block, chains: Chains) -> float:
        """The mean entropy of those cuts on a unit cell's bonds."""


@functools.singledispatch
def source_of(state: HallState) -> ChainSource:
    """A state's source. Each registers for its class of states."""
    raise NotImplementedError
