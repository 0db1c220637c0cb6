"""From cylinders to the plane: walk the schedule, until the error is below the tolerance."""

import functools
import math
from dataclasses import replace

from quasihole.accuracy.estimate import Estimate
from quasihole.accuracy.perimeter import FEWEST_CYLINDERS, is_drifting, on_plane
from quasihole.compress.resolution import Effort
from quasihole.driver.best_so_far import offer
from quasihole.driver.dry_run import one_after_another
from quasihole.driver.measurement import Measurement
from quasihole.driver.refine import refine
from quasihole.driver.schedule import Schedule
from quasihole.driver.slopes import line_through
from quasihole.driver.task import Plan, Task
from quasihole.driver.user_fields import check_comparable
from quasihole.errors import MemoryLimitError
from quasihole.runtime.progress import report
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import PlaneBlock, cluster_spacing
from quasihole.tuning import CYLINDER_SHARE, FLUID_PERIMETER, FURTHER_CHANCE

_DRIFT = (
    "The field '{}' drifts one way with the perimeter, by steps that hardly shrink, so its error "
    "is wide. It may have no limit on the plane: orbitals change with the perimeter, so ask for "
    "densities at fixed places, or for sums over all orbitals."
)


class Approach:
    """A measurement's way to the plane: its sector mean on ever wider cylinders."""

    def __init__(self, measurement: Measurement[object], block: PlaneBlock) -> None:
        self._measurement, self._plane = measurement, block.plane
        self.schedule = Schedule(measurement, block)
        self._spent: dict[Cylinder, float] = {}
        """A dry run's seconds for each cylinder so far. A clock would make results differ."""

    def run(self) -> tuple[Estimate, list[Cylinder]]:
        """The best estimate on the plane, and the cylinders that led to it."""
        means, reason = list[Estimate](), None
        while reason is None:
            try:
                means.append(self._next_mean(means))
                reason = self._reason_to_stop(means)
            except (
                MemoryLimitError,
                MemoryError,
            ):  # A relaxed state's size is only guessed before.
                if not any(each.has_errors for each in means[FEWEST_CYLINDERS - 1 :]):
                    raise
                reason = "a wider cylinder does not fit in memory"
        ends = [n for n in range(FEWEST_CYLINDERS, len(means) + 1) if means[n - 1].has_errors]
        drifting = self._drifting(means)
        if drifting or means[-1].is_fluid is False:  # A narrower cylinder would hide that.
            ends = [len(means)]
        count = min(ends[::-1], key=lambda n: self._on_plane(means[:n]).error)
        best = self._on_plane(means[:count])
        notes = (*best.notes, *map(_DRIFT.format, sorted(drifting)))
        return replace(best, notes=notes, obstacle=reason), [x.cylinder for x in means[:count]]

    # Whether to go on

    def _reason_to_stop(self, means: list[Estimate]) -> str | None:
        """Why the last cylinder ends the way, which is empty if all is well. None goes on."""
        last, tolerance = means[-1], self.schedule.tolerance
        if len(means) < FEWEST_CYLINDERS or not last.has_errors:
            return None
        error, obstacle = self._on_plane(means).error, self._obstacle(len(means), means)
        if drifting := self._drifting(means):
            # One more cylinder tells a drift from an accident.
            is_sure = drifting & self._drifting(means[:-1]) or error < tolerance / 10
            return obstacle or ("a wider cylinder would hardly help" if is_sure else None)
        if last.is_fluid is False:
            return obstacle or None
        if error < tolerance or (last.obstacle and last.error > error / 2):
            return last.obstacle
        return obstacle or None

    def _obstacle(self, index: int, means: list[Estimate]) -> str:
        """Why one of the schedule's cylinders must not be begun, if it must not."""
        schedule = self.schedule
        if index == len(schedule.perimeters):
            return schedule.last_obstacle
        if index < FEWEST_CYLINDERS:
            return ""
        if self._is_no_fluid(means[-1]):
            return means[-1].obstacle
        perimeter = schedule.perimeters[index]
        if not schedule.task(cylinder := schedule.cylinder(perimeter, means)).fits:
            return f"perimeter {perimeter:g} does not fit in memory"
        return self._too_slow(cylinder, f"perimeter {perimeter:g}")

    def _too_slow(self, cylinder: Cylinder, what: str = "a finer run") -> str:
        """Why a cylinder would take too long for a user who has given no tolerance, if it would."""
        seconds = self.schedule.task(cylinder).plan().seconds
        left = cylinder.state.policy.patient_seconds - sum(self._spent.values())
        if self._plane.tolerance or seconds <= left:
            return ""
        return f"{what} would take {seconds / 60:.1f} minutes more: give a tolerance to go on"

    def _is_no_fluid(self, mean: Estimate) -> bool:
        """Whether a cylinder shows none, and is wide enough to tell."""
        wide = FLUID_PERIMETER * cluster_spacing(self._plane.state)
        return mean.is_fluid is False and (mean.cylinder.perimeter > wide or math.isinf(mean.error))

    # How far a mean is from the plane

    def _on_plane(self, means: list[Estimate]) -> Estimate:
        values = [{name: x.value for name, x in each.measured.items()} for each in means[-3:]]
        check_comparable(values, "perimeter")
        return on_plane(means, self.schedule.shares, self._drifting(means))

    def _drifting(self, means: list[Estimate]) -> set[str]:
        """The fields that do not settle as a wave."""
        if len(means) < FEWEST_CYLINDERS or self._measurement.is_vetted:
            return set()
        return {x for x in means[-1].measured if is_drifting([m.measured[x] for m in means[-3:]])}

    def _distance(self, means: list[Estimate]) -> float:
        if len(means) < FEWEST_CYLINDERS:
            return self.schedule.expected_error(means[-1].cylinder.perimeter)
        return max(budget.perimeter for budget in self._on_plane(means).budgets)

    # What is measured on one cylinder

    def _next_mean(self, earlier: list[Estimate]) -> Estimate:
        schedule, index = self.schedule, len(earlier)
        cylinder = schedule.cylinder(schedule.perimeters[index], earlier)
        task = schedule.task(cylinder)
        plan = task.plan()
        memory = f"{plan.memory:.2g} of {plan.memory_limit:.2g} GB"
        title = f"Plane: perimeter {cylinder.perimeter:g}, {memory}"
        report(title, index, max(schedule.expected, index + 1))
        try:
            return self._fine_enough(task.cost.fitting or cylinder, earlier)
        finally:
            report(title, 1, 1)

    def _fine_enough(self, cylinder: Cylinder, earlier: list[Estimate]) -> Estimate:
        """The mean at one perimeter. It gets no errors if a wider cylinder is needed anyway."""
        schedule, tolerance, count = self.schedule, self.schedule.tolerance, len(earlier) + 1
        estimate, may_end = functools.partial(self._mean, earlier), count >= FEWEST_CYLINDERS
        means = [*earlier, estimate(cylinder, Effort.VALUE)]
        is_near = may_end and (self._distance(means) < tolerance or self._drifting(means))
        if not (is_near or schedule.steers(count - 1) or self._obstacle(count, earlier)):
            return means[-1]
        for effort in schedule.efforts if may_end else ():
            if self._on_plane([*earlier, mean := estimate(cylinder, effort)]).error < tolerance:
                return mean

        def allowed(mean: Estimate) -> float:
            """Any but the last cylinder need not be much finer than its distance from the plane."""
            room = tolerance - (distance := self._distance([*earlier, mean]))
            is_last = may_end and room > CYLINDER_SHARE * tolerance / 2
            return (room if is_last else max(tolerance, distance / 3)) + mean.budget.perimeter

        mean, obstacle = refine(estimate, cylinder, allowed, self._plane, self._too_slow)
        return replace(mean, obstacle=obstacle)

    def _mean(
        self, earlier: list[Estimate], cylinder: Cylinder, effort: Effort = Effort.FULL
    ) -> Estimate:
        schedule, task = self.schedule, self.schedule.task(cylinder)
        self._spent[cylinder] = task.cost.seconds(effort)
        if self._measurement.extensive:
            first = cylinder.perimeter - min(schedule.stride, cylinder.perimeter / 5)
            mean = line_through(schedule.task(schedule.cylinder(first, earlier, cylinder)), task)
        else:
            mean = task.estimate(task.aligned(task.numbers(effort)))
            mean = replace(mean, has_errors=effort != Effort.VALUE)
        if len(earlier) + 1 < FEWEST_CYLINDERS:  # Its distance from the plane is not known yet.
            offer(replace(mean, has_errors=False), f"at the perimeter {cylinder.perimeter:g}")
        else:
            offer(self._on_plane([*earlier, mean]), f"to the perimeter {cylinder.perimeter:g}")
        return mean

    def plan(self) -> Plan:
        """What the schedule should take. Its memory leaves room for one cylinder more."""
        schedule, count = self.schedule, self.schedule.expected
        tasks = [schedule.task(schedule.cylinder(x)) for x in schedule.perimeters[: count + 1]]
        efforts = [Effort.FULL if schedule.steers(n) else Effort.VALUE for n in range(len(tasks))]
        efforts[count - 1] = schedule.efforts[0]
        plans = list(map(Task.plan, tasks, efforts))
        expected = one_after_another(plans[:count])
        longer = one_after_another(plans)
        seconds = expected.seconds * (longer.seconds / expected.seconds) ** FURTHER_CHANCE
        perimeters = [x for x in schedule.perimeters if x <= expected.inputs["perimeter"]]
        inputs = expected.inputs | {"translation": 0, "plane": True, "perimeters": perimeters}
        notes = expected.notes
        if not notes and schedule.expected_error(perimeters[-1]) > schedule.tolerance:
            obstacle = schedule.last_obstacle
            if len(perimeters) < count:
                obstacle = "a wider cylinder does not fit in memory"
            notes = (f"The tolerance may not be reached, since {obstacle}.",)
        seconds = float(f"{seconds:.2g}")
        return replace(
            expected, inputs=inputs, notes=notes, memory=longer.memory, seconds=seconds, basis=""
        )
