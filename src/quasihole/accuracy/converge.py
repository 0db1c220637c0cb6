"""Refine whatever leads a measurement's error, until that is below a tolerance."""

import math
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

from quasihole.compress.resolution import resolution
from quasihole.errors import AccuracyWarning, InputError, MemoryLimitError
from quasihole.results.measured import Measured
from quasihole.results.quantities import quantity
from quasihole.results.result import Result
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, advised_level, as_cylinder
from quasihole.states.plane import Plane
from quasihole.tuning import LARGEST_JUMP, MOST_STEPS, PATIENCE, SMALLEST_CUTOFF

Kind = TypeVar("Kind", bound=Result)
Outcome = TypeVar("Outcome", bound=Result | Measured)

STEP_FACTOR = ContextVar("step_factor", default=1.0)
"""How much more finely than it was told a braid samples its path. A cylinder has no say in that."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Number(Result, kind="number"):
    """A bare number or array, as a result."""

    number: Measured = quantity("what the user measures")


def converge(
    measure: Callable[[Any], Outcome], cylinder: Cylinder | Plane, tolerance: float
) -> Outcome:
    """Repeat `measure(cylinder)` more finely until every headline error is below `tolerance`.

    It raises the level, lowers the cutoff and adds steps to a braid, as the error's budget asks. If
    memory or a limit runs out, or the error stops falling, it returns the best result and warns.
    `measure` may also return one `Measured`, as `expectation` does.
    """
    if isinstance(cylinder, Plane):  # It does all that itself.
        return measure(replace(cylinder, tolerance=tolerance))
    tolerance = checks.real_number(tolerance, "tolerance", *checks.TOLERANCES)

    def result_on(cylinder: Cylinder) -> Result:
        found = measure(cylinder)
        if isinstance(found, Measured):
            return _Number(inputs={}, number=found)
        if not isinstance(found, Result):
            raise InputError(
                f"The function gave a {type(found).__name__}, which has no error to lower. "
                "Let it return a result, or a measured number."
            )
        return found

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # Only the last result's apply.
        best, obstacle = refine(result_on, as_cylinder(cylinder), tolerance)
    best = concluded(best, tolerance, obstacle)
    return cast(Outcome, best.number if isinstance(best, _Number) else best)


def concluded(result: Kind, tolerance: float, obstacle: str) -> Kind:
    """The result of a search, with its tolerance and its warnings."""
    if result.largest_error >= tolerance:
        note = f"The tolerance {tolerance:g} was not reached: "
        note += f"the error is {result.largest_error:.1e}, and {obstacle}."
        result = replace(result, notes=(*result.notes, note))
    for note in result.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=3)
    return replace(result, inputs=result.inputs | {"tolerance": tolerance})


def refine(
    measure: Callable[[Cylinder], Kind],
    cylinder: Cylinder,
    tolerance: float,
    highest: int = checks.LEVELS[1],
) -> tuple[Kind, str]:
    """The best result up to the `highest` level, and what keeps it from the tolerance."""
    best = result = measure(cylinder)
    factor, stalls = 1.0, 0
    while best.largest_error >= tolerance:
        budget = result.budget or {"level": result.largest_error}
        # Each source that matters must fit into its share of the tolerance.
        large = {
            name: size for name, size in budget.items() if name != "rate" and size > tolerance / 10
        }
        room = 0.8 * tolerance / max(sum(size > tolerance / 4 for size in large.values()), 1)
        worst = max(large, key=large.__getitem__, default="level")
        excess = {
            name: max(size / room, 1.5)
            for name, size in large.items()
            if size > room or name == worst
        }
        if result.inputs.get("window") and budget.get("window", 0) >= tolerance:
            return best, "the window that was asked for cuts off that much"
        finer = cylinder
        if "level" in excess or not excess:
            if cylinder.level >= highest:
                return best, "this is the highest level" + " allowed" * (highest < checks.LEVELS[1])
            jump = math.ceil(levels_for(excess.get("level", 1.5), budget.get("rate", 0.3)))
            finer = replace(cylinder, level=min(cylinder.level + min(jump, LARGEST_JUMP), highest))
        # The solver and the window's tail follow the cutoff, at the slowest as its square root.
        if over := max(excess.get(name, 0) for name in ("cutoff", "solver", "window")):
            cutoff = max(resolution(cylinder).cutoff / (3 * over**1.5), SMALLEST_CUTOFF)
            cutoff = float(f"{min(cutoff, resolution(cylinder).cutoff):.1g}")
            finer = replace(finer, cutoff=min(cutoff, resolution(finer).cutoff))
        factor = min(factor * max(1.1 * excess.get("steps", 0) ** 0.25, 1), MOST_STEPS)
        cylinder, token = finer, STEP_FACTOR.set(factor)
        try:
            result = measure(cylinder)
        except MemoryLimitError:
            return best, f"level {cylinder.level} does not fit in memory"
        finally:
            STEP_FACTOR.reset(token)
        improved = result.largest_error < 0.9 * best.largest_error
        hopeful = "level" in excess and cylinder.level < advised_level(
            cylinder.state, cylinder.perimeter
        )
        stalls = 0 if improved or hopeful else stalls + 1
        best = min(result, best, key=lambda each: each.largest_error)
        if stalls == PATIENCE:
            return best, "finer runs no longer lower it"
    return best, ""


def levels_for(excess: float, rate: float) -> float:
    """The levels that lower an error by a factor. Convergence speeds up: the rate is capped."""
    return math.log(excess) / -math.log(min(max(rate, 1e-2), 0.5))
