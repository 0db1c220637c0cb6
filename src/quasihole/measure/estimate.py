"""Error estimates: repeat a measurement at coarser resolutions, and see how far it moves."""

import cmath
import copy
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from quasihole.errors import AccuracyWarning
from quasihole.measure.plan import admit
from quasihole.measure.result import Measured
from quasihole.mps.cost import Work
from quasihole.mps.resolution import STAGES, Resolution, is_small, resolution
from quasihole.runtime.threads import shared_cores
from quasihole.states.cylinder import Block, advised_level

Outcome = TypeVar("Outcome")


class Estimator:
    """Runs one measurement on these blocks, and turns its spread into errors."""

    def __init__(self, blocks: Sequence[Block], work: Work) -> None:
        admit(blocks[0], work)
        self.cylinder = cylinder = blocks[0].cylinder
        self.finest = resolution(cylinder)
        self.notes: tuple[str, ...] = ()
        advised = advised_level(cylinder.perimeter)
        if cylinder.level < advised and work.compressed and not is_small(cylinder):
            self.warn(
                f"Level {cylinder.level} is too low for perimeter {cylinder.perimeter:g}, so the "
                f"result is not converged. Raise the level to {advised} or lower the perimeter."
            )
        # Far below the advised level each level gains little, and many more are still to come.
        shortfall = max(advised / cylinder.level, 1.0)
        self._bulk_tail = 1.5 * shortfall**2
        self._tail = max(self._bulk_tail, *(_close_pair_tail(block) for block in blocks))

    def apart(self) -> "Estimator":
        """The estimator for numbers that do not depend on how close the quasiholes are."""
        other = copy.copy(self)
        other._tail = self._bulk_tail
        return other

    def warn(self, message: str) -> None:
        """Warn the user now, and keep the warning with the result."""
        if message not in self.notes:
            self.notes += (message,)
            warnings.warn(message, AccuracyWarning, stacklevel=3)

    def repeat(self, measure: Callable[[Resolution], Outcome]) -> list[Outcome]:
        """The outcomes at each resolution, the finest first."""
        with shared_cores():
            return [measure(resolution(self.cylinder, stage)) for stage in range(STAGES)]

    def measured(self, values: Sequence[Any], floor: float = 0, scale: float = 1) -> Measured:
        """The finest value, with an error from the coarser ones.

        One step alone can be small by accident. `floor` is an error known from elsewhere, and
        `scale` the size of the terms that the value is a sum of.
        """
        finest = np.asarray(values[0])
        spread = max(float(np.max(np.abs(finest - other), initial=0)) for other in values[1:])
        error = self._tail * spread + floor + self.finest.precision * scale
        return Measured(finest.item() if finest.ndim == 0 else finest, float(error))


def _close_pair_tail(block: Block) -> float:
    """How many last terms the neglected ones add up to, in the series between two quasiholes.

    The terms go as uᴾ P^(−1−p), with u = exp(γ(η_a − η_b)). At equal x nothing but the power
    damps them, and p is as small as 1/9.
    """
    cylinder = block.cylinder
    gaps = [
        abs(1 - cmath.exp(cylinder.spacing * (first - second)))
        for first, second in itertools.combinations(block.positions, 2)
    ]
    return min(1.5 / min(gaps, default=math.inf), 10.0 * cylinder.level)
