"""Model states: a CFT's tensors, compressed. Their coarser runs are slices of the finest."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from quasihole.accuracy.cost import Cost, cost_of, highest_level
from quasihole.accuracy.estimate import Estimate, Numbers, with_errors
from quasihole.accuracy.left_out import left_out_bounds
from quasihole.accuracy.truncation import (
    Differences,
    Situation,
    cutoff_error,
    is_stalled,
    level_error,
    measured_rate,
)
from quasihole.accuracy.work import Work
from quasihole.compress.chain import Chains, Flaw
from quasihole.compress.needs import needs
from quasihole.compress.resolution import (
    FINEST,
    LOWEST_LEVEL,
    RUNS,
    Effort,
    Resolution,
    is_small,
    resolution,
)
from quasihole.compress.workspace import ModelChains, Workspace
from quasihole.contract.real_space import cut_weights, mean_entropy
from quasihole.results.budget import Budget, Source
from quasihole.sources.protocol import Demand, Judged, source_of
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, advised_level, least_level
from quasihole.states.hall import HallState
from quasihole.states.plane import Plane
from quasihole.tuning import (
    ADVISED_ERROR,
    ANYON_LEVELS,
    CUTOFF_POWER,
    CYLINDER_SHARE,
    FIRST_LEVEL,
    LEVEL_GAIN,
    PLANE_CUTOFF,
    SLOWEST_RATE,
    USUAL_RATE,
)

WORKSPACE = Workspace()
"""Keeps the last basis in memory for the next measurement."""
_SMALLEST_CUTOFF = checks.TOLERANCES[0] ** 2
"""A Schmidt weight is a squared amplitude, so no tolerance needs a smaller cutoff."""
_MAX_JUMP = 1 + LOWEST_LEVEL.levels
"""The most levels added at once: as many as one attempt runs, so that none is passed unseen."""
# With two runs, the whole way down counts as each step, which widens the errors several times.
_RUNS = {Effort.VALUE: [FINEST] * 4, Effort.ROUGH: [FINEST, LOWEST_LEVEL] * 2, Effort.FULL: RUNS}
_STALLED = "The last levels show no convergence yet, so the errors are rough. Raise the level."


class ModelSource:
    """The `ChainSource` of the model states."""

    hop_errors = staticmethod(left_out_bounds)
    cut_weights, mean_entropy = staticmethod(cut_weights), staticmethod(mean_entropy)

    def runs(self, work: Work, effort: Effort) -> list[Resolution]:
        # Without compression the cutoff changes nothing.
        runs = [x if work.compressed else x._replace(decades=0) for x in _RUNS[effort]]
        return [resolution(work.blocks[0].cylinder, run, work.loose) for run in runs]

    def chains(self, work: Work, run: Resolution) -> Chains:
        return ModelChains(WORKSPACE, run, tuple(work.blocks))

    def cost(self, work: Work, memory: float) -> Cost:
        cylinder, cost = work.blocks[0].cylinder, cost_of(work)
        if cost.memory > memory:
            highest = highest_level(work, memory)
            remedy = (
                f"The highest level that fits is {highest}."
                if highest
                else "No level fits: allow more memory."
            )
            fitting = replace(cylinder, level=highest) if highest else None
            cost = replace(cost, fitting=fitting, remedy=remedy)
        if not work.compressed or is_small(cylinder):
            return cost
        advised = advised_level(cylinder.state, cylinder.perimeter)
        doubt = (
            f"Level {cylinder.level} is too low for perimeter {cylinder.perimeter:g}, so the "
            f"result is not converged. Raise the level to {advised} or lower the perimeter."
        )
        basis = repr((cylinder.perimeter, resolution(cylinder), needs(*work.blocks)))
        return replace(cost, basis=basis, doubts=(doubt,) if cylinder.level < advised else ())

    def errors(
        self,
        runs: list[Numbers],
        work: Work,
        kinds: Mapping[str, str],
        on_plane: bool,
        flaws: Sequence[Collection[Flaw]],
    ) -> Judged:
        moves = {
            name: Differences.of([run.values[name] for run in runs]) for name in runs[0].values
        }
        finest = resolution(work.blocks[0].cylinder, loose=work.loose)
        rate, fields = measured_rate(list(moves.values())), {}
        for name, own in moves.items():
            case = Situation(
                work.blocks, finest, on_plane, kinds.get(name, ""), own.value.size, rate
            )
            parts: dict[Source, object] = {
                "level": level_error(own, case),
                "cutoff": cutoff_error(own, case),
            }
            fields[name] = with_errors(runs[0], name, parts, finest, rate)
        stalled = rate >= SLOWEST_RATE and any(map(is_stalled, moves.values()))
        return Judged(fields, (_STALLED,) if stalled else ())

    def finer(self, cylinder: Cylinder, excess: Budget, plane: Plane | None) -> Cylinder | str:
        finer, highest = cylinder, (plane and plane.level) or checks.LEVELS[1]
        if excess.level:
            if cylinder.level >= highest:
                return "this is the highest level allowed"
            # The plane's schedule is never far off, and one level up it keeps two of the runs.
            jump = 1 if plane else min(math.ceil(_levels_for(excess.level, excess.rate)), _MAX_JUMP)
            finer = replace(finer, level=min(cylinder.level + jump, highest))
        # The solver and the window's tail follow the cutoff, at the slowest as its square root.
        if over := max(excess.cutoff, excess.solver, excess.window):
            finer = replace(
                finer, cutoff=min(_cutoff_for(cylinder, over), resolution(finer).cutoff)
            )
        return finer

    def foreseen(self, cylinder: Cylinder, tolerance: float) -> Iterator[Cylinder]:
        advised = advised_level(cylinder.state, cylinder.perimeter)
        needed = advised + math.log(ADVISED_ERROR / tolerance) * cylinder.perimeter / LEVEL_GAIN
        last = min(max(math.ceil(needed), cylinder.level), checks.LEVELS[1])
        levels = [*range(cylinder.level, last, _MAX_JUMP), last]
        return (replace(cylinder, level=level) for level in levels)

    def suited(
        self, demand: Demand, perimeter: float, earlier: Sequence[Estimate], beside: Cylinder | None
    ) -> Cylinder:
        plane, share = demand.plane, CYLINDER_SHARE * demand.tolerance
        if beside:  # A slope magnifies the error of either end.
            narrow = earlier[-1].cylinder if earlier else replace(beside, perimeter=perimeter)
            return replace(narrow, level=max(narrow.level, beside.level - 2))
        cutoff = float(f"{PLANE_CUTOFF * min(demand.looser, 1) ** CUTOFF_POWER:.1g}")
        cutoff, added = max(min(plane.cutoff or 1, cutoff), _SMALLEST_CUTOFF), 0.0
        for mean in (each for each in earlier if each.has_errors):
            worst = max(mean.budgets, key=lambda budget: budget.level)
            lacking = min(_levels_for(max(worst.level / share, 1e-9), worst.rate), 1)
            added = max(
                added, mean.cylinder.level + lacking - _level(demand, mean.cylinder.perimeter)
            )
            cutoff = _cutoff_for(mean.cylinder, max(x.cutoff for x in mean.budgets) / share)
        least = FIRST_LEVEL + max(demand.work.extra_levels - ANYON_LEVELS, 0)
        level = round(max(_level(demand, perimeter) + added, least))
        cylinder = plane.cylinder(perimeter, min(level, plane.level or checks.LEVELS[1]))
        return replace(cylinder, cutoff=cutoff)


source_of.register(HallState, lambda state: ModelSource())


def _level(demand: Demand, perimeter: float) -> float:
    """The level that should meet the tolerance at a perimeter."""
    ground = least_level(demand.plane.state, perimeter)
    return ground + max(_levels_for(1 / demand.looser, USUAL_RATE), -1) + demand.work.extra_levels


def _cutoff_for(cylinder: Cylinder, excess: float) -> float:
    """The cutoff that lowers its own error by a factor, if that is above 1."""
    present = resolution(cylinder).cutoff
    wanted = max(present / (3 * excess**1.5), _SMALLEST_CUTOFF) if excess > 1 else present
    return min(float(f"{wanted:.1g}"), present)


def _levels_for(excess: float, rate: float) -> float:
    """The levels that lower an error by a factor. Convergence speeds up: the rate is capped."""
    return math.log(excess) / -math.log(min(max(rate, 1e-2), 0.5))
