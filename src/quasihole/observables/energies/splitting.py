"""A pair's energy in each fusion channel against separation, and how fast the splitting decays."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.estimate import Estimator, Values
from quasihole.accuracy.perimeters import on_plane
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.errors import InputError
from quasihole.interactions.two_body import Interaction, InteractionLike, interaction_of
from quasihole.observables.blocks.screening import (
    checked_separations,
    default_separations,
    slowest_decay,
)
from quasihole.observables.energies.energy import eigenvalues
from quasihole.observables.energies.hamiltonian import (
    REFERENCE_SEPARATION,
    Hamiltonian,
    energy_noise,
    reference_for,
)
from quasihole.observables.energies.plane import PlaneEnergies
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result, inputs_of_channels, inputs_on_plane
from quasihole.states import checks
from quasihole.states.anyons import half_braid
from quasihole.states.cylinder import Cylinder, Types, as_cylinder
from quasihole.states.plane import Plane, refuse_on_plane
from quasihole.states.trees import Labels
from quasihole.tuning import FIT_STARTS, LEAST_FIT_POINTS, PLANE_ENERGY_TOLERANCE, SLOWEST_DECAY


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
    decay_length: Measured = quantity("decay length of the splitting", units=LENGTH, headline=False)
    wave_number: Measured = quantity(
        "wave number of its oscillation", units=f"1/({LENGTH})", headline=False
    )


def splitting(
    cylinder: Cylinder | Plane,
    interaction: InteractionLike = "coulomb",
    landau_level: int = 0,
    outer: Labels | None = None,
    separations: Iterable[float] | None = None,
    reference_separation: float = REFERENCE_SEPARATION,
    types: Types = None,
) -> Splitting:
    """Scan a pair's energies over `separations` along the infinite cylinder or on the plane.

    The decay length and wave number are those of a fit A exp(−d/ξ) cos(kd + φ) from d = 4 on.
    On the plane the energies are measured from infinite separation, and the decay length is the
    exact one of large d: that of the transfer matrix between the two channels.
    """
    pair = interaction_of(interaction, landau_level)
    apart = checks.real_number(reference_separation, "reference separation", 1, 100)
    types = checks.listed(types, "type") if checks.is_several(types) else types  # Read often.
    given = default_separations(2, 12) if separations is None else separations
    distances = np.array(checked_separations(given, "separation", 1e-3))
    if isinstance(cylinder, Plane):
        refuse_on_plane(outer=outer, reference_separation=apart != REFERENCE_SEPARATION or None)
        return _on_plane(cylinder, pair, distances, types)
    if as_cylinder(cylinder).electrons is not None:
        raise InputError(
            "A scan of the energy needs the infinite cylinder. Leave out the electrons."
        )
    sets = [cylinder.blocks([0, distance], outer, types) for distance in distances]
    hamiltonian = Hamiltonian(sets, pair, (), pair.landau_level, reference_for(sets[0], apart))
    estimator = Estimator(sets[np.argmin(distances)], replace(hamiltonian.work(), loose=True))
    outcomes = estimator.repeat(hamiltonian.measure)

    braid = half_braid(cylinder.state, sets[0][0].tree[::2], types)
    values = [
        {
            "energy": np.array([eigenvalues(x, estimator) for x in scan]),
            "channel_energy": np.array([list(map(x.energy_of, braid.fusion.T)) for x in scan]),
        }
        for scan in outcomes
    ]
    fields = _scan_fields(distances, values, estimator, ["decay_length", "wave_number"])
    return Splitting(
        inputs=inputs_of_channels(
            sets[0],
            at=None,
            interaction=pair.name,
            landau_level=pair.landau_level,
            separations=distances.tolist(),
            reference_separation=apart,
        ),
        notes=estimator.notes,
        separation=distances,
        reference_separation=apart,
        channel=np.array(braid.channels),
        **fields,
    )


def _on_plane(plane: Plane, interaction: Interaction, distances: Array, types: Types) -> Splitting:
    channels = plane.blocks([0, 1], types=types)
    options = {"interaction": interaction.name, "landau_level": interaction.landau_level}

    def measure(cylinder: Cylinder) -> Splitting:
        energies = PlaneEnergies(channels, distances.tolist(), cylinder, interaction)
        middles = cylinder.blocks([0, 1], types=types)

        def run(resolution: Resolution) -> dict[str, Any]:
            found = energies.measure(resolution)
            own: dict[str, Any] = {"energy": np.sort(found), "channel_energy": found}
            if len(middles) == len(channels) == 2:
                own["decay_length"] = slowest_decay(middles[0], middles[1], resolution)[0]
            return own

        values = energies.estimator.repeat(run)
        # The length is no mean over sectors, and settles as slowly as a single one.
        unsettled = np.exp(-cylinder.perimeter / SLOWEST_DECAY) * values[0].get("decay_length", 0)
        fields = _scan_fields(
            distances,
            values,
            energies.estimator,
            ["wave_number"],
            sector={"decay_length": unsettled},
        )
        inputs = inputs_on_plane(cylinder, channels[0], at=None, tree=None, **options)
        return Splitting(
            inputs=inputs | {"separations": distances.tolist()},
            separation=distances,
            channel=np.array([each.tree[-1] for each in channels]),
            **fields,
        )

    return on_plane(plane, measure, PLANE_ENERGY_TOLERANCE)


def _scan_fields(
    distances: Array,
    values: list[dict[str, Any]],
    estimator: Estimator,
    fitted: list[str],
    **known: Values,
) -> dict[str, Any]:
    """The measured fields of `Splitting`, from each run's `energy` and `channel_energy`."""
    spreads: dict[str, float] = {}
    known["solver"] = dict.fromkeys(values[0], energy_noise(estimator.finest))
    for own in values if values[0]["energy"].shape[1] == 2 else ():
        own["splitting"] = np.diff(own["channel_energy"], axis=1)[:, 0]
        own["gap"] = np.ptp(own["energy"], axis=1)
        if np.sum(distances >= max(FIT_STARTS)) >= LEAST_FIT_POINTS:
            starts = FIT_STARTS if own is values[0] else FIT_STARTS[:1]
            fits = np.array([damped_wave(distances, own["splitting"], start) for start in starts])
            fits = fits[:, -len(fitted) :]
            own |= dict(zip(fitted, fits[0], strict=True))
            spreads = spreads or dict(
                zip(fitted, 2 * np.abs(fits - fits[0]).max(axis=0), strict=True)
            )
    return estimator.fields(values, (), fit=spreads, **known)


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
