"""The model state that a relaxed one starts from, and is compared with."""

import math
from dataclasses import replace

import numpy as np

from quasihole.compress.fixed_points import Cell, fixed_point
from quasihole.compress.resolution import FINEST, Run, resolution
from quasihole.compress.workspace import ModelChains, Workspace
from quasihole.dmrg.fluid import Fluid
from quasihole.exact.auxiliary_space import Cut, unit_cell
from quasihole.runtime.cache import Matrices, cached
from quasihole.states.cylinder import Cylinder
from quasihole.tensors.environment import Environment
from quasihole.tensors.tiles import Tiling
from quasihole.tuning import LOOSEST_CUTOFF, START_CUTOFF

_MODELS = Workspace()


def _model_cell(model: Cylinder, cut: Cut, run: Run = FINEST) -> Cell:
    """The model's cell that holds a relaxed state's bond."""
    state = model.state
    own = Cut.through(state, cut.sector, cut.charge)
    label = next(x for x in state.sectors if own in unit_cell(Cut.default(state, x)))
    block = model.with_quasiholes(tree=[label])
    return ModelChains(_MODELS, resolution(model, run)).cell(block, own)


def first_fluid(cylinder: Cylinder, cuts: tuple[Cut, ...], cutoff: float = START_CUTOFF) -> Fluid:
    """Where a cell's sweeps start: the model at the cylinder's level, or else the root pattern."""
    if (state := cylinder.state.model) is None:
        return Fluid.of_root(cuts)

    def compute() -> Matrices:
        model = replace(
            cylinder, state=state, cutoff=LOOSEST_CUTOFF * min(cutoff / START_CUTOFF, 1)
        )
        return Fluid.of_cell(_model_cell(model, cuts[0]), cuts, cutoff).as_matrices()

    title = f"{state}, perimeter {cylinder.perimeter:g}: start of the sweeps"
    inputs = state, cylinder.perimeter, cylinder.level, cuts[0].sector, cuts[0].charge, cutoff
    return Fluid.from_matrices(cuts, iter(cached(title, inputs, compute, cylinder.cache)))


def fidelity(cell: Cell, model: Cylinder, decades: int) -> float:
    """A cell's overlap with a model, per electron. The model loses a level with each decade."""
    other = _model_cell(model, cell.cuts[0], Run(decades, decades))
    sites = [(other.sites[a], cell.sites[b]) for a, b in zip(other.cuts, cell.cuts, strict=True)]
    rows, columns = (site.bond for site in sites[0])
    tiling = Tiling.band(rows, columns, {charge: [0] for charge in rows.keys() & columns})
    guess = Environment(tiling, np.random.default_rng(0).standard_normal(tiling.size))
    growth, _ = fixed_point(sites, guess, model.spacing, cell.resolution)
    return math.exp(growth / model.state.filling)
