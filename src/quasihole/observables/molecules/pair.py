"""Two anyons' energy levels on the plane, by relative angular momentum and fusion channel.

The states of a pinned pair span a Landau level with the angular momenta ℓ = α + 2m. Between a ket
turned by θ and a bra turned by −θ, the overlap is Σ N_ℓ e^{2iℓθ} and the energy Σ N_ℓ V_ℓ e^{2iℓθ}.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.driver.measure import measure
from quasihole.driver.prepared import Prepared
from quasihole.errors import InputError
from quasihole.exact.mixture import Mixture
from quasihole.interactions.two_body import Interaction, InteractionLike, interaction_of
from quasihole.observables.energies.hamiltonian import energy_noise, interaction_inputs
from quasihole.observables.energies.plane import PlaneEnergies
from quasihole.observables.energies.result import EnergyMeasurement
from quasihole.results.canvas import GUIDE, Canvas, channel_style, in_units, legend
from quasihole.results.inputs import Inputs
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result
from quasihole.results.tables import Table, with_units
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, Types
from quasihole.states.hall import HallState
from quasihole.states.plane import PLANE_ENERGY_TOLERANCE, Plane, PlaneBlock, cluster_spacing
from quasihole.tuning import PERIMETER_RATE, PERIMETER_STRIDE

MAX_ENERGY_LEVELS = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Pair(Result, kind="pair"):
    """The anyons' pseudopotentials, from infinite separation. A negative one binds them."""

    channel: Array = quantity("the pair's fusion channel", "channel")
    angular_momentum: Array = quantity("relative angular momentum", "channel", "pair_level")
    energy: Measured = quantity(
        "energy from infinite separation", "channel", "pair_level", units=ENERGY
    )
    weight: Measured = quantity(
        "its share of a pair pinned at the separation", "channel", "pair_level", controlled=False
    )
    separation: float = quantity("of the pair that the energies were taken from", units=LENGTH)

    def tables(self) -> list[Table]:
        """One row for each energy level."""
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

    def draw(self, canvas: Canvas) -> None:
        """Each channel's energy levels against the angular momentum."""
        (panel,) = canvas.row(("relative angular momentum", in_units("energy", ENERGY)))
        panel.axhline(0, **GUIDE)
        for name, momenta, energies in zip(
            self.channel, self.angular_momentum, self.energy, strict=True
        ):
            panel.errorbar(
                momenta, energies.value, energies.errors, fmt="o:", **channel_style(name)
            )
        legend(panel)


def pair(
    plane: Plane,
    interaction: InteractionLike = "coulomb",
    landau_level: int = 0,
    count: int | None = None,
    separation: float | None = None,
    types: Types = None,
) -> Pair:
    """Measure the energy levels of two equal anyons, by fusion channel and angular momentum.

    Parameters
    ----------
    plane : Plane
        Here its default tolerance is 1e-4 times the number of fusion channels.
    interaction : str, list of float or callable
        As for `energy`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    count : int, optional
        The energy levels in each channel. By default three, or two if there are several channels.
    separation : float, optional
        That of the pinned pair from which they are taken. Only their errors depend on it.
    types : str, optional
        The anyons' type. By default, the fundamental one.

    Returns
    -------
    Pair
        The `energy` from infinite separation, by `channel` and `angular_momentum`.

    Examples
    --------
    >>> import quasihole as qh
    >>> plane = qh.Plane(qh.state("laughlin"))
    >>> qh.plan(lambda: qh.pair(plane, "screened:2")).seconds > 1
    True
    """
    if not isinstance(plane, Plane):
        raise InputError(
            "Two anyons' energy levels belong to the plane. Give quasihole.Plane(state)."
        )
    potential, channels = (
        interaction_of(interaction, landau_level),
        plane.blocks([0, 1], None, types),
    )
    if len(set(channels[0].types)) > 1:
        raise InputError("These energy levels are those of two equal anyons. Give one type.")
    count = 2 + (len(channels) == 1) if count is None else count
    count = checks.whole_number(count, "number of energy levels", 1, MAX_ENERGY_LEVELS)
    charge = _charge(channels[0])
    if separation is None:
        # Its mean angular momentum qd²/4 lies amid those wanted. A closer pair converges slowly.
        separation = round(2 * math.sqrt((max(count, 3) - 0.5) / charge), 1)
    distance = checks.real_number(separation, "separation", *(x / charge**0.5 for x in (2, 6)))
    return measure(TurnedPair(channels, potential, count, distance), channels[0])


@dataclass(frozen=True)
class TurnedPair(EnergyMeasurement[Pair]):
    """Two anyons' lowest energy levels, from a pinned pair that is turned by a few angles."""

    channels: Sequence[PlaneBlock]
    interaction: Interaction
    count: int
    distance: float

    returns = Pair

    def default_tolerance(self, state: HallState) -> float:
        return len(self.channels) * PLANE_ENERGY_TOLERANCE

    def too_narrow(self, plane: Plane) -> int:
        """A turned pair widens the cylinders by its extent in y, and a loose tolerance less so."""
        extent = self.distance * math.sin(self._angles[-1])
        strides = extent / (PERIMETER_STRIDE * cluster_spacing(plane.state))
        looser = (plane.tolerance or self.default_tolerance(plane.state)) / PLANE_ENERGY_TOLERANCE
        return max(math.floor(strides + math.log(max(looser, 1), PERIMETER_RATE)), 0)

    @property
    def _lowest(self) -> Array:
        """Each channel's least angular momentum."""
        return np.array([float(each.lowest_angular_momentum) for each in self.channels])

    @property
    def _extent(self) -> float:
        """qd²/4, which is about the pinned pair's mean angular momentum."""
        return _charge(self.channels[0]) * self.distance**2 / 4

    @property
    def _angles(self) -> Array:
        """The turns from 0 on. With their negatives, there is one for each term of the series."""
        # The weights are nearly Poisson's in ℓ. Any that the angles confuse must be negligible.
        terms = (
            max(math.ceil((self._extent + 5 * math.sqrt(self._extent) + 3) / 2), self.count + 2) | 1
        )
        return np.pi / 2 * np.arange(terms // 2 + 1) / terms

    def _energies(self, cylinder: Cylinder) -> PlaneEnergies:
        angles = self._angles.tolist()
        return PlaneEnergies(self.channels, [self.distance], cylinder, self.interaction, angles)

    def work(self, system: Mixture) -> Work:
        return self._energies(system.cylinder).work()

    def evaluate(self, system: Prepared) -> Numbers:
        angles, terms = self._angles[:, None], 2 * len(self._angles) - 1
        gauge = np.exp(1j * self._extent * np.sin(2 * angles) - 2j * angles * self._lowest)
        # The negative angles give the complex conjugates.
        weights, weighted = (
            np.fft.hfft(gauge * series, terms, axis=0).T / terms
            for series in self._energies(system.cylinder).turned(system)
        )
        energies, sizes = (weighted / weights)[:, : self.count], np.abs(weights)
        # The last term is also ℓ = α − 2, which no pair has. It bounds those beyond it.
        stray = sizes[:, -1:] ** 2 / np.maximum(sizes[:, -2:-1], sizes[:, -1:])
        sizes = sizes[:, : self.count]
        return Numbers(
            {"energy": energies, "weight": weights[:, : self.count]},
            errors={
                "solver": {"energy": energy_noise(system.resolution) / sizes},
                "angles": {"energy": stray * abs(energies) / sizes, "weight": stray},
            },
        )

    def result(self, fields: Values, inputs: Inputs) -> Pair:
        options = {"at": None, "tree": None, "count": self.count}
        return Pair(
            inputs=inputs | options | interaction_inputs(self.interaction),
            channel=np.array([each.tree[-1] for each in self.channels]),
            angular_momentum=self._lowest[:, None] + 2 * np.arange(self.count),
            separation=self.distance,
            **fields,
        )


def _charge(pair: PlaneBlock) -> float:
    return float(pair.plane.state.filling * pair.quasiholes[0].type.flux)
