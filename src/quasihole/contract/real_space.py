"""The Schmidt weights of a ground state across a straight cut in real space.

Each orbital splits as c† = α a† + β b†, with α² its weight on the left. The left half is then the
same matrix product with each electron weighted by α. The orbitals beyond the cut act on its bond,
by dividing out the empty evolution. The right half is a left half's mirror image.

Either half alone reaches charges and states that the whole never does, so nothing is compressed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from quasihole.compress.chain import level_too_low
from quasihole.compress.fixed_points import Cell
from quasihole.compress.gram_matrices import mirror_image
from quasihole.compress.resolution import is_small
from quasihole.compress.workspace import Chains
from quasihole.contract.schmidt_weights import (
    Gram,
    Weights,
    orbital_weights,
    submatrices_of,
    weights_of,
)
from quasihole.exact.auxiliary_space import Cut, Subspace, successors
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import Space
from quasihole.runtime.progress import tracked
from quasihole.states import checks
from quasihole.states.cylinder import Block
from quasihole.tensors.tiles import single_precision


@dataclass(frozen=True)
class _Half:
    """The orbitals that have weight left of a cut, numbered from the bond where the halves meet."""

    space: Space
    bond: Cut
    position: float
    """The cut's distance from that bond."""
    orbitals: range
    start: Gram
    """The Gram matrix on the bond before the first orbital."""

    def gram(self, is_kept: Callable[[Subspace], bool]) -> Gram:
        """The overlaps of the half's states, in the subspaces that are kept."""
        space, allowed = self.space, self._paths(is_kept)
        if not allowed[0]:
            raise level_too_low()
        gram = {key: self.start[key] for key in allowed[0]}
        for j, targets in zip(tracked(self.orbitals, "Real-space cut"), allowed[1:], strict=True):
            cut, operators = self.bond.after(j), dict[int, dict[Subspace, tuple[Subspace, Any]]]()
            inside = self.position - space.spacing * (j + 0.5)
            log_alpha = scipy.special.log_ndtr(math.sqrt(2) * inside) / 2
            for count, source, target, matrix in space.orbital(cut, gram, targets):
                log = self._emptied(j, source) - self._emptied(j + 1, target) + count * log_alpha
                log -= space.spacing**2 * space.action(cut, source, target)
                scale = math.exp(log) / math.sqrt(math.factorial(count))
                operators.setdefault(count, {})[source] = target, replace(matrix, scale=scale)
            # An empty orbital only renames and scales the subspaces.
            empty = operators.pop(0, {})
            filled = [
                (y, x @ (x @ gram[key]).T)
                for each in operators.values()
                for key, (y, x) in each.items()
            ]
            gram = {target: x.scale**2 * gram[source] for source, (target, x) in empty.items()}
            for key, matrix in filled:
                gram[key] = gram.get(key, 0) + matrix
            largest = max(map(np.trace, gram.values()))
            for matrix in gram.values():
                matrix /= largest
        shift = 2 * space.state.cluster * self.orbitals.stop
        return {(charge + shift, level): matrix for (charge, level), matrix in gram.items()}

    def _emptied(self, bond: int, key: Subspace) -> float:
        """ln U of the empty orbitals between the cut and a later bond, in one subspace there."""
        if bond <= 0:
            return 0
        charge = key[0] + 2 * self.space.state.cluster * bond
        action = self.space.empty_action(self.bond.sector_at(charge), (charge, key[1]), bond)
        return -(self.space.spacing**2) * action

    def _paths(self, is_kept: Callable[[Subspace], bool]) -> list[set[Subspace]]:
        """On each bond, the subspaces that lead from the start to one that is kept."""
        top, shift = self.space.level, 2 * self.space.state.cluster * self.orbitals.stop

        def targets(orbital: int, key: Subspace) -> set[Subspace]:
            cut = self.bond.after(orbital)
            found = (target for _, target in successors(cut, key, top))
            return {target for target in found if cut.after(1).dimension(target)}

        sets = [{key for key in self.start if key[1] <= top}]
        for j in self.orbitals:
            sets.append(set().union(*(targets(j, key) for key in sets[-1])))
        sets[-1] = {key for key in sets[-1] if is_kept((key[0] + shift, key[1]))}
        for index, j in reversed(list(enumerate(self.orbitals))):
            sets[index] = {key for key in sets[index] if targets(j, key) & sets[index + 1]}
        return sets


def _bulk_gram(cell: Cell, cut: Cut) -> Gram:
    """A left fixed point, in the basis of descendants."""
    gram = submatrices_of(cell.left[cut])
    embeddings = {key: cell.basis.frame(cut).embed(key)[:, : len(x)] for key, x in gram.items()}
    return {key: embed @ gram[key] @ embed.T for key, embed in embeddings.items()}


def real_space_weights(bond: Cut, left: Gram, mirrored: Gram) -> Weights:
    """`mirrored` is the right half, as the left half that it is a turn of."""
    keys = [key for key in left if (-key[0], key[1]) in mirrored]
    right = {
        key: mirror_image(bond, key, mirror_image(bond, key, mirrored[-key[0], key[1]]).T)
        for key in keys
    }
    return weights_of(left, right)


def checked_cut(block: Block, position: float | None) -> float:
    """A user's x of a cut through a ground state. By default bond 0, or a droplet's middle."""
    count, spacing = Layout(block).orbitals, block.cylinder.spacing
    if position is None:
        position = spacing * ((count or 0) - 1) / 2
    reach = (0, spacing * (count - 1)) if count else (-checks.MAX_COORDINATE, checks.MAX_COORDINATE)
    return checks.real_number(position, "position of the cut", *reach)


def nearest_bond(position: float, spacing: float) -> tuple[int, float]:
    """The bond between the two orbitals around an x, and that x's distance from it."""
    bond = math.floor(position / spacing + 1e-9) + 1
    return bond, position - spacing * (bond - 0.5)


def cut_weights(block: Block, chains: Chains, position: float, orbital: bool = False) -> Weights:
    """A ground state's Schmidt weights across a cut at an x, or between the `orbital`s there."""
    layout, (bond, offset) = Layout(block), nearest_bond(position, block.cylinder.spacing)
    cut = layout.cut(bond)
    if orbital and not layout.orbitals:
        return orbital_weights(chains.cell(block, cut), cut)
    halves = (half_of(block, chains, bond, None if orbital else offset, side) for side in (1, -1))
    return real_space_weights(cut, *halves)


def half_of(
    block: Block,
    chains: Chains,
    bond: int,
    offset: float | None,
    side: int,
    for_entropy: bool = False,
) -> Gram:
    """A ground state's left half for the side 1, or its turned right half for the side −1.

    The cut lies `offset` from the bond. Without one it passes between the orbitals there. A half
    that is only `for_entropy` may be in single precision, which blurs the least weights.
    """
    cylinder, layout, resolution = block.cylinder, Layout(block), chains.resolution
    cut = layout.cut(bond) if side > 0 else layout.cut(bond).mirror
    if layout.orbitals is None:
        before = math.ceil(math.sqrt(-math.log(resolution.cutoff)) / cylinder.spacing)
        after = resolution.level + 3  # The orbitals further on raise the level too far.
        start = _bulk_gram(chains.cell(block, cut), cut.after(-before))
    else:
        before, after = (bond, layout.orbitals - bond)[::side]
        start = {(layout.in_charge if side > 0 else -layout.out_charge, 0): np.ones((1, 1))}
    if for_entropy and resolution.precision.single_strings:
        largest = max(map(np.trace, start.values()))
        start = {key: single_precision(gram / largest) for key, gram in start.items()}
    space = Space(cylinder.state, cylinder.perimeter, resolution.level)
    position, after = (math.inf, 0) if offset is None else (side * offset, after)
    # A weight falls with L₀, to which the charge adds too. A small droplet keeps every subspace.
    return _Half(space, cut, position, range(-before, after), start).gram(
        lambda key: is_small(cylinder) or cut.energy(key) < resolution.level + 1
    )
