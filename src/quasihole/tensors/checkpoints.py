"""The environments of a sweep in the opposite order, without holding them all."""

import math
from collections.abc import Callable, Iterator

from quasihole.tensors.environment import Environment
from quasihole.tuning import SPARE_BYTES


def in_reverse(
    first: Environment, advance: Callable[[Environment, int], Environment], steps: range
) -> Iterator[Environment]:
    """`first` and its image after each step, the last one first.

    A long run keeps only checkpoints and is computed twice, so memory grows as a square root.
    """
    # The checkpoints, one stretch and the strings beside it share what can be spared.
    stretch = max(math.isqrt(len(steps)), int(SPARE_BYTES / 3 / (1 + first.entries.nbytes)), 1)
    stretches = [steps[start : start + stretch] for start in range(0, len(steps), stretch)]
    checkpoints = [first]
    for run in stretches[:-1]:
        environment = checkpoints[-1]
        for index in run:
            environment = advance(environment, index)
        checkpoints.append(environment)
    for run in reversed(stretches):
        stored = [checkpoints.pop()]
        for index in run:
            stored.append(advance(stored[-1], index))
        while len(stored) > 1:
            yield stored.pop()
    yield first
