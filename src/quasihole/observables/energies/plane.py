"""Quasiholes' energies on the plane: a sector mean, less the ground state's and the images'."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture, sector_mean
from quasihole.interactions.two_body import Interaction
from quasihole.observables.densities.plane import round_quasiholes
from quasihole.observables.energies.hamiltonian import (
    Hamiltonian,
    Matrices,
    energy_noise,
)
from quasihole.observables.energies.result import Energy, EnergyMeasurement
from quasihole.results.inputs import Inputs
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import PlaneBlock


class SectorEnergies:
    """The energy above the ground state's in the states of some sector means, with their images.

    All are swept in one window and one basis with the ground state, so that the edges cancel.
    """

    def __init__(self, means: Sequence[Mixture], ground: Mixture, interaction: Interaction) -> None:
        self._ground = ground
        self._sets = list(dict.fromkeys(x.blocks for mean in (*means, ground) for x in mean.states))
        self._hamiltonian = Hamiltonian(
            self._sets, interaction, (), interaction.material, None, aligned=True
        )
        self.work = self._hamiltonian.work

    def matrices(self, system: Prepared) -> dict[tuple[Block, ...], Matrices]:
        """H and G between the blocks of each state. Only their means over the sectors are right."""
        found = dict(zip(self._sets, self._hamiltonian.matrices(system.chains), strict=True))
        ground = self._ground.mean(lambda x: found[x.blocks].energy_of(x.coefficients))
        left_out = functools.cache(self._hamiltonian.operator(system.resolution).left_out)
        filling = system.cylinder.state.filling
        for blocks, each in found.items():
            shift = (
                left_out(-float(filling * sum(x.type.flux for x in blocks[0].quasiholes))) - ground
            )
            found[blocks] = Matrices(each.hamiltonian + shift * each.gram, each.gram)
        return found


class PlaneEnergies:
    """One quasihole's creation energy, or a pair's energy in some channels at some distances."""

    def __init__(
        self,
        channels: Sequence[PlaneBlock],
        distances: Sequence[float],
        cylinder: Cylinder,
        interaction: Interaction,
    ) -> None:
        first = self._pair = channels[0]
        self._interaction, self._distances = interaction, distances
        self._pairs = [[sector_mean(x, cylinder, [0, d]) for x in channels] for d in distances]
        self._alone = [
            sector_mean(first.only(n), cylinder, [0]) for n in range(len(first.quasiholes))
        ]
        ground = sector_mean(first.plane.with_quasiholes(), cylinder, [])
        self._sectors = SectorEnergies(
            [*itertools.chain(*self._pairs), *self._alone], ground, interaction
        )

    def work(self) -> Work:
        """What one run takes."""
        closest = self._pairs[np.argmin(self._distances)][0] if self._pairs else self._alone[0]
        return replace(self._sectors.work(), blocks=closest.blocks)

    def energies(self, system: Prepared) -> Array:
        """The creation energy, or the pair's from infinite separation by distance and channel."""
        found, shapes = self._sectors.matrices(system), round_quasiholes(self._pair, system)

        def form(k: Array) -> Array:
            squared_form = self._interaction.material.form_factor(k) ** 2
            return np.asarray(squared_form * shapes[0].transform(k) * shapes[-1].transform(k))

        def mean(sectors: Mixture) -> float:
            return float(sectors.mean(lambda x: found[x.blocks].energy_of(x.coefficients)))

        images = functools.partial(self._interaction.image_energy, system.cylinder.perimeter, form)
        singles = sum(map(mean, self._alone))
        if len(self._alone) == 1:
            return np.array(singles - images(0) / 2)
        pairs = np.array([list(map(mean, row)) for row in self._pairs])
        return np.asarray(pairs - singles - np.array([images(d) for d in self._distances])[:, None])


@dataclass(frozen=True)
class QuasiholeEnergy(EnergyMeasurement[Energy]):
    """On the plane, one quasihole's creation energy, or a pair's energy in some channels."""

    channels: Sequence[PlaneBlock]
    interaction: Interaction
    is_list: bool
    """Whether the user gave a list of blocks, and gets a list of energies."""

    returns = Energy

    def _energies(self, cylinder: Cylinder) -> PlaneEnergies:
        first = self.channels[0]
        distances = [first.separation] if len(first.quasiholes) == 2 else []
        return PlaneEnergies(self.channels, distances, cylinder, self.interaction)

    def work(self, system: Mixture) -> Work:
        return self._energies(system.cylinder).work()

    def evaluate(self, system: Prepared) -> Numbers:
        energies = np.ravel(self._energies(system.cylinder).energies(system))
        values = {"energy": energies if self.is_list else energies[0]}
        if len(self.channels) > 1:
            values["splitting"] = np.ptp(energies)
        return Numbers(
            values, errors={"solver": dict.fromkeys(values, energy_noise(system.resolution))}
        )

    def result(self, fields: Values, inputs: Inputs) -> Energy:
        inputs = inputs | self.interaction.inputs
        trees = np.array([each.tree for each in self.channels])
        if self.is_list:
            order = np.argsort(fields["energy"].value)
            inputs["tree"], trees = None, trees[order]
            fields = fields | {"energy": fields["energy"][order]}
        convention = "of creating the quasihole, at a fixed field and background"
        if len(self.channels[0].quasiholes) == 2:
            convention = "of the pair in each fusion channel, from infinite separation"
        return Energy(inputs=inputs, convention=convention, trees=trees, **fields)
