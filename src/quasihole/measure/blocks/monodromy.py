"""What the CFT predicts for a path: the half-braid matrices of the branch cuts that it crosses."""

import itertools
from collections.abc import Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.braiding import HalfBraid, half_braid_matrix
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.states.cylinder import Block
from quasihole.states.hall import HallState
from quasihole.states.trees import Labels, Tree, channels


def half_braid(state: HallState, outer: Labels | None = None) -> HalfBraid:
    """The half-braid matrix B = F R F⁻¹ of two fundamental quasiholes between two outer labels."""
    if not isinstance(state, HallState):
        raise InputError(f"{state!r} is no Hall state. Make one with quasihole.state.")
    left, _, right = channels(state, [state.fundamental.field] * 2, outer, state.sectors)[0]
    return half_braid_matrix(state.theory, state.filling / state.cluster**2, left, right)


def crossing(state: HallState, trees: Sequence[Tree], slot: int, winding: int = 0) -> Array:
    """The matrix on `trees` as quasihole `slot`, counted from 0, passes its right neighbour.

    It passes below that neighbour's image `winding` perimeters up: 0 is counter-clockwise, and 1
    clockwise.
    """
    weight, abelian = state.theory.weight, state.filling / state.cluster**2
    matrix = np.zeros((len(trees), len(trees)), complex)
    for column, tree in enumerate(trees):
        left, before, right = tree[slot : slot + 3]
        braid = half_braid(state, (left, right))
        for after, entry in zip(
            braid.middles, braid.matrix[:, braid.middles.index(before)], strict=True
        ):
            twist = weight(before) - weight(left) - (weight(right) - weight(after) + abelian)
            row = trees.index((*tree[: slot + 1], after, *tree[slot + 2 :]))
            matrix[row, column] = entry * np.exp(2j * np.pi * winding * float(twist))
    return matrix


def monodromy(blocks: Sequence[Block], path: Array) -> Array:
    """Continue `blocks` along the closed path that they start, less its Aharonov-Bohm phase."""
    cylinder, trees = blocks[0].cylinder, [block.tree for block in blocks]
    order = list(np.lexsort((path[0].imag, path[0].real)))
    matrix = np.eye(len(trees), dtype=complex)
    for start, end in itertools.pairwise(path):
        while swaps := _swaps(start[order], end[order]):
            _, slot, height = min(swaps)
            winding = int(np.floor(height / cylinder.perimeter)) + 1
            matrix = crossing(cylinder.state, trees, slot, winding) @ matrix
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
        momentum += lap * (float(at_bond) + (insertion.bond - 0.5) / state.cell)
    return complex(np.exp(2j * np.pi * momentum))
