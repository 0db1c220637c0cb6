"""What the CFT predicts for a path: the half-braid matrices of the branch cuts that it crosses."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.insertions import Layout
from quasihole.states.anyons import half_braid_of
from quasihole.states.cylinder import Block, channels_like


def crossing(blocks: Sequence[Block], slot: int, winding: int = 0) -> tuple[Array, list[Block]]:
    """The matrix as quasihole `slot`, from 0, passes its right neighbour, and the blocks after it.

    It passes below that neighbour's image `winding` perimeters up: 0 is counter-clockwise, and 1
    clockwise.
    """
    state, quasiholes = blocks[0].cylinder.state, list(blocks[0].quasiholes)
    first, second = quasiholes[slot : slot + 2]
    quasiholes[slot : slot + 2] = replace(first, type=second.type), replace(second, type=first.type)
    swapped, kinds = channels_like(blocks[0], quasiholes), (first.type, second.type)
    weight, trees = state.theory.weight, [block.tree for block in swapped]
    matrix = np.zeros((len(trees), len(trees)), complex)
    for column, tree in enumerate(block.tree for block in blocks):
        left, before, right = tree[slot : slot + 3]
        braid = half_braid_of(state, kinds, (left, right))
        entries = braid.matrix[:, braid.middles.index(before)]
        for after, entry in zip(braid.middles_after, entries, strict=True):
            twist = weight(before) - weight(left) - weight(right) + weight(after)
            twist -= state.flux_phase(*kinds)
            row = trees.index((*tree[: slot + 1], after, *tree[slot + 2 :]))
            matrix[row, column] = entry * np.exp(2j * np.pi * winding * float(twist))
    return matrix, swapped


def monodromy(blocks: Sequence[Block], path: Array) -> Array:
    """Continue `blocks` along a path that ends on their positions, less the Aharonov-Bohm phase."""
    cylinder, order = blocks[0].cylinder, list(np.lexsort((path[0].imag, path[0].real)))
    matrix = np.eye(len(blocks), dtype=complex)
    for start, end in itertools.pairwise(path):
        while swaps := _swaps(start[order], end[order]):
            _, slot, height = min(swaps)
            crossed, blocks = crossing(blocks, slot, int(np.floor(height / cylinder.perimeter)) + 1)
            matrix = crossed @ matrix
            order[slot], order[slot + 1] = order[slot + 1], order[slot]
    laps = np.round((path[-1][order] - blocks[0].positions).imag / cylinder.perimeter)
    return np.asarray(np.array([_lap_phase(block, laps) for block in blocks])[:, None] * matrix)


def _swaps(start: Array, end: Array) -> list[tuple[float, int, float]]:
    """(time, slot, how far above it passes) for neighbours that end a step out of order."""
    swaps = []
    for slot, (before, after) in enumerate(zip(-np.diff(start), -np.diff(end), strict=True)):
        if (after.real, after.imag) > (0, 0):
            time = before.real / ((before - after).real or 1)
            swaps.append((time, slot, (before + time * (after - before)).imag))
    return swaps


def _lap_phase(block: Block, laps: Array) -> complex:
    """The phase of a block whose quasiholes have gone around the cylinder, taken at x = 0."""
    state, momentum = block.cylinder.state, 0.0
    for insertion, lap in zip(Layout(block).insertions, laps, strict=True):
        at_bond = insertion.momenta(insertion.charge, np.array(0))
        momentum += lap * (
            float(at_bond) + (insertion.bond - 0.5) * float(state.filling * insertion.type.flux)
        )
    return complex(np.exp(2j * np.pi * momentum))
