"""A state that is to be relaxed under an interaction. It is a description, and computes nothing."""

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from quasihole.cft.theory import NeutralTheory
from quasihole.errors import InputError
from quasihole.interactions.materials import material_of
from quasihole.interactions.operators import term_coefficients
from quasihole.interactions.two_body import (
    DEFAULT_INTERACTION,
    Interaction,
    InteractionLike,
    interaction_of,
)
from quasihole.states.cylinder import Cylinder
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import HallState, QuasiholeType, as_state
from quasihole.states.jain import JainState
from quasihole.states.superposition import Superposition

System = TypeVar("System")
_SAMPLES = np.concatenate((np.geomspace(1e-6, 0.1, 100), np.linspace(0.1, 20, 4000)))


@dataclass(frozen=True)
class RelaxedState(HallState):
    """An interaction's ground state, in the sectors of the state that it `starts` from."""

    start: HallState
    digest: str = field(repr=False)
    """Of the interaction's values, which tells a user's functions apart."""
    interaction: Interaction = field(compare=False, repr=False)
    given: InteractionLike = field(compare=False, repr=False)
    """The interaction before any material."""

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
        return None if isinstance(self.start, JainState) else self.start

    @property
    def inputs(self) -> dict[str, object]:
        return super().inputs | {"relax": True, "relaxed_under": self.interaction.inputs}

    @property
    def is_model(self) -> bool:
        return False

    def __str__(self) -> str:
        return f"relaxed {self.start}"


def relax(
    state: HallState,
    interaction: InteractionLike = "coulomb",
    landau_level: int = 0,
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
    interaction : str, list of float or callable
        As for `energy`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `energy`.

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
    layer = material_of(material, landau_level).with_mixing(mixing, total_filling, start)
    two_body = interaction_of(interaction, layer)
    terms = term_coefficients(Cylinder(start, 10), two_body, 20, 1e-6)
    if not np.abs(terms[1:, 1:]).max(initial=0) > 1e-9 * np.abs(terms).max():
        raise InputError(
            "These particles do not feel this interaction, so it has no single ground state. "
            "Fermions feel only the odd pseudopotentials, and bosons only the even ones."
        )
    digest = hashlib.sha256(two_body.projected(_SAMPLES).tobytes()).hexdigest()
    name = f"{digest} {two_body.inputs} {two_body.neutralized}"
    return RelaxedState(start.name, start.jastrow_power, start, name, two_body, interaction)


def as_relaxed(state: HallState) -> RelaxedState:
    """A relaxed state as it is, and one of Jain's under Coulomb's interaction."""
    return state if isinstance(state, RelaxedState) else _under_coulomb(state)


_under_coulomb = functools.cache(relax)


def with_interaction(
    system: System,
    interaction: InteractionLike,
    landau_level: int,
    material: str | None,
    mixing: float | None,
    total_filling: FillingLike,
) -> tuple[System, Interaction]:
    """The interaction of an energy, and the cylinder, plane or block that it is measured in.

    A relaxed state brings its own interaction unless another is given. One of Jain's has none yet,
    and is relaxed under this one.
    """
    place = next(
        (x for x in ("cylinder", "plane") if hasattr(system, x) and not hasattr(system, "state")),
        "",
    )
    surface: Any = getattr(system, place) if place else system
    state, layer = getattr(surface, "state", None), material_of(material, landau_level)
    if isinstance(state, HallState):  # Its caller refuses any other system.
        layer = layer.with_mixing(mixing, total_filling, state)
    if isinstance(state, RelaxedState) and interaction is DEFAULT_INTERACTION:
        is_own = layer == material_of()
        return system, state.interaction if is_own else interaction_of(state.given, layer)
    if not isinstance(state, JainState) or isinstance(system, Superposition):
        return system, interaction_of(interaction, layer)
    state = relax(state, interaction, landau_level, material, mixing, total_filling)
    surface = replace(surface, state=state)
    return replace(system, **{place: surface}) if place else surface, state.interaction  # type: ignore[type-var]
