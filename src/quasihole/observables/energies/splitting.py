"""A pair's energy in each fusion channel against separation, and how fast the splitting decays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.compress.resolution import FINEST
from quasihole.contract.matrix_elements import dependence_notes
from quasihole.contract.pair_scan import slowest_decay
from quasihole.driver.measure import measure
from quasihole.driver.prepared import Prepared
from quasihole.energies.anyons import AnyonEnergies
from quasihole.energies.hamiltonian import (
    MAX_REFERENCE_SEPARATION,
    REFERENCE_SEPARATION,
    Hamiltonian,
    reference_for,
)
from quasihole.errors import InputError
from quasihole.exact.mixture import Mixture
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.two_body import Interaction
from quasihole.observables.blocks.screening import (
    checked_separations,
    default_separations,
)
from quasihole.observables.energies.plane import anyon_energies
from quasihole.observables.energies.result import (
    EnergyMeasurement,
    with_energy_errors,
)
from quasihole.results.budget import Source
from quasihole.results.canvas import (
    NO_CHANNEL,
    SEPARATION,
    Canvas,
    band,
    channel_style,
    draw_decay,
    in_units,
    legend,
)
from quasihole.results.inputs import Inputs, of_all_channels, without
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result
from quasihole.runtime.imports import scipy
from quasihole.states import checks
from quasihole.states.anyons import half_braid
from quasihole.states.cylinder import Block, Cylinder, Types, as_cylinder, channels_like
from quasihole.states.fillings import FillingLike
from quasihole.states.plane import Plane, PlaneBlock, refuse_on_plane
from quasihole.states.trees import Labels
from quasihole.tuning import FIT_STARTS, SLOWEST_DECAY


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Splitting(Result, kind="splitting"):
    """A pair at (0, 0) and (separation, 0). The last four fields need two channels."""

    separation: Array = quantity("separation along the axis", "separation", units=LENGTH)
    reference_separation: float = quantity("separation at which the mean energy is 0", units=LENGTH)
    energy: Measured = quantity("eigenvalues of Hv = EGv", "separation", "eigenvalue", units=ENERGY)
    channel: Array = quantity("the pair's own fusion channel", "channel")
    channel_energy: Measured = quantity(
        "energy in each channel", "separation", "channel", units=ENERGY
    )
    splitting: Measured = quantity(
        "second channel's energy minus the first's", "separation", units=ENERGY
    )
    gap: Measured = quantity("difference of the eigenvalues", "separation", units=ENERGY)
    decay_length: Measured = quantity(
        "decay length of the splitting", units=LENGTH, controlled=False
    )
    wave_number: Measured = quantity(
        "wave number of its oscillation", units=f"1/({LENGTH})", controlled=False
    )

    def draw(self, canvas: Canvas) -> None:
        """Each channel's energy against the separation, and their splitting."""
        split = (
            [(SEPARATION, in_units("|splitting|", ENERGY))] if self.splitting is not None else []
        )
        energies, *others = canvas.row((SEPARATION, in_units("energy", ENERGY)), *split)
        for n, channel in enumerate(self.channel):
            band(
                energies,
                self.separation,
                self.channel_energy[:, n],
                marker=".",
                **channel_style(channel),
            )
        legend(energies)
        for panel in others:
            values = self.splitting.value
            panel.semilogy(self.separation, abs(values), "-", color="lightgray")
            for chosen, style, label in [
                (values > 0, "full", "positive"),
                (values < 0, "none", "negative"),
            ]:
                panel.plot(
                    self.separation[chosen],
                    abs(values[chosen]),
                    "o",
                    color=NO_CHANNEL,
                    fillstyle=style,
                    label=label,
                )
            legend(panel)
            if self.decay_length is not None:
                draw_decay(panel, self.separation, abs(values), self.decay_length.value)


def splitting(
    cylinder: Cylinder | Plane,
    interaction: InteractionLike = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    outer: Labels | None = None,
    separations: Iterable[float] | None = None,
    reference_separation: float = REFERENCE_SEPARATION,
    types: Types = None,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Splitting:
    """Scan a pair's energy in each fusion channel against its separation along x.

    The decay length and wave number are those of a fit A exp(−d/ξ) cos(kd + φ) from d = 4 on. On
    the plane the decay length is the exact one of large d: that of the transfer matrix between the
    two channels.

    Parameters
    ----------
    cylinder : Cylinder or Plane
        An infinite cylinder, or the plane. There the energies are from infinite separation.
    interaction : str, list of float, callable or Interaction
        As for `interaction`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    outer : str or pair of str, optional
        On a cylinder, the first and last label of the trees. By default, the pair with the most.
    separations : iterable of float, optional
        By default from 2 to 12.
    reference_separation : float
        On a cylinder, where the channels' mean energy is 0.
    types : str or list of str, optional
        One type for both quasiholes, or one for each. By default, the fundamental one.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

    Returns
    -------
    Splitting
        The `channel_energy` by separation. For two channels also their signed `splitting`, with
        its `decay_length` and `wave_number`.

    Examples
    --------
    >>> import quasihole as qh
    >>> qh.splitting(qh.Cylinder(qh.state("moore-read"), 5, 3), separations=[3]).channel.tolist()
    ['1', 'psi']
    """
    _, pair = with_interaction(cylinder, interaction, landau_level, material, mixing, total_filling)
    apart = checks.length(reference_separation, "reference separation", 1, MAX_REFERENCE_SEPARATION)
    types = checks.listed(types, "type") if checks.is_several(types) else types  # Read often.
    given = default_separations(2, 12) if separations is None else separations
    distances = np.array(checked_separations(given, "separation", 1e-3))
    if isinstance(cylinder, Plane):
        refuse_on_plane(outer=outer, reference_separation=apart != REFERENCE_SEPARATION or None)
        channels = cylinder.blocks([0, 1], types=types)
        return measure(ChannelScan(pair, distances, channels), channels[0])
    if as_cylinder(cylinder).electrons is not None:
        raise InputError(
            "A scan of the energy needs the infinite cylinder. Leave out the electrons."
        )
    closest = cylinder.blocks([0, distances.min()], outer, types)[0]
    return measure(ReferencedScan(pair, distances, apart), closest)


@dataclass(frozen=True)
class _EnergyScan(EnergyMeasurement[Splitting]):
    """What both routes share: the fields that follow from the channels' energies."""

    interaction: Interaction
    distances: Array

    returns = Splitting

    def _numbers(self, values: Values, channels: Sequence[str], system: Prepared) -> Numbers:
        """Add the splitting and its fit to the energies. A known decay length is not fitted."""
        errors, energies = dict[Source, Values](), list(values)
        if len(channels) == 2:
            split = np.diff(values["channel_energy"], axis=1)[:, 0]
            values = values | {"splitting": split, "gap": np.ptp(values["energy"], axis=1)}
            # The fit has four parameters, and needs twice as many points.
            if np.sum(self.distances >= max(FIT_STARTS)) >= 2 * 4:
                starts = FIT_STARTS if system.resolution.run == FINEST else FIT_STARTS[:1]
                fits = np.transpose([damped_wave(self.distances, split, x) for x in starts])
                fitted = without(
                    dict(zip(("decay_length", "wave_number"), fits, strict=True)), *values
                )
                values |= {name: fit[0] for name, fit in fitted.items()}
                errors["fit"] = {
                    name: 2 * np.abs(fit - fit[0]).max() for name, fit in fitted.items()
                }
        exact = {"separation": self.distances, "channel": np.array(channels)}
        numbers = Numbers(values, exact, errors)
        return with_energy_errors(numbers, energies, system, self.interaction)

    def _inputs(self) -> Inputs:
        scan = {"at": None, "separations": self.distances.tolist()}
        return scan | self.interaction.inputs


@dataclass(frozen=True)
class ReferencedScan(_EnergyScan):
    """A pair's energies on a cylinder, less a reference pair's. The system is the closest pair."""

    reference_separation: float

    def _hamiltonian(self, closest: Block) -> Hamiltonian:
        channels = channels_like(closest, closest.quasiholes)
        sets = [[x.moved_to([0j, complex(d)]) for x in channels] for d in self.distances]
        reference = reference_for(sets[0], self.reference_separation)
        return Hamiltonian(sets, self.interaction, (), self.interaction.material, reference)

    def work(self, system: Mixture) -> Work:
        return replace(self._hamiltonian(system.blocks[0]).work(), blocks=system.blocks, loose=True)

    def evaluate(self, system: Prepared) -> Numbers:
        block = system.block
        scan = self._hamiltonian(block).matrices(system.chains)
        braid = half_braid(block.cylinder.state, block.tree[::2], block.types)
        values = {
            "energy": np.array([matrices.eigenvalues() for matrices in scan]),
            "channel_energy": np.array([list(map(x.energy_of, braid.fusion.T)) for x in scan]),
        }
        numbers = self._numbers(values, braid.channels, system)
        notes = dependence_notes(matrices.gram for matrices in scan)
        return replace(numbers, notes=numbers.notes + notes)

    def result(self, fields: Values, inputs: Inputs) -> Splitting:
        apart: Values = {"reference_separation": self.reference_separation}
        return Splitting(inputs=of_all_channels(inputs) | self._inputs() | apart, **fields | apart)


@dataclass(frozen=True)
class ChannelScan(_EnergyScan):
    """A pair's energies on the plane, from infinite separation. Each channel is an eigenstate."""

    channels: Sequence[PlaneBlock]

    def _energies(self, cylinder: Cylinder) -> AnyonEnergies:
        return anyon_energies(self.channels, self.distances.tolist(), cylinder, self.interaction)

    def work(self, system: Mixture) -> Work:
        return self._energies(system.cylinder).work()

    def evaluate(self, system: Prepared) -> Numbers:
        cylinder = system.cylinder
        found = (
            self._energies(cylinder)
            .measure(system.chains, system.shape_of_images)
            .reshape(len(self.distances), -1)
        )
        values: Values = {"energy": np.sort(found), "channel_energy": found}
        middles = cylinder.blocks([0, 1], types=self.channels[0].types)
        if len(middles) == len(self.channels) == 2:
            values["decay_length"] = slowest_decay(middles[0], middles[1], system.chains)[0]
        numbers = self._numbers(values, [x.tree[-1] for x in self.channels], system)
        # The length is no mean over sectors, and settles as slowly as a single one.
        unsettled = np.exp(-cylinder.perimeter / SLOWEST_DECAY) * values.get("decay_length", 0)
        return replace(numbers, errors={**numbers.errors, "sector": {"decay_length": unsettled}})

    def result(self, fields: Values, inputs: Inputs) -> Splitting:
        return Splitting(inputs=inputs | self._inputs() | {"tree": None}, **fields)


def damped_wave(distances: Array, values: Array, start: float) -> Array:
    """(ξ, k) of the best fit A exp(−d/ξ) cos(kd + φ) to the points from `start` on."""
    chosen = distances >= start
    d = distances[chosen] - start
    weights = np.exp(d / 3)  # Without them only the first points would count.
    target = values[chosen] * weights / (np.abs(values[chosen]).max() or 1)

    def residuals(parameters: Array) -> Array:
        wave = weights * np.exp((1j * parameters[1] - parameters[0]) * d)
        design = np.column_stack((wave.real, wave.imag))
        return np.asarray(target - design @ np.linalg.lstsq(design, target)[0])

    fits = [
        scipy.optimize.least_squares(residuals, [0.4, k], bounds=([1e-3, 0], [5, 4]))
        for k in (0.1, 0.5, 1, 2)
    ]
    rate, wave_number = min(fits, key=lambda fit: fit.cost).x
    return np.array([1 / rate, wave_number])
