"""A ground state's energy per particle, pair correlation and structure factor."""

from dataclasses import dataclass

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.driver.prepared import Prepared
from quasihole.energies.ground import RADII, WAVE_NUMBERS
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.result import (
    Energy,
    EnergyMeasurement,
    backgrounds_of,
    with_energy_errors,
)
from quasihole.results.inputs import Inputs, of_all_channels


def correlation_work(system: Mixture) -> Work:
    """The work of `pair_correlations` in each sector: a string for each orbital and momentum."""
    cylinder, sectors = system.cylinder, system.without_translates()
    steps = len(sectors.states) * cylinder.state.cell * cylinder.perimeter**2
    return Work(sectors.blocks, banded_steps=steps)


@dataclass(frozen=True)
class GroundEnergy(EnergyMeasurement[Energy]):
    """The energy per particle of an infinite ground state, with g(r) and S(k) along the axis."""

    interaction: Interaction
    is_list: bool
    """Whether the user gave a list of blocks, whose inputs name no single tree."""

    returns = Energy

    def work(self, system: Mixture) -> Work:
        return correlation_work(system)

    def evaluate(self, system: Prepared) -> Numbers:
        values = system.ground_correlations(self.interaction)
        values |= system.sector_mean(
            lambda x: x.chains.cell(x.block, Layout(x.block).cut(0)).beside_model()
        )
        numbers = Numbers(values, {"r": RADII, "k": WAVE_NUMBERS})
        return with_energy_errors(numbers, ["energy"], system, self.interaction, count=0)

    def result(self, fields: Values, inputs: Inputs) -> Energy:
        inputs = inputs | self.interaction.inputs
        backgrounds = backgrounds_of(self.interaction)
        neutralized = any(backgrounds)
        if inputs.get("plane"):
            inputs |= {"tree": None} if self.is_list else {}
            convention = "per particle, with the background" if neutralized else "per particle"
        else:
            inputs = (of_all_channels(inputs) if self.is_list else inputs) | {"potential": None}
            convention = "per particle, with its images"
            convention += " and the background" if neutralized else ""
        if len(backgrounds) > 1:
            convention += ", which the pseudopotentials do not get"
        return Energy(inputs=inputs, convention=convention, **fields)
