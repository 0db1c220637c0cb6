"""The driver's public face: run a measurement on a cylinder or on the plane."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from quasihole.accuracy.estimate import Estimate
from quasihole.driver.best_so_far import best_so_far, offer
from quasihole.driver.dry_run import end_any_dry_run, one_after_another
from quasihole.driver.measurement import Measurement, Returned
from quasihole.driver.notes import shortfall, warn
from quasihole.driver.plane import Approach
from quasihole.driver.refine import refine
from quasihole.driver.task import Task
from quasihole.errors import InputError
from quasihole.exact.mixture import Mixture
from quasihole.results.inputs import Inputs, cylinder_inputs, quasihole_inputs, without
from quasihole.results.result import Result
from quasihole.runtime.memory import counting_memory
from quasihole.runtime.progress_bars import progress_bars
from quasihole.runtime.threads import blas_on_one_thread
from quasihole.sources.protocol import source_of
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import Plane, PlaneBlock
from quasihole.states.superposition import Superposition, System, as_superposition


def measure(
    measurement: Measurement[Returned],
    system: System | Plane | PlaneBlock,
    tolerance: float | None = None,
) -> Returned:
    """Run a measurement, and give its numbers errors. Every built-in observable goes this way.

    Parameters
    ----------
    measurement : Measurement
        An instance of your own subclass.
    system : Cylinder, Block, Superposition or Plane
        The state. Quasiholes on the plane come from `Plane.with_quasiholes`.
    tolerance : float, optional
        Refine until every error is below this. The plane has a default, and a cylinder is
        otherwise measured as it is.

    Returns
    -------
    Result
        What the measurement's `result` builds. By default each field is an attribute.

    Examples
    --------
    >>> import quasihole as qh
    >>> class Core(qh.Measurement):
    ...     def evaluate(self, system):
    ...         return {"density": system.density(system.positions)[0]}
    >>> block = qh.Cylinder(qh.state("laughlin"), 8, 4).with_quasiholes([0])
    >>> abs(qh.measure(Core(), block, tolerance=1e-4).density.value) < 1e-4
    True
    """
    if not isinstance(measurement, Measurement):
        raise InputError(
            f"{measurement!r} is no measurement. Give an instance of a subclass of "
            "quasihole.Measurement, which has a method evaluate."
        )
    if isinstance(system, Plane | PlaneBlock):
        block = system.with_quasiholes() if isinstance(system, Plane) else system
        if tolerance is not None:
            block = replace(block, plane=replace(block.plane, tolerance=tolerance))
        estimate, inputs, notes = _approach_plane(measurement, block)
    else:
        estimate, inputs, notes = _run_cylinder(measurement, as_superposition(system), tolerance)
    result = measurement.result(estimate.measured | estimate.exact, inputs)
    if isinstance(result, Result):
        notes += result.notes
        kept = *estimate.doubts, *estimate.notes, *notes
        result = cast(Returned, replace(result, notes=kept, is_fluid=estimate.is_fluid))
    warn((*estimate.notes, *notes), estimate.error, estimate.obstacle)
    return result


_Findings = tuple[Estimate, Inputs, tuple[str, ...]]
"""The fields, what they hold for, and a warning if the tolerance was not reached."""


@contextlib.contextmanager
def _running() -> Iterator[None]:
    with progress_bars(), best_so_far(), counting_memory(), blas_on_one_thread():
        yield


def _run_cylinder(
    measurement: Measurement[Any],
    state: Superposition,
    tolerance: float | None,
) -> _Findings:
    @functools.lru_cache(maxsize=1)
    def task_on(cylinder: Cylinder) -> Task:
        blocks = tuple(replace(block, cylinder=cylinder) for block in state.blocks)
        return Task(measurement, Mixture((replace(state, blocks=blocks),)))

    def estimate_on(cylinder: Cylinder) -> Estimate:
        task = task_on(cylinder)
        offer(estimate := task.estimate(task.aligned(task.numbers())), "on the cylinder")
        return estimate

    if tolerance is not None:
        tolerance = checks.real_number(tolerance, "tolerance", *checks.TOLERANCES)
    first, source = task_on(state.cylinder), source_of(state.cylinder.state)
    cylinders = source.foreseen(state.cylinder, tolerance) if tolerance else [state.cylinder]
    end_any_dry_run(lambda: one_after_another(task_on(each).plan() for each in cylinders))
    first.admit()  # A refusal comes before any warning.
    warn(early := () if tolerance else first.cost.doubts)  # Before the wait.
    with _running():
        estimate, obstacle = refine(estimate_on, state.cylinder, tolerance)
    warn(doubt for doubt in estimate.doubts if doubt not in early)
    inputs = cylinder_inputs(estimate.cylinder) | quasihole_inputs(state)
    if not tolerance:
        return estimate, inputs, ()
    return (
        estimate,
        inputs | {"tolerance": tolerance},
        shortfall(estimate.error, tolerance, obstacle),
    )


def _approach_plane(measurement: Measurement[Any], block: PlaneBlock) -> _Findings:
    approach = Approach(measurement, block)
    end_any_dry_run(approach.plan)
    with _running():
        estimate, cylinders = approach.run()
    inputs = without(cylinder_inputs(estimate.cylinder), "electrons", "translation")
    inputs |= {"plane": True, **quasihole_inputs(block), "tolerance": approach.schedule.tolerance}
    inputs["perimeters"] = [cylinder.perimeter for cylinder in cylinders]
    inputs["levels"] = [cylinder.level for cylinder in cylinders]
    return (
        estimate,
        inputs,
        shortfall(estimate.error, approach.schedule.tolerance, estimate.obstacle),
    )
