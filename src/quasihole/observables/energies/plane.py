"""Quasiholes' energies on the plane: a sector mean, less the ground state's and the images'."""

import cmath
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.exact.sectors import Sector, sectors_of
from quasihole.interactions.two_body import Interaction
from quasihole.observables.densities.plane import rounds_of
from quasihole.observables.energies.hamiltonian import Hamiltonian, Matrices
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import PlaneBlock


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
        self._pairs = [[sectors_of(x, cylinder, [0, d]) for x in channels] for d in distances]
        self._arms = [cmath.rect(distances[0], angle) for angle in angles]
        places = [[(distances[0] - arm) / 2, (distances[0] + arm) / 2] for arm in self._arms]
        self._turned = [[sectors_of(x, cylinder, own) for x in channels] for own in places]
        self._alone = [sectors_of(single, cylinder, [0]) for single in self._singles]
        self._ground = sectors_of(replace(first, quasiholes=(), tree=("1",)), cylinder, [])
        means = [*itertools.chain(*self._pairs, *self._turned), *self._alone, self._ground]
        self._sets = list(dict.fromkeys(sector.blocks for mean in means for sector in mean))
        self._hamiltonian = Hamiltonian(
            self._sets, interaction, (), interaction.landau_level, None, reflected=True
        )
        closest = self._pairs[np.argmin(distances)][0] if len(distances) else self._alone[0]
        self.estimator = Estimator(closest[-1].blocks, self._hamiltonian.work())

    def measure(self, resolution: Resolution) -> Array:
        """The creation energy, or the pair's from infinite separation by distance and channel."""
        return self._energies(resolution, self._matrices(resolution), self._images(resolution))

    def turned(self, resolution: Resolution) -> tuple[Array, Array]:
        """⟨bra|ket⟩ and ⟨bra|H|ket⟩ by angle and channel, over the squared norm at the angle 0."""
        found, images = self._matrices(resolution), self._images(resolution)
        energies = self._energies(resolution, found, images)[0]
        overlaps, elements = np.zeros((2, len(self._arms), len(energies)), complex)
        for angle, channel in np.ndindex(overlaps.shape):
            sectors = zip(self._pairs[0][channel], self._turned[angle][channel], strict=True)
            for (weight, straight, c), (_, blocks, _) in sectors:
                base, own = found[straight], found[blocks]
                size = weight * math.exp(own.log_scale - base.log_scale) / (c @ base.gram @ c)
                overlaps[angle, channel] += size * (c @ own.gram @ c)
                # Each sector is measured from its own straight pair, whose window it shares.
                excess = own.hamiltonian - base.energy_of(c) * own.gram
                elements[angle, channel] += size * (c @ excess @ c)
        # Between such a bra and ket, the pair is as if its separation along x were complex.
        changes = np.array([images(arm) - images(self._distances[0]) for arm in self._arms])
        return overlaps, elements + (energies - changes[:, None]) * overlaps

    def _matrices(self, resolution: Resolution) -> dict[tuple[Block, ...], Matrices]:
        return dict(zip(self._sets, self._hamiltonian.measure(resolution), strict=True))

    def _images(self, resolution: Resolution) -> Callable[[complex], Any]:
        """distance → the first quasihole's energy with the last one's images."""
        cylinder, interaction = self._cylinder, self._interaction
        shapes = rounds_of(self._pair, cylinder, resolution)

        def form(k: Array) -> Array:
            level = scipy.special.eval_laguerre(interaction.landau_level, k**2 / 2) ** 2
            return np.asarray(level * shapes[0].transform(k) * shapes[-1].transform(k))

        return functools.partial(interaction.image_energy, cylinder.perimeter, form)

    def _energies(
        self,
        resolution: Resolution,
        found: dict[tuple[Block, ...], Matrices],
        images: Callable[[complex], Any],
    ) -> Array:
        filling = self._cylinder.state.filling
        charges = [float(filling * single.quasiholes[0].type.flux) for single in self._singles]

        def mean(sectors: list[Sector]) -> float:
            return float(sum(w * found[x].energy_of(c) for w, x, c in sectors))

        def excess(sectors: list[Sector], charge: float) -> float:
            left_out = self._hamiltonian.operator(resolution).left_out(-charge)
            return mean(sectors) - mean(self._ground) + left_out

        singles = sum(map(excess, self._alone, charges))
        if len(charges) == 1:
            return np.array(singles - images(0) / 2)
        pairs = np.array([[excess(x, sum(charges)) for x in row] for row in self._pairs])
        return np.asarray(pairs - singles - np.array([images(d) for d in self._distances])[:, None])
