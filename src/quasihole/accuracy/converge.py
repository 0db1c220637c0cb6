"""Raise the level until a measurement's error is below a tolerance."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from quasihole.errors import AccuracyWarning, MemoryLimitError
from quasihole.results.result import Result
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, advised_level, as_cylinder
from quasihole.tuning import PATIENCE

Kind = TypeVar("Kind", bound=Result)


def converge(measure: Callable[[Cylinder], Kind], cylinder: Cylinder, tolerance: float) -> Kind:
    """Repeat `measure(cylinder)` at higher levels until every headline error is below `tolerance`.

    If memory or the limit on levels runs out, or the error stops falling, the best result is
    returned with a warning.
    """
    tolerance = checks.real_number(tolerance, "tolerance", 1e-9, 1e3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # Only the last result's apply.
        best, stalls, obstacle = measure(as_cylinder(cylinder)), 0, None
        while best.largest_error >= tolerance and obstacle is None:
            if cylinder.level == checks.LEVELS[1]:
                obstacle = "this is the highest level"
                break
            step = 1 if best.largest_error < 3 * tolerance else 2
            cylinder = replace(cylinder, level=min(cylinder.level + step, checks.LEVELS[1]))
            try:
                result = measure(cylinder)
            except MemoryLimitError:
                obstacle = f"level {cylinder.level} does not fit in memory"
                break
            improved = result.largest_error < 0.9 * best.largest_error
            stalls = (
                0 if improved or cylinder.level < advised_level(cylinder.perimeter) else stalls + 1
            )
            best = min(result, best, key=lambda each: each.largest_error)
            if stalls == PATIENCE:
                obstacle = "higher levels no longer lower it"
    if best.largest_error >= tolerance:
        note = f"The tolerance {tolerance:g} was not reached: "
        note += f"the error is {best.largest_error:.1e}, and {obstacle}."
        best = replace(best, notes=(*best.notes, note))
    for note in best.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return replace(best, inputs=best.inputs | {"tolerance": tolerance})
