"""Ground states of the infinite cylinder: transfer spectrum, entanglement spectrum, entropy."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.accuracy.fitting import Fit, fit_over_perimeters
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.schmidt_weights import Weights, entropy_of, listed_weights, orbital_weights
from quasihole.contract.transfer_spectrum import (
    decay_lengths,
    momentum_reach,
    resolving_errors,
)
from quasihole.errors import InputError
from quasihole.exact.auxiliary_space import bond_dimension, root_pattern
from quasihole.exact.insertions import Layout
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_of
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_cylinder
from quasihole.tuning import ROUGH_TOLERANCE


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ground(Result, kind="ground"):
    """One sector's ground state. The entanglement spectrum is that of bond 0."""

    root_pattern: str = quantity("root pattern from orbital 0")
    correlation_length: Measured = quantity("correlation length at zero momentum", units=LENGTH)
    entropy: Measured = quantity("entanglement entropy, mean over the cell's cuts")
    entropies: Measured = quantity("entanglement entropy of each cut", "cut")
    bond_dimension: int = quantity("bond dimension")
    compressed_dimension: int = quantity("bond dimension after compression")
    momentum: Array = quantity("momentum transfer", "momentum", units="2 pi/L")
    decay_lengths: Measured = quantity(
        "decay lengths of the slowest modes", "momentum", "mode", units=LENGTH, headline=False
    )
    slowest_momentum: int = quantity("momentum transfer of the slowest mode", units="2 pi/L")
    schmidt_weights: Measured = quantity("Schmidt weights", "schmidt_state")
    schmidt_charges: Array = quantity("charge left of the cut", "schmidt_state", units="e")
    schmidt_momenta: Array = quantity("descendant level", "schmidt_state", units="2 pi/L")

    @property
    def entanglement_energies(self) -> Array:
        """−ln of the Schmidt weights."""
        return np.asarray(-np.log(self.schmidt_weights.value))


class _Outcome(NamedTuple):
    lengths: Array
    entropies: Array
    weights: Weights
    dimension: int


def ground(cylinder: Cylinder | Block, sector: str = "1", modes: int = 1) -> Ground:
    """The ground state in a topological sector, with the slowest `modes` at each momentum.

    A block without quasiholes brings its own sector.
    """
    cylinder, sector = cylinder_and_sector(cylinder, sector)
    if cylinder.electrons is not None:
        raise InputError(
            "A ground state's spectra need the infinite cylinder. Leave out electrons."
        )
    modes = checks.whole_number(modes, "number of modes", 1, 6)
    block = cylinder.with_quasiholes(tree=[sector])
    cut, estimator = (
        Layout(block).cut(0),
        Estimator([block], Work(60 * modes * cylinder.perimeter, banded_held=15 * modes)),
    )
    momenta = np.arange(momentum_reach(cylinder.spacing, cylinder.level) + 1)

    def tolerances(resolution: Resolution) -> Array:
        return np.where(momenta, ROUGH_TOLERANCE, resolution.tolerance)

    by_level: dict[int, Resolution] = {}

    @functools.cache
    def lengths_at(momentum: int, tolerance: float, resolution: Resolution) -> Array:
        side = WORKSPACE.bulk(block).cell(cut, resolution), cut
        return decay_lengths(side, side, Fraction(momentum), modes, tolerance)

    def measure(resolution: Resolution) -> _Outcome:
        cell = WORKSPACE.bulk(block).cell(cut, resolution)
        # The surveyed modes' own tolerance hides the cutoff's effect, so no run is spent on that.
        lengths = [
            lengths_at(
                momentum,
                tolerance,
                resolution if not momentum else by_level.setdefault(resolution.level, resolution),
            )
            for momentum, tolerance in enumerate(tolerances(resolution).tolist())
        ]
        spectra = [orbital_weights(cell, cut.after(step)) for step in range(len(cell.cuts))]
        dimension = max(sum(x.size for x in bond.values()) for bond in cell.bonds.values())
        entropies = np.array(list(map(entropy_of, spectra)))
        return _Outcome(np.array(lengths), entropies, spectra[0], dimension)

    outcomes = estimator.repeat(measure)
    finest = outcomes[0]
    weights, labels = listed_weights(cylinder, [x.weights for x in outcomes], estimator.finest)
    values = [
        {
            "correlation_length": x.lengths[0, 0],
            "entropy": x.entropies.mean(),
            "entropies": x.entropies,
            "decay_lengths": x.lengths,
            "schmidt_weights": own,
        }
        for x, own in zip(outcomes, weights, strict=True)
    ]
    solver = resolving_errors(
        cylinder, finest.lengths, tolerances(estimator.finest)[:, None], estimator.finest.cutoff
    )
    lengths = {"correlation_length": solver[0, 0], "decay_lengths": solver}
    return Ground(
        inputs=inputs_of(cylinder, sector=block.tree[0], modes=modes),
        notes=estimator.notes,
        root_pattern="".join(map(str, root_pattern(cut))),
        bond_dimension=bond_dimension(cut, estimator.finest.level),
        compressed_dimension=finest.dimension,
        momentum=momenta,
        slowest_momentum=int(np.argmax(finest.lengths[:, 0])),
        **labels,
        **estimator.fields(values, lengths, solver=lengths),
    )


def cylinder_and_sector(system: Cylinder | Block, sector: str) -> tuple[Cylinder, str]:
    """A ground state, given by a cylinder and a sector or by a block."""
    if not isinstance(system, Block):
        return as_cylinder(system), sector
    if system.quasiholes:
        raise InputError("A ground state has no quasiholes. Give the block's .cylinder.")
    if system.cylinder.state.sector(sector) not in ("1", system.tree[0]):
        raise InputError(f"The block is in the sector {system.tree[0]}. Leave out the sector.")
    return system.cylinder, system.tree[0]


def topological_entropy(
    cylinder: Cylinder | Block, perimeters: Sequence[float], sector: str = "1"
) -> Fit:
    """Fit S = αL − γ + β/L over `perimeters`, at the cylinder's level. Its `limit` is γ."""
    cylinder, sector = cylinder_and_sector(cylinder, sector)
    given = checks.listed(perimeters, "perimeter")
    lengths = {checks.real_number(each, "perimeter", *checks.PERIMETERS) for each in given}
    if len(lengths) < 3:
        raise InputError("A fit with an error needs at least three perimeters. Give more.")
    cylinders = [replace(cylinder, perimeter=perimeter) for perimeter in sorted(lengths)]
    entropies = [ground(each, sector).entropy for each in cylinders]
    return fit_over_perimeters(
        [each.perimeter for each in cylinders],
        entropies,
        "area-law",
        inputs_of(cylinder, perimeter=None, sector=sector, quantity="entropy"),
    )
