"""Ground states of the infinite cylinder: transfer spectrum, entanglement spectrum, entropy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.fitting import Fit, fit_over_perimeters
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.resolution import COARSER_CUTOFF
from quasihole.contract.schmidt_weights import entropy_of, orbital_weights
from quasihole.contract.transfer_spectrum import decay_lengths, momentum_reach, resolving_errors
from quasihole.driver.measure import measure
from quasihole.driver.measurement import Observable
from quasihole.driver.prepared import Prepared
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture
from quasihole.observables.spectra import (
    SPECTRUM,
    draw_spectrum,
    listed_states,
    with_listed_weights,
)
from quasihole.results.canvas import Canvas
from quasihole.results.inputs import Inputs, cylinder_inputs, of_ground_state, without
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result
from quasihole.runtime.threads import parallel_map
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_cylinder
from quasihole.tuning import SURVEY_TOLERANCE


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ground(Result, kind="ground"):
    """One sector's ground state. The entanglement spectrum is that of bond 0."""

    root_pattern: str = quantity("root pattern from orbital 0")
    correlation_length: Measured = quantity("correlation length at zero momentum", units=LENGTH)
    entropy: Measured = quantity("entanglement entropy, mean over the cell's cuts")
    entropies: Measured = quantity("entanglement entropy of each cut", "cut")
    fidelity: Measured = quantity("overlap with the model state, per electron", controlled=False)
    bond_dimension: int = quantity("bond dimension")
    compressed_dimension: int = quantity("bond dimension after compression")
    momentum: Array = quantity("momentum transfer", "momentum", units="2 pi/L")
    decay_lengths: Measured = quantity(
        "decay lengths of the slowest modes", "momentum", "mode", units=LENGTH, controlled=False
    )
    slowest_momentum: int = quantity("momentum transfer of the slowest mode", units="2 pi/L")
    schmidt_weights: Measured = quantity("Schmidt weights", "schmidt_state")
    schmidt_charges: Array = quantity("charge left of the cut", "schmidt_state", units="e")
    schmidt_momenta: Array = quantity("descendant level", "schmidt_state", units="2 pi/L")

    @property
    def entanglement_energies(self) -> Array:
        """−ln of the Schmidt weights."""
        return np.asarray(-np.log(self.schmidt_weights.value))

    def controlled(self) -> dict[str, Measured]:
        """A relaxed state's correlation length settles far later than all else, so it is exempt."""
        return without(
            super().controlled(), "correlation_length" if self.inputs.get("relax") else ""
        )

    def draw(self, canvas: Canvas) -> None:
        """The decay lengths by momentum, and the entanglement spectrum."""
        transfer, spectrum = canvas.row(
            (r"momentum transfer $/\ (2\pi/L)$", r"decay length $/\,\ell$"),
            SPECTRUM,
        )
        for mode, errors in zip(
            self.decay_lengths.value.T, self.decay_lengths.errors.T, strict=True
        ):
            transfer.errorbar(self.momentum, mode, errors, fmt="o-")
        draw_spectrum(
            spectrum, self.schmidt_charges, self.schmidt_momenta, self.entanglement_energies
        )


@dataclass(frozen=True)
class GroundSpectra(Observable[Ground]):
    """The spectra of a ground state's transfer matrix, and of its reduced density matrices."""

    modes: int

    returns = Ground
    field_kinds: ClassVar = {"correlation_length": "mode", "decay_lengths": "modes by momentum"}

    def work(self, system: Mixture) -> Work:
        steps = 60 * self.modes * system.cylinder.perimeter
        return Work(system.blocks, banded_steps=steps, banded_held=15 * self.modes)

    def evaluate(self, system: Prepared) -> Numbers:
        cylinder, resolution, cut = system.cylinder, system.resolution, Layout(system.block).cut(0)
        cell = system.chains.cell(system.block, cut)
        momenta = np.arange(momentum_reach(cylinder.spacing, cylinder.level) + 1)
        tolerances = np.where(momenta, SURVEY_TOLERANCE, resolution.tolerance)
        # The other momenta take most of the time, and `align` does without them in this run.
        solved = momenta[:1] if resolution.run == COARSER_CUTOFF else momenta

        def modes(k: int) -> Array:
            side = cell, cut
            return decay_lengths(side, side, Fraction(k), self.modes, float(tolerances[k]))

        lengths = np.array(parallel_map(modes, solved.tolist()))
        blur = resolving_errors(cylinder, lengths, tolerances[solved, None], resolution.cutoff)
        spectra = [orbital_weights(cell, cut.after(step)) for step in range(len(cell.cuts))]
        entropies = np.array(list(map(entropy_of, spectra)))
        values = {
            "correlation_length": lengths[0, 0],
            "entropy": entropies.mean(),
            "entropies": entropies,
            "decay_lengths": lengths,
            "schmidt_weights": spectra[0],
        }
        exact = listed_states(spectra[0], system) | cell.description(cut)
        exact |= {
            "root_pattern": "".join(map(str, exact["root_pattern"])),
            "compressed_dimension": max(
                sum(states.size for states in bond.values()) for bond in cell.bonds.values()
            ),
            "momentum": momenta,
            "slowest_momentum": int(np.argmax(lengths[:, 0])),
        }
        solver = {"correlation_length": blur[0, 0], "decay_lengths": blur}
        return Numbers(values | cell.beside_model(), exact, {"solver": solver})

    def align(self, runs: list[Numbers]) -> list[Numbers]:
        """A run that has skipped some modes borrows them from the one before."""
        whole = runs[:1]
        for run in runs[1:]:
            own, before = (x.values["decay_lengths"] for x in (run, whole[-1]))
            lengths = np.vstack((own, before[len(own) :]))
            whole.append(replace(run, values=run.values | {"decay_lengths": lengths}))
        return with_listed_weights(whole)

    def result(self, fields: Values, inputs: Inputs) -> Ground:
        return Ground(inputs=of_ground_state(inputs) | {"modes": self.modes}, **fields)


def ground(cylinder: Cylinder | Block, sector: str = "1", modes: int = 1) -> Ground:
    """Measure the ground state of one topological sector on the infinite cylinder.

    Parameters
    ----------
    cylinder : Cylinder or Block
        A block must have no quasiholes, and brings its own sector.
    sector : str
        One of the state's labels.
    modes : int
        How many of the transfer matrix's slowest modes to give at each momentum.

    Returns
    -------
    Ground
        The `correlation_length`, the `decay_lengths`, the `entropy` and the `schmidt_weights`.

    Examples
    --------
    >>> import quasihole as qh
    >>> result = qh.ground(qh.Cylinder(qh.state("laughlin"), 12, 6))
    >>> round(result.correlation_length.value, 2)
    1.39
    """
    block = ground_state(cylinder, sector)
    if block.cylinder.electrons is not None:
        raise InputError(
            "A ground state's spectra need the infinite cylinder. Leave out electrons."
        )
    return measure(GroundSpectra(checks.whole_number(modes, "number of modes", 1, 6)), block)


def ground_state(system: Cylinder | Block, sector: str) -> Block:
    """A ground state, given by a cylinder and a sector or by a block."""
    if not isinstance(system, Block):
        return as_cylinder(system).with_quasiholes(tree=[sector])
    if system.quasiholes:
        raise InputError("A ground state has no quasiholes. Give the block's .cylinder.")
    if system.cylinder.state.sector(sector) not in ("1", system.tree[0]):
        raise InputError(f"The block is in the sector {system.tree[0]}. Leave out the sector.")
    return system


def topological_entropy(
    cylinder: Cylinder | Block, perimeters: Sequence[float], sector: str = "1"
) -> Fit:
    """Fit one sector's entropy across orbital cuts to the area law S = αL − γ + β/L.

    `entanglement` on a `Plane` is far more accurate.

    Parameters
    ----------
    cylinder : Cylinder or Block
        Gives the state and the level.
    perimeters : sequence of float
        At least three.
    sector : str
        One of the state's labels.

    Returns
    -------
    Fit
        Its `limit` is γ, and its `slope` is α.

    Examples
    --------
    >>> import quasihole as qh
    >>> cylinder = qh.Cylinder(qh.state("laughlin"), level=6)
    >>> qh.topological_entropy(cylinder, [8, 9, 10]).slope.value > 0
    True
    """
    block = ground_state(cylinder, sector)
    cylinder, sector = block.cylinder, block.tree[0]
    given = checks.listed(perimeters, "perimeter")
    lengths = {checks.length(each, "perimeter", *checks.PERIMETERS) for each in given}
    if len(lengths) < 3:
        raise InputError("A fit with an error needs at least three perimeters. Give more.")
    cylinders = [replace(cylinder, perimeter=perimeter) for perimeter in sorted(lengths)]
    found = [ground(each, sector) for each in cylinders]
    fit = fit_over_perimeters(
        [each.perimeter for each in cylinders],
        [each.entropy for each in found],
        "area-law",
        cylinder_inputs(cylinder) | {"perimeter": None, "sector": sector, "quantity": "entropy"},
    )
    is_fluid = None if found[0].is_fluid is None else all(each.is_fluid for each in found)
    return replace(fit, is_fluid=is_fluid)
