"""On the plane, the energy of one anyon or of a pinned pair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.driver.prepared import Prepared
from quasihole.energies.anyons import AnyonEnergies
from quasihole.exact.mixture import Mixture, sector_mean
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.result import (
    Energy,
    EnergyMeasurement,
    background_of,
    with_energy_errors,
)
from quasihole.results.inputs import Inputs
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import PlaneBlock


def anyon_energies(
    channels: Sequence[PlaneBlock],
    distances: Sequence[float],
    cylinder: Cylinder,
    interaction: Interaction,
) -> AnyonEnergies:
    """One anyon's creation energy, or a pair's energy by distance and then by channel."""
    pairs = [sector_mean(block, cylinder, [0, d]) for d in distances for block in channels]
    return AnyonEnergies([x.type for x in channels[0].quasiholes], pairs, cylinder, interaction)


@dataclass(frozen=True)
class QuasiholeEnergy(EnergyMeasurement[Energy]):
    """On the plane, one quasihole's creation energy, or a pair's energy in some channels."""

    channels: Sequence[PlaneBlock]
    interaction: Interaction
    is_list: bool
    """Whether the user gave a list of blocks, and gets a list of energies."""

    returns = Energy

    def _energies(self, cylinder: Cylinder) -> AnyonEnergies:
        first = self.channels[0]
        distances = [first.separation] if len(first.quasiholes) == 2 else []
        return anyon_energies(self.channels, distances, cylinder, self.interaction)

    def work(self, system: Mixture) -> Work:
        return self._energies(system.cylinder).work()

    def evaluate(self, system: Prepared) -> Numbers:
        energies = self._energies(system.cylinder).measure(system.chains, system.shape_of_images)
        values = {"energy": energies if self.is_list else energies[0]}
        if len(self.channels) > 1:
            values["splitting"] = np.ptp(energies)
        return with_energy_errors(Numbers(values), values, system, self.interaction)

    def result(self, fields: Values, inputs: Inputs) -> Energy:
        inputs = inputs | self.interaction.inputs
        trees = np.array([each.tree for each in self.channels])
        if self.is_list:
            order = np.argsort(fields["energy"].value)
            inputs["tree"], trees = None, trees[order]
            fields = fields | {"energy": fields["energy"][order]}
        convention = "of creating the quasihole, at a fixed field"
        if self.channels[0].quasiholes[0].type.flux < 0:
            convention = "of creating the quasielectron, at a fixed field"
            if self.channels[0].plane.state.policy.is_trial:
                convention += ". It is a trial state, so this is variational"
        convention += f". {background_of(self.interaction)}"
        if len(self.channels[0].quasiholes) == 2:
            convention = "of the pair in each fusion channel, from infinite separation"
        return Energy(inputs=inputs, convention=convention, trees=trees, **fields)
