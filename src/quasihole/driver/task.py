"""A measurement on one cylinder: what it would cost, whether it may run, and its runs."""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quasihole.accuracy.estimate import Estimate, Numbers
from quasihole.compress.chain import Flaw
from quasihole.compress.resolution import (
    FINEST,
    Effort,
    Resolution,
)
from quasihole.driver.answers import Answers
from quasihole.driver.measurement import Measurement, meanings_of
from quasihole.driver.prepared import Prepared
from quasihole.driver.user_fields import as_numbers, check_comparable, check_finite
from quasihole.errors import MemoryLimitError
from quasihole.exact.mixture import Mixture
from quasihole.results.inputs import cylinder_inputs
from quasihole.results.observation import check_field_name, check_meanings
from quasihole.results.quantities import quantity
from quasihole.results.result import Result
from quasihole.runtime.lapack import without_false_alarms
from quasihole.runtime.memory import GIGABYTE, memory_limit
from quasihole.runtime.products import compiled_loop
from quasihole.runtime.progress import tracked
from quasihole.runtime.threads import is_free_threaded, parallel_map, shared_cores
from quasihole.sources.protocol import source_of
from quasihole.tensors.plans import recent_plans
from quasihole.tuning import LONG_JOB


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Result, kind="plan"):
    """Estimates from counting alone, for an empty cache."""

    bond_dimension: int = quantity("bond dimension")
    compressed_dimension: int = quantity("expected bond dimension after compression")
    memory: float = quantity("expected peak memory", units="GB")
    seconds: float = quantity("rough time on two cores", units="s")
    memory_limit: float = quantity("memory that the job may take", units="GB")
    highest_level: int = quantity("highest level that fits in it, if this one does not")
    caveat: str = quantity("how far to trust this")
    points: int = quantity("of a study")
    to_compute: int = quantity("those of them that are not stored yet")
    failing: int = quantity("those that would be refused")

    basis: str = ""
    """A name that is equal for measurements that share a basis, and empty if they need none."""


class Made(NamedTuple):
    """What one run has found."""

    numbers: Numbers
    flaws: set[Flaw]


class Task:
    """A measurement of one mixture. Making it only counts, and each run is made when needed."""

    def __init__(
        self,
        measurement: Measurement[object],
        mixture: Mixture,
        made: dict[object, Made] | None = None,
    ) -> None:
        """Tasks at one perimeter may share the runs that they have `made`."""
        self._measurement, self._mixture = measurement, mixture
        self.work, self._made = measurement.work(mixture), {} if made is None else made
        self._cylinder = cylinder = self.work.blocks[0].cylinder
        self._source, self._shared = source_of(cylinder.state), Answers()
        self._limit = memory_limit(cylinder.max_memory)
        self._flaws: list[set[Flaw]] = []
        self.cost = self._source.cost(self.work, self._limit)

    @property
    def fits(self) -> bool:
        """Whether the memory that it may take is enough."""
        return bool(self.cost.caveat) or self.cost.memory <= self._limit

    def plan(self, effort: Effort = Effort.FULL) -> Plan:
        """The memory and the time that it would take, beside the memory that it may take."""
        cost, limit = self.cost, self._limit
        memory, room = (float(f"{x / GIGABYTE:.3g}") for x in (cost.peak_within(limit), limit))
        refusal = f"This needs about {memory:g} GB of memory, and may take {room:g} GB. "
        caveat = f"{cost.caveat} {cost.remedy}" if cost.caveat and memory > room else cost.caveat
        return Plan(
            inputs=cylinder_inputs(self._cylinder),
            notes=() if cost.caveat or memory <= room else (refusal + cost.remedy,),
            bond_dimension=cost.bond_dimension,
            compressed_dimension=cost.compressed_dimension,
            memory=memory,
            seconds=float(f"{cost.seconds(effort):.2g}"),
            memory_limit=room,
            highest_level=cost.fitting and cost.fitting.level,  # type: ignore[arg-type]
            caveat=caveat or None,  # type: ignore[arg-type]
            basis=cost.basis,
        )

    def admit(self) -> None:
        """Refuse the task if it does not fit in memory."""
        if notes := self.plan().notes:
            raise MemoryLimitError(*notes)

    def numbers(self, effort: Effort = Effort.FULL) -> list[Numbers]:
        """The numbers of each run, finest first."""
        runs = self._source.runs(self.work, effort if self.work.repeated else Effort.VALUE)
        if missing := [run for run in dict.fromkeys(runs) if run.name not in self._made]:
            self.admit()
            # The plane's first cylinders are short, but compiling later would add to their memory.
            is_long = (
                self.cost.seconds() > LONG_JOB or self._mixture.on_plane or self.cost.needs_compiler
            )
            compiles = is_long and self.cost.affords_compiler(self._limit)
            # The finest run leaves what the others start from. Under the interpreter's lock, those
            # gain no time from running side by side, and take a tenth more memory.
            together = self._measurement.is_vetted and is_free_threaded() and missing[1:]
            turns = [missing[:1], together] if together else [[run] for run in missing]
            with (
                compiled_loop() if compiles else contextlib.nullcontext(),
                shared_cores(self.cost.threads_within(self._limit)),
            ):
                for turn in tracked(turns, "Runs, from fine to coarse"):
                    recent_plans.cache_clear()  # Each resolution has tilings of its own.
                    self._made |= zip(
                        (x.name for x in turn), parallel_map(self._run, turn), strict=True
                    )
        self._flaws = [self._made[run.name].flaws for run in runs]
        return [self._made[run.name].numbers for run in runs]

    def _run(self, run: Resolution) -> Made:
        measurement = self._measurement
        system = Prepared(self._mixture, self._source.chains(self.work, run), shared=self._shared)

        def evaluate() -> Numbers:
            with without_false_alarms() if measurement.is_vetted else contextlib.nullcontext():
                return as_numbers(measurement.evaluate(system))

        numbers = evaluate()
        if type(measurement).result is Measurement.result:
            for name in (*numbers.values, *numbers.exact):
                check_field_name(name)
            check_meanings(meanings_of(measurement), numbers.values | numbers.exact)
        if run.run != FINEST:
            return Made(numbers, system.chains.flaws)
        numbers = replace(numbers, notes=(*numbers.notes, *sorted(system.chains.notes)))
        return Made(system.answers.with_bounds(numbers, evaluate), system.chains.flaws)

    def aligned(self, runs: list[Numbers]) -> list[Numbers]:
        """The runs, made comparable."""
        runs = self._measurement.align(runs)
        check_comparable([run.values for run in runs], "resolution")
        return runs

    def estimate(self, runs: list[Numbers]) -> Estimate:
        """The fields with their errors, from the aligned numbers of each run."""
        measurement, on_plane = self._measurement, self._mixture.on_plane
        if not measurement.is_vetted:
            check_finite(runs)
        judged = self._source.errors(
            runs, self.work, measurement.field_kinds, on_plane, self._flaws
        )
        declared = {name: x.is_controlled(on_plane) for name, x in meanings_of(measurement).items()}
        # What was not measured says nothing, such as that its anyon does not fit.
        is_measured = judged.is_fluid is not False or not all(
            np.isnan(x.value).all() for x in judged.fields.values()
        )
        notes = dict.fromkeys(note for run in runs for note in run.notes if is_measured)
        return Estimate(
            self._mixture.cylinder,
            judged.fields,
            runs[0].exact,
            tuple(x for x in judged.fields if declared.get(x, not measurement.is_vetted)),
            (*notes, *judged.notes),
            (*self.cost.doubts, *judged.doubts),
            is_fluid=judged.is_fluid,
            obstacle=judged.obstacle,
        )
