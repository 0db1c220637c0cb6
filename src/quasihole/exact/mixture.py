"""What is measured: a weighted mixture of states. The plane is the mean over all sectors.

Most of what a cylinder gets wrong comes from anyons that tunnel around it. In the sector a, an
anyon b does so with the factor S_ab/S_a0, whose mean with the weights d_a² vanishes.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.exact.insertions import Layout
from quasihole.states.anyons import half_braid_of
from quasihole.states.cylinder import Block, Cylinder, Quasihole
from quasihole.states.hall import HallState
from quasihole.states.plane import PlaneBlock
from quasihole.states.superposition import Superposition
from quasihole.states.trees import trees_from


@dataclass(frozen=True)
class Mixture:
    """Normalized states on one cylinder, with weights that add up to 1.

    A cylinder has one term. The plane has one for each pair of outer sectors, and those with the
    same left sector stand together.
    """

    states: tuple[Superposition, ...]
    weights: tuple[float, ...] = (1.0,)
    on_plane: bool = False

    @property
    def cylinder(self) -> Cylinder:
        """The cylinder that the states are on. On the plane they differ in its translation."""
        return self.states[0].cylinder

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of the last state: the only one, or that with the most anyons on its left."""
        return self.states[-1].blocks

    def mean(self, value_of: Callable[[Superposition], Any]) -> Any:
        """The weighted mean over the states of a number, an array, or a dictionary of those."""

        def weighted(values: Sequence[Any]) -> Any:
            if isinstance(values[0], Mapping):
                return {name: weighted([each[name] for each in values]) for name in values[0]}
            return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

        return weighted(list(map(value_of, self.states)))

    def without_translates(self) -> "Mixture":
        """The ground states' mixture, for a quantity that no translation along x changes.

        The first of the states that are translates of one another gets all their weight.
        """
        return self._merged(lambda block: block.tree[0])

    def without_mirror_images(self) -> "Mixture":
        """The mixture for a quantity that the 180° rotation about bond 0 leaves as it is.

        That rotation must map the quasiholes onto one another.
        """

        def ends(block: Block) -> Hashable:
            left, right = Layout(block).outer_cuts
            return frozenset([(left, right), (right.mirror, left.mirror)])

        return self._merged(ends)

    def _merged(self, name_of: Callable[[Block], Hashable]) -> "Mixture":
        merged: dict[Hashable, tuple[Superposition, float]] = {}
        for state, weight in zip(self.states, self.weights, strict=True):
            first, total = merged.get(name := name_of(state.blocks[0]), (state, 0.0))
            merged[name] = first, total + weight
        states, weights = zip(*merged.values(), strict=True)
        return replace(self, states=states, weights=weights)


def cell_labels(state: HallState) -> dict[str, int]:
    """One label for each set of sectors that are translates, with their number."""
    labels = {unit_cell(Cut.default(state, label)): label for label in state.sectors[::-1]}
    return {label: len(cell) for cell, label in reversed(labels.items())}


def sector_mean(block: PlaneBlock, cylinder: Cylinder, places: Sequence[complex]) -> Mixture:
    """A block of the plane, with its quasiholes at some `places` on a cylinder.

    Every pair of outer sectors a and b that the block's channel joins has the weight d_a d_b.
    """
    state, channel = cylinder.state, block.tree[-1]
    theory, kinds = state.theory, [each.type for each in block.quasiholes]
    quasiholes = tuple(Quasihole(complex(x), kind) for x, kind in zip(places, kinds, strict=True))
    states, weights = [], []
    for left, translates in cell_labels(state).items():
        for translation in range(translates):
            moved = replace(cylinder, translation=translation)
            for right in theory.fuse(channel, left):
                trees = trees_from(state, [kind.field for kind in kinds], left, right)
                blocks = tuple(Block(moved, quasiholes, tree) for tree in trees)
                coefficients: tuple[complex, ...] = (1,)
                if len(blocks) > 1:  # The pair's channel is a column of F.
                    braid = half_braid_of(state, (kinds[0], kinds[1]), (left, right))
                    coefficients = tuple(braid.fusion[:, braid.channels.index(channel)])
                states.append(Superposition(blocks, coefficients))
                weights.append(theory.quantum_dimension(left) * theory.quantum_dimension(right))
    return Mixture(tuple(states), tuple(weight / sum(weights) for weight in weights), on_plane=True)
