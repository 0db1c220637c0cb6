"""The chains of a relaxed state's run: a stage of its fluids, with an anyon's window between."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from quasihole.compress.chain import Chain
from quasihole.compress.resolution import Resolution
from quasihole.dmrg.anyon import relaxed_anyon
from quasihole.dmrg.fluid import SolvedCell
from quasihole.dmrg.labels import root_path
from quasihole.dmrg.stages import Descent, Relaxation
from quasihole.dmrg.window import Wall
from quasihole.errors import only_in_a_model
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import charge_of
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Block, Cylinder, advised_level
from quasihole.tuning import LONGEST_MEASURED

RELAXATIONS = Shared(Relaxation, most=16)
SMALLEST_CUTOFF = 1e-13
"""The eigenvalues of a density matrix resolve no less."""


UNSETTLED = "The sweeps have not settled, so the errors are rough. Try another perimeter."


def _key(cylinder: Cylinder, cut: Cut) -> tuple[object, ...]:
    level = min(cylinder.level, max(advised_level(cylinder.state, cylinder.perimeter), 4))
    return as_relaxed(cylinder.state), cylinder.perimeter, unit_cell(cut)[0], level, cylinder.cache


def _wanted(cylinder: Cylinder) -> tuple[float | None, float | None]:
    return cylinder.cutoff and max(cylinder.cutoff, SMALLEST_CUTOFF), cylinder.max_memory


def descent(cylinder: Cylinder, cut: Cut) -> Descent:
    """The stages of the sector that holds a bond."""
    return RELAXATIONS(*_key(cylinder, cut)).descent(*_wanted(cylinder))


def known_descents(cylinder: Cylinder) -> list[Descent]:
    """Those of a cylinder's sectors that have been relaxed."""
    keys = {_key(cylinder, Cut.default(cylinder.state, x)) for x in cylinder.state.sectors}
    begun = [RELAXATIONS(*key) for key in keys if key in RELAXATIONS]
    return [x for each in begun if (x := each.descents.get(_wanted(cylinder)))]


class RelaxedCell(SolvedCell):
    """One run's stage of a sector."""

    def __init__(self, cylinder: Cylinder, cut: Cut, run: Resolution) -> None:
        self._relaxation, stages = RELAXATIONS(*_key(cylinder, cut)), descent(cylinder, cut).stages
        *before, stage = stages[: max(len(stages) - run.run.decades, 1)]
        if run.run.variant == "rough" and before:
            stage = self._relaxation.following(before, stage.cutoff, math.inf, rough=True)
            stage = stage if stage.correlation_length < LONGEST_MEASURED else before[-1]
        self.fluid = fluid = stage.earlier if run.run.variant == "earlier" else stage.fluid
        self.cutoff = min(stage.cutoff, 1e-3)
        self.stage = replace(stage, fluid=fluid, name=(stage.name, fluid is stage.fluid))
        self._has_model = as_relaxed(cylinder.state).model is not None
        guess = {key: np.diag(s) for key, s in fluid.values[0].items()}
        super().__init__(fluid.cuts, fluid.sites(), (guess, guess), cylinder.spacing, run)

    def description(self, cut: Cut) -> dict[str, Any]:
        return {"root_pattern": root_path(cut)[0], "bond_dimension": self.fluid.dimension}

    def beside_model(self) -> dict[str, float]:
        return {"fidelity": self._relaxation.fidelity(self, self.cutoff)} if self._has_model else {}


class RelaxedChains:
    """The `Chains` of a relaxed state."""

    def __init__(self, resolution: Resolution) -> None:
        self.resolution, self._cells = resolution, Shared(RelaxedCell)
        self._walls, self.notes = Shared(self._with_wall), list[str]()

    def cell(self, block: Block, cut: Cut) -> RelaxedCell:
        return self._cells(
            replace(block.cylinder, translation=0), unit_cell(cut)[0], self.resolution
        )

    def of(self, block: Block, for_overlaps: bool = False) -> Chain:
        if block.cylinder.electrons or any(each.mode is None for each in block.quasiholes):
            raise only_in_a_model()
        if block.quasiholes:
            return self._walls(block)
        layout = Layout(block)
        cell = self.cell(block, layout.cut(0))
        return Chain(
            lambda bond: cell.sites[layout.cut(bond)],
            {},
            lambda bond: cell.left[layout.cut(bond)],
            lambda bond: cell.right[layout.cut(bond)],
            0,
            layout.history,
        )

    def _with_wall(self, block: Block) -> Chain:
        (anyon,), layout = block.quasiholes, Layout(block)
        assert anyon.mode is not None
        wall = Wall(*layout.outer_cuts, charge_of(block.cylinder.state, anyon.type), anyon.mode)
        left, right = (self.cell(block, cut) for cut in layout.outer_cuts)
        found = _ANYONS(replace(block.cylinder, translation=0), wall, (left.stage, right.stage))
        if not found.is_settled:
            self.notes.append(UNSETTLED)
        window = {"earlier wall": found.earlier, "narrower wall": found.narrower}.get(
            self.resolution.run.variant, found.window
        )
        sites = window.sites(wall, (left.fluid, right.fluid))
        first, last = min(sites), max(sites)

        def history(orbital: int) -> tuple[Hashable, Hashable]:
            """Outside the window it has a ground state's, and shares that state's sweeps."""
            return (
                (layout.cut(orbital, 0), (wall,) * (orbital >= first), ()),
                (layout.cut(orbital, 1), (wall,) * (orbital <= last), ()),
            )

        return Chain(
            lambda j: sites.get(j) or (left if j < 0 else right).sites[wall.cut(j)],
            {first: [], last + 1: []},
            lambda bond: left.left[layout.cut(bond, 0)],
            lambda bond: right.right[layout.cut(bond, 1)],
            0,
            history,
        )


_ANYONS = Shared(relaxed_anyon, most=16)
