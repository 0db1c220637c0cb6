"""Quasiholes' energies on the plane: a sector mean, less the ground state's and the images'."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import eval_laguerre

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.exact.sectors import Sector, sectors_of
from quasihole.interactions.two_body import Interaction
from quasihole.measure.densities.plane import Round
from quasihole.measure.energies.hamiltonian import Hamiltonian
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import PlaneBlock


class PlaneEnergies:
    """One quasihole's creation energy, or a pair's energy in some channels at some distances.

    All are swept in one window and one basis with the ground state, so that the edges cancel.
    """

    def __init__(
        self,
        channels: Sequence[PlaneBlock],
        distances: Sequence[float],
        cylinder: Cylinder,
        interaction: Interaction,
    ) -> None:
        first = channels[0]
        self._cylinder, self._interaction, self._distances = cylinder, interaction, distances
        self._singles = [first.only(index) for index in range(len(first.quasiholes))]
        self._pairs = [[sectors_of(x, cylinder, [0, d]) for x in channels] for d in distances]
        self._alone = [sectors_of(single, cylinder, [0]) for single in self._singles]
        self._ground = sectors_of(replace(first, quasiholes=(), tree=("1",)), cylinder, [])
        means = [*itertools.chain(*self._pairs), *self._alone, self._ground]
        self._sets = list(dict.fromkeys(sector.blocks for mean in means for sector in mean))
        self._hamiltonian = Hamiltonian(self._sets, interaction, (), interaction.landau_level, None)
        closest = self._pairs[np.argmin(distances)][0] if len(distances) else self._alone[0]
        self.estimator = Estimator(closest[-1].blocks, self._hamiltonian.work())

    def measure(self, resolution: Resolution) -> Array:
        """The creation energy, or the pair's from infinite separation by distance and channel."""
        cylinder, interaction = self._cylinder, self._interaction
        found = dict(zip(self._sets, self._hamiltonian.measure(resolution), strict=True))
        rounds = {x.quasiholes[0].type: x for x in self._singles}
        shapes = {kind: Round.of(x, cylinder, resolution) for kind, x in rounds.items()}
        kinds = [single.quasiholes[0].type for single in self._singles]
        charges = [float(cylinder.state.filling * kind.flux) for kind in kinds]

        def mean(sectors: list[Sector]) -> float:
            return float(sum(w * found[x].expectations(c[:, None])[0] for w, x, c in sectors))

        def excess(sectors: list[Sector], charge: float) -> float:
            left_out = self._hamiltonian.operator(resolution).left_out(-charge)
            return mean(sectors) - mean(self._ground) + left_out

        def images(distance: float) -> float:
            """The first quasihole's energy with the last one's images."""

            def form(k: Array) -> Array:
                level = eval_laguerre(interaction.landau_level, k**2 / 2) ** 2
                return np.asarray(
                    level * shapes[kinds[0]].transform(k) * shapes[kinds[-1]].transform(k)
                )

            return interaction.image_energy(cylinder.perimeter, form, distance)

        singles = sum(map(excess, self._alone, charges))
        if len(kinds) == 1:
            return np.array(singles - images(0) / 2)
        pairs = np.array([[excess(x, sum(charges)) for x in row] for row in self._pairs])
        return np.asarray(pairs - singles - np.array([images(d) for d in self._distances])[:, None])
