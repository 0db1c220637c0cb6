"""The way down to a cutoff: stages of sweeps, each a decade finer, and each kept in the cache."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from quasihole import tuning
from quasihole.compress.fixed_points import Cell, fixed_point
from quasihole.compress.precision import precision_for
from quasihole.compress.resolution import FINEST, Resolution, resolution
from quasihole.compress.workspace import ModelChains, Workspace
from quasihole.contract.operator_step import State
from quasihole.contract.transfer_spectrum import decay_lengths
from quasihole.dmrg.fluid import Fluid, SweptCell, cell_of, distance, swept_cells
from quasihole.dmrg.hamiltonian import SweptOperator
from quasihole.dmrg.sweep import Sweep
from quasihole.errors import MemoryLimitError
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.interactions.relaxed import RelaxedState, as_relaxed
from quasihole.runtime.cache import Matrices, cached
from quasihole.runtime.memory import memory_limit
from quasihole.runtime.progress import report
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Cylinder, advised_level
from quasihole.states.plane import cluster_spacing
from quasihole.tensors.environment import Environment
from quasihole.tensors.tiles import Tiling

BASE_BYTES = 1.5e8
"""The memory of a process that sweeps a tiny state."""


@dataclass(frozen=True)
class Stage:
    """Where the sweeps at one cutoff have led."""

    cutoff: float
    fluid: Fluid = field(compare=False)
    earlier: Fluid = field(compare=False)
    """The same stage, after half of its sweeps."""
    is_settled: bool = True
    correlation_length: float = 0.0
    is_rough: bool = False
    name: object = None
    """All that it depends on."""


@dataclass(frozen=True)
class Descent:
    """The start and the stages that can be measured, and why they end where they do."""

    stages: tuple[Stage, ...]
    verdict: str = ""
    """Why the state is no fluid, if it is none."""
    is_out_of_memory: bool = False


class Relaxation:
    """One unit cell's ground state on one cylinder. Stages are made when they are first needed."""

    def __init__(
        self, state: RelaxedState, perimeter: float, cut: Cut, level: int, cache: bool
    ) -> None:
        """It starts from the model state at a `level`, if there is one."""
        self._state, self._cuts = state, unit_cell(cut)
        self._cylinder = Cylinder(state, perimeter, level, cache=cache)
        self._inputs = state.digest, perimeter, level, self._cuts[0].sector, self._cuts[0].charge
        self._stages: dict[object, Stage] = {}
        self.descents: dict[tuple[float | None, float | None], Descent] = {}
        self._start, self._models = Shared(self._make_start), Workspace()

    def descent(self, cutoff: float | None, max_memory: float | None) -> Descent:
        """The stages down to a cutoff, as far as the memory allows and the state stays a fluid."""
        if (cutoff, max_memory) not in self.descents:
            self.descents[cutoff, max_memory] = self._descend(cutoff, memory_limit(max_memory))
        return self.descents[cutoff, max_memory]

    def _descend(self, cutoff: float | None, memory: float) -> Descent:
        last = cutoff or tuning.DEFAULT_STAGE
        count = max(3, 1 + math.ceil(round(math.log10(tuning.FIRST_STAGE / last), 6)))
        stages = [self._start()]
        for decades in reversed(range(count)):
            if not cutoff and stages[3:] and stages[-1].fluid.dimension > tuning.DEFAULT_BOND:
                break
            try:
                stage = self.following(stages, float(f"{last * 10**decades:.6g}"), memory)
            except MemoryLimitError:
                if not stages[2:]:
                    raise
                return Descent(tuple(stages), is_out_of_memory=True)
            if verdict := self._diverging(stages[-1], stage):
                if stage.correlation_length < tuning.LONGEST_MEASURED:
                    stages.append(stage)
                return Descent(tuple(stages), verdict)
            stages.append(stage)
        return Descent(tuple(stages), self._crystal(stages[-1].fluid))

    def following(
        self, before: list[Stage], cutoff: float, memory: float, rough: bool = False
    ) -> Stage:
        """The stage after some others. A `rough` one has an operator that is cut far more."""
        cylinder, name = self._cylinder, (*(each.cutoff for each in before[1:]), cutoff, rough)
        if name not in self._stages:
            inputs = (*self._inputs, name)
            facts, *matrices = cached(
                f"{self._state}, perimeter {cylinder.perimeter:g}: cutoff {cutoff:g}",
                inputs,
                lambda: self._swept(before[-1].fluid, cutoff, memory, rough),
                cylinder.cache,
            )
            is_settled, length, count = facts[0]
            halves = matrices[: int(count)], matrices[int(count) :]
            fluid, earlier = (Fluid.from_matrices(self._cuts, half) for half in halves)
            stage = Stage(cutoff, fluid, earlier, bool(is_settled), length, rough, inputs)
            self._stages.setdefault(name, stage)
        return self._stages[name]

    def _swept(self, start: Fluid, cutoff: float, memory: float, rough: bool) -> Matrices:
        cylinder, state, root = self._cylinder, self._state, math.sqrt(cutoff)
        sweeps = sweeps_at(cylinder, cutoff, start.dimension, rough)
        cell_length, title = len(self._cuts) * cylinder.spacing, ""
        least, most = (length / (2 * cell_length) for length in tuning.STAGE_LENGTHS)
        cells, changes = list[SweptCell](), [math.inf]

        def watch(energy: float, environment: State) -> None:
            nonlocal title
            check_memory([environment] * len(self._cuts), cutoff, memory)
            report(title, 1, 1)
            size, offset = bond_size(environment), sweeps[0].operator.offset
            each = energy / (len(self._cuts) * float(state.filling)) + offset
            shown = f", energy {each:.6f}" if math.isfinite(each) else ""
            title = f"Relaxing: cutoff {cutoff:g}, bond dimension {size}{shown}"
            report(title, len(cells), max(math.ceil(2 * least), len(cells) + 1))

        try:
            for cell in swept_cells(start, sweeps, cylinder.spacing, watch):
                changes += [distance(cell.values, cells[-1].values)] if cells else []
                cells.append(cell)
                small = max(tuning.SETTLED * root, tuning.SETTLED_SHARE * sum(changes[1:]))
                is_settled = max(changes[-1], changes[-2:][0] / 2) < small
                if len(cells) > least and (is_settled or len(cells) > most):
                    break
        finally:
            report(title, 1, 1)
        solved = cylinder.spacing, _resolution(cylinder, cutoff)
        fluid, earlier = (
            x.closed(cutoff / 10, *solved) for x in (cells[-1], cells[(len(cells) - 1) // 2])
        )
        if self._correlation_length(earlier, cutoff) > tuning.LONGEST_MEASURED:
            earlier = start  # Halfway it was a sum of two states, and could not be measured.
        matrices = fluid.as_matrices()
        facts = [is_settled, self._correlation_length(fluid, cutoff), len(matrices)]
        return [np.array([facts]), *matrices, *earlier.as_matrices()]

    def _correlation_length(self, fluid: Fluid, cutoff: float) -> float:
        cylinder = self._cylinder
        side = cell_of(fluid, cylinder.spacing, _resolution(cylinder, cutoff)), self._cuts[0]
        (length,) = decay_lengths(side, side, Fraction(0), 1, 1e-3)
        return float(length) if length >= 0 else math.inf

    def _make_start(self) -> Stage:
        if self._state.model is None:
            fluid = Fluid.of_root(self._cuts)
        else:
            model = self._model_cell(self._cylinder.level, tuning.LOOSEST_CUTOFF)
            fluid = Fluid.of_cell(model, self._cuts, tuning.FIRST_STAGE / 100)
        return Stage(1.0, fluid, fluid, name=self._inputs)

    def _model_cell(self, level: int, cutoff: float) -> Cell:
        model, cut = self._state.model, self._cuts[0]
        assert model
        cylinder = replace(self._cylinder, state=model, level=level, cutoff=cutoff)
        own = Cut.through(model, cut.sector, cut.charge)
        label = next(x for x in model.sectors if own in unit_cell(Cut.default(model, x)))
        block = cylinder.with_quasiholes(tree=[label])
        return ModelChains(self._models, resolution(cylinder)).cell(block, own)

    def fidelity(self, cell: Cell, cutoff: float) -> float:
        """The overlap with the model state, per electron. That gains a level with each decade."""
        cylinder = self._cylinder
        level = advised_level(cylinder.state, cylinder.perimeter) + round(math.log10(1e-4 / cutoff))
        model = self._model_cell(min(max(level, 4), 32), min(cutoff / 10, tuning.LOOSEST_CUTOFF))
        sites = [
            (model.sites[a], cell.sites[b]) for a, b in zip(model.cuts, cell.cuts, strict=True)
        ]
        rows, columns = (site.bond for site in sites[0])
        tiling = Tiling.band(rows, columns, {charge: [0] for charge in rows.keys() & columns})
        guess = Environment(tiling, np.random.default_rng(0).standard_normal(tiling.size))
        growth, _ = fixed_point(sites, guess, cylinder.spacing, cell.resolution)
        return math.exp(growth / cylinder.state.filling)

    def _diverging(self, before: Stage, stage: Stage) -> str:
        short, long = before.correlation_length, stage.correlation_length
        if not short:  # The start's is not known.
            return f"its correlation length is {long:.3g}" if long > tuning.LONGEST_MEASURED else ""
        if long < min(
            max(tuning.DIVERGING * short, self._cylinder.perimeter / 2), tuning.LONGEST_MEASURED
        ):
            return ""
        return f"its correlation length grows from {short:.3g} to {long:.3g} as the cutoff falls"

    def _crystal(self, fluid: Fluid) -> str:
        """A fluid's density wave is small on any cylinder that holds three of its clusters."""
        state, perimeter = self._state, self._cylinder.perimeter
        wave = float(np.ptp(fluid.occupations))
        if perimeter < 3 * cluster_spacing(state) or wave < max(0.5, float(state.filling)):
            return ""
        return f"its occupations still differ by {wave:.2f} at the perimeter {perimeter:g}"


def sweeps_at(cylinder: Cylinder, cutoff: float, dimension: int, rough: bool) -> list[Sweep]:
    """The updates to the right and to the left, for a state of some bond dimension."""
    state = as_relaxed(cylinder.state)
    gate = max(tuning.OPERATOR_GATE, tuning.GATE_SHARE * cylinder.perimeter)
    gate += max(math.log10(1e-8 / cutoff), 0)
    cut = min(tuning.OPERATOR_CUT * math.sqrt(cutoff) * (10 if rough else 1), 1e-2)
    operator = SweptOperator(cylinder, state.interaction, cut, gate / (2 if rough else 1))
    boost = max((tuning.SMALL_BOND / dimension) ** 3, 1)
    weight = min(tuning.PERTURBATION * boost, tuning.MOST_PERTURBATION)
    return [Sweep(operator, way, cutoff, state.fermionic, weight) for way in (1, -1)]


def bond_size(environment: State) -> int:
    """The dimension of an environment's bond."""
    return int(max(each.tiling.rows.length.sum() for each in environment.values()))


def check_memory(environments: Sequence[State], cutoff: float, memory: float) -> None:
    """Stop sweeps that hold too much. An update takes about eight environments more."""
    sizes = [sum(x.entries.nbytes for x in each.values()) for each in environments]
    if BASE_BYTES + sum(sizes) + 8 * max(sizes) > memory:
        raise MemoryLimitError(
            f"Relaxing at the cutoff {cutoff:g} needs more than {memory / 1e9:.3g} GB of "
            "memory. Allow more, or take a narrower cylinder."
        )


def _resolution(cylinder: Cylinder, cutoff: float) -> Resolution:
    """That to which a stage's fixed points are solved."""
    return Resolution(cylinder.level, cutoff / 100, FINEST, precision_for(cylinder.spacing, cutoff))
