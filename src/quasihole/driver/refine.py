"""Refine whatever leads an error, until that is below a tolerance."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from quasihole.errors import MemoryLimitError
from quasihole.results.budget import SOURCES, Budget
from quasihole.sources.protocol import source_of
from quasihole.states.cylinder import MAX_STEP_FACTOR, Cylinder
from quasihole.states.plane import Plane
from quasihole.tuning import ADVISED_ERROR, PATIENCE, USUAL_RATE


class HasError(Protocol):
    """Anything with an error whose sources may be known."""

    @property
    def error(self) -> float: ...
    @property
    def budget(self) -> Budget: ...
    @property
    def obstacle(self) -> str:
        """Why no finer attempt can help, if none can."""


Attempt = TypeVar("Attempt", bound=HasError)


def refine(
    attempt_on: Callable[[Cylinder], Attempt],
    cylinder: Cylinder,
    allowed: float | Callable[[Attempt], float] | None,
    plane: Plane | None = None,
    forbids: Callable[[Cylinder], str] = lambda cylinder: "",
) -> tuple[Attempt, str]:
    """The best attempt within any caps of a `plane`, and what keeps it from the `allowed` error.

    A cylinder is not begun if the caller `forbids` it with a reason.
    """
    best = last = attempt_on(cylinder)
    stalls, source = 0, source_of(cylinder.state)
    patience = cylinder.state.policy.patience if plane else PATIENCE
    while allowed and best.error >= (tolerance := allowed(best) if callable(allowed) else allowed):
        if last.obstacle:
            return best, last.obstacle
        if last.budget.fixed_window >= tolerance:
            return best, "the window or the table that was given cuts off that much"
        excess = _excess(last, tolerance)
        if isinstance(finer := source.finer(cylinder, excess, plane), str):
            return best, finer
        # An extrapolated braid's error goes as the fourth power of its step.
        factor = cylinder.step_factor * max(1.1 * excess.steps**0.25, 1)
        cylinder = replace(finer, step_factor=min(factor, MAX_STEP_FACTOR))
        if reason := forbids(cylinder):
            return best, reason
        try:
            last = attempt_on(cylinder)
        except (MemoryLimitError, MemoryError):
            return best, "a finer run does not fit in memory"
        # While too coarse for even the loosest tolerance, an error may well grow before it falls.
        is_early = excess.level and [*source.foreseen(cylinder, ADVISED_ERROR)][1:]
        stalls = 0 if last.error < 0.9 * best.error or is_early else stalls + 1
        best = min(last, best, key=lambda each: each.error)
        if stalls == patience:
            return best, "finer runs no longer lower it"
    return best, ""


def _excess(attempt: HasError, tolerance: float) -> Budget:
    """The factor by which each source must fall to fit into its share of the tolerance, or 0.

    An error of unknown origin is laid on both the level and the cutoff.
    """
    budget = attempt.budget or Budget(level=attempt.error, cutoff=attempt.error, rate=USUAL_RATE)
    large = {str(name): budget[name] for name in SOURCES if budget[name] > tolerance / 10}
    large.pop("perimeter", None)  # No finer run lowers it.
    room = 0.8 * tolerance / max(sum(size > tolerance / 4 for size in large.values()), 1)
    worst = max(large, key=large.__getitem__, default="level")
    excess = {name: size / room for name, size in large.items() if size > room}
    excess.setdefault(worst, 0)
    return Budget.of(
        {name: max(size, 1.5) for name, size in excess.items()} | {"rate": budget.rate}
    )
