"""The plane as a mean over a cylinder's topological sectors.

Most of what a cylinder gets wrong comes from anyons that tunnel around it. In the sector a, an
anyon b does so with the factor S_ab/S_a0, whose mean with the weights d_a² vanishes.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.braiding import leading_level
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.states.anyons import half_braid_of
from quasihole.states.cylinder import Block, Cylinder, Quasihole
from quasihole.states.hall import HallState
from quasihole.states.plane import PlaneBlock
from quasihole.states.trees import trees_from


class Sector(NamedTuple):
    """A superposition of blocks between two outer sectors, and its weight in the mean."""

    weight: float
    blocks: tuple[Block, ...]
    coefficients: Array


def cell_labels(state: HallState) -> dict[str, int]:
    """One label for each set of sectors that are translates, with their number."""
    labels = {unit_cell(Cut.default(state, label)): label for label in state.sectors[::-1]}
    return {label: len(cell) for cell, label in reversed(labels.items())}


def sectors_of(block: PlaneBlock, cylinder: Cylinder, places: Sequence[complex]) -> list[Sector]:
    """Every pair of outer sectors that the block's channel joins, with the weight d_a d_b.

    The quasiholes sit at these `places`. Those of one left sector come together.
    """
    state, channel = cylinder.state, block.tree[-1]
    theory, fields = state.theory, [each.type.field for each in block.quasiholes]
    quasiholes = tuple(
        Quasihole(complex(x), each.type) for x, each in zip(places, block.quasiholes, strict=True)
    )
    terms = []
    for left, translates in cell_labels(state).items():
        for translation in range(translates):
            moved = replace(cylinder, translation=translation)
            for right in theory.fuse(channel, left):
                blocks = tuple(
                    Block(moved, quasiholes, t) for t in trees_from(state, fields, left, right)
                )
                coefficients = np.ones(1)
                if len(blocks) > 1:  # The pair's own channel is a column of F.
                    braid = half_braid_of(
                        state, (quasiholes[0].type, quasiholes[1].type), (left, right)
                    )
                    coefficients = braid.fusion[:, braid.channels.index(channel)]
                weight = theory.quantum_dimension(left) * theory.quantum_dimension(right)
                terms.append(Sector(weight, blocks, coefficients))
    total = sum(term.weight for term in terms)
    return [term._replace(weight=term.weight / total) for term in terms]


def lowest_angular_momentum(block: PlaneBlock) -> Fraction:
    """α, for a pair whose block goes as (η₁ − η₂)^α. An exchange gives it the phase πα."""
    state, (first, second) = block.plane.state, (each.type for each in block.quasiholes)
    weight = state.theory.weight
    neutral = weight(block.tree[-1]) - weight(first.field) - weight(second.field)
    neutral += leading_level(state.theory, first.field, second.field, block.tree[-1])
    return state.flux_phase(first, second) + neutral
