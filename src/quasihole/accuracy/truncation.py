"""What the levels and the Schmidt states that are left out would still add, from the four runs.

The form of these rules and their constants were fitted on the cases of
`benchmarks/error_coverage.py`, so that nearly every error covers the truth.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quasihole.accuracy.level_weights import weights_around
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution, default_cutoff, is_small
from quasihole.states.cylinder import LEVELS_PER_AREA, Block
from quasihole.tuning import (
    CUTOFF_SHARE,
    DOUBLE_NOISE,
    LEVEL_SAFETY,
    LONE_SAFETY,
    LOOSEST_CUTOFF,
    LOST_AMPLITUDE,
    LOST_WEIGHT,
    RATE_MARGIN,
    ROUGH_SAFETY,
    SLOWEST_RATE,
    USUAL_RATE,
    VISIBLE,
)


class Steps(NamedTuple):
    """A field's value, and how far each of its entries moves from one run to the next."""

    value: Array
    last: Array
    """From the level below to the finest run's."""
    cutoff: Array
    """From a hundred times the cutoff to the finest run's."""
    previous: Array
    """From two levels below to one level below."""

    @staticmethod
    def of(values: Sequence[Any]) -> "Steps":
        """A field's steps, from its values in the four runs."""
        moves = (np.abs(np.subtract(*pair)) for pair in itertools.pairwise(values))
        return Steps(np.asarray(values[0]), *moves)

    @property
    def rate(self) -> float | None:
        """The last step over the one before, unless the cutoff or rounding hides that one."""
        last, cutoff, previous = (float(np.max(each, initial=0)) for each in self[1:])
        return last / previous if previous > max(cutoff, DOUBLE_NOISE) else None


class Truncation:
    """The level's and the cutoff's error of each field of one measurement.

    A field `is_mode` if it belongs to the transfer matrix alone, whatever the quasiholes.
    """

    def __init__(
        self, blocks: Sequence[Block], resolution: Resolution, steps: Sequence[Steps]
    ) -> None:
        rates = [each.rate for each in steps if each.rate is not None]
        self.rate = float(np.median(rates)) if rates else USUAL_RATE
        """The last step over the one before: the median of the fields that the level moves."""
        self._block, self._resolution = blocks[0], resolution
        self._dampings = [
            cmath.exp(block.cylinder.spacing * (first - second))
            for block in blocks
            for first, second in itertools.combinations(block.positions, 2)
        ]

    def level_error(self, steps: Steps, is_mode: bool) -> Array:
        """The last step, or what the one before it predicts, carried on to all higher levels.

        Convergence is uneven. So each rate is the geometric mean of the measured one and of the
        ratio of the levels' counted weights, and a margin keeps either from promising too much.
        """
        cylinder, level = self._block.cylinder, self._resolution.level
        weights = weights_around(self._block, level, in_bulk=is_mode)
        counted = np.array([weights[level], weights[level + 1 :].sum()])
        counted /= np.maximum(weights[level - 1 : level + 1], 1e-300)
        measured = np.minimum([self.rate, max(self.rate, steps.rate or 0)], 1)
        # Bosons that share orbitals gain little for k levels, and then much.
        shares_orbitals = cylinder.state.jastrow_power == 0 and cylinder.state.cluster > 1
        margins = [USUAL_RATE if shares_orbitals or is_small(cylinder) else RATE_MARGIN, USUAL_RATE]
        behind, ahead = np.sqrt((measured + margins) * (counted + margins))
        # The further a level is below what the perimeter needs, the more is still to come.
        safety = LEVEL_SAFETY * (LEVELS_PER_AREA * cylinder.perimeter**2 / level) ** 1.2
        # Up to the level k + 1 the coarser runs hold little more than the root pattern.
        early = min(max(cylinder.state.cluster + 3 - level, 1), ROUGH_SAFETY)
        safety *= _lone_safety(steps, is_mode) * (ROUGH_SAFETY if is_small(cylinder) else early)
        error = safety * ahead * np.maximum(steps.last, behind * steps.previous)
        # Between two quasiholes the terms go as uᴾ, with u = exp(γ(η_a − η_b)), and a weak power.
        for u in () if is_mode else self._dampings:
            terms = min(LEVEL_SAFETY * abs(u) / max(abs(1 - u), 1e-12), 10.0 * level)
            error = np.maximum(error, terms * (steps.last + abs(u) * steps.previous))
        if self.is_stalled(steps):
            error = np.maximum(error, steps.last + steps.previous)
        return np.asarray(error)

    def cutoff_error(self, steps: Steps, is_mode: bool, on_plane: bool) -> Array:
        """A share of the step that a hundred times the cutoff makes.

        Near the loosest cutoff that step has saturated, and is no larger than the error itself.
        A mean over sectors, `on_plane`, evens out the accidents that one block needs a margin for.
        """
        cutoff = self._resolution.cutoff
        share = max(CUTOFF_SHARE / (2 if on_plane else 1), math.sqrt(cutoff / LOOSEST_CUTOFF))
        if not on_plane:
            share *= _lone_safety(steps, is_mode) * (ROUGH_SAFETY if self._dampings else 1)
        # A mode's step can vanish by chance. It lives on states of little weight, and the more so
        # the more a unit cell damps a mode of one magnetic length.
        cylinder = self._block.cylinder
        lost = cutoff * math.exp(cylinder.state.cell * cylinder.spacing) * is_mode
        least = min(LOST_WEIGHT * lost, LOST_AMPLITUDE * math.sqrt(lost), 1) * np.abs(steps.value)
        # The default cutoff hides behind the level's error, and a looser one has no such margin.
        is_exposed = not on_plane and (cylinder.cutoff or 0) > default_cutoff(cylinder)
        error = np.maximum(min(share, 2) * steps.cutoff, least)
        return np.asarray(error * (ROUGH_SAFETY if is_exposed else 1))

    def is_stalled(self, steps: Steps) -> bool:
        """Whether a field still moves visibly, and by no less from level to level."""
        last, previous, size = (
            np.max(np.abs(x), initial=0) for x in (steps.last, steps.previous, steps.value)
        )
        return bool(
            self.rate >= SLOWEST_RATE and last >= SLOWEST_RATE * previous and last > VISIBLE * size
        )


def _lone_safety(steps: Steps, is_mode: bool) -> float:
    """A lone number has no neighbours whose steps would make up for an accident in its own."""
    return LONE_SAFETY if is_mode or steps.value.size == 1 else 1
