"""Quasiholes' energies on the plane: a sector mean, less the ground state's and the images'."""

import cmath
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture, sector_mean
from quasihole.interactions.two_body import Interaction
from quasihole.observables.densities.plane import round_quasiholes
from quasihole.observables.energies.hamiltonian import (
    Hamiltonian,
    Matrices,
    energy_noise,
    interaction_inputs,
)
from quasihole.observables.energies.result import Energy, EnergyMeasurement
from quasihole.results.inputs import Inputs
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import PlaneBlock
from quasihole.states.superposition import Superposition


class PlaneEnergies:
    """One quasihole's creation energy, or a pair's energy in some channels at some distances.

    All are swept in one window and one basis with the ground state, so that the edges cancel. With
    `angles`, so is the pair at the first distance, turned by each in the ket and back in the bra.
    """

    def __init__(
        self,
        channels: Sequence[PlaneBlock],
        distances: Sequence[float],
        cylinder: Cylinder,
        interaction: Interaction,
        angles: Sequence[float] = (),
    ) -> None:
        first = self._pair = channels[0]
        self._cylinder, self._interaction, self._distances = cylinder, interaction, distances
        self._singles = [first.only(index) for index in range(len(first.quasiholes))]
        self._pairs = [[sector_mean(x, cylinder, [0, d]) for x in channels] for d in distances]
        self._arms = [cmath.rect(distances[0], angle) for angle in angles]
        places = [[(distances[0] - arm) / 2, (distances[0] + arm) / 2] for arm in self._arms]
        self._turned = [[sector_mean(x, cylinder, ends) for x in channels] for ends in places]
        self._alone = [sector_mean(single, cylinder, [0]) for single in self._singles]
        self._ground = sector_mean(replace(first, quasiholes=(), tree=("1",)), cylinder, [])
        means = [*itertools.chain(*self._pairs, *self._turned), *self._alone, self._ground]
        self._sets = list(dict.fromkeys(state.blocks for mean in means for state in mean.states))
        self._hamiltonian = Hamiltonian(
            self._sets, interaction, (), interaction.landau_level, None, reflected=True
        )

    def work(self) -> Work:
        """What one run takes."""
        closest = self._pairs[np.argmin(self._distances)][0] if self._pairs else self._alone[0]
        return replace(self._hamiltonian.work(), blocks=closest.blocks)

    def straight(self, system: Prepared) -> Array:
        """The creation energy, or the pair's from infinite separation by distance and channel."""
        return self._energies(system.resolution, self._matrices(system), self._images(system))

    def turned(self, system: Prepared) -> tuple[Array, Array]:
        """⟨bra|ket⟩ and ⟨bra|H|ket⟩ by angle and channel, over the squared norm at the angle 0."""
        found, images = self._matrices(system), self._images(system)
        energies = self._energies(system.resolution, found, images)[0]

        def means(straight: Mixture, turned: Mixture) -> Any:
            partners = dict(zip(turned.states, straight.states, strict=True))

            def relative(state: Superposition) -> Array:
                base, tilted = found[partners[state].blocks], found[state.blocks]
                c = np.array(state.coefficients)
                # Each sector is measured from its straight pair, whose window it shares.
                excess = tilted.hamiltonian - base.energy_of(c) * tilted.gram
                size = math.exp(tilted.log_scale - base.log_scale) / (c @ base.gram @ c)
                return np.asarray(size * np.array([c @ tilted.gram @ c, c @ excess @ c]))

            return turned.mean(relative)

        both = [list(map(means, self._pairs[0], channels)) for channels in self._turned]
        overlaps, excesses = np.moveaxis(np.array(both, complex), -1, 0)
        # Between such a bra and ket, the pair is as if its separation along x were complex.
        changes = np.array([images(arm) - images(self._distances[0]) for arm in self._arms])
        return overlaps, excesses + (energies - changes[:, None]) * overlaps

    def _matrices(self, system: Prepared) -> dict[tuple[Block, ...], Matrices]:
        return dict(zip(self._sets, self._hamiltonian.matrices(system.chains), strict=True))

    def _images(self, system: Prepared) -> Callable[[complex], Any]:
        """distance → the first quasihole's energy with the last one's images."""
        cylinder, interaction = self._cylinder, self._interaction
        shapes = round_quasiholes(self._pair, system)

        def form(k: Array) -> Array:
            squared_form = scipy.special.eval_laguerre(interaction.landau_level, k**2 / 2) ** 2
            return np.asarray(squared_form * shapes[0].transform(k) * shapes[-1].transform(k))

        return functools.partial(interaction.image_energy, cylinder.perimeter, form)

    def _energies(
        self,
        resolution: Resolution,
        found: dict[tuple[Block, ...], Matrices],
        images: Callable[[complex], Any],
    ) -> Array:
        filling = self._cylinder.state.filling
        charges = [float(filling * single.quasiholes[0].type.flux) for single in self._singles]

        def mean(sectors: Mixture) -> float:
            return float(sectors.mean(lambda x: found[x.blocks].energy_of(x.coefficients)))

        def excess(sectors: Mixture, charge: float) -> float:
            left_out = self._hamiltonian.operator(resolution).left_out(-charge)
            return mean(sectors) - mean(self._ground) + left_out

        singles = sum(map(excess, self._alone, charges))
        if len(charges) == 1:
            return np.array(singles - images(0) / 2)
        pairs = np.array([[excess(x, sum(charges)) for x in row] for row in self._pairs])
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
        energies = np.ravel(self._energies(system.cylinder).straight(system))
        values = {"energy": energies if self.is_list else energies[0]}
        if len(self.channels) > 1:
            values["splitting"] = np.ptp(energies)
        return Numbers(
            values, errors={"solver": dict.fromkeys(values, energy_noise(system.resolution))}
        )

    def result(self, fields: Values, inputs: Inputs) -> Energy:
        inputs = inputs | interaction_inputs(self.interaction)
        trees = np.array([each.tree for each in self.channels])
        if self.is_list:
            order = np.argsort(fields["energy"].value)
            inputs["tree"], trees = None, trees[order]
            fields = fields | {"energy": fields["energy"][order]}
        convention = "of creating the quasihole, at a fixed field and background"
        if len(self.channels[0].quasiholes) == 2:
            convention = "of the pair in each fusion channel, from infinite separation"
        return Energy(inputs=inputs, convention=convention, trees=trees, **fields)
