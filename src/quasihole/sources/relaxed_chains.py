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
from quasihole.tensors.environment import Environment
from quasihole.tensors.stacks.tensor import Tensor
from quasihole.tuning import (
    DEFAULT_BOND,
    DEFAULT_STAGE,
    FIRST_STAGE,
    LONGEST_MEASURED,
    LOOSEST_CUTOFF,
    SMALLEST_STAGE,
)


def _ladder(cylinder: Cylinder, cut: Cut) -> Ladder:
    state, perimeter = as_relaxed(cylinder.state), cylinder.perimeter
    level = min(cylinder.level, max(advised_level(state, perimeter), 4))
    return LADDERS(Cylinder(state, perimeter, level, cache=cylinder.cache), unit_cell(cut)[0])


def cutoff_of(cylinder: Cylinder) -> float:
    """That of a cylinder's last stage."""
    if cylinder.cutoff:
        return max(cylinder.cutoff, SMALLEST_STAGE)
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
        self.resolution, self._for_anyons = resolution, for_anyons
        self._cells, self._windows = Shared(RelaxedCell), Shared(self._relaxed_window)
        self.notes: list[str] = []
        self.flaws: set[Flaw] = set()

    def cell(self, block: Block, cut: Cut) -> RelaxedCell:
        return self._cell(replace(block.cylinder, translation=0), cut)

    def _cell(self, cylinder: Cylinder, cut: Cut) -> RelaxedCell:
        return self._cells(cylinder, unit_cell(cut)[0], self.resolution, self._for_anyons)

    def of(self, block: Block, for_overlaps: bool = False) -> Chain:
        def tiled(tensor: Tensor, left: Cut, right: Cut) -> Site:
            layout = tensor.layout
            return site_of(tensor, TiledBond(left, layout.near), TiledBond(right, layout.far))

        window = self.window(block) if block.quasiholes else Window(0, [])
        return self._chain(block, window, lambda cell: cell.sites, tiled, lambda x, *_: x)

    def stacked(self, block: Block) -> StackedChain:
        """A fluid that an anyon's energy is measured from gets a window too.

        A window's sweeps also lower the energy of the fluid within it, and that then cancels.
        """

        def matrix(fixed_point: Environment, cell: RelaxedCell, cut: Cut) -> Tensor:
            return LabelledBond.on(cut, cell.bonds[cut]).matrix(fixed_point)

        window = self.window(block) if self._for_anyons else Window(0, [])
        return self._chain(block, window, lambda cell: cell.tensors, lambda x, *_: x, matrix)

    def _chain(
        self,
        block: Block,
        window: Window,
        orbitals_of: Callable[[RelaxedCell], dict[Cut, Any]],
        of_tensor: Callable[[Tensor, Cut, Cut], Any],
        of_fixed_point: Callable[[Environment, RelaxedCell, Cut], Any],
    ) -> ChainOf[Any, Any, Any]:
        """A block's chain, with the fluids' orbitals, the window's and the ends in some form."""
        wall, first, stop = _wall_of(block), window.first, window.first + len(window.tensors)
        left, right = self.cell(block, wall.left), self.cell(block, wall.right)

        @functools.lru_cache(maxsize=4)  # All of a window's would double its memory.
        def site(bond: int) -> Any:
            if first <= bond < stop:
                return of_tensor(window.tensors[bond - first], wall.cut(bond), wall.cut(bond + 1))
            return orbitals_of(left if bond < 0 else right)[wall.cut(bond)]

        def history(orbital: int) -> tuple[Hashable, Hashable]:
            """Outside the window it has a ground state's, and shares that state's sweeps."""
            inside = wall if window.tensors else None
            return (
                (wall.left.after(orbital), inside if orbital >= first else None),
                (wall.right.after(orbital), inside if orbital < stop else None),
            )

        return ChainOf(
            site,
            {first: [], stop: []} if window.tensors else {},
            lambda bond: of_fixed_point(left.left[cut := wall.left.after(bond)], left, cut),
            lambda bond: of_fixed_point(right.right[cut := wall.right.after(bond)], right, cut),
            0,
            history,
        )

    def window(self, block: Block) -> Window:
        """The orbitals around a block's bond 0, as the sweeps leave them in this run."""
        flux = sum(each.type.flux for each in block.quasiholes)
        kind = "a quasihole" if flux > 0 else "a quasielectron" if flux else "an empty window"
        return self._windows(replace(block.cylinder, translation=0), _wall_of(block), kind)

    def _relaxed_window(self, cylinder: Cylinder, wall: Wall, kind: str) -> Window:
        left, right = self._cell(cylinder, wall.left), self._cell(cylinder, wall.right)
        is_relaxed = left.is_relaxed and right.is_relaxed
        if not (is_relaxed and wall.first_centre(left.fluid, right.fluid).layout.size):
            self.flaws.add(Flaw.NO_ANYON)
            return Window.placeholder(wall, left.fluid, right.fluid)
        found = relaxed_anyon(cylinder, wall, kind, (left.stage, right.stage))
        if not found.is_settled:
            self.flaws.add(Flaw.UNSETTLED_ANYON)
        variants = {"earlier wall": found.earlier, "narrower wall": found.narrower}
        return variants.get(self.resolution.run.variant, found.window)


def _wall_of(block: Block) -> Wall:
    """That of a block's one free anyon. A fluid's has no jump."""
    if block.cylinder.electrons or any(each.mode is None for each in block.quasiholes):
        raise only_in_a_model()
    left, right = Layout(block).outer_cuts
    for anyon in block.quasiholes:
        assert anyon.mode is not None
        added = charge_of(block.cylinder.state, anyon.type)
        return Wall(left, right, wall_jump(left, right, added, anyon.mode))
    return Wall(left, right, 0)
