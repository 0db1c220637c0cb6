"""Energies of ground states, of one block, and of the channels of a set of quasiholes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Estimator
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
from quasihole.interactions.two_body import InteractionLike, checked_landau_level, interaction_of
from quasihole.measure.blocks.elements import inverse_root
from quasihole.measure.energies.ground_energy import ground_fields, ground_work
from quasihole.measure.energies.hamiltonian import (
    REFERENCE_SEPARATION,
    Hamiltonian,
    Matrices,
    reference_for,
)
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result, inputs_of, inputs_of_channels
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_block


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Energy(Result, kind="energy"):
    """An energy, or one per channel. The last four fields belong to an infinite ground state."""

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


def energy(
    system: Cylinder | Block | Sequence[Block],
    interaction: InteractionLike | None = "coulomb",
    landau_level: int = 0,
    potential: Potential | None = None,
    reference_separation: float = REFERENCE_SEPARATION,
) -> Energy:
    """The energy of a ground state or a block, or the eigenvalues of Hv = EGv over several blocks.

    Args:
        system: a cylinder, one block, or the list from `Cylinder.blocks`.
        interaction: `coulomb`, `screened:D`, `pseudo:V0,V1,…`, `pseudo:FILE`, a list of
            pseudopotentials, a function V(q), or None.
        landau_level: applies the form factor of that Landau level, counted from 0.
        potential: an `Impurity`, a periodic or localized function U(x, y), or a list of them.
        reference_separation: on the infinite cylinder, the quasiholes' energy is measured from its
            mean over the channels of a row of them, this far apart.
    """
    single = not isinstance(system, list | tuple)
    blocks = [as_block(x) for x in ([system] if single else system)]  # type: ignore[arg-type, union-attr]
    if len({(x.cylinder, x.quasiholes, x.tree[0], x.tree[-1]) for x in blocks}) != 1:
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
    inputs = inputs_of(first, **options) if single else inputs_of_channels(blocks, **options)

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
    for treatment in {x.treatment: 1 for x in hamiltonian.potentials if isinstance(x, RolledUp)}:
        extra["convention"] += f"; {treatment}"
        if treatment.startswith(CUT_OFF):
            estimator.warn(f"{treatment}. Make it periodic to choose what lies beyond.")
    values = []
    for (matrices,) in estimator.repeat(hamiltonian.measure):
        energies = eigenvalues(matrices, estimator)
        values.append({"energy": energies[0] if single else energies})
        values[-1] |= {"hamiltonian": matrices.hamiltonian, "overlap": matrices.gram}
        values[-1] |= {"splitting": np.ptp(energies)} if len(blocks) > 1 else {}
    extra |= estimator.fields(values, solver=dict.fromkeys(values[0], hamiltonian.noise))
    trees = np.array([block.tree for block in blocks])
    return Energy(inputs=inputs, notes=estimator.notes, trees=trees, **extra)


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
