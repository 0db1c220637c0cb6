"""What the levels beyond the last one would still add."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.states.cylinder import Block


class Steps(NamedTuple):
    """A field's value, and how far each of its entries moves from one run to the next."""

    value: Array
    last: Array
    cutoff: Array
    previous: Array

    @staticmethod
    def of(values: Sequence[Any]) -> "Steps":
        """From the values of the four runs."""
        moves = (np.abs(np.subtract(*pair)) for pair in itertools.pairwise(values))
        return Steps(np.asarray(values[0]), *moves)


class Tails:
    def __init__(self, blocks: Sequence[Block], steps: Sequence[Steps]) -> None:
        self.rate = 0.3

    def of(self, steps: Steps, apart: bool) -> Array:
        return np.maximum(steps.last, 0.3 * steps.previous)
