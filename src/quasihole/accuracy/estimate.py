"""Error estimates: repeat a measurement at coarser resolutions, and see how far it moves."""

import cmath
import copy
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.plan import admit
from quasihole.compress.resolution import Resolution, is_small, resolution
from quasihole.errors import AccuracyWarning
from quasihole.results.measured import Measured
from quasihole.runtime.threads import shared_cores
from quasihole.states.cylinder import Block, advised_level
from quasihole.tuning import STAGES

Outcome = TypeVar("Outcome")


class _Tail(NamedTuple):
    """The neglected levels add up to `terms` last steps. Each step is `ratio` times smaller."""

    terms: float
    ratio: float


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
        # Each level lowers the error by about this ratio: slowly on a wide cylinder.
        ratio = max(math.exp(-6 * cylinder.spacing**2), 0.15)
        # Far below the advised level a value can rest on a plateau before it moves on.
        shortfall = max(advised / cylinder.level, 1)
        self._tails = [_Tail(shortfall * max(1, 4 * ratio / (1 - ratio)), ratio)]
        self._tails += [tail for block in blocks for tail in _pair_tails(block)]

    def apart(self) -> "Estimator":
        """The estimator for numbers that do not depend on how close the quasiholes are."""
        other = copy.copy(self)
        other._tails = self._tails[:1]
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
        last, previous = (
            float(np.max(np.abs(np.subtract(*pair)), initial=0))
            for pair in itertools.pairwise(values)
        )
        spread = max(tail.terms * max(last, tail.ratio * previous) for tail in self._tails)
        error = spread + floor + self.finest.precision * scale
        return Measured(finest.item() if finest.ndim == 0 else finest, float(error))


def _pair_tails(block: Block) -> Iterator[_Tail]:
    """The series between two quasiholes has the terms uᴾ P^(−1−p), with u = exp(γ(η_a − η_b)).

    At equal x nothing but the power damps them, and p is as small as 1/9. An observable holds
    their squares too, which do not oscillate.
    """
    cylinder = block.cylinder
    for first, second in itertools.combinations(block.positions, 2):
        u = cmath.exp(cylinder.spacing * (first - second))
        linear = min(2.5 * abs(u) / max(abs(1 - u), 1e-12), 10.0 * cylinder.level)
        quadratic = min(abs(u) ** 2 / max(1 - abs(u) ** 2, 1e-12), cylinder.level / 2)
        yield _Tail(max(linear, quadratic), abs(u))
