"""Error estimates: repeat a measurement at coarser resolutions, and see how far it moves."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.plan import admit
from quasihole.accuracy.tails import Steps, Tails
from quasihole.compress.resolution import RUNS, Resolution, is_small, resolution
from quasihole.errors import AccuracyWarning
from quasihole.results.measured import Measured
from quasihole.runtime.threads import shared_cores
from quasihole.states.cylinder import Block, advised_level
from quasihole.tuning import CUTOFF_SHARE, ENTRY_SHARE, SOLVER_SHARE, THREADED_OVERHEAD

Outcome = TypeVar("Outcome")
Values = Mapping[str, Any]
"""A result's field → its number or array."""


class Estimator:
    """Runs one measurement on these blocks, and turns its spread into errors."""

    def __init__(self, blocks: Sequence[Block], work: Work) -> None:
        self._threads_pay = admit(blocks[0], work).overhead_share < THREADED_OVERHEAD
        self.cylinder = cylinder = blocks[0].cylinder
        self.resolutions = [resolution(cylinder, run, work.loose) for run in RUNS]
        self.finest = self.resolutions[0]
        self.notes: tuple[str, ...] = ()
        self._blocks = blocks
        advised = advised_level(cylinder.state, cylinder.perimeter)
        if cylinder.level < advised and work.compressed and not is_small(cylinder):
            self.warn(
                f"Level {cylinder.level} is too low for perimeter {cylinder.perimeter:g}, so the "
                f"result is not converged. Raise the level to {advised} or lower the perimeter."
            )

    def warn(self, message: str) -> None:
        """Warn the user now, and keep the warning with the result."""
        if message not in self.notes:
            self.notes += (message,)
            warnings.warn(message, AccuracyWarning, stacklevel=3)

    def repeat(self, measure: Callable[[Resolution], Outcome]) -> list[Outcome]:
        """The outcome of each of the `RUNS`, the finest first."""
        with shared_cores(self._threads_pay):
            return [measure(each) for each in self.resolutions]

    def fields(
        self, outcomes: Sequence[Values], modes: Collection[str] = (), **known: Values
    ) -> dict[str, Any]:
        """The finest run's values as `Measured`, with errors from the coarser runs.

        The fields `modes` belong to the transfer matrix alone. Each keyword names another
        source of error, and gives it for the fields that have it.
        """
        steps = {name: Steps.of([outcome[name] for outcome in outcomes]) for name in outcomes[0]}
        tails = Tails(self._blocks, list(steps.values()))
        fields, solver = {}, SOLVER_SHARE * self.finest.tolerance
        for name, own in steps.items():
            parts = {
                "level": tails.of(own, name in modes),
                "cutoff": CUTOFF_SHARE * own.cutoff,
                # Terms of order 1 may cancel in it, unless the measurement knows better.
                "solver": solver
                * np.abs(own.value).max(initial=name not in known.get("solver", ())),
            }
            for source, errors in known.items():
                parts[source] = parts.get(source, 0) + np.asarray(errors.get(name, 0))
            budget = {source: float(np.max(part, initial=0)) for source, part in parts.items()}
            total = with_shared_floor(own.value, sum(parts.values()))
            total = total if own.value.size else budget["solver"]
            fields[name] = Measured.by_entry(own.value, total, **budget, rate=tails.rate)
        if any(map(tails.is_stalled, steps.values())):
            self.warn(
                "The last levels show no convergence yet, so the errors are wide. Raise the level."
            )
        return fields


def with_shared_floor(values: Any, errors: Any) -> Any:
    """An entry's own steps can vanish by accident. It gets a share of the largest error too."""
    return np.maximum(errors, np.minimum(ENTRY_SHARE * np.max(errors, initial=0), np.abs(values)))
