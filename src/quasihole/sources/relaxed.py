"""Relaxed states: an interaction's ground state by DMRG. Their coarser runs are earlier stages."""

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.cost import Cost
from quasihole.accuracy.estimate import Estimate, Numbers, unmeasured, with_errors
from quasihole.accuracy.left_out import lost_hops
from quasihole.accuracy.relaxed_cost import guessed_cost
from quasihole.accuracy.stages import stage_errors
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.chain import Chains, Flaw
from quasihole.compress.precision import precision_for
from quasihole.compress.resolution import Effort, Resolution, Run
from quasihole.contract.real_space import nearest_bond
from quasihole.contract.schmidt_weights import Weights, entropy_of
from quasihole.dmrg.ladder import next_decade
from quasihole.dmrg.real_space import cut_weights
from quasihole.errors import only_in_a_model
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.exact.insertions import Layout
from quasihole.interactions.relaxed import RelaxedState, as_relaxed
from quasihole.results.budget import Budget, Source
from quasihole.runtime.memory import memory_limit
from quasihole.runtime.threads import parallel_map
from quasihole.sources.protocol import Demand, Judged, source_of
from quasihole.sources.relaxed_chains import (
    RelaxedCell,
    RelaxedChains,
    cutoff_of,
    descent,
)
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.jain import JainState
from quasihole.states.plane import Plane
from quasihole.tuning import (
    LEAST_STAGE_ERROR,
    LOOSEST_ANYON_CUTOFF,
    SMALLEST_STAGE,
)

_RUNS = [Run(0, 0), Run(0, 0, "earlier"), Run(0, 1), Run(0, 2), Run(0, 1, "rough")]
_ANYON_RUNS = [_RUNS[0], Run(0, 0, "earlier wall"), *_RUNS[2:], Run(0, 0, "narrower wall")]
"""In the order of `stage_errors`. What a fluid's sweeps lack, a wider window makes up for."""
_ROUGH = "The numbers are those of the last stage that could be measured, and are rough."
_UNMEASURED = "No stage could be measured, so the numbers are NaN."
_NO_FLUID = (
    "This state is no gapped fluid on this cylinder: {}. The interaction may favour a crystal, "
    "stripes or a Fermi liquid, or the cylinder may be too narrow. "
)
_UNSETTLED = "The sweeps have not settled, so the errors are rough. Try another perimeter."
_OUT_OF_MEMORY = (
    "The sweeps stopped at the cutoff {:g}, since the next does not fit in memory. The errors "
    "hold. Allow more memory to go on from here."
)


@dataclass(frozen=True)
class _Resolution(Resolution):
    """A stage's cutoff is far larger than a model's, and other approximations must not follow."""

    @property
    def name(self) -> object:
        return self.cutoff, self.run

    @property
    def tolerance(self) -> float:
        return min(max(self.cutoff, 1e-9), 1e-6)

    @property
    def negligible(self) -> float:
        return min(max(10 * self.cutoff, 1e-10), 1e-4)


class RelaxedSource:
    """The `ChainSource` of relaxed states, and of Jain's."""

    def runs(self, work: Work, effort: Effort) -> list[Resolution]:
        cylinder = work.blocks[0].cylinder
        finest = cutoff_of(cylinder)
        precision = precision_for(cylinder.spacing, finest / 100)
        runs = _ANYON_RUNS if _has_anyons(work) else _RUNS
        runs = runs[:1] * len(runs) if effort == Effort.VALUE else runs
        return [_Resolution(cylinder.level, finest * 10**x.decades, x, precision) for x in runs]

    def chains(self, work: Work, run: Resolution) -> Chains:
        """Sectors and walls are relaxed side by side, if they all fit."""
        chains, cylinder = RelaxedChains(run, _has_anyons(work)), work.blocks[0].cylinder
        walls = [x for x in work.blocks if any(each.mode is not None for each in x.quasiholes)]
        if walls and 2 * self.cost(work, math.inf).peak_within(math.inf) < memory_limit(
            cylinder.max_memory
        ):
            cuts = {unit_cell(cut)[0] for wall in walls for cut in Layout(wall).outer_cuts}
            parallel_map(lambda cut: chains.cell(walls[0], cut), cuts)
            parallel_map(chains.window, walls)
        return chains

    def cost(self, work: Work, memory: float) -> Cost:
        cylinder = work.blocks[0].cylinder
        if cylinder.electrons:
            raise only_in_a_model()
        return guessed_cost(work, cutoff_of(cylinder))

    def errors(
        self,
        runs: list[Numbers],
        work: Work,
        kinds: Mapping[str, str],
        on_plane: bool,
        flaws: Sequence[Collection[Flaw]],
    ) -> Judged:
        cylinder, finest = work.blocks[0].cylinder, self.runs(work, Effort.VALUE)[0]
        labels = cylinder.state.sectors if on_plane else [work.blocks[0].tree[0]]
        cuts = [Cut.default(cylinder.state, label) for label in labels]
        descents = [descent(cylinder, cut, _has_anyons(work)) for cut in cuts]
        verdict = next(filter(None, (each.verdict for each in descents)), "")
        # The first stage of a descent is only its start.
        if Flaw.NO_ANYON in flaws[0] or not all(each.stages[1:] for each in descents):
            note = _NO_FLUID.format(verdict or "it holds no anyon") + _UNMEASURED
            fields = {name: unmeasured(value) for name, value in runs[0].values.items()}
            return Judged(fields, notes=(note,), is_fluid=False, obstacle="the state is no fluid")
        is_settled = all(each.stages[-1].is_settled for each in descents)
        is_doubtful = bool(verdict) or not is_settled
        is_creeping = is_doubtful or Flaw.UNSETTLED_ANYON in flaws[0]
        reached, fields = max(each.stages[-1].cutoff for each in descents), {}
        decades = math.log10(next_decade(reached, 1) / reached)
        size = as_relaxed(cylinder.state).interaction.felt_by(cylinder.state.fermionic).size
        for name in runs[0].values:
            values = [run.values[name] for run in runs]
            # An energy has the interaction's scale, and its measurement has said so.
            kind = kinds.get(name, "")
            is_energy = not kind and name in runs[0].errors.get("solver", ())
            parts = stage_errors(values, kind, decades, is_doubtful, is_creeping, is_energy)
            scale = size if is_energy else 1
            least = LEAST_STAGE_ERROR * reached * np.abs(values[0]).max(initial=scale)
            parts["cutoff"] = np.maximum(parts["cutoff"], least)
            if any(Flaw.NO_ANYON in each for each in flaws):
                parts["cutoff"] = np.full(np.shape(values[0]), np.inf)
            fields[name] = with_errors(runs[0], name, parts, finest)
        if verdict:
            note = _NO_FLUID.format(verdict) + _ROUGH
            return Judged(fields, notes=(note,), is_fluid=False, obstacle="the state is no fluid")
        notes, obstacle = [_UNSETTLED] if is_creeping else [], ""
        if any(each.is_out_of_memory for each in descents):
            notes.append(_OUT_OF_MEMORY.format(reached))
            obstacle = "a finer run does not fit in memory"
        return Judged(fields, notes=tuple(notes), is_fluid=True, obstacle=obstacle)

    def hop_errors(
        self, blocks: Sequence[Block], run: Resolution, momenta: Array
    ) -> dict[Source, Array]:
        cylinder = blocks[0].cylinder
        reached = (
            descent(cylinder, Layout(blocks[0]).cut(0), bool(blocks[0].quasiholes))
            .stages[-1]
            .cutoff
        )
        return {"cutoff": lost_hops(cylinder, reached, momenta)}

    def finer(self, cylinder: Cylinder, excess: Budget, plane: Plane | None) -> Cylinder | str:
        """Every error falls with the next stage, which goes on from the last."""
        if cutoff_of(cylinder) <= SMALLEST_STAGE:
            return "this is the smallest cutoff allowed"
        return replace(cylinder, cutoff=next_decade(cutoff_of(cylinder), -1))

    def foreseen(self, cylinder: Cylinder, tolerance: float) -> Iterator[Cylinder]:
        yield replace(
            cylinder,
            cutoff=min(cutoff_of(cylinder), _cutoff_for(tolerance, cylinder.perimeter)),
        )

    def suited(
        self, demand: Demand, perimeter: float, earlier: Sequence[Estimate], beside: Cylinder | None
    ) -> Cylinder:
        if beside:
            return replace(
                beside, perimeter=earlier[-1].cylinder.perimeter if earlier else perimeter
            )
        cutoffs = [_cutoff_for(1e-4 * demand.looser, perimeter), demand.plane.cutoff or 1]
        cutoffs += [LOOSEST_ANYON_CUTOFF] * len(demand.work.blocks[0].quasiholes)
        cutoffs += [each.cylinder.cutoff or 1 for each in earlier[-1:]]
        return replace(demand.plane.cylinder(perimeter, demand.plane.level), cutoff=min(cutoffs))

    def cut_weights(self, block: Block, chains: Chains, position: float) -> Weights:
        bond, offset = nearest_bond(position, block.cylinder.spacing)
        cell = chains.cell(block, cut := Layout(block).cut(bond))
        assert isinstance(cell, RelaxedCell)
        return cut_weights(cell.fluid, cut, offset, cell.spacing, cell.stage.cutoff / 100)

    def mean_entropy(self, block: Block, chains: Chains) -> float:
        """Mirror images have one entropy, so only one of each two is cut."""
        cuts = unit_cell(Layout(block).cut(0))
        bonds = {Layout(block).cut(bond): bond for bond in range(len(cuts))}
        own = functools.cache(
            lambda bond: entropy_of(
                self.cut_weights(block, chains, block.cylinder.spacing * (bond - 0.5))
            )
        )
        return float(np.mean([own(min(bonds[cut], bonds[cut.mirror])) for cut in cuts]))


def _has_anyons(work: Work) -> bool:
    return bool(work.blocks[0].quasiholes)


def _cutoff_for(tolerance: float, perimeter: float) -> float:
    """The power of ten that should meet a tolerance on an energy.

    A wider cylinder has more states below any cutoff. Without that factor, 2/5 takes the narrower
    ones' errors for its distance from the plane, and refines the last for ten minutes.
    """
    wanted = tolerance / 50 * min(14 / perimeter, 1) ** 6
    return min(max(10.0 ** math.floor(math.log10(wanted) + 1e-9), SMALLEST_STAGE), 1e-5)


source_of.register(RelaxedState, lambda state: RelaxedSource())
source_of.register(JainState, lambda state: RelaxedSource())
