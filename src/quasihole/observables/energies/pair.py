"""Two anyons' own energy levels on the plane, by relative angular momentum and fusion channel.

The states of a pinned pair span a Landau level with the angular momenta ℓ = α + 2m. Between a ket
turned by θ and a bra turned by −θ, the overlap is Σ N_ℓ e^{2iℓθ} and the energy Σ N_ℓ V_ℓ e^{2iℓθ}.
"""

import math
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.perimeters import Start, on_plane
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.exact.sectors import lowest_angular_momentum
from quasihole.interactions.two_body import InteractionLike, interaction_of
from quasihole.observables.energies.hamiltonian import energy_noise
from quasihole.observables.energies.plane import PlaneEnergies
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result, inputs_on_plane
from quasihole.results.tables import Table, with_units
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, Types
from quasihole.states.plane import Plane
from quasihole.tuning import (
    CLUSTERED_PAIR_TOLERANCE,
    PAIR_EXTENT,
    PAIR_START,
    PLANE_ENERGY_TOLERANCE,
)

MAX_LEVELS = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Pair(Result, kind="pair"):
    """The anyons' own pseudopotentials, from infinite separation. A negative one binds them."""

    channel: Array = quantity("the pair's fusion channel", "channel")
    angular_momentum: Array = quantity("relative angular momentum", "channel", "pair_level")
    energy: Measured = quantity("energy of the level", "channel", "pair_level", units=ENERGY)
    weight: Measured = quantity(
        "its share of a pair pinned at the separation", "channel", "pair_level", headline=False
    )
    separation: float = quantity("of the pair that the levels were taken from", units=LENGTH)

    def tables(self) -> list[Table]:
        """One row for each level."""
        rows = [
            [
                str(self.channel[at[0]]),
                f"{momentum:.6g}",
                str(self.energy[at]),
                str(self.weight[at]),
            ]
            for at, momentum in np.ndenumerate(self.angular_momentum)
        ]
        weight = f"weight at separation {self.separation:g}"
        return [
            Table("", ["channel", "angular momentum", with_units("energy", ENERGY), weight], rows)
        ]


def pair(
    plane: Plane,
    interaction: InteractionLike = "coulomb",
    landau_level: int = 0,
    count: int | None = None,
    separation: float | None = None,
    types: Types = None,
) -> Pair:
    """The `count` levels of least angular momentum of two equal anyons, in each fusion channel.

    By default there are three, or two if there are several channels. They do not depend on the
    `separation` that they are taken from, but their errors do. The default tolerance is 1e-4 for
    Laughlin's states, and 2e-4 for the others.
    """
    if not isinstance(plane, Plane):
        raise InputError("Two anyons' levels belong to the plane. Give quasihole.Plane(state).")
    potential, channels = (
        interaction_of(interaction, landau_level),
        plane.blocks([0, 1], None, types),
    )
    if len(set(channels[0].types)) > 1:
        raise InputError("These levels are those of two equal anyons. Give one type.")
    count = 2 + (len(channels) == 1) if count is None else count
    count = checks.whole_number(count, "number of levels", 1, MAX_LEVELS)
    charge = float(plane.state.filling * channels[0].quasiholes[0].type.flux)
    if separation is None:
        separation = round(2 * math.sqrt(max(PAIR_EXTENT, count - 0.5) / charge), 1)
    distance = checks.real_number(separation, "separation", *(x / charge**0.5 for x in (2, 6)))
    lowest = np.array([float(lowest_angular_momentum(each)) for each in channels])
    # The weights are nearly Poisson's in ℓ. Those that the angles cannot tell apart must be gone.
    extent = charge * distance**2 / 4
    harmonics = max(math.ceil((extent + 5 * math.sqrt(extent) + 3) / 2), count + 2) | 1
    angles = np.pi / 2 * np.arange(1, harmonics // 2 + 1) / harmonics
    gauge = np.exp(1j * extent * np.sin(2 * angles)[:, None] - 2j * np.outer(angles, lowest))

    def by_level(values: Array) -> Array:
        """From the angle 0 and the others. The negative ones give the complex conjugates."""
        series = values * np.vstack((np.ones(len(channels)), gauge))
        return np.fft.hfft(series, harmonics, axis=0).T / harmonics

    def measure(cylinder: Cylinder) -> Pair:
        energies = PlaneEnergies(channels, [distance], cylinder, potential, [0, *angles])
        runs = [list(map(by_level, each)) for each in energies.estimator.repeat(energies.turned)]
        values = [{"energy": (h / n)[:, :count], "weight": n[:, :count]} for n, h in runs]
        weights = np.abs(runs[0][0])
        # The last harmonic is also ℓ = α − 2, which no pair has. It bounds those beyond it.
        stray = weights[:, -1:] * weights[:, -1:] / np.maximum(weights[:, -2:-1], weights[:, -1:])
        fields = energies.estimator.fields(
            values,
            solver={"energy": energy_noise(energies.estimator.finest) / weights[:, :count]},
            angles={
                "energy": stray * abs(values[0]["energy"]) / weights[:, :count],
                "weight": stray,
            },
        )
        options = {"interaction": potential.name, "landau_level": potential.landau_level}
        return Pair(
            inputs=inputs_on_plane(
                cylinder, channels[0], at=None, tree=None, count=count, **options
            ),
            channel=np.array([each.tree[-1] for each in channels]),
            angular_momentum=lowest[:, None] + 2 * np.arange(count),
            separation=distance,
            **fields,
        )

    if plane.state.cluster > 1:
        return on_plane(plane, measure, CLUSTERED_PAIR_TOLERANCE)
    is_fine = (plane.tolerance or 0) <= PLANE_ENERGY_TOLERANCE
    return on_plane(plane, measure, PLANE_ENERGY_TOLERANCE, Start(*PAIR_START if is_fine else ()))
