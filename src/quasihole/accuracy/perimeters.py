"""From cylinders to the plane: which perimeters and levels to take, and the error that is left."""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quasihole.accuracy.converge import Kind, concluded, levels_for, refine
from quasihole.accuracy.estimate import with_shared_floor
from quasihole.accuracy.plan import Plan, conclude_plan, is_planning, plan
from quasihole.errors import AccuracyWarning, MemoryLimitError
from quasihole.results.measured import Measured
from quasihole.runtime.progress import report
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder
from quasihole.states.hall import HallState
from quasihole.states.plane import Plane
from quasihole.tuning import (
    CYLINDER_SHARE,
    FIRST_LEVEL,
    FIRST_PERIMETER,
    LEVEL_POWER,
    PATIENT_SECONDS,
    PERIMETER_RATE,
    PERIMETER_SHARE,
    PERIMETER_STRIDE,
    PLANE_CUTOFF,
    PLANE_TOLERANCE,
    SETTLED_PERIMETER,
    SETTLING,
    SMALLEST_CUTOFF,
)


def _own_length(state: HallState) -> float:
    """The side of the square that holds one cluster of k particles."""
    return math.sqrt(2 * math.pi * state.cell)


def perimeter_stride(state: HallState) -> float:
    """From one cylinder to the next."""
    return PERIMETER_STRIDE * _own_length(state)


class Start(NamedTuple):
    """The first cylinder. Its perimeter is in units of the state's own length."""

    perimeter: float = FIRST_PERIMETER
    level: float = FIRST_LEVEL
    cutoff: float = PLANE_CUTOFF


USUAL_START = Start()


class _Ladder:
    """The cylinders on the way to the plane. Their lengths are in units of the state's own."""

    def __init__(
        self, plane: Plane, measure: Callable[[Cylinder], Any], default: float, first: Start
    ) -> None:
        self._plane, self._measure, self._default = plane, measure, default
        self._length = _own_length(plane.state)
        self.highest = plane.level or checks.LEVELS[1]
        usual, stride = FIRST_PERIMETER * self._length, perimeter_stride(plane.state)
        start = first.perimeter * self._length
        self._settled = SETTLED_PERIMETER - max(FIRST_PERIMETER - first.perimeter, 0)
        self._known = start, first.level
        """A perimeter, and the level that suits it."""
        self._cutoff = self._loosest = min(plane.cutoff or first.cutoff, first.cutoff)
        self.perimeters = np.arange(start, checks.PERIMETERS[1], stride).round(1).tolist()
        cap = plane.perimeter
        while not self._fits(third := min(cap or math.inf, start + 2 * stride)) and third > stride:
            cap = round(third - stride / 2, 1)
        if cap:  # End on it, and leave room for the three that an error needs.
            stride = min(stride, cap / 5)
            count = max(round((cap - start) / stride), 2)
            self.perimeters = [*(cap - stride * np.arange(count, 0, -1)).round(1).tolist(), cap]
        self.is_squeezed = self.perimeters[0] < min(start, usual) - stride
        """Whether a cap has forced it onto cylinders too narrow for the usual rate."""
        self.end = "this is the widest cylinder allowed"
        if cap != plane.perimeter:
            self.end = "a wider cylinder does not fit in memory"

    def cylinder(self, perimeter: float) -> Cylinder:
        """At the level that the last cylinder predicts."""
        suited = self._known[1] * (perimeter / self._known[0]) ** LEVEL_POWER
        level = min(max(math.ceil(suited - 0.2), 4), self.highest)
        return replace(self._plane.cylinder(perimeter, level), cutoff=self._cutoff)

    def expected_error(self, perimeter: float) -> float:
        """A guess. The mean settles at about the same rate in every state's own length."""
        return self._default * math.exp((self._settled - perimeter / self._length) / SETTLING)

    def cost(self, perimeter: float, further_levels: int = 0) -> Plan:
        cylinder = self.cylinder(perimeter)
        cylinder = replace(cylinder, level=min(cylinder.level + further_levels, self.highest))
        return plan(functools.partial(self._measure, cylinder))

    def _fits(self, perimeter: float) -> bool:
        cost = self.cost(perimeter)
        return cost.memory <= cost.memory_limit

    def learn(self, result: Any, wanted: float) -> None:
        """From the level and the cutoff that would just have met this error."""
        budgets = [each.budget for each in result.headline().values()]
        worst = max(budgets, key=lambda budget: budget["level"])
        spare = np.clip(levels_for(max(worst["level"], 1e-15) / wanted, worst["rate"]), -1.3, 1)
        self._known = result.inputs["perimeter"], result.inputs["level"] + spare
        # A wider cylinder has more states near the cutoff, and more error from them.
        excess = (
            1.4
            * max(max(budget["cutoff"], budget.get("window", 0) / 2) for budget in budgets)
            / wanted
        )
        cutoff = result.inputs["cutoff"] / max(excess, 0.5) ** 1.3
        self._cutoff = float(f"{np.clip(cutoff, SMALLEST_CUTOFF, self._loosest):.1g}")


def on_plane(
    plane: Plane, measure: Callable[[Cylinder], Kind], default: float, first: Start = USUAL_START
) -> Kind:
    """Measure a sector mean on ever wider cylinders, until it has settled to the tolerance."""
    tolerance = plane.tolerance or default
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # The plane's own error says it all.
        ladder = _Ladder(plane, measure, default, first)
        rungs = max(sum(ladder.expected_error(x) > tolerance for x in ladder.perimeters) + 1, 3)
        if is_planning():
            _plan(ladder, rungs, first == USUAL_START and tolerance <= default == PLANE_TOLERANCE)
        best, obstacle = _climb(measure, ladder, tolerance, rungs, plane.tolerance is not None)
    return concluded(best, tolerance, obstacle)


def _plan(ladder: _Ladder, rungs: int, is_refined: bool) -> None:
    costs = [ladder.cost(perimeter) for perimeter in ladder.perimeters[:rungs]]
    if is_refined:  # The last cylinder is then usually repeated a level higher.
        costs[-1] = ladder.cost(ladder.perimeters[len(costs) - 1], 1)
    costs = [each for each in costs if each.memory <= each.memory_limit] or costs[:1]
    inputs = costs[-1].inputs | {"plane": True, "perimeters": ladder.perimeters[: len(costs)]}
    seconds = float(f"{sum(each.seconds for each in costs):.2g}")
    conclude_plan(replace(costs[-1], inputs=inputs, seconds=seconds, basis=""))


def _climb(
    measure: Callable[[Cylinder], Kind],
    ladder: _Ladder,
    tolerance: float,
    rungs: int,
    patient: bool,
) -> tuple[Kind, str]:
    means: list[Kind] = []
    results: list[Kind] = []
    obstacle, measured = ladder.end, functools.lru_cache(maxsize=1)(measure)
    for done, perimeter in enumerate(ladder.perimeters):
        cylinder, cost = ladder.cylinder(perimeter), ladder.cost(perimeter)
        if results and not patient and cost.seconds > PATIENT_SECONDS:
            obstacle = f"perimeter {perimeter:g} would take {cost.seconds / 60:.0f} minutes"
            obstacle += ": give a tolerance to go on"
            break
        if not results and cost.memory > cost.memory_limit and cost.highest_level:
            cylinder = replace(cylinder, level=cost.highest_level)  # There is no error without it.
        error = results[-1].largest_error if results else 0
        reached = f"error {error:.0e} of {tolerance:g}; " if results else ""
        memory = f"{cost.memory:.2g} of {cost.memory_limit:.2g} GB"
        task = f"Plane: {reached}perimeter {perimeter:g}, {memory}"
        report(task, done, max(rungs, done + 1))
        # A cylinder need not be much finer than the perimeter's own error.
        needed = max(tolerance, error / 10, ladder.expected_error(perimeter) / 5)
        try:
            mean, hindrance = refine(measured, cylinder, needed, ladder.highest)
            if len(means) >= 2:
                result = _with_perimeter_error([*means, mean], ladder.is_squeezed)
                room = tolerance - max(x.budget["perimeter"] for x in result.headline().values())
                results.append(result)
                if result.largest_error > tolerance and room > tolerance / 5 and not hindrance:
                    cylinder = replace(
                        cylinder, level=mean.inputs["level"], cutoff=mean.inputs["cutoff"]
                    )
                    mean, hindrance = refine(measured, cylinder, room, ladder.highest)
                    results.append(_with_perimeter_error([*means, mean], ladder.is_squeezed))
        except MemoryLimitError:
            if not results:
                raise
            obstacle = f"perimeter {perimeter:g} does not fit in memory"
            break
        finally:
            report(task, 1, 1)
        means.append(mean)
        ladder.learn(mean, CYLINDER_SHARE * max(tolerance, needed / 3))
        if results and results[-1].largest_error < tolerance:
            break
        if results and hindrance and mean.largest_error > results[-1].largest_error / 2:
            obstacle = hindrance
            break
    return min(results, key=lambda each: each.largest_error), obstacle


def _with_perimeter_error(means: Sequence[Kind], is_squeezed: bool) -> Kind:
    """The last mean, as a result on the plane. Half a wave apart, the steps overshoot the limit."""
    last, fields = means[-1], {}
    for name, own, _ in last.quantities():
        if isinstance(own, Measured):
            previous, step = np.abs(np.diff([getattr(x, name).value for x in means[-3:]], axis=0))
            tail = PERIMETER_SHARE * np.maximum(step, PERIMETER_RATE * previous)
            tail = np.maximum(step, previous / 2) if is_squeezed else tail
            errors = own.errors + with_shared_floor(own.value, tail)
            budget = {**own.budget, "perimeter": float(np.max(tail, initial=0))}
            fields[name] = Measured.by_entry(own.value, errors, **budget)
    inputs = {
        name: value
        for name, value in last.inputs.items()
        if name not in ("electrons", "translation")
    }
    inputs |= {"plane": True} | {
        f"{key}s": [mean.inputs[key] for mean in means] for key in ("perimeter", "level")
    }
    return replace(last, inputs=inputs, notes=(), budget={}, **fields)
