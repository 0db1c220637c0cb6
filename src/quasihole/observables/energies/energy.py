"""Energies of ground states, of one block, and of the channels of a set of quasiholes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.accuracy.perimeters import on_plane
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.one_body import (
    CUT_OFF,
    Impurity,
    Potential,
    RolledUp,
    Source,
    sources_of,
)
from quasihole.interactions.two_body import (
    Interaction,
    InteractionLike,
    checked_landau_level,
    interaction_of,
)
from quasihole.observables.blocks.elements import inverse_root
from quasihole.observables.energies.ground_energy import (
    ground_fields,
    ground_work,
    plane_ground_fields,
)
from quasihole.observables.energies.hamiltonian import (
    REFERENCE_SEPARATION,
    Hamiltonian,
    Matrices,
    energy_noise,
    reference_for,
)
from quasihole.observables.energies.plane import PlaneEnergies
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result, inputs_of, inputs_of_channels, inputs_on_plane
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_block
from quasihole.states.plane import Plane, PlaneBlock, refuse_on_plane
from quasihole.states.superposition import System, as_superposition
from quasihole.tuning import PLANE_ENERGY_TOLERANCE


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Energy(Result, kind="energy"):
    """An energy, or one per channel. The last five fields belong to an infinite ground state."""

    convention: str = quantity("what the energy is")
    energy: Measured = quantity("energy", "eigenvalue", units=ENERGY)
    splitting: Measured = quantity("highest energy minus lowest", units=ENERGY)
    reference_separation: float = quantity("separation at which the mean energy is 0", units=LENGTH)
    trees: Array = quantity("fusion trees", "row", "label")
    hamiltonian: Measured = quantity("Hamiltonian matrix", "row", "column", units=ENERGY)
    overlap: Measured = quantity("overlap matrix, on the same scale", "row", "column")
    r: Array = quantity("distance along the axis", "r", units=LENGTH)
    pair_correlation: Measured = quantity("pair correlation g(r)", "r", headline=False)
    k: Array = quantity("wave number along the axis", "k", units=f"1/({LENGTH})")
    structure_factor: Measured = quantity("static structure factor S(k)", "k", headline=False)
    guiding_centre_structure_factor: Measured = quantity(
        "1 + exp(k^2/2) (S(k) - 1), per particle", "k", headline=False
    )


def energy(
    system: System | Sequence[Block] | Plane | PlaneBlock | Sequence[PlaneBlock],
    interaction: InteractionLike | None = "coulomb",
    landau_level: int = 0,
    potential: Potential | None = None,
    reference_separation: float = REFERENCE_SEPARATION,
) -> Energy:
    """The energy of a ground state or a block, or the eigenvalues of Hv = EGv over several blocks.

    Args:
        system: a cylinder or a plane, a block or a superposition, or the list from its `blocks`.
        interaction: `coulomb`, `screened:D`, `pseudo:V0,V1,…`, `pseudo:FILE`, a list of
            pseudopotentials, a function V(q), or None.
        landau_level: applies the form factor of that Landau level, counted from 0.
        potential: an `Impurity`, a periodic or localized function U(x, y), or a list of them.
        reference_separation: on the infinite cylinder, the quasiholes' energy is measured from its
            mean over the channels of a row of them, this far apart.
    """
    single = not isinstance(system, list | tuple)
    given: list[Any] = list(system) if isinstance(system, list | tuple) else [system]
    if given and all(isinstance(each, Plane | PlaneBlock) for each in given):
        changed = reference_separation != REFERENCE_SEPARATION
        refuse_on_plane(potential=potential, reference_separation=changed or None)
        if interaction is None:
            raise InputError("There is no energy without an interaction. Give one.")
        channels = [x.with_quasiholes() if isinstance(x, Plane) else x for x in given]
        return _on_plane(channels, interaction_of(interaction, landau_level), single)
    state = as_superposition(given[0]) if single else None
    blocks = list(state.blocks if state else map(as_block, given))
    if not single and len({(x.cylinder, x.quasiholes, x.tree[0], x.tree[-1]) for x in blocks}) != 1:
        raise InputError(
            "The blocks must differ in inner labels only. Get them from Cylinder.blocks."
        )
    sources = sources_of(potential)
    if interaction is None and not sources:
        raise InputError("There is no energy without an interaction or a potential. Give one.")
    level = checked_landau_level(landau_level)
    pair = None if interaction is None else interaction_of(interaction, level)
    first, cylinder = blocks[0], blocks[0].cylinder
    options = {
        "interaction": pair and pair.name,
        "landau_level": level,
        "potential": [*map(_described, sources)] if sources[1:] else _described(*sources),
    }
    inputs = inputs_of(state, **options) if state else inputs_of_channels(blocks, **options)

    if cylinder.electrons is None and not first.quasiholes:
        if pair is None or sources:
            raise InputError(
                "On the infinite cylinder a potential needs quasiholes. Give positions."
            )
        estimator = Estimator(blocks, ground_work(cylinder))
        fields = ground_fields(first, pair, estimator)
        convention = "per particle, with its images" + pair.neutralized * " and the background"
        return Energy(inputs=inputs, notes=estimator.notes, convention=convention, **fields)

    extra: dict[str, Any] = {"convention": "total, with no background"}
    reference = None
    if cylinder.electrons is None and pair:
        apart = checks.real_number(reference_separation, "reference separation", 1, 100)
        every_channel = cylinder.blocks(
            first.positions, (first.tree[0], first.tree[-1]), first.types
        )
        reference = reference_for(every_channel, apart)
        inputs["reference_separation"] = extra["reference_separation"] = apart
        extra["convention"] = "measured from the channels' mean at the reference separation"
    elif cylinder.electrons is None:
        extra["convention"] = "of the density's excess over the bulk, in the potential"
    hamiltonian = Hamiltonian([blocks], pair, sources, level, reference)
    estimator = Estimator(blocks, hamiltonian.work())
    if reference and len(blocks) == len(first.quasiholes) == 1:
        estimator.warn(
            "One quasihole is its own reference, so on a cylinder its interaction energy is zero "
            "by construction, up to the density wave. Use the plane for its creation energy."
        )
    for treatment in {x.treatment: 1 for x in hamiltonian.potentials if isinstance(x, RolledUp)}:
        extra["convention"] += f"; {treatment}"
        if treatment.startswith(CUT_OFF):
            estimator.warn(f"{treatment}. Make it periodic to choose what lies beyond.")
    values = []
    for (matrices,) in estimator.repeat(hamiltonian.measure):
        found = (
            matrices.energy_of(state.coefficients) if state else eigenvalues(matrices, estimator)
        )
        values.append({"energy": found})
        values[-1] |= {"hamiltonian": matrices.hamiltonian, "overlap": matrices.gram}
        values[-1] |= {"splitting": np.ptp(found)} if np.size(found) > 1 else {}
    extra |= estimator.fields(
        values, solver=dict.fromkeys(values[0], energy_noise(estimator.finest))
    )
    trees = np.array([block.tree for block in blocks])
    return Energy(inputs=inputs, notes=estimator.notes, trees=trees, **extra)


def _on_plane(channels: list[PlaneBlock], interaction: Interaction, single: bool) -> Energy:
    first, count = channels[0], len(channels[0].quasiholes)
    if len({(each.plane, each.quasiholes) for each in channels}) != 1:
        raise InputError("The blocks must differ in channel only. Get them from Plane.blocks.")
    options = {"interaction": interaction.name, "landau_level": interaction.landau_level}
    conventions = [
        "per particle" + interaction.neutralized * ", with the background",
        "of creating the quasihole, at a fixed field and background",
        "of the pair in each fusion channel, from infinite separation",
    ]

    def measure(cylinder: Cylinder) -> Energy:
        inputs = inputs_on_plane(cylinder, first, **options) | ({} if single else {"tree": None})
        if not count:
            fields = plane_ground_fields(cylinder, interaction)
        else:
            energies = PlaneEnergies(
                channels, [first.separation][: count - 1], cylinder, interaction
            )
            runs = [np.ravel(x) for x in energies.estimator.repeat(energies.measure)]
            values = [{"energy": x[0] if single else x} for x in runs]
            for own in values if len(channels) > 1 else ():
                own["splitting"] = np.ptp(own["energy"])
            fields = energies.estimator.fields(
                values, solver=dict.fromkeys(values[0], energy_noise(energies.estimator.finest))
            )
            fields["trees"] = np.array([each.tree for each in channels])
        return Energy(inputs=inputs, convention=conventions[count], **fields)

    result = on_plane(first.plane, measure, PLANE_ENERGY_TOLERANCE)
    if single:
        return result
    order = np.argsort(np.ravel(result.energy.value))
    trees = None if result.trees is None else result.trees[order]
    return replace(result, energy=result.energy[order] if count else result.energy, trees=trees)


def eigenvalues(matrices: Matrices, estimator: Estimator) -> Array:
    """The solutions E of Hv = EGv, ascending."""
    root = inverse_root(matrices.gram, estimator)
    return np.linalg.eigvalsh(root @ matrices.hamiltonian @ root)


def _described(potential: Source | None = None) -> object:
    if isinstance(potential, Impurity):
        place = checks.point(potential.position)
        return {
            "at": [place.real, place.imag],
            "height": float(potential.height),
            "charge": float(potential.charge),
        }
    return None if potential is None else "custom"
