"""Relaxed states: an interaction's ground state by DMRG. Their coarser runs are earlier stages."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.cost import COMPILER_BYTES, INTERPRETER_BYTES, START_SECONDS, Cost
from quasihole.accuracy.estimate import Estimate, Numbers, unmeasured, with_errors
from quasihole.accuracy.left_out import lost_hops
from quasihole.accuracy.stages import stage_errors
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.compress.precision import precision_for
from quasihole.compress.resolution import Effort, Resolution, Run
from quasihole.contract.real_space import nearest_bond
from quasihole.contract.schmidt_weights import Weights, entropy_of
from quasihole.dmrg.anyon import half_width
from quasihole.dmrg.real_space import cut_weights
from quasihole.dmrg.stages import BASE_BYTES
from quasihole.errors import only_in_a_model
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import walls_of
from quasihole.interactions.relaxed import RelaxedState, as_relaxed
from quasihole.results.budget import Budget, Source
from quasihole.runtime.memory import memory_limit
from quasihole.runtime.threads import parallel_map
from quasihole.sources.protocol import Demand, Judged, source_of
from quasihole.sources.relaxed_chains import (
    SMALLEST_CUTOFF,
    UNSETTLED,
    RelaxedCell,
    RelaxedChains,
    descent,
    known_descents,
)
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.jain import JainState
from quasihole.states.plane import Plane
from quasihole.tuning import DEFAULT_BOND, DEFAULT_STAGE, LOOSEST_ANYON_CUTOFF, SHARED_BOND

_PATIENT_BOND = 1200
"""Unless the user gives a tolerance, no stage follows a larger one: it would take many minutes."""
_RUNS = [Run(0, 0), Run(0, 0, "earlier"), Run(0, 1), Run(0, 2), Run(0, 1, "rough")]
_ANYON_RUNS = [_RUNS[0], Run(0, 0, "earlier wall"), *_RUNS[2:], Run(0, 0, "narrower wall")]
"""In the order of `stage_errors`. What a fluid's sweeps lack, a wider window makes up for."""
_ROUGH = "The numbers are those of the last stage that could be measured, and are rough."
_GUESS = (
    "For a relaxed state these are guesses: its bond dimension and its sweeps are not known before."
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
        finest = cylinder.cutoff or DEFAULT_STAGE
        precision = precision_for(cylinder.spacing, finest / 100)
        runs = _ANYON_RUNS if work.blocks[0].quasiholes else _RUNS
        runs = runs[:1] * len(runs) if effort == Effort.VALUE else runs
        return [_Resolution(cylinder.level, finest * 10**x.decades, x, precision) for x in runs]

    def chains(self, work: Work, run: Resolution) -> Chains:
        """Large sectors and walls are relaxed side by side, if they all fit."""
        chains, cylinder = RelaxedChains(run), work.blocks[0].cylinder
        walls = [x for x in work.blocks if any(each.mode is not None for each in x.quasiholes)]
        cost, memory = self.cost(work, math.inf), memory_limit(cylinder.max_memory)
        if cost.bond_dimension > SHARED_BOND and len(walls) * cost.memory < memory:
            cuts = {unit_cell(cut)[0] for wall in walls for cut in Layout(wall).outer_cuts}
            parallel_map(lambda cut: chains.cell(walls[0], cut), cuts)
            parallel_map(chains.of, walls)
        return chains

    def cost(self, work: Work, memory: float) -> Cost:
        """The guesses follow 1/3, 2/5 and 5/2. They refuse nothing: the sweeps watch the memory."""
        cylinder = work.blocks[0].cylinder
        if cylinder.electrons:
            raise only_in_a_model()
        state, cutoff = as_relaxed(cylinder.state), cylinder.cutoff or DEFAULT_STAGE
        is_higher = bool(state.interaction.material.landau_level)
        growth = 0.26 * (1 + 0.18 * (state.cluster > 1) + 0.2 * is_higher)
        size = 2.8 * math.exp(growth * cylinder.perimeter) * (1e-7 / cutoff) ** growth
        size = size if cylinder.cutoff else min(size, 3 * DEFAULT_BOND)
        update = 0.04 + 0.07 * (size / 400) ** 2
        seconds = len({x.tree[0] for x in work.blocks}) * 40 / cylinder.spacing * update
        held = BASE_BYTES - COMPILER_BYTES + 30 * (state.cell + 8) * size**2
        run = (work.banded_steps * 3e-4 + bool(work.uncompressed_steps) * 3) * (1 + size / 400)
        if kinds := {each.type for block in work.blocks for each in block.quasiholes}:
            # A window's sweeps cross it three or four times, and hold all its environments.
            length = math.inf if is_higher else 0  # Its correlations are long.
            orbitals = 2 * half_width(cylinder, cutoff, length) / cylinder.spacing
            walls = sum(len(walls_of([kind], cylinder).states) for kind in kinds)
            run, held = run + walls * 2.5 * orbitals * update, held + 30 * orbitals * size**2
        name = repr((state.digest, cylinder.perimeter))
        return Cost(
            round(size),
            round(size),
            max(min(held, memory - COMPILER_BYTES), INTERPRETER_BYTES),
            START_SECONDS + 1 + seconds,
            run,
            name,
            remedy="Allow more memory.",
            caveat=_GUESS,
        )

    def errors(
        self, runs: list[Numbers], work: Work, kinds: Mapping[str, str], on_plane: bool
    ) -> Judged:
        cylinder, finest = work.blocks[0].cylinder, self.runs(work, Effort.VALUE)[0]
        labels = cylinder.state.sectors if on_plane else [work.blocks[0].tree[0]]
        descents = [descent(cylinder, Cut.default(cylinder.state, label)) for label in labels]
        verdict = next(filter(None, (each.verdict for each in descents)), "")
        is_settled = all(each.stages[-1].is_settled for each in descents)
        is_doubtful = bool(verdict) or not is_settled
        is_creeping = is_doubtful or UNSETTLED in runs[0].notes  # That is an anyon's note.
        fields = {}
        for name in runs[0].values:
            values = [run.values[name] for run in runs]
            parts = stage_errors(values, kinds.get(name, ""), is_doubtful, is_creeping)
            fields[name] = with_errors(runs[0], name, parts, finest)
        is_measured = all(each.stages[1:] for each in descents)  # The first is only the start.
        if not is_measured:
            fields = {name: unmeasured(each.value) for name, each in fields.items()}
        notes = [] if is_settled or verdict or UNSETTLED in runs[0].notes else [UNSETTLED]
        if verdict:
            notes.append(
                f"This state is no gapped fluid on this cylinder: {verdict}. The interaction may "
                "favour a crystal, stripes or a Fermi liquid, or the cylinder may be too narrow. "
                + (_ROUGH if is_measured else "No stage could be measured, so the numbers are NaN.")
            )
        notes += [
            f"The sweeps stopped at the cutoff {each.stages[-1].cutoff:g}, since the next does not "
            "fit in memory. The errors hold. Allow more memory to go on from here."
            for each in descents
            if each.is_out_of_memory
        ][:1]
        return Judged(fields, notes=tuple(notes), is_fluid=not verdict)

    def hop_errors(
        self, blocks: Sequence[Block], run: Resolution, momenta: Array
    ) -> dict[Source, Array]:
        cylinder = blocks[0].cylinder
        reached = descent(cylinder, Layout(blocks[0]).cut(0)).stages[-1].cutoff
        return {"cutoff": lost_hops(cylinder, reached, momenta)}

    def finer(self, cylinder: Cylinder, excess: Budget, plane: Plane | None) -> Cylinder | str:
        """Every error falls with the next stage, which goes on from the last."""
        held = known_descents(cylinder)
        if any(each.verdict for each in held):
            return "the state is no fluid"
        if any(each.is_out_of_memory for each in held):
            return "a finer run does not fit in memory"
        reached = max((x.stages[-1].cutoff for x in held), default=cylinder.cutoff or DEFAULT_STAGE)
        if (
            plane
            and not plane.tolerance
            and any(x.stages[-1].fluid.dimension > _PATIENT_BOND for x in held)
        ):
            return "a finer cutoff would take long: give a tolerance to go on"
        if reached <= SMALLEST_CUTOFF:
            return "this is the smallest cutoff allowed"
        return replace(cylinder, cutoff=float(f"{reached / 10:.6g}"))

    def foreseen(self, cylinder: Cylinder, tolerance: float) -> Iterator[Cylinder]:
        yield replace(
            cylinder,
            cutoff=min(
                cylinder.cutoff or DEFAULT_STAGE, _cutoff_for(tolerance, cylinder.perimeter)
            ),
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
        return cut_weights(cell.fluid, cut, offset, cell.spacing, cell.cutoff / 100)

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


def _cutoff_for(tolerance: float, perimeter: float) -> float:
    """The power of ten that should meet a tolerance on an energy.

    A wider cylinder has more states below any cutoff. Without that factor, 2/5 takes the narrower
    ones' errors for its distance from the plane, and refines the last for ten minutes.
    """
    wanted = tolerance / 50 * min(14 / perimeter, 1) ** 6
    return min(max(10.0 ** math.floor(math.log10(wanted) + 1e-9), SMALLEST_CUTOFF), 1e-5)


source_of.register(RelaxedState, lambda state: RelaxedSource())
source_of.register(JainState, lambda state: RelaxedSource())
