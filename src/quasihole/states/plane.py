"""A Hall fluid on the infinite plane, and one or two quasiholes in it."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction

from quasihole.cft.braiding import leading_level
from quasihole.errors import InputError
from quasihole.states import checks
from quasihole.states.checks import Position
from quasihole.states.cylinder import Cylinder, Quasihole, Types, pinned
from quasihole.states.hall import HallState
from quasihole.states.trees import Labels, Tree, choose_tree, trees_from

PLANE_TOLERANCE, PLANE_ENERGY_TOLERANCE = 1e-3, 1e-4
"""The default tolerance, and that of energies in e²/(εℓ)."""
LEAST_PERIMETER = 6.0


def cluster_spacing(state: HallState) -> float:
    """√(2π(kM + r)): the side of the square that holds one cluster of k particles."""
    return math.sqrt(2 * math.pi * state.cell)


@dataclass(frozen=True)
class Plane:
    """A Hall state on the infinite plane. It goes where a `Cylinder` goes.

    A measurement takes the mean over all topological sectors, on ever wider cylinders, until its
    error is below the tolerance. On its own a plane stands for its ground state.

    Parameters
    ----------
    state : HallState
        From `state`.
    tolerance : float, optional
        The error to reach. By default 1e-3, and 1e-4 for energies. `molecule`, `pair`, `neutral`
        and `entanglement` have their own. Those of relaxed states are looser, as the manual's
        page "True states" lists.
    perimeter : float, optional
        The widest cylinder allowed.
    level : int, optional
        The highest descendant level allowed.
    cutoff : float, optional
        The largest cutoff allowed.
    max_memory : float, optional
        In gigabytes. A larger job is refused. By default, what is available.
    cache : bool
        Whether to keep costly tensors in the user's cache folder.

    Examples
    --------
    >>> import quasihole as qh
    >>> plane = qh.Plane(qh.state("laughlin", "1/2"), tolerance=1e-2)
    >>> round(qh.density(plane.with_quasiholes([0])).charge.value, 3)
    0.5
    """

    state: HallState
    tolerance: float | None = None
    _: KW_ONLY
    perimeter: float | None = None
    level: int | None = None
    cutoff: float | None = None
    max_memory: float | None = None
    cache: bool = True

    def __post_init__(self) -> None:
        self.cylinder(LEAST_PERIMETER, self.level)  # It checks all that the two share.
        if not self.state.is_unitary:
            raise InputError(
                f"The {self.state.name} is not unitary and does not screen, so its numbers have no "
                "limit on the plane. See that with the command or function screening."
            )
        limits = {
            "tolerance": (checks.real_number, *checks.TOLERANCES),
            "perimeter": (checks.length, LEAST_PERIMETER, checks.PERIMETERS[1]),
            "level": (checks.whole_number, *checks.LEVELS),
        }
        for name, (check, low, high) in limits.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name), name, low, high))  # type: ignore[arg-type]

    def cylinder(self, perimeter: float, level: int | None) -> Cylinder:
        """Give one of the cylinders on the way to the plane.

        Parameters
        ----------
        perimeter : float
            In magnetic lengths.
        level : int or None
            None takes one that suits the perimeter.

        Returns
        -------
        Cylinder
            With the plane's state, cutoff, memory limit and cache.

        Examples
        --------
        >>> import quasihole as qh
        >>> plane = qh.Plane(qh.state("moore-read"))
        >>> plane.cylinder(12, 6).perimeter
        12.0
        """
        shared = {"cutoff": self.cutoff, "max_memory": self.max_memory, "cache": self.cache}
        return Cylinder(self.state, perimeter, level, **shared)  # type: ignore[arg-type]

    def with_quasiholes(
        self, positions: Iterable[Position] = (), tree: Labels | None = None, types: Types = None
    ) -> "PlaneBlock":
        """Pin one quasihole, or a pair in one fusion channel.

        Parameters
        ----------
        positions : iterable of complex
            One or two. Each is x + iy or (x, y), in magnetic lengths.
        tree : str or list of str, optional
            It starts from ``1`` and ends in the pair's channel. It may be left out if there is only
            one.
        types : str or list of str, optional
            One type for all quasiholes, or one for each: a label, ``"flux"``, or a charge such as
            ``"1/4"``. By default, the fundamental one. A single anyon may be a ``"quasielectron"``.

        Returns
        -------
        PlaneBlock
            The state, ready to be measured.

        Examples
        --------
        >>> import quasihole as qh
        >>> plane = qh.Plane(qh.state("moore-read"))
        >>> plane.with_quasiholes([0, 3 + 4j], "1,sigma,psi").separation
        5.0
        """
        quasiholes = self._pin(positions, types)
        chosen = choose_tree(self.state, [each.type.field for each in quasiholes], tree)
        if chosen[0] != "1":
            raise InputError(
                f"The tree starts from {chosen[0]}. On the plane, start it from 1: its last label "
                "is then the quasiholes' fusion channel."
            )
        return PlaneBlock(self, quasiholes, chosen)

    def blocks(
        self, positions: Iterable[Position], outer: Labels | None = None, types: Types = None
    ) -> list["PlaneBlock"]:
        """Pin quasiholes, in each of their fusion channels.

        Parameters
        ----------
        positions : iterable of complex
            One or two. Each is x + iy or (x, y), in magnetic lengths.
        outer : None
            The plane is the mean over all outer labels, and refuses any.
        types : str or list of str, optional
            One type for all quasiholes, or one for each: a label, ``"flux"``, or a charge such as
            ``"1/4"``. By default, the fundamental one.

        Returns
        -------
        list of PlaneBlock
            One for each channel, in alphabetical order.

        Examples
        --------
        >>> import quasihole as qh
        >>> plane = qh.Plane(qh.state("moore-read"))
        >>> [block.tree[-1] for block in plane.blocks([0, 4])]
        ['1', 'psi']
        """
        refuse_on_plane(outer=outer)
        quasiholes = self._pin(positions, types)
        trees = trees_from(self.state, [each.type.field for each in quasiholes], "1")
        return [PlaneBlock(self, quasiholes, tree) for tree in trees]

    def _pin(self, positions: Iterable[Position], types: Types) -> tuple[Quasihole, ...]:
        places = checks.points(positions)
        if len(places) > 2:
            raise InputError(
                f"The plane takes one or two quasiholes, not {len(places)}. Use a cylinder."
            )
        if len(places) == 2:
            checks.length(abs(places[0] - places[1]), "separation", 1e-3, checks.MAX_SPAN)
        return pinned(self.state, places, types)


@dataclass(frozen=True)
class PlaneBlock:
    """Quasiholes on the plane, in one fusion channel. Make one with `Plane.with_quasiholes`."""

    plane: Plane
    quasiholes: tuple[Quasihole, ...]
    tree: Tree

    @property
    def positions(self) -> list[complex]:
        """The quasiholes' positions, in the order of the tree."""
        return [each.position for each in self.quasiholes]

    @property
    def types(self) -> list[str]:
        """The names of the quasiholes' types, in the same order."""
        return [self.plane.state.type_name(each.type) for each in self.quasiholes]

    @property
    def separation(self) -> float:
        """The distance between a pair."""
        return abs(self.positions[-1] - self.positions[0])

    @property
    def lowest_angular_momentum(self) -> Fraction:
        """α, for a pair whose block goes as (η₁ − η₂)^α. An exchange gives it the phase πα."""
        state, (first, second) = self.plane.state, (each.type for each in self.quasiholes)
        weight, channel = state.theory.weight, self.tree[-1]
        neutral = weight(channel) - weight(first.field) - weight(second.field)
        neutral += leading_level(state.theory, first.field, second.field, channel)
        return state.flux_phase(first, second) + neutral


def as_plane(given: object, what: str) -> Plane:
    """An argument that must be a plane, checked."""
    if not isinstance(given, Plane):
        raise InputError(f"{what} belongs to the plane. Give quasihole.Plane(state).")
    return given


_REASONS = {
    "electrons": "The plane is infinite",
    "outer": "The plane is the mean over all outer labels",
    "sector": "The plane is the mean over all sectors",
    "translation": "The plane is the mean over all translations",
    "position": "On the plane every straight cut is the same",
    "window": "On the plane, charge and spin are summed to infinity",
    "steps": "On the plane a phase comes from the norms, and takes no steps",
    "reference_separation": "On the plane an energy is measured from infinite separation",
    **dict.fromkeys(
        ["potential", "impurity"],
        "On the plane a trap goes with molecule, which gives its energy levels",
    ),
}


def refuse_on_plane(**options: object) -> None:
    """Refuse any of these that is set: they only mean something on a cylinder."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{_REASONS[name]}. Leave out '{name}', or use a cylinder.")
