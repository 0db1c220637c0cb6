"""A state that is to be relaxed under an interaction. It is a description, and computes nothing."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from quasihole.cft.theory import NeutralTheory
from quasihole.errors import InputError
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike, interaction_of
from quasihole.interactions.operators import term_coefficients
from quasihole.interactions.sample import DEFAULT_LEVEL, Sample
from quasihole.interactions.two_body import Interaction
from quasihole.states.cylinder import Cylinder
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import HallState, QuasiholeType, as_state
from quasihole.states.jain import JainState
from quasihole.states.policy import Policy, relaxed_policy
from quasihole.states.superposition import Superposition

System = TypeVar("System")


@dataclass(frozen=True)
class RelaxedState(HallState):
    """An interaction's ground state, in the sectors of the state that it `starts` from."""

    start: HallState
    interaction: Interaction = field(repr=False)

    @property
    def digest(self) -> str:
        """Of its interaction's data."""
        return self.interaction.digest

    @property
    def family(self) -> tuple[int, int, NeutralTheory]:
        return self.start.family

    @property
    def first_orbital(self) -> int:
        return self.start.first_orbital

    @property
    def shift(self) -> int:
        return self.start.shift

    def spin_miss(self, kind: QuasiholeType, found: float) -> float:
        return self.start.spin_miss(kind, found)

    @property
    def model(self) -> HallState | None:
        """The model wave function that it starts from, if there is one."""
        return self.start.model

    @property
    def inputs(self) -> dict[str, object]:
        under = replace(self.interaction, laboratory=()).inputs
        own: dict[str, object] = {"relax": True, "relaxed_under": under}
        return super().inputs | own | dict(self.interaction.laboratory)

    @property
    def is_in_higher_level(self) -> bool:
        """Whether its orbitals are more like a higher Landau level's than like the lowest one's."""
        return sum(level * weight for level, weight in self.interaction.material.weights) > 0.5

    @property
    def policy(self) -> Policy:
        return relaxed_policy(self.cluster, self.is_in_higher_level)

    @property
    def is_model(self) -> bool:
        return False

    def __str__(self) -> str:
        return f"relaxed {self.start}"


def relax(
    state: HallState,
    interaction: InteractionLike = "coulomb",
    landau_level: int = DEFAULT_LEVEL,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> RelaxedState:
    """Choose an interaction's true ground state, in a model state's topological sectors.

    It goes into a `Cylinder` or a `Plane` as any state does, and is found by DMRG when it is
    measured. Its energies are those of this interaction, unless you give another.

    Parameters
    ----------
    state : HallState
        From `state`. It fixes the filling and the sectors, and is where the search starts.
    interaction : str, list of float, callable or Interaction
        As for `interaction`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

    Returns
    -------
    HallState
        It serves `ground`, `energy`, `entanglement`, `neutral`, `measure` and `to_tenpy`. On the
        plane it holds one free anyon, for `gap`, `density`, `energy` and `molecule`.

    Examples
    --------
    >>> import quasihole as qh
    >>> true = qh.relax(qh.state("laughlin"), "screened:4")
    >>> round(qh.energy(qh.Cylinder(true, 8)).fidelity.value, 2)
    1.0
    """
    start = state.start if isinstance(state, RelaxedState) else as_state(state)
    if not start.is_unitary:
        raise InputError(
            f"The {start.name} is no gapped fluid, so nothing relaxes from it. The state that is "
            "seen at 2/5 is jain: use that."
        )
    sample = Sample.of(
        landau_level=landau_level, material=material, mixing=mixing, total_filling=total_filling
    )
    two_body = interaction_of(interaction, sample, start)
    terms = term_coefficients(Cylinder(start, 10), two_body.felt_by(start.fermionic), 20, 1e-6)
    if not np.abs(terms[1:, 1:]).max(initial=0) > 1e-9 * np.abs(terms).max():
        raise InputError(
            "These particles do not feel this interaction, so it has no single ground state. "
            "Fermions feel only the odd pseudopotentials, and bosons only the even ones."
        )
    return RelaxedState(start.name, start.jastrow_power, start, two_body)


def as_relaxed(state: HallState) -> RelaxedState:
    """A relaxed state as it is, and one of Jain's under Coulomb's interaction."""
    return state if isinstance(state, RelaxedState) else _under_coulomb(state)


_under_coulomb = functools.cache(relax)


def felt_in(
    state: HallState | None,
    interaction: InteractionLike,
    landau_level: int,
    material: str | None,
    mixing: float | None,
    total_filling: FillingLike,
) -> Interaction:
    """The interaction of an energy, less what the state's particles cannot feel.

    A relaxed state brings its own unless another is named. Each part of the sample that is given
    replaces only that part.
    """
    if isinstance(state, RelaxedState) and interaction is DEFAULT_INTERACTION:
        interaction = state.interaction
    sample = Sample.of(
        landau_level=landau_level, material=material, mixing=mixing, total_filling=total_filling
    )
    whole = interaction_of(interaction, sample, state)
    return whole.felt_by(state.fermionic) if state else whole


def with_interaction(
    system: System, interaction: InteractionLike, *sample: Any
) -> tuple[System, Interaction]:
    """The interaction of `felt_in`, and the cylinder, plane or block that it is measured in.

    A state of Jain's has no interaction yet, and is relaxed under this one.
    """
    place = next(
        (x for x in ("cylinder", "plane") if hasattr(system, x) and not hasattr(system, "state")),
        "",
    )
    surface: Any = getattr(system, place) if place else system
    state = getattr(surface, "state", None)
    # The caller refuses a system that has no state.
    felt = felt_in(state if isinstance(state, HallState) else None, interaction, *sample)
    if not isinstance(state, JainState) or isinstance(system, Superposition):
        return system, felt
    surface = replace(surface, state=relax(state, felt))
    return replace(system, **{place: surface}) if place else surface, felt  # type: ignore[type-var]
