"""One stage: a fluid's sweeps at one cutoff, until its cells are alike. The cache keeps it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quasihole import tuning
from quasihole.compress.precision import precision_for
from quasihole.compress.resolution import FINEST, Resolution
from quasihole.contract.transfer_spectrum import decay_lengths
from quasihole.dmrg.fluid import Fluid
from quasihole.dmrg.growth import GrownCell, InfiniteEnd, grown_cells, has_settled
from quasihole.dmrg.model_state import first_fluid
from quasihole.dmrg.rules import checked_bytes, rules_at
from quasihole.dmrg.sweep import Rules, Sweep
from quasihole.errors import ConvergenceError
from quasihole.exact.auxiliary_space import Cut
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.cache import Matrices, cached
from quasihole.runtime.progress import Progress
from quasihole.runtime.team import lazy
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Cylinder


class Request(NamedTuple):
    """What a stage is to do."""

    cutoff: float
    least_length: float = 0.0
    """The length of fluid that its sweeps must add."""
    is_rough: bool = False
    """Whether its operator is cut far more than usual."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Where the sweeps at one cutoff have led."""

    cylinder: Cylinder
    request: Request
    fluid: Fluid
    is_settled: bool = True
    correlation_length: float = 0.0
    """It is infinite if the sweeps have found no fluid. That of a start is not known, and 0."""
    needed: float = 0.0
    """The bytes that its sweeps took."""
    halfway_cell: GrownCell | None = None

    @property
    def cutoff(self) -> float:
        """That of its sweeps."""
        return self.request.cutoff

    @property
    def name(self) -> object:
        """What anything that is made from it depends on."""
        return self.request, self.fluid.digest

    @lazy
    def halfway(self) -> "Stage | None":
        """The same after half of its sweeps, unless it was then a sum of two states."""
        with contextlib.suppress(ConvergenceError):
            if self.halfway_cell:
                fluid, length = _closed(
                    self.halfway_cell, self.fluid.cuts, self.cylinder, self.cutoff
                )
                return replace(self, fluid=fluid) if length < tuning.LONGEST_MEASURED else None
        return None

    @lazy
    def thinned(self) -> "Stage":
        """The same at ten times the cutoff, by truncation alone."""
        solved = self.fluid.solved(self.cylinder.spacing, _resolution(self.cylinder, self.cutoff))
        request = self.request._replace(cutoff=10 * self.cutoff)
        fluid = Fluid.of_cell(solved, self.fluid.cuts, request.cutoff)
        return replace(self, request=request, fluid=fluid)


def stage_after(before: Stage, model: Fluid | None, request: Request, memory: float) -> Stage:
    """The stage that goes on from another, or from the `model` if that has less energy.

    A coarse stage may have dropped a part of the model that the sweeps cannot grow again.
    """
    cylinder, cuts = before.cylinder, before.fluid.cuts
    is_rival = model and model is not before.fluid and request.cutoff >= tuning.START_CUTOFF
    starts = [before.fluid, model] if model and is_rival else [before.fluid]
    place = as_relaxed(cylinder.state).digest, cylinder.perimeter, cuts[0].sector, cuts[0].charge
    facts, *matrices = cached(
        f"{cylinder.state}, perimeter {cylinder.perimeter:g}: cutoff {request.cutoff:g}",
        (place, request, [x.digest for x in starts], model and (model.digest, cylinder.level)),
        lambda: _swept(cylinder, starts, model, request, memory),
        cylinder.cache,
    )
    (is_settled, length, needed), stored = facts[0].tolist(), iter(matrices)
    fluid = Fluid.from_matrices(cuts, stored)
    halfway = GrownCell.from_matrices(stored) if math.isfinite(length) else None
    return Stage(cylinder, request, fluid, bool(is_settled), length, needed, halfway)


def _swept(
    cylinder: Cylinder, starts: list[Fluid], model: Fluid | None, request: Request, memory: float
) -> Matrices:
    cutoff, rules = request.cutoff, rules_at(cylinder, request.cutoff, request.is_rough)
    (start, ends), cuts = _lowest(starts, rules, cylinder.spacing), starts[0].cuts
    lengths = np.maximum(tuning.STAGE_LENGTHS, request.least_length)
    least, most = lengths / (2 * len(cuts) * cylinder.spacing)  # Only every second cell is seen.
    cells, needed = list[GrownCell](), 0.0

    def energy() -> str:
        of_cell = cells[-1].energy if cells[1:] else ends[0].cell_energy
        each = of_cell / (len(cuts) * float(cylinder.state.filling))
        return f"energy {rules.operator.unit * each + rules.operator.offset:.6f}"

    def watch(sweep: Sweep) -> None:
        nonlocal needed
        needed = max(needed, checked_bytes(sweep, cutoff, memory))
        title = f"Relaxing: cutoff {cutoff:g}, bond dimension {len(sweep.weights)}, {energy()}"
        progress.show(title, len(cells), math.ceil(2 * least))

    fluid, length, is_settled = start, math.inf, False
    # A state that falls apart, as under an attraction, keeps the infinite length.
    with Progress() as progress, contextlib.suppress(ConvergenceError), _noting(energy):
        for cell in grown_cells(start, ends, rules, watch):
            cells.append(cell)
            if len(cells) > max(least, 2):
                is_settled = has_settled(cells, ends[0].cell_energy, cutoff)
                if is_settled or len(cells) > most:
                    break
        if cells[-1].distance(cells[-2]) < tuning.UNLIKE_CELLS:
            fluid, length = _closed(cells[-1], cuts, cylinder, cutoff)
            if model and (exact := _model_if_lower(cylinder, fluid, model, cutoff)):
                fluid, length, is_settled = exact, _length(exact, cylinder, cutoff), True
    halfway = cells[(len(cells) - 1) // 2].as_matrices() if math.isfinite(length) else []
    return [np.array([[is_settled, length, needed]]), *fluid.as_matrices(), *halfway]


@contextlib.contextmanager
def _noting(energy: Callable[[], str]) -> Iterator[None]:
    """Ctrl-C gives the sweeps' own energy, since a cylinder has no other result before its end."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(
            f"The sweeps had reached the {energy()} per particle. That has no error yet, and "
            "leaves out the interaction's far tail"
        )
        raise


def _lowest(fluids: list[Fluid], rules: Rules, spacing: float) -> tuple[Fluid, list[InfiniteEnd]]:
    """The one with the least energy, and its left and right end."""
    tasks = [(fluids[0], False), *((each, True) for each in fluids)]
    right, *lefts = parallel_map(lambda x: InfiniteEnd(*x, rules.operator, spacing), tasks)
    best = int(np.argmin([each.cell_energy for each in lefts]))
    if best > 0:
        right = InfiniteEnd(fluids[best], False, rules.operator, spacing)
    return fluids[best], [lefts[best], right]


def _model_if_lower(cylinder: Cylinder, swept: Fluid, start: Fluid, cutoff: float) -> Fluid | None:
    """The model at a cutoff, if pseudopotentials give it less energy than the sweeps' result.

    It may be their exact ground state. On a thin cylinder at 1/5 its gap is smaller than the terms
    that the sweeps leave out, so they drift away from it.
    """
    if any(term.has_background for term in as_relaxed(cylinder.state).interaction.terms):
        return None
    operator = rules_at(cylinder, tuning.SMALLEST_STAGE, False).operator

    def energy(fluid: Fluid) -> float:
        return InfiniteEnd(fluid, True, operator, cylinder.spacing).cell_energy

    dropped = len(start.cuts) * max(start.dimension, 100) * tuning.START_CUTOFF
    if (reached := energy(swept)) < energy(start) - dropped:
        return None
    model = first_fluid(cylinder, start.cuts, cutoff)
    return model if energy(model) < reached else None


def _closed(
    cell: GrownCell, cuts: tuple[Cut, ...], cylinder: Cylinder, cutoff: float
) -> tuple[Fluid, float]:
    """The infinite chain of a cell, and its correlation length."""
    resolution = _resolution(cylinder, cutoff)
    fluid = Fluid.of_cell(cell.closed(cuts, cylinder.spacing, resolution), cuts, cutoff / 10)
    return fluid, _length(fluid, cylinder, cutoff)


def _length(fluid: Fluid, cylinder: Cylinder, cutoff: float) -> float:
    """A correlation length, which is infinite if the fluid is not uniform."""
    side = fluid.solved(cylinder.spacing, _resolution(cylinder, cutoff)), fluid.cuts[0]
    # A stripe along the axis shows only in the modes that go once around the cylinder.
    (length,), (around,) = parallel_map(
        lambda momentum: decay_lengths(side, side, Fraction(momentum), 1, 1e-3), (0, 1)
    )
    is_uniform = length >= 0 and 0 <= around < 2 * tuning.LONGEST_MEASURED
    return float(length) if is_uniform else math.inf


def _resolution(cylinder: Cylinder, cutoff: float) -> Resolution:
    """That to which a stage's fixed points are solved."""
    return Resolution(cylinder.level, cutoff / 100, FINEST, precision_for(cylinder.spacing, cutoff))
