"""Sums of conformal blocks, such as a pair in its own fusion channel."""

import cmath
import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.errors import InputError
from quasihole.states import checks
from quasihole.states.anyons import half_braid_of
from quasihole.states.checks import Position
from quasihole.states.cylinder import Block, Cylinder, Types, as_block, as_cylinder
from quasihole.states.plane import Plane, PlaneBlock
from quasihole.states.trees import Labels

_MOST = 1e100
"""The largest size of a coefficient, whose square must still be a float."""
_CANCELLED = 1e-7
"""A sum counts as cancelled below this share of its terms' squared norms: the rest is noise."""


@dataclass(frozen=True)
class Superposition:
    """Σ coefficient · block, in the blocks' own normalization. Make one with `superpose`."""

    blocks: tuple[Block, ...]
    coefficients: tuple[complex, ...]
    channel: str | None = None
    """The pair's fusion channel, if it was made as one."""

    @property
    def cylinder(self) -> Cylinder:
        """The one that all its blocks are on."""
        return self.blocks[0].cylinder

    @property
    def positions(self) -> list[complex]:
        """Every position that a block has a quasihole at."""
        return list(dict.fromkeys(z for block in self.blocks for z in block.positions))

    def check_reach(self, first: float, last: float) -> None:
        """Refuse orbitals that are too far from the quasiholes to sweep between them."""
        if self.cylinder.electrons is None and self.positions:
            ends = (self.cylinder.spacing * orbital for orbital in (first, last))
            self.cylinder.check_span([*self.positions, *ends])


System = Cylinder | Block | Superposition


def superpose(
    blocks: Iterable[Block | Superposition], coefficients: Iterable[complex]
) -> Superposition:
    """Add up blocks. The sum goes wherever a block goes, except into `matrices`.

    Parameters
    ----------
    blocks : iterable of Block or Superposition
        They share a cylinder, their types and their outer labels. Their positions and inner labels
        may differ.
    coefficients : iterable of complex
        One for each. They multiply the blocks in their own normalization.

    Returns
    -------
    Superposition
        Its `blocks` and `coefficients`.

    Examples
    --------
    >>> import quasihole as qh
    >>> cylinder = qh.Cylinder(qh.state("moore-read"))
    >>> qh.superpose(cylinder.blocks([-3, 3]), [1, 1j]).coefficients
    (1.0, 1j)
    """
    parts = [as_superposition(each) for each in checks.listed(blocks, "block")]
    factors = checks.listed(coefficients, "coefficient")
    if len(parts) != len(factors) or not parts:
        raise InputError(
            f"There are {len(factors)} coefficients for {len(parts)} blocks. Give one for each."
        )
    total: dict[Block, complex] = {}
    largest: dict[Block, float] = {}
    for part, factor in zip(parts, map(coefficient, factors), strict=True):
        for block, weight in zip(part.blocks, part.coefficients, strict=True):
            total[block] = total.get(block, 0) + factor * weight
            largest[block] = max(largest.get(block, 0), abs(factor * weight))
    checks.whole_number(len(total), "number of blocks", 1, checks.MAX_TREES)
    traits: dict[str, set[object]] = {
        "cylinders": {block.cylinder for block in total},
        "outer labels": {(block.tree[0], block.tree[-1]) for block in total},
        "quasihole types": {tuple(sorted(block.types)) for block in total},
    }
    for what, kinds in traits.items():
        if len(kinds) > 1:
            raise InputError(
                f"The blocks have different {what}, so they have no superposition. Give blocks "
                "that differ in positions and inner labels only."
            )
    kept = {
        block: weight for block, weight in total.items() if abs(weight) > 1e-14 * largest[block]
    }
    check_norm(len(kept), 1)
    if not 1 / _MOST <= (size := max(map(abs, kept.values()))) <= _MOST:
        raise InputError(
            f"The largest coefficient has the size {size:g}. "
            f"Scale them all, so that it lies between {1 / _MOST:g} and {_MOST:g}."
        )
    found = Superposition(tuple(kept), tuple(kept.values()))
    found.cylinder.check_span(found.positions)
    return found


def in_channel(
    cylinder: Cylinder | Plane,
    positions: Iterable[Position],
    channel: str,
    outer: Labels | None = None,
    types: Types = None,
) -> Superposition | PlaneBlock:
    """Pin a pair in its own fusion channel.

    On a cylinder that is the sum of its trees which is a column of F. Between the outer labels
    ``sigma, sigma`` no single tree has a channel.

    Parameters
    ----------
    cylinder : Cylinder or Plane
        Where to put it.
    positions : iterable of complex
        Two positions.
    channel : str
        What the two fuse to.
    outer : str or pair of str, optional
        The first and the last label of the trees. By default, the pair that has the most trees.
    types : str or list of str, optional
        One type for all quasiholes, or one for each: a label, ``"flux"``, or a charge such as
        ``"1/4"``. By default, the fundamental one.

    Returns
    -------
    Superposition or PlaneBlock
        The state, ready to be measured.

    Examples
    --------
    >>> import quasihole as qh
    >>> cylinder = qh.Cylinder(qh.state("moore-read"))
    >>> [round(float(abs(x)), 3) for x in qh.in_channel(cylinder, [-3, 3], "psi").coefficients]
    [0.707, 0.707]
    """
    surface = cylinder if isinstance(cylinder, Plane) else as_cylinder(cylinder)
    blocks, name = surface.blocks(positions, outer, types), surface.state.sector(channel)
    if len(blocks[0].quasiholes) != 2:
        raise InputError("A fusion channel belongs to a pair. Give two positions, or a tree.")
    (first, second), (left, _, right) = blocks[0].quasiholes, blocks[0].tree
    if isinstance(surface, Plane):
        return surface.with_quasiholes(
            blocks[0].positions, (*blocks[0].tree[:2], name), blocks[0].types
        )
    braid = half_braid_of(surface.state, (first.type, second.type), (left, right))
    if name not in braid.channels:
        raise InputError(
            f"Between {left} and {right} this pair has no channel {name}. "
            f"Choose from {', '.join(braid.channels)}, or give other outer labels."
        )
    column = np.real_if_close(braid.fusion[:, braid.channels.index(name)], 1e-4)
    return replace(superpose(blocks, column), channel=name)  # type: ignore[arg-type]


def as_superposition(system: System) -> Superposition:
    """Any state on a cylinder, as a sum."""
    return system if isinstance(system, Superposition) else Superposition((as_block(system),), (1,))


def coefficient(value: object) -> complex:
    """A user's finite number, of any type that converts. It stays real if it is."""
    number = complex("nan")
    if not isinstance(value, str | bytes) and not getattr(value, "ndim", 0):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            number = complex(value)  # type: ignore[call-overload]
    if not cmath.isfinite(number):
        raise InputError(f"The coefficient {value!r} is no finite number. Give one.")
    return number if number.imag else number.real


def check_norm(squared_norm: float, of_terms: float) -> None:
    """Refuse a sum whose terms cancel."""
    if not squared_norm > _CANCELLED * of_terms:
        raise InputError(
            "The coefficients cancel, and leave nothing of the superposition. Change one of them."
        )


def have_one_layout(blocks: Sequence[Block]) -> bool:
    """Whether blocks differ in their trees alone. A turn around the cylinder then keeps phases."""
    return len({block.quasiholes for block in blocks}) == 1
