"""The result of `energy`, which three measurements return."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.estimate import Numbers
from quasihole.arrays import Array
from quasihole.driver.measurement import Observable, Returned
from quasihole.driver.prepared import Prepared
from quasihole.interactions.two_body import Interaction
from quasihole.results.canvas import Canvas, K, R, band, in_units
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result
from quasihole.states.hall import HallState
from quasihole.states.plane import PLANE_ENERGY_TOLERANCE


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Energy(Result, kind="energy"):
    """An energy, or one per channel. The last five fields belong to an infinite ground state."""

    convention: str = quantity("what the energy is")
    energy: Measured = quantity("energy", "eigenvalue", units=ENERGY)
    splitting: Measured = quantity("highest energy minus lowest", units=ENERGY)
    fidelity: Measured = quantity("overlap with the model state, per electron", controlled=False)
    reference_separation: float = quantity("separation at which the mean energy is 0", units=LENGTH)
    trees: Array = quantity("fusion trees", "row", "label")
    hamiltonian: Measured = quantity("Hamiltonian matrix", "row", "column", units=ENERGY)
    overlap: Measured = quantity("overlap matrix, on the same scale", "row", "column")
    r: Array = quantity("distance along the axis", "r", units=LENGTH)
    pair_correlation: Measured = quantity("pair correlation g(r)", "r", controlled=False)
    k: Array = quantity("wave number along the axis", "k", units=f"1/({LENGTH})")
    structure_factor: Measured = quantity("static structure factor S(k)", "k", controlled=False)
    guiding_centre_structure_factor: Measured = quantity(
        "1 + exp(k^2/2) (S(k) - 1), per particle", "k", controlled=False
    )

    def draw(self, canvas: Canvas) -> None:
        """The energies, or a ground state's g(r) and S(k)."""
        if self.pair_correlation is None:
            (panel,) = canvas.row(("eigenvalue", in_units("energy", ENERGY)))
            values = np.atleast_1d(self.energy.value)
            panel.errorbar(
                range(len(values)), values, np.ravel(self.energy.errors), fmt="_", markersize=30
            )
            panel.set(xticks=range(len(values)), xlim=(-0.5, len(values) - 0.5))
            return
        pairs, structure = canvas.row((R, "$g(r)$"), (K, "$S(k)$"))
        band(pairs, self.r, self.pair_correlation)
        band(structure, self.k, self.structure_factor)


class EnergyMeasurement(Observable[Returned]):
    """Any measurement of energies. They are small, so the plane has a finer default tolerance."""

    def default_tolerance(self, state: HallState) -> float:
        return PLANE_ENERGY_TOLERANCE


def with_energy_errors(
    numbers: Numbers,
    names: Iterable[str],
    system: Prepared,
    interaction: Interaction | None,
    count: int = 1,
    with_potential: bool = False,
) -> Numbers:
    """A run's numbers, with the errors of its energies that no coarser run shows."""
    bounds, fields = system.energy_errors(interaction, count, with_potential), list(names)
    errors = {source: dict.fromkeys(fields, size) for source, size in bounds.items()}
    notes = numbers.notes
    if interaction and interaction.unknown.size > interaction.size * PLANE_ENERGY_TOLERANCE / 10:
        notes += (f"The errors are wide, since {interaction.unknown.remedy}",)
    return replace(numbers, errors={**numbers.errors, **errors}, notes=notes)


def backgrounds_of(interaction: Interaction) -> set[bool]:
    """Whether its terms have a background: all do, none does, or it differs between them."""
    return {term.has_background for term in (interaction.whole or interaction).terms}


def background_of(interaction: Interaction) -> str:
    """What a creation energy's convention must say of the background."""
    neutralized, backgrounds = (
        "A uniform background neutralizes the fluid",
        backgrounds_of(interaction),
    )
    if all(backgrounds):
        return neutralized
    shift = (interaction.whole or interaction).unneutralized / (2 * np.pi)
    return (
        f"{neutralized}, in all terms but the pseudopotentials. " if any(backgrounds) else ""
    ) + (
        "Pseudopotentials get no background. The same V(q) as a function gets one, which adds "
        f"{shift:z.6g} times the filling times the missing charge"
    )
