"""Two anyons' energy levels on the plane: a molecule of two, which has one state at each even M."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work, sweep_work
from quasihole.arrays import Array
from quasihole.contract.matrix_elements import cosines, inverse_root
from quasihole.driver.prepared import Prepared
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture, sector_mean, walls_of
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.result import with_energy_errors
from quasihole.observables.molecules.at_rest import MoleculeStates, molecules_of
from quasihole.observables.molecules.measurement import MoleculeMeasurement
from quasihole.results.canvas import GUIDE, Canvas, channel_style, in_units, legend
from quasihole.results.inputs import Inputs
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, Meaning, quantity
from quasihole.results.result import Result
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, Types
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import HallState
from quasihole.states.plane import PLANE_ENERGY_TOLERANCE, Plane, PlaneBlock, as_plane
from quasihole.states.superposition import Superposition

MAX_ENERGY_LEVELS = 6
_DISTINCT = 1e-4
"""Of a state's weight. Too low a level leaves the highest states less distinct than this."""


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
    separation: float = quantity("of the pinned pair that the weights belong to", units=LENGTH)

    def _printed(self) -> Iterable[tuple[str, Any, Meaning]]:
        """One row for each energy level."""
        for name, value, meaning in self.quantities():
            if meaning.axes:
                value = value.repeat(self.energy.shape[1]) if name == "channel" else np.ravel(value)
            yield name, value, replace(meaning, axes=("eigenvalue",))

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
    interaction: InteractionLike = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    count: int | None = None,
    separation: float | None = None,
    types: Types = None,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Pair:
    """Measure the energy levels of two equal anyons, by fusion channel and angular momentum.

    It is `molecule` with two, as a table of pseudopotentials, for any state and type of anyon.

    Parameters
    ----------
    plane : Plane
        Here its default tolerance is 1e-4 times the number of fusion channels.
    interaction : str, list of float, callable or Interaction
        As for `interaction`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    count : int, optional
        The energy levels in each channel. By default three, or two if there are several channels.
    separation : float, optional
        That of the pinned pair in which each level's `weight` is measured.
    types : str, optional
        The anyons' type. By default, the fundamental one.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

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
    _, two_body = with_interaction(
        plane, interaction, landau_level, material, mixing, total_filling
    )
    channels = as_plane(plane, "The spectrum of free anyons").blocks([0, 1], None, types)
    if len(set(channels[0].types)) > 1:
        raise InputError("These energy levels are those of two equal anyons. Give one type.")
    count = 2 + (len(channels) == 1) if count is None else count
    count = checks.whole_number(count, "number of energy levels", 1, MAX_ENERGY_LEVELS)
    kind = channels[0].quasiholes[0].type
    molecules = [x for n in (1, 2) for x in molecules_of(plane, kind, n, 2 * (count - 1))]
    charge = molecules[0].charge
    if separation is None:
        # Its mean angular momentum qd²/4 lies amid those wanted.
        separation = round(2 * math.sqrt((max(count, 3) - 0.5) / charge), 1)
    distance = checks.length(separation, "separation", *(x / charge**0.5 for x in (2, 6)))
    return PairLevels(molecules, two_body, channels, distance).run()


@dataclass(frozen=True)
class PairLevels(MoleculeMeasurement[Pair]):
    """The energies of two anyons at rest, and their weights in a pinned pair."""

    interaction: Interaction
    pinned: list[PlaneBlock]
    """The pair in each channel, in the molecules' order."""
    distance: float

    returns = Pair
    field_kinds = dict.fromkeys(["weight"], "weight")

    def default_tolerance(self, state: HallState) -> float:
        return len(self.pinned) * PLANE_ENERGY_TOLERANCE

    def evaluate(self, system: Prepared) -> Numbers:
        _, *pairs = self.resting(system.cylinder).measure(system, only_energies=True)
        weights = [
            self._weights(x.molecule, block, system)
            for x, block in zip(pairs, self.pinned, strict=True)
        ]
        energies = np.array([x.hamiltonian.diagonal() for x in pairs])
        numbers = Numbers({"energy": energies, "weight": np.array(weights)})
        return with_energy_errors(numbers, ["energy"], system, self.interaction, count=2)

    def _weights(self, molecule: MoleculeStates, block: PlaneBlock, system: Prepared) -> Array:
        """Each state's squared overlap with the pinned pair."""
        cylinder, charge = system.cylinder, molecule.charge
        pinned = {
            Layout(x.blocks[0]).outer_cuts: x for x in self._pinned_mean(block, cylinder).states
        }

        def products(wall: Superposition) -> dict[str, Array]:
            levels, pair = wall.blocks, pinned[Layout(wall.blocks[0]).outer_cuts]
            requests = [(levels, pair.blocks), (levels, levels), (pair.blocks, pair.blocks)]
            between, own, whole = (
                math.exp(x.log_scale) * x.overlap for x in system.overlaps(*requests)
            )
            c = np.array(pair.coefficients)
            amplitudes = between @ c / math.sqrt((c.conj() @ whole @ c).real)
            amplitudes /= np.sign(amplitudes[0])  # Each wall has a phase of its own.
            # The pair's centre is a Gaussian over guiding centres, and a wall has one of those.
            offset = levels[0].positions[0].real + cylinder.spacing / 2
            return {"amplitudes": amplitudes * math.exp(charge * offset**2 / 2), "gram": own.real}

        def weights(ladder: Mixture) -> Array:
            amplitudes, gram = ladder.mean(products).values()
            # On a cylinder the states overlap a little, and their weights could add up to over 1.
            basis = inverse_root(cosines(gram), _DISTINCT) / np.sqrt(gram.diagonal())
            # The guiding centres lie γ/Q apart.
            return np.asarray(
                np.abs(basis @ amplitudes) ** 2 * math.sqrt(math.pi * charge) / cylinder.spacing
            )

        ladders = walls_of(molecule.states, cylinder).ladders()
        found = np.asarray(sum(weight * weights(ladder) for weight, ladder in ladders))
        # Far too low a level leaves the pair more of its walls than of its own norm.
        return np.asarray(found / max(found.sum(), 1))

    def _pinned_mean(self, block: PlaneBlock, cylinder: Cylinder) -> Mixture:
        """The pinned pair, around the bond of the walls."""
        places = [(side * self.distance - cylinder.spacing) / 2 for side in (-1, 1)]
        return sector_mean(block, cylinder, places)

    def work(self, system: Mixture) -> Work:
        work = super().work(system)
        pair = self._pinned_mean(self.pinned[-1], system.cylinder).blocks
        overlaps = sweep_work(
            pair, len(self.pinned) * len(system.states) / system.cylinder.state.cell
        )
        return replace(work, dense_steps=overlaps.dense_steps, dense_held=overlaps.dense_held)

    def result(self, fields: Values, inputs: Inputs) -> Pair:
        pairs = self.molecules[1:]
        options = {
            "at": None,
            "types": self.pinned[0].types,
            "tree": None,
            "count": len(pairs[0].states),
        }
        return Pair(
            inputs=inputs | options | self.interaction.inputs,
            channel=np.array([each.channel for each in pairs]),
            angular_momentum=np.array([x.lowest_angular_momentum + x.momenta for x in pairs]),
            separation=self.distance,
            **fields,
        )
