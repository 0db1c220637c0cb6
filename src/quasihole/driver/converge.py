"""Refine any function of a cylinder or a plane, until its errors are below a tolerance."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from quasihole.driver.best_so_far import best_so_far
from quasihole.driver.dry_run import end_any_dry_run, one_after_another, plan
from quasihole.driver.notes import Held, held_warnings, shortfall, warn
from quasihole.driver.refine import refine
from quasihole.errors import InputError
from quasihole.results.budget import Budget
from quasihole.results.measured import Measured
from quasihole.results.result import Result
from quasihole.runtime.memory import counting_memory
from quasihole.sources.protocol import source_of
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, as_cylinder
from quasihole.states.plane import Plane

Outcome = TypeVar("Outcome", bound=Result | Measured)


@dataclass(frozen=True)
class _Attempt(Generic[Outcome]):
    """What a user's function gave, with the error that a tolerance applies to."""

    outcome: Outcome
    error: float
    budget: Budget
    held: Held

    @property
    def obstacle(self) -> str:
        return self.held.obstacle


def converge(
    measure: Callable[[Any], Outcome], cylinder: Cylinder | Plane, tolerance: float
) -> Outcome:
    """Call a function on ever finer cylinders, until its errors are below a tolerance.

    It raises the level, lowers the cutoff and adds steps to a braid, as the error's budget asks. If
    memory or a limit runs out, or the error stops falling, it returns the best result and warns.

    Parameters
    ----------
    measure : callable
        Takes a cylinder, and returns a result or a `Measured`, which may come from arithmetic.
    cylinder : Cylinder or Plane
        Where to start. A plane refines itself, and gets a tighter tolerance if the function
        magnifies its errors.
    tolerance : float
        The largest error allowed. A few fields, such as fitted lengths, are exempt.

    Returns
    -------
    Result or Measured
        What the function gave on the best cylinder.

    Examples
    --------
    >>> import quasihole as qh
    >>> start = qh.Cylinder(qh.state("laughlin"), perimeter=8, level=3)
    >>> qh.converge(qh.ground, start, 1e-4).entropy.error < 1e-4
    True
    """
    tolerance = checks.real_number(tolerance, "tolerance", *checks.TOLERANCES)
    attempt_on = functools.partial(_attempt, measure)
    if isinstance(cylinder, Plane):
        best, obstacle = _tighten(attempt_on, cylinder, tolerance)
    else:
        cylinders = source_of(as_cylinder(cylinder).state).foreseen(cylinder, tolerance)
        plans = (plan(functools.partial(measure, each)) for each in cylinders)
        end_any_dry_run(lambda: one_after_another(plans))
        with best_so_far(), counting_memory():
            best, obstacle = refine(attempt_on, cylinder, tolerance)
    outcome, missed = best.outcome, shortfall(best.error, tolerance, obstacle)
    notes = (*best.held.notes, *(missed if obstacle else ()))
    if isinstance(outcome, Result):
        notes = tuple(dict.fromkeys((*outcome.notes, *notes)))
        outcome = replace(outcome, notes=notes, inputs=outcome.inputs | {"tolerance": tolerance})
    warn(dict.fromkeys(notes), best.error)
    return outcome


def _attempt(measure: Callable[[Any], Outcome], surface: Cylinder | Plane) -> _Attempt[Outcome]:
    with held_warnings() as held:  # Only the best attempt's apply.
        outcome = measure(surface)
    if isinstance(outcome, Measured):
        return _Attempt(outcome, outcome.error, outcome.budget, held)
    if isinstance(outcome, Result):
        return _Attempt(outcome, outcome.largest_error, Budget.of(outcome.budget), held)
    if isinstance(surface, Plane):  # Its measurements have met the tolerance, or warned.
        return _Attempt(outcome, 0, Budget(), held)
    raise InputError(
        f"The function gave a {type(outcome).__name__}, which has no error to lower. "
        "Let it return a result, or a measured number."
    )


def _tighten(
    attempt_on: Callable[[Plane], _Attempt[Outcome]], plane: Plane, tolerance: float
) -> tuple[_Attempt[Outcome], str]:
    """The best attempt on ever tighter planes, and what keeps it from the tolerance, if untold."""
    asked, least = tolerance, checks.TOLERANCES[0]
    best = attempt_on(replace(plane, tolerance=asked))
    while best.error >= tolerance:
        if best.held.error >= asked:
            is_told = best.error == best.held.error and asked == tolerance
            return best, "" if is_told else "the measurements in it can get no finer"
        asked = (best.held.error or asked) * 0.7 * tolerance / best.error
        if asked < least:
            return best, f"the measurements in it would need a tolerance below {least:g}"
        last = attempt_on(replace(plane, tolerance=asked))
        if last.error > 0.9 * best.error and last.error >= tolerance:
            return min(best, last, key=lambda each: each.error), "finer runs no longer lower it"
        best = last
    return best, ""
