"""From what a user gives as an interaction to the one value that all other code takes."""

from collections.abc import Callable, Iterable
from typing import Any

from quasihole.errors import InputError
from quasihole.interactions.sample import DEFAULT_LEVEL, Sample
from quasihole.interactions.spelling import named_terms
from quasihole.interactions.table import Table
from quasihole.interactions.terms import Term
from quasihole.interactions.two_body import Interaction
from quasihole.runtime.files import PathLike
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import HallState

InteractionLike = str | PathLike | Callable[[Any], Any] | Iterable[float] | Interaction


class _Unnamed(str):
    """Coulomb's interaction, where the caller has named none."""


DEFAULT_INTERACTION = _Unnamed("coulomb")


def interaction(
    given: InteractionLike = "coulomb",
    landau_level: int = DEFAULT_LEVEL,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
    *,
    field: float | None = None,
    density: float | None = None,
    dielectric: float | None = None,
    effective_mass: float | None = None,
) -> Interaction:
    """Describe an interaction in its sample, as a value that goes wherever an interaction does.

    Such values are immutable. They can be compared, hashed, pickled, added, subtracted and
    multiplied by a number. Each term of a sum keeps its own sample and its own background, so a
    given state's energy under a sum is the sum of its energies.

    Parameters
    ----------
    given : str, list of float, callable or Interaction
        ``"coulomb"``, ``"screened:D"``, ``"screened:A,B"`` for unequal gates, ``"pseudo:V0,V1,…"``,
        ``"pseudo:FILE"``, a list of pseudopotentials, or a function V(q), which is tabulated now
        and never called again. ``"vM:X"`` is the pseudopotential V_M = X of the active Landau
        level, which no sample changes, and may be added: ``"coulomb+v1:-0.05"``. For a value from
        this function, each of the other arguments replaces only its own part.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0. By default it is the level
        that the `total_filling` lies in, or else 0.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing : float, optional
        κ, for the screening by the other Landau levels: e²/(εℓ) over ħω, or in graphene over ħv/ℓ.
    total_filling : str or float, optional
        The sample's filling, such as ``"7/3"``, for the mixing and for the `density`. By default,
        the levels below the state's own are full.
    field : float, optional
        The magnetic field in tesla. Gates and wells may then be given as ``"well:30nm"``, and
        results have laboratory units.
    density : float, optional
        The carriers per cm². With the `total_filling` it gives the field.
    dielectric : float, optional
        The relative permittivity, for meV and kelvin.
    effective_mass : float, optional
        In electron masses. With the field and the permittivity it gives the `mixing`.

    Returns
    -------
    Interaction
        For `energy`, `gap`, `neutral`, `molecule`, `pair`, `splitting` and `relax`.

    Examples
    --------
    >>> import quasihole as qh
    >>> qh.interaction("coulomb", landau_level=1) + 0.03 * qh.interaction("v1:1")
    interaction('coulomb+v1:0.03', landau_level=1)
    >>> gaas = qh.interaction(material="well:30nm", field=10, dielectric=12.9, effective_mass=0.067)
    >>> round(gaas.inputs["mixing"], 2)
    0.8
    """
    sample = Sample.of(
        landau_level=landau_level,
        material=material,
        mixing=mixing,
        total_filling=total_filling,
        field=field,
        density=density,
        dielectric=dielectric,
        effective_mass=effective_mass,
    )
    return interaction_of(given, sample)


def interaction_of(
    given: InteractionLike | None, sample: Sample, state: HallState | None = None
) -> Interaction:
    """What a user gave, in a sample, and for a state if that is known."""
    if given is None:
        raise InputError("There is no energy without an interaction. Give one.")
    if isinstance(given, Interaction):
        return given.in_sample(sample, state)
    terms = [Term(Table.of(given))] if callable(given) else named_terms(given)
    return Interaction(tuple(terms)).in_sample(sample, state)
