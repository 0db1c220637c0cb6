"""The cylinders on the way to the plane, from counting alone. A run and a dry run both read this.

A sector mean settles at about the same rate in every state, if lengths are counted in the spacing
√(2π(kM + r)) of the state's clusters.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from quasihole.accuracy.estimate import Estimate
from quasihole.accuracy.perimeter import FEWEST_CYLINDERS, UNDAMPED, wave_shares
from quasihole.compress.resolution import Effort
from quasihole.driver.measurement import Measurement
from quasihole.driver.task import Made, Task
from quasihole.exact.mixture import sector_mean
from quasihole.sources.protocol import Demand, source_of
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import LEAST_PERIMETER, PlaneBlock, cluster_spacing
from quasihole.tuning import (
    FIRST_LEVEL,
    FIRST_PERIMETER,
    LOOSE_TOLERANCE,
    PERIMETER_RATE,
    PERIMETER_STRIDE,
    SLOPE_ERROR,
)


class Schedule:
    """The perimeters that a measurement may pass, and its task on any cylinder."""

    def __init__(self, measurement: Measurement[object], block: PlaneBlock) -> None:
        self._measurement, self._block = measurement, block
        plane, state = block.plane, block.plane.state
        self._default = measurement.default_tolerance(state)
        policy = state.policy
        loosest = policy.anyon_tolerances if block.quasiholes else policy.tolerances
        self.tolerance = plane.tolerance or max(
            self._default, loosest.get(measurement.returns.kind, 0)
        )
        self.task = functools.cache(self._make_task)
        self._made: dict[object, dict[object, Made]] = {}

        self.stride = PERIMETER_STRIDE * cluster_spacing(state)
        # An extensive measurement's first slope takes one cylinder more.
        skipped = max(measurement.too_narrow(plane), policy.too_narrow) - measurement.extensive
        self._start = FIRST_PERIMETER * cluster_spacing(state) + skipped * self.stride
        work, looser = (
            self.task(plane.cylinder(self._start, FIRST_LEVEL)).work,
            self.tolerance / self._default,
        )
        self._demand = Demand(plane, self.tolerance, looser, work)
        is_loose = looser >= LOOSE_TOLERANCE and not measurement.extensive
        self.efforts = [Effort.ROUGH, Effort.FULL] if is_loose else [Effort.FULL]
        """What to try, in turn, on a cylinder that may be the last."""

        self.perimeters, self.last_obstacle = self._perimeters()
        is_squeezed = self.perimeters[0] < self._start - self.stride
        rate = policy.anyon_perimeter_rate if block.quasiholes else PERIMETER_RATE
        self.shares = UNDAMPED if policy.is_undamped else wave_shares(is_squeezed, rate)
        """Of the last two differences between cylinders: the distance from the plane."""
        too_narrow = sum(self.expected_error(x) > self.tolerance for x in self.perimeters)
        self.expected = min(max(too_narrow + 1, FEWEST_CYLINDERS), len(self.perimeters))
        """How many of the cylinders the tolerance should take."""

    def _make_task(self, cylinder: Cylinder) -> Task:
        # A pair lies along the axis, where no image is as near as its partner.
        places = self._block.positions
        places = [places[0], places[0] + self._block.separation] if places[1:] else places
        made = self._made.setdefault((cylinder.perimeter, cylinder.step_factor), {})
        return Task(self._measurement, sector_mean(self._block, cylinder, places), made)

    def _perimeters(self) -> tuple[list[float], str]:
        """Even strides up to the widest cylinder allowed, and what forbids a wider one."""
        start, stride, cap = self._start, self.stride, self._block.plane.perimeter
        obstacle = "this is the widest cylinder allowed"
        third = min(cap or math.inf, start + 2 * stride)
        narrower = np.arange(third - stride / 2, LEAST_PERIMETER, -stride / 2).round(1).tolist()
        fitting = (x for x in (third, *narrower) if self.task(self.cylinder(x)).fits)
        # If none fits, the first cylinder is refused, or runs at a lower level.
        if (widest := next(fitting, third)) < third:
            cap, obstacle = widest, "a wider cylinder does not fit in memory"
        if not cap:
            return np.arange(start, checks.PERIMETERS[1], stride).round(1).tolist(), obstacle
        stride = min(stride, cap / 5)
        count = max(round((cap - start) / stride), FEWEST_CYLINDERS - 1)
        return [*(cap - stride * np.arange(count, 0, -1)).round(1).tolist(), cap], obstacle

    def expected_error(self, perimeter: float) -> float:
        """A guess at the distance from the plane: the default tolerance on the second cylinder."""
        strides = (perimeter - self._start) / self.stride
        second = SLOPE_ERROR if self._measurement.extensive else self._default
        return float(
            second * max(self._demand.work.extra_levels, 1) ** 2 * PERIMETER_RATE ** (strides - 1)
        )

    def cylinder(
        self, perimeter: float, earlier: Sequence[Estimate] = (), beside: Cylinder | None = None
    ) -> Cylinder:
        """The cylinder that the source finds `suited`."""
        return source_of(self._block.plane.state).suited(self._demand, perimeter, earlier, beside)

    def steers(self, index: int) -> bool:
        """Whether a cylinder's errors are needed to choose the next one.

        Walls converge as foreseen. Pinned quasiholes do not, if they are close, and the first
        cylinder shows that. A slope magnifies every cylinder's error.
        """
        is_pinned = any(each.mode is None for each in self._demand.work.blocks[0].quasiholes)
        return self._measurement.extensive or index >= self.expected or (is_pinned and not index)
