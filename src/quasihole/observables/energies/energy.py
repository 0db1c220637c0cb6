"""Energies of ground states, of one block, and of the channels of a set of quasiholes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.contract.matrix_elements import dependence_notes
from quasihole.driver.measure import measure
from quasihole.driver.prepared import Prepared
from quasihole.energies.hamiltonian import (
    MAX_REFERENCE_SEPARATION,
    REFERENCE_SEPARATION,
    Hamiltonian,
    reference_for,
)
from quasihole.errors import InputError
from quasihole.exact.mixture import Mixture
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike, interaction_of
from quasihole.interactions.materials import Material
from quasihole.interactions.one_body import (
    CUT_OFF,
    Impurity,
    Potential,
    PotentialTerm,
    RolledUp,
    terms_of,
)
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL, Sample
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.ground_energy import GroundEnergy
from quasihole.observables.energies.plane import QuasiholeEnergy
from quasihole.observables.energies.result import (
    Energy,
    EnergyMeasurement,
    with_energy_errors,
)
from quasihole.results.inputs import Inputs, of_all_channels, pairs_of
from quasihole.states import checks
from quasihole.states.cylinder import Block, as_block, channels_like
from quasihole.states.fillings import FillingLike
from quasihole.states.plane import Plane, PlaneBlock, refuse_on_plane
from quasihole.states.superposition import Superposition, System, as_superposition
from quasihole.states.trees import Tree


def energy(
    system: System | Sequence[Block] | Plane | PlaneBlock | Sequence[PlaneBlock],
    interaction: InteractionLike | None = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    potential: Potential | None = None,
    reference_separation: float = REFERENCE_SEPARATION,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Energy:
    """Measure the energy of a ground state, of one block, or of several blocks' eigenstates.

    Parameters
    ----------
    system : Cylinder, Plane, Block, Superposition or list of Block
        For a list from `Cylinder.blocks` or `Plane.blocks`, it solves Hv = EGv among those.
    interaction : str, list of float, callable, Interaction or None
        ``"coulomb"``, ``"screened:D"``, a sum such as ``"coulomb+v1:-0.05"``, pseudopotentials, a
        function V(q), or anything else that `interaction` takes or gives. A relaxed state has its
        own by default, and each of the sample's arguments then replaces only its own part. A state
        of Jain's is relaxed under this one.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    potential : Impurity, callable or list of those, optional
        On a cylinder, a one-body potential. A function U(x, y) is best periodic or localized.
    reference_separation : float
        On the infinite cylinder, quasiholes' energies are measured from the channels' mean in a
        row of the same quasiholes, this far apart.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing : float, optional
        κ, for the screening by the other Landau levels: e²/(εℓ) over ħω, or in graphene over ħv/ℓ.
    total_filling : str or float, optional
        With `mixing`, the sample's filling, such as ``"2/3"``. By default, the levels below the
        state's own are full.

    Returns
    -------
    Energy
        The `energy` in e²/(εℓ), and the `convention` that says what it is measured from. An
        infinite ground state also has its `pair_correlation` and `structure_factor`.

    Examples
    --------
    >>> import quasihole as qh
    >>> round(qh.energy(qh.Plane(qh.state("laughlin"), 1e-2)).energy.value, 2)
    -0.41
    """
    is_list = isinstance(system, list | tuple)
    given: list[Any] = list(system) if isinstance(system, list | tuple) else [system]
    sample, felt = (landau_level, material, mixing, total_filling), None
    named = DEFAULT_INTERACTION if interaction is None else interaction  # It may screen impurities.
    for n, each in enumerate(given):  # A function or a generator is read once.
        given[n], felt = with_interaction(each, felt or named, *sample)
    pair = None if interaction is None else felt
    if given and all(isinstance(each, Plane | PlaneBlock) for each in given):
        changed = reference_separation != REFERENCE_SEPARATION
        refuse_on_plane(potential=potential, reference_separation=changed or None)
        two_body = pair or interaction_of(None, Sample())
        channels = [x.with_quasiholes() if isinstance(x, Plane) else x for x in given]
        if len({(each.plane, each.quasiholes) for each in channels}) != 1:
            raise InputError("The blocks must differ in channel only. Get them from Plane.blocks.")
        if channels[0].quasiholes:
            return measure(QuasiholeEnergy(channels, two_body, is_list), channels[0])
        return measure(GroundEnergy(two_body, is_list), channels[0])
    blocks = list(map(as_block, given) if is_list else as_superposition(given[0]).blocks)
    if is_list and len({(x.cylinder, x.quasiholes, x.tree[0], x.tree[-1]) for x in blocks}) != 1:
        raise InputError(
            "The blocks must differ in inner labels only. Get them from Cylinder.blocks."
        )
    assert felt is not None
    terms = terms_of(potential)
    layer = felt.around_impurity() if terms else felt.material
    if interaction is None and not terms:
        raise InputError(
            "There is no energy without an interaction, an impurity or a U(x, y). Give one."
        )
    is_infinite, apart = blocks[0].cylinder.electrons is None, None
    if is_infinite and not blocks[0].quasiholes:
        if pair is None or terms:
            raise InputError(
                "On the infinite cylinder an impurity or a U(x, y) needs quasiholes. "
                "Give positions."
            )
        return measure(GroundEnergy(pair, is_list), given[0])
    if is_infinite and pair:
        apart = checks.length(
            reference_separation, "reference separation", 1, MAX_REFERENCE_SEPARATION
        )
    trees = [block.tree for block in blocks] if is_list else None
    measurement = BlockEnergy(trees, pair, terms, layer, apart)
    # A user's potential is surveyed once, since that does not depend on the resolution.
    potentials = measurement.hamiltonian(as_superposition(given[0])).potentials
    return measure(replace(measurement, terms=potentials), given[0])


@dataclass(frozen=True)
class BlockEnergy(EnergyMeasurement[Energy]):
    """On a cylinder, the energy of a droplet or of quasiholes, with any potential."""

    trees: list[Tree] | None
    """Diagonalize among the system's quasiholes in these trees. None takes the system as it is."""
    interaction: Interaction | None
    terms: Sequence[PotentialTerm | RolledUp]
    material: Material
    reference_separation: float | None

    returns = Energy

    def _blocks(self, state: Superposition) -> list[Block]:
        trees = self.trees
        return [replace(state.blocks[0], tree=x) for x in trees] if trees else list(state.blocks)

    def hamiltonian(self, state: Superposition) -> Hamiltonian:
        """The operator, on a state's cylinder."""
        first, reference = state.blocks[0], None
        if apart := self.reference_separation:
            reference = reference_for(channels_like(first, first.quasiholes), apart)
        return Hamiltonian(
            [self._blocks(state)], self.interaction, self.terms, self.material, reference
        )

    def work(self, system: Mixture) -> Work:
        (state,) = system.states
        return replace(self.hamiltonian(state).work(), blocks=self._blocks(state))

    def evaluate(self, system: Prepared) -> Numbers:
        state = system.state
        (found,) = self.hamiltonian(state).matrices(system.chains)
        energies = found.eigenvalues() if self.trees else found.energy_of(state.coefficients)
        values = {"energy": energies, "hamiltonian": found.hamiltonian, "overlap": found.gram}
        if np.size(energies) > 1:
            values["splitting"] = np.ptp(energies)
        numbers = Numbers(
            values,
            {"trees": np.array([block.tree for block in self._blocks(state)])},
            {
                "window": dict.fromkeys(values.keys() - {"overlap"}, found.tail),
            },
            dependence_notes([found.gram]) if self.trees else (),
        )
        return with_energy_errors(numbers, values, system, self.interaction, 1, bool(self.terms))

    def result(self, fields: Values, inputs: Inputs) -> Energy:
        inputs = (of_all_channels(inputs) if self.trees else inputs) | {
            **inputs_of(self.interaction, self.material),
            "potential": described(self.terms),
        }
        convention, notes = "total, with no background", []
        if apart := self.reference_separation:
            reference = {"reference_separation": apart}
            inputs, fields = inputs | reference, fields | reference
            convention = "measured from the channels' mean at the reference separation"
            if len(fields["trees"]) == len(inputs["at"]) == 1:
                notes.append(
                    "One quasihole is its own reference, so on a cylinder its interaction energy "
                    "is zero by construction, up to the density wave. Use the plane for its "
                    "creation energy."
                )
        elif inputs["electrons"] is None:
            convention = "of the density's excess over the bulk, in the potential"
        for treatment in dict.fromkeys(x.treatment for x in self.terms if isinstance(x, RolledUp)):
            convention += f"; {treatment}"
            if treatment.startswith(CUT_OFF):
                notes.append(f"{treatment}. Make it periodic to choose what lies beyond.")
        return Energy(inputs=inputs, notes=tuple(notes), convention=convention, **fields)


def inputs_of(interaction: Interaction | None, material: Material) -> Inputs:
    """An interaction among a result's inputs, or without one the material of the potential."""
    return interaction.inputs if interaction else {"interaction": None} | material.inputs


def described(terms: Sequence[PotentialTerm | RolledUp]) -> object:
    """A potential among a result's inputs: None, one term, or a list of those."""
    listed: list[object] = [
        {
            "at": pairs_of([checks.point(x.position)])[0],
            "height": float(x.height),
            "charge": float(x.charge),
        }
        if isinstance(x, Impurity)
        else "custom"
        for x in terms
    ]
    return listed if listed[1:] else next(iter(listed), None)
