"""The two ends of a finite droplet, and quasiholes acting on plain vectors of descendants."""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.exact.auxiliary_space import Cut, Subspace, charge_bound, successors
from quasihole.exact.insertions import Insertion, Layout
from quasihole.exact.operators import Link, Space, charge_of
from quasihole.states import checks
from quasihole.states.cylinder import Block

_NO_TRUNCATION = 200
"""A level that no droplet reaches, if a level within the limit is exact for it."""


@dataclass(frozen=True)
class Vectors:
    """Vectors of one charge, side by side in columns: e^log_scale times the `levels`' arrays."""

    charge: int
    levels: dict[int, Array]
    log_scale: complex = 0


def insert(
    space: Space,
    vectors: Vectors,
    insertions: Sequence[Insertion],
    backward: bool = False,
) -> Vectors:
    """Apply the quasiholes of one bond, from its left or from its right.

    The factors between two quasiholes are combined as logarithms. Far outside the droplet each
    alone would overflow.
    """
    charge, arrays, log_scale = vectors.charge, vectors.levels, vectors.log_scale
    every_level = np.arange(space.level + 1)
    pending: Array = np.zeros(len(every_level))
    for insertion in reversed(insertions) if backward else insertions:
        added = charge_of(space.state, insertion.type)
        arriving = charge - added if backward else charge
        logs = [insertion.log_before(arriving, every_level), insertion.log_after(every_level)]
        arrays, shift = _exponentiate(arrays, pending + logs[backward])
        keys = (
            [(charge, n) for n in arrays],
            [(charge + (-added if backward else added), n) for n in range(space.level + 1)],
        )
        images: dict[int, Array] = {}
        for _, source, target, field in space.quasihole(
            insertion.type, insertion.cuts, keys[backward], keys[not backward]
        ):
            into, out, matrix = (target, source, field.T) if backward else (source, target, field)
            images[out[1]] = images.get(out[1], 0) + insertion.sign(arriving) * (
                matrix @ arrays[into[1]]
            )
        charge += -added if backward else added
        arrays, pending = images, logs[not backward]
        log_scale += shift + insertion.log_constant
    arrays, shift = _exponentiate(arrays, pending)
    return Vectors(charge, arrays, log_scale + shift)


def _exponentiate(arrays: dict[int, Array], logs: Array) -> tuple[dict[int, Array], float]:
    """The arrays times e^logs, and the logarithm taken out of them to keep them in range."""
    arrays = {level: array for level, array in arrays.items() if np.any(array)}
    shift = max((float(logs[level].real) for level in arrays), default=0.0)
    return {level: np.exp(logs[level] - shift) * array for level, array in arrays.items()}, shift


class Droplet:
    """A finite block's subspaces, bond by bond, and its end states.

    The quasiholes beyond the first and the last orbital are part of the end states.
    """

    def __init__(self, space: Space, layout: Layout) -> None:
        assert layout.orbitals is not None
        self.space, self.layout, self.orbitals = space, layout, layout.orbitals
        added = sum(charge_of(space.state, each.type) for each in layout.insertions)
        self._bound = charge_bound(space.state, space.level) + added

    @functools.cached_property
    def first(self) -> Vectors:
        """The state on bond 0."""
        lowest = Vectors(self.layout.in_charge, {0: np.ones((1, 1))})
        return insert(self.space, lowest, self.layout.on_bond(0))

    @functools.cached_property
    def last(self) -> Vectors:
        """The state that closes the last bond."""
        lowest = Vectors(self.layout.out_charge, {0: np.ones((1, 1))})
        return insert(self.space, lowest, self.layout.on_bond(self.orbitals), backward=True)

    def _end_keys(self) -> list[set[Subspace]]:
        """The subspaces of the two end states, from counting alone."""
        layout, ends = self.layout, []
        for charge, side, bond in [
            (layout.in_charge, 1, 0),
            (layout.out_charge, -1, self.orbitals),
        ]:
            added = sum(charge_of(self.space.state, each.type) for each in layout.on_bond(bond))
            ends.append(
                {(charge + side * added, n) for n in range(self.space.level + 1 if added else 1)}
            )
        return ends

    def cuts(self) -> list[Cut]:
        """The bond before each layer, and after the last one."""
        return self.layout.cuts_around(self.layers())

    def layers(self) -> list[int | Insertion]:
        """The orbitals, by number, and the quasiholes between them, in order."""
        return self.layout.layers(range(self.orbitals))

    def reachable(self) -> list[set[Subspace]]:
        """The subspaces on a path from end to end: before each layer, and after the last one."""
        layers = self.layers()
        first, last = self._end_keys()
        sets = [first]
        for layer in layers:
            sets.append({target for key in sets[-1] for target in self._targets(layer, key)})
        sets[-1] &= last
        for index, layer in reversed(list(enumerate(layers))):
            after = sets[index + 1]
            sets[index] = {
                key for key in sets[index] if not after.isdisjoint(self._targets(layer, key))
            }
        return sets

    def links(self) -> list[list[Link]]:
        """Each layer's links between the reachable subspaces, without the factors of position."""
        return [
            self.space.quasihole(layer.type, layer.cuts, *keys)
            if isinstance(layer, Insertion)
            else self.space.orbital(self.layout.cut(layer), *keys)
            for layer, keys in zip(self.layers(), itertools.pairwise(self.reachable()), strict=True)
        ]

    def path_count(self) -> int:
        """The number of paths from end to end. If a higher level adds none, nothing is cut off."""
        counts = Counter(self._end_keys()[0])
        for layer, allowed in zip(self.layers(), self.reachable()[1:], strict=True):
            following: Counter[Subspace] = Counter()
            for key, count in counts.items():
                following.update(
                    dict.fromkeys(allowed.intersection(self._targets(layer, key)), count)
                )
            counts = following
        return counts.total()

    def _targets(self, layer: int | Insertion, key: Subspace) -> list[Subspace]:
        state, top = self.space.state, self.space.level
        if isinstance(layer, Insertion):
            return [(key[0] + charge_of(state, layer.type), level) for level in range(top + 1)]
        targets = successors(self.layout.cut(layer), key, top)
        return [target for _, target in targets if abs(target[0]) <= self._bound]


def droplet_of(block: Block, level: int) -> Droplet:
    """A finite block's uncompressed description at one level."""
    cylinder = block.cylinder
    if cylinder.electrons is None:
        raise InputError("Amplitudes need a finite system. Give the number of electrons.")
    return Droplet(Space(cylinder.state, cylinder.perimeter, level), Layout(block))


def exact_level(block: Block) -> int | None:
    """The lowest level that cuts nothing off, if there is one within the limit on levels."""
    layout = Layout(block)
    if len(layout.insertions) > 1 or layout.on_bond(0) or layout.on_bond(layout.orbitals or 0):
        return None
    paths = droplet_of(block, _NO_TRUNCATION).path_count()
    levels = range(checks.LEVELS[0], checks.LEVELS[1] + 1)
    return next((n for n in levels if droplet_of(block, n).path_count() == paths), None)
