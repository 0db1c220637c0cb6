"""The chains of a relaxed state's run: a stage of its fluids, with an anyon's window between."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

from quasihole.accuracy.cost import COMPILER_BYTES, cost_of, highest_level
from quasihole.accuracy.relaxed_cost import guessed_dimension
from quasihole.accuracy.work import Work
from quasihole.compress.chain import Chain, ChainOf, Flaw, StackedChain
from quasihole.compress.labels import wall_jump
from quasihole.compress.resolution import Resolution, Run
from quasihole.compress.restacking import LabelledBond, TiledBond, site_of
from quasihole.compress.sites import Site
from quasihole.dmrg.anyon import relaxed_anyon
from quasihole.dmrg.fluid import SolvedCell
from quasihole.dmrg.ladder import LADDERS, Descent, Ladder, next_decade
from quasihole.dmrg.model_state import fidelity
from quasihole.dmrg.stage import Stage
from quasihole.dmrg.window import Wall, Window
from quasihole.errors import only_in_a_model
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import charge_of
from quasihole.exact.roots import root_path
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.memory import memory_limit
from quasihole.runtime.team import Shared, lazy
from quasihole.states.cylinder import Block, Cylinder, advised_level
from quasihole.tensors.stacks.tensor import Tensor
from quasihole.tuning import (
    DEFAULT_BOND,
    DEFAULT_STAGE,
    FIRST_STAGE,
    LONGEST_MEASURED,
    LOOSEST_CUTOFF,
)

SMALLEST_CUTOFF = 1e-13
"""The eigenvalues of a density matrix resolve no less."""


def _ladder(cylinder: Cylinder, cut: Cut) -> Ladder:
    state, perimeter = as_relaxed(cylinder.state), cylinder.perimeter
    level = min(cylinder.level, max(advised_level(state, perimeter), 4))
    return LADDERS(Cylinder(state, perimeter, level, cache=cylinder.cache), unit_cell(cut)[0])


def cutoff_of(cylinder: Cylinder) -> float:
    """That of a cylinder's last stage."""
    if cylinder.cutoff:
        return max(cylinder.cutoff, SMALLEST_CUTOFF)
    *finer, loosest = (next_decade(DEFAULT_STAGE, n) for n in range(3))
    return next((x for x in finer if guessed_dimension(cylinder, x) <= DEFAULT_BOND), loosest)


def descent(cylinder: Cylinder, cut: Cut, for_anyons: bool) -> Descent:
    """The stages of the sector that holds a bond."""
    return _ladder(cylinder, cut).descent(cutoff_of(cylinder), cylinder.max_memory, for_anyons)


def _stage_of_run(ladder: Ladder, stages: Sequence[Stage], run: Run) -> Stage:
    """One of some `stages`, the first of which is only the start, or a variant of one."""
    if (index := len(stages) - 1 - run.decades) < 1:
        return stages[1].thinned if stages[1:] else stages[0]
    before, stage = stages[index - 1 : index + 1]
    if run.variant == "rough":
        rough = ladder.following(before, stage.request._replace(is_rough=True), math.inf)
        return rough if rough.correlation_length < LONGEST_MEASURED else before
    return (stage.halfway or before) if run.variant == "earlier" else stage


class RelaxedCell(SolvedCell):
    """One run's stage of a sector."""

    def __init__(self, cylinder: Cylinder, cut: Cut, run: Resolution, for_anyons: bool) -> None:
        stages = descent(cylinder, cut, for_anyons).stages
        self._cylinder, self._last_cutoff = cylinder, stages[-1].cutoff
        self.is_relaxed = len(stages) > 1
        self.stage = _stage_of_run(_ladder(cylinder, cut), stages, run.run)
        self.fluid = fluid = self.stage.fluid
        guesses = [fluid.fixed_point(0)] * 2
        super().__init__(fluid.cuts, fluid.tensors, guesses, cylinder.spacing, run)

    @lazy
    def tensors(self) -> dict[Cut, Tensor]:
        """Its `sites` on stacks."""
        scale, pairs = (
            math.exp(-self.log_growth / 2),
            zip(self.cuts, self.fluid.tensors, strict=True),
        )
        return {cut: replace(x, entries=scale * x.entries) for cut, x in pairs}

    def description(self, cut: Cut) -> dict[str, Any]:
        return {"root_pattern": root_path(cut)[0], "bond_dimension": self.fluid.dimension}

    def beside_model(self) -> dict[str, float]:
        cylinder, state = self._cylinder, self._cylinder.state.model
        if state is None:
            return {}
        decades = round(math.log10(FIRST_STAGE / self._last_cutoff))
        level = min(max(advised_level(state, cylinder.perimeter) + decades, 6), 32)
        cutoff = min(self._last_cutoff / 10, LOOSEST_CUTOFF)
        model = replace(cylinder, state=state, level=level, cutoff=cutoff)
        work, memory = Work([model.with_quasiholes()]), memory_limit(cylinder.max_memory)
        if cost_of(work).memory + COMPILER_BYTES > memory:
            model = replace(model, level=highest_level(work, memory - COMPILER_BYTES) or 6)
        return {"fidelity": fidelity(self, model, self.resolution.run.decades)}


class RelaxedChains:
    """The `Chains` of a relaxed state."""

    def __init__(self, resolution: Resolution, for_anyons: bool) -> None:
        self.resolution, self._for_anyons, self._cells = resolution, for_anyons, Shared(RelaxedCell)
        self.window = Shared(self._window)
        self.notes: list[str] = []
        self.flaws: set[Flaw] = set()

    def cell(self, block: Block, cut: Cut) -> RelaxedCell:
        cylinder = replace(block.cylinder, translation=0)
        return self._cells(cylinder, unit_cell(cut)[0], self.resolution, self._for_anyons)

    def of(self, block: Block, for_overlaps: bool = False) -> Chain:
        def tiled(tensor: Tensor, left: Cut, right: Cut) -> Site:
            layout = tensor.layout
            return site_of(tensor, TiledBond(left, layout.near), TiledBond(right, layout.far))

        return self._chain(
            block, lambda cell: cell.sites, tiled, lambda fixed_point, *_: fixed_point
        )

    def stacked(self, block: Block) -> StackedChain:
        return self._chain(
            block,
            lambda cell: cell.tensors,
            lambda tensor, *_: tensor,
            lambda fixed_point, cell, cut: LabelledBond.on(cut, cell.bonds[cut]).matrix(
                fixed_point
            ),
        )

    def _chain(
        self,
        block: Block,
        orbitals_of: Callable[[RelaxedCell], dict[Cut, Any]],
        of_tensor: Callable[[Tensor, Cut, Cut], Any],
        of_fixed_point: Callable[..., Any],
    ) -> ChainOf[Any, Any, Any]:
        """A block's chain, with the fluids' orbitals, the window's and the ends in some form."""
        if block.cylinder.electrons or any(each.mode is None for each in block.quasiholes):
            raise only_in_a_model()
        layout, count = Layout(block), len(block.quasiholes)
        left, right = (self.cell(block, cut) for cut in layout.outer_cuts)
        window = self.window(block) if count else Window(0, [])
        first, stop = window.first, window.first + len(window.tensors)

        def cut(bond: int) -> Cut:
            return layout.cut(bond, count if bond >= 0 else 0)

        @functools.lru_cache(maxsize=4)  # All of a window's would double its memory.
        def site(bond: int) -> Any:
            if first <= bond < stop:
                return of_tensor(window.tensors[bond - first], cut(bond), cut(bond + 1))
            return orbitals_of(left if bond < 0 else right)[cut(bond)]

        def history(orbital: int) -> tuple[Hashable, Hashable]:
            """Outside the window it has a ground state's, and shares that state's sweeps."""
            anyon = block.quasiholes and block
            return (
                (layout.cut(orbital, 0), anyon if orbital >= first else (), ()),
                (layout.cut(orbital, count), anyon if orbital < stop else (), ()),
            )

        def end(
            fixed_points: dict[Cut, Any], cell: RelaxedCell, passed: int
        ) -> Callable[[int], Any]:
            return lambda bond: of_fixed_point(
                fixed_points[own := layout.cut(bond, passed)], cell, own
            )

        ends = end(left.left, left, 0), end(right.right, right, count)
        return ChainOf(site, {first: [], stop: []} if count else {}, *ends, 0, history)

    def _window(self, block: Block) -> Window:
        (anyon,), (before, after) = block.quasiholes, Layout(block).outer_cuts
        assert anyon.mode is not None
        added, cylinder = charge_of(block.cylinder.state, anyon.type), block.cylinder
        wall = Wall(before, after, wall_jump(before, after, added, anyon.mode))
        left, right = self.cell(block, before), self.cell(block, after)
        if not (
            left.is_relaxed
            and right.is_relaxed
            and wall.random_centre(left.fluid, right.fluid).layout.size
        ):
            self.flaws.add(Flaw.NO_ANYON)
            return Window.placeholder(wall, left.fluid, right.fluid)
        kind = "quasihole" if added > 0 else "quasielectron"
        found = relaxed_anyon(cylinder, wall, kind, (left.stage, right.stage))
        if not found.is_settled:
            self.flaws.add(Flaw.UNSETTLED_ANYON)
        variants = {"earlier wall": found.earlier, "narrower wall": found.narrower}
        return variants.get(self.resolution.run.variant, found.window)
