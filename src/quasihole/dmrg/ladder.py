"""The way down to a cutoff: stages at the powers of ten, each of which starts from the last."""

import math
from dataclasses import dataclass

import numpy as np

from quasihole import tuning
from quasihole.dmrg.model_state import first_fluid
from quasihole.dmrg.rules import check_memory, memory_for_sweeps
from quasihole.dmrg.stage import Request, Stage, stage_after
from quasihole.errors import MemoryLimitError
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import cluster_spacing

_MORE_MEMORY = 1.5
"""The free memory always changes a little. A failed stage is tried again with so much more."""


def next_decade(cutoff: float, decades: int) -> float:
    """The power of ten that is nearest to a cutoff times 10^decades."""
    return float(f"1e{round(math.log10(cutoff)) + decades}")


@dataclass(frozen=True)
class Descent:
    """The start and the stages that can be measured, and why they end where they do."""

    stages: tuple[Stage, ...]
    verdict: str = ""
    """Why the state is no fluid, if it is none."""
    is_out_of_memory: bool = False


class Ladder:
    """One unit cell's stages on one cylinder. They are made when they are first needed."""

    def __init__(self, cylinder: Cylinder, cut: Cut) -> None:
        self._start = Stage(
            cylinder, Request(tuning.FIRST_STAGE), first_fluid(cylinder, unit_cell(cut))
        )
        self._model = self._start.fluid if cylinder.state.model else None
        self._stages: dict[tuple[Stage, Request], Stage] = {}
        self._refused: dict[object, float] = {}

    def descent(self, cutoff: float, gigabytes: float | None, for_anyons: bool) -> Descent:
        """The stages down to a cutoff, as far as the memory allows and the state stays a fluid.

        Those `for_anyons` are longer, or a window would go on to relax the fluid within it.
        """
        cutoffs, stages = [cutoff], [self._start]
        while cutoffs[0] < tuning.FIRST_STAGE:
            cutoffs.insert(0, next_decade(cutoffs[0], 1))
        for each in cutoffs:
            before = stages[-1]
            length = min(tuning.ANYON_STAGE * before.correlation_length, tuning.LONGEST_ANYON_STAGE)
            request = Request(each, round(length) if for_anyons else 0)
            if (stage := self._if_it_fits(before, request, gigabytes)) is None:
                return Descent(tuple(stages), is_out_of_memory=True)
            if stage.correlation_length < tuning.LONGEST_MEASURED:
                stages.append(stage)
            elif each == cutoffs[0] > cutoff and math.isfinite(stage.correlation_length):
                continue  # So coarse a stage can cut a few states off from the rest, by chance.
            if verdict := _diverging(before, stage):
                return Descent(tuple(stages), verdict)
        return Descent(tuple(stages), _crystal(stages[-1]))

    def following(self, before: Stage, request: Request, memory: float) -> Stage:
        """The stage after another."""
        if (stage := self._stages.get((before, request))) is None:
            stage = stage_after(before, self._model, request, memory)
            stage = self._stages.setdefault((before, request), stage)
        check_memory(stage.needed, request.cutoff, memory)  # Or a result would depend on the cache.
        return stage

    def _if_it_fits(self, before: Stage, request: Request, gigabytes: float | None) -> Stage | None:
        """The same within some memory, or what is free. No later run repeats a failure."""
        memory, refused = (
            memory_for_sweeps(gigabytes),
            self._refused.get((before, request, gigabytes), 0),
        )
        if memory <= _MORE_MEMORY * refused:
            return None
        try:
            return self.following(before, request, memory)
        except (MemoryLimitError, MemoryError):
            if before is self._start:
                raise
            self._refused[before, request, gigabytes] = memory or 1
            return None


LADDERS = Shared(Ladder, most=16)


def _diverging(before: Stage, stage: Stage) -> str:
    short, long = before.correlation_length, stage.correlation_length
    if math.isinf(long):
        return "its sweeps find no state that is even around it and repeats with the unit cell"
    if not short:
        return f"its correlation length is {long:.3g}" if long >= tuning.LONGEST_MEASURED else ""
    limit = max(tuning.DIVERGING * short, stage.cylinder.perimeter / 2)
    if long < min(limit, tuning.LONGEST_MEASURED):
        return ""
    return f"its correlation length grows from {short:.3g} to {long:.3g} as the cutoff falls"


def _crystal(stage: Stage) -> str:
    """A fluid's density wave is small on any cylinder that holds three of its clusters."""
    state, perimeter = stage.cylinder.state, stage.cylinder.perimeter
    wave = float(np.ptp(stage.fluid.occupations))
    if perimeter < 3 * cluster_spacing(state) or wave < max(0.5, float(state.filling)):
        return ""
    return f"its occupations still differ by {wave:.2f} at the perimeter {perimeter:g}"
