"""What the levels beyond the last one would still add."""

import cmath
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quasihole.accuracy.level_weights import weights_around
from quasihole.arrays import Array
from quasihole.compress.bulk import needs
from quasihole.compress.resolution import is_small, resolution
from quasihole.states.cylinder import Block
from quasihole.tuning import (
    DOUBLE_NOISE,
    FASTEST_RATE,
    FIRST_STAIR_SAFETY,
    LONE_SAFETY,
    LONG_STAIR_POWER,
    PAIR_SAFETY,
    SLOWEST_RATE,
    TAIL_SAFETY,
    UNSEEN_RATE,
    VISIBLE,
)


class Steps(NamedTuple):
    """A field's value, and how far each of its entries moves from one run to the next."""

    value: Array
    last: Array
    cutoff: Array
    previous: Array

    @staticmethod
    def of(values: Sequence[Any]) -> "Steps":
        """A field's steps, from its values in the four runs."""
        moves = (np.abs(np.subtract(*pair)) for pair in itertools.pairwise(values))
        return Steps(np.asarray(values[0]), *moves)


class Tails:
    """The one rule for the level's error.

    A rate is the geometric mean of the ratio that the measurement's steps show, and the one that
    counting expects at that level. The last two steps are each carried on at their rates, so that
    one that vanishes by accident does no harm.
    """

    def __init__(self, blocks: Sequence[Block], steps: Sequence[Steps]) -> None:
        sizes = [[float(np.max(each, initial=0)) for each in moves[1:]] for moves in steps]
        ratios = [
            last / previous
            for last, cutoff, previous in sizes
            if previous > max(cutoff, DOUBLE_NOISE)
        ]
        self.rate = float(np.median(ratios)) if ratios else UNSEEN_RATE
        """The last step over the one before: the median of the fields that the level moves."""
        self._block = blocks[0]
        self._level = resolution(self._block.cylinder).level
        self._dampings = [
            cmath.exp(block.cylinder.spacing * (first - second))
            for block in blocks
            for first, second in itertools.combinations(block.positions, 2)
        ]

    def of(self, steps: Steps, is_mode: bool) -> Array:
        """The error of each entry of a field, which may hold modes of the transfer matrix."""
        block, level = self._block, self._level
        _, types = needs(block)
        excited = bool(types) and not is_mode
        weights = weights_around(block, level, in_bulk=is_mode)
        counted = np.array([weights[level], weights[level + 1 :].sum()])
        counted /= np.maximum(weights[level - 1 : level + 1], 1e-300)
        state = block.cylinder.state
        if is_small(block.cylinder) and state.jastrow_power == 0 and state.cluster > 1:
            # A few bosons that share orbitals have a staircase of their own, with k levels a stair.
            counted = np.maximum(counted, UNSEEN_RATE)
        measured = np.clip(self.rate, max(FASTEST_RATE, min(2 * counted[0], 1)), 1)
        behind, ahead = np.sqrt(measured * counted)
        tail = TAIL_SAFETY[excited] / level * ahead * (steps.last + behind * steps.previous)
        if level <= max(state.cell / state.cluster, state.cluster + 1):
            tail = FIRST_STAIR_SAFETY * tail
        if not excited and state.cluster > 3:
            tail = (state.cluster - 2) ** LONG_STAIR_POWER * tail
        # Between two quasiholes the terms go as uᴾ, with u = exp(γ(η_a − η_b)), and a weak power.
        for u in self._dampings if excited else ():
            terms = min(PAIR_SAFETY * abs(u) / max(abs(1 - u), 1e-12), 10.0 * level)
            tail = np.maximum(tail, terms * (steps.last + abs(u) * steps.previous))
        if self.is_stalled(steps):
            tail = np.maximum(tail, steps.last + steps.previous)
        # A lone number has no neighbours whose steps would make up for an accident in its own.
        is_lone = is_mode or (excited and steps.value.ndim == 0)
        return np.asarray(tail * (LONE_SAFETY if is_lone else 1))

    def is_stalled(self, steps: Steps) -> bool:
        """Whether a field still moves visibly, and by no less from level to level."""
        last, previous, size = (
            np.max(np.abs(x), initial=0) for x in (steps.last, steps.previous, steps.value)
        )
        return bool(
            self.rate >= SLOWEST_RATE and last >= SLOWEST_RATE * previous and last > VISIBLE * size
        )
