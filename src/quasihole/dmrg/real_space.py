"""Any fluid's Schmidt weights across a cut in real space, after Zaletel and Mong.

Each orbital near the cut splits into its part on the left and its part on the right. Neighbours are
then exchanged until all left parts come first, and the bond between the two kinds is the cut.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.contract.schmidt_weights import Weights
from quasihole.dmrg.fluid import Fluid
from quasihole.exact.auxiliary_space import Cut, Subspace
from quasihole.runtime.progress import report
from quasihole.runtime.team import stop_if_cancelled
from quasihole.runtime.threads import parallel_map
from quasihole.tuning import EIGENVECTOR_FLOPS

Label = tuple[int, int]
"""The particles to the left of a bond, and the sum of their orbitals' numbers."""
Pair = dict[tuple[Label, int, int], Array]
"""Two neighbours: (the label before them, their occupations) → a matrix."""


class _Part(NamedTuple):
    """One side's part of an orbital."""

    orbital: int
    is_left: bool
    blocks: dict[tuple[Label, int], Array]

    def after(self, label: Label, occupation: int) -> Label:
        return label[0] + occupation, label[1] + occupation * self.orbital


def cut_weights(fluid: Fluid, cut: Cut, offset: float, spacing: float, cutoff: float) -> Weights:
    """The weights across a cut that lies `offset` past a bond, down to a cutoff."""
    state, isometries, bonds = cut.state, fluid.isometries(True), fluid.tiled_bonds
    reach = math.ceil(math.sqrt(max(-math.log(100 * cutoff), 4)) / spacing)
    start = cut.after(-reach)
    labels = {key: _label(start, key, -reach, cut) for key in bonds[fluid.cuts.index(start)].keys}
    orbitals, origin = [], labels
    for j in range(-reach, reach):
        origin = labels if j == 0 else origin
        index, part, following = fluid.cuts.index(cut.after(j)), _Part(j, True, {}), {}
        (isometry, _), near, far = isometries[index], bonds[index], bonds[(index + 1) % len(bonds)]
        layout, matrices = isometry.layout, isometry.matrices()
        for source, n, target, _ in np.transpose(layout.blocks).tolist():
            if (label := labels.get(near.keys[source])) is not None:
                part.blocks[label, n] = matrices[target][slice(*layout.rows[target, n : n + 2])]
                following[far.keys[target]] = part.after(label, n)
        orbitals.append(part)
        labels = following
    last = fluid.cuts.index(cut.after(reach))
    diagonals = dict(zip(bonds[last].keys, fluid.fixed_point(last).matrices(), strict=True))
    centre, parts = {label: diagonals[key] for key, label in labels.items()}, list[_Part]()
    for whole in reversed(orbitals):
        inside = math.erfc(spacing * (whole.orbital + 0.5) - offset) / 2
        pair = {
            (label, left, n - left): math.sqrt(
                math.comb(n, left) * inside**left * (1 - inside) ** (n - left)
            )
            * block
            @ centre[whole.after(label, n)]
            for (label, n), block in whole.blocks.items()
            if whole.after(label, n) in centre
            for left in range(n + 1)
        }
        first, second, _ = _parted(pair, whole, whole._replace(is_left=False), -1, cutoff)
        # A further step to the left, past an orbital that is always empty, frees the centre.
        pair = {(label, 0, n): x for (label, n), x in first.blocks.items()}
        rest, first, _ = _parted(pair, whole, first, -1, cutoff)
        centre, parts = {label: x for (label, _), x in rest.blocks.items()}, [first, second, *parts]
    parts[0].blocks.update({name: centre[name[0]] @ x for name, x in parts[0].blocks.items()})
    weights = _sorted_by_side(parts, state.fermionic, cutoff)

    key, label = next(iter(origin.items()))
    base, total = _label(cut, key, 0, cut)[1] - label[1], sum(map(np.sum, weights.values()))
    found = Weights()
    for (count, momentum), own_weights in weights.items():
        charge = key[0] + 2 * state.cell * (count - label[0])
        level = momentum + base - _label(cut, (charge, 0), 0, cut)[1]
        found |= {((charge, level), n): x / total for n, x in enumerate(own_weights[::-1].tolist())}
    return found


def _label(bond: Cut, key: Subspace, place: int, origin: Cut) -> Label:
    """A subspace's label on the bond at some `place`, up to a constant of that bond."""
    state = bond.state
    empty = origin.charge - 2 * state.cluster * place
    count = (key[0] - empty) // (2 * state.cell)
    return count, round(bond.energy(key) - bond.energy((empty, 0)) + (place - 0.5) * count)


def _sorted_by_side(parts: list[_Part], fermionic: bool, cutoff: float) -> dict[Label, Array]:
    """Sweep to and fro, and exchange each right part with a left one that follows it."""
    place, direction, total, done = 0, 1, len(parts) ** 2 // 8, 0
    while True:
        stop_if_cancelled()
        first, second = parts[place : place + 2]
        swaps = second.is_left and not first.is_left
        occupations = {n for _, n in second.blocks}
        pair = Pair()
        for (label, m), block in first.blocks.items():
            for n in occupations:
                if (other := second.blocks.get((first.after(label, m), n))) is not None:
                    sign = -1 if swaps and fermionic and m and n else 1
                    pair[(label, n, m) if swaps else (label, m, n)] = sign * block @ other
        ends = (second, first) if swaps else (first, second)
        parts[place], parts[place + 1], weights = _parted(pair, *ends, direction, cutoff)
        report("Real-space cut", done := done + swaps, max(total, done + 1))
        sides = [each.is_left for each in parts]
        low, high = sides.index(False), len(sides) - 1 - sides[::-1].index(True)
        if high < low and place == high:
            report("Real-space cut", 1, 1)
            return weights
        if place + direction in range(min(low, high), high + (high < low)) or (
            place < low and direction > 0
        ):
            place += direction
        else:
            direction = -direction


def _parted(
    pair: Pair, first: _Part, second: _Part, direction: int, cutoff: float
) -> tuple[_Part, _Part, dict[Label, Array]]:
    """Two parts from their pair, with the centre in the one that a sweep reaches later."""
    groups: dict[Label, Pair] = {}
    for name, block in pair.items():
        groups.setdefault(first.after(*name[:2]), {})[name] = block
    first, second, weights = first._replace(blocks={}), second._replace(blocks={}), {}
    matrices = {}
    for middle, blocks in groups.items():
        rows = _spans({name[:2]: len(x) for name, x in blocks.items()})
        columns = _spans({name[2]: x.shape[1] for name, x in blocks.items()})
        whole = np.zeros([next(reversed(x.values())).stop for x in (rows, columns)])
        for name, block in blocks.items():
            whole[rows[name[:2]], columns[name[2]]] = block
        if np.vdot(whole, whole) > cutoff:
            matrices[middle] = whole if direction > 0 else whole.T, rows, columns

    def split(matrix: Array) -> tuple[Array, Array, Array]:
        values, vectors = np.linalg.eigh(matrix @ matrix.T)
        vectors = vectors[:, values > cutoff]
        return values[values > cutoff], vectors, matrix.T @ vectors

    splits = parallel_map(
        split, (x for x, *_ in matrices.values()), lambda x: EIGENVECTOR_FLOPS * len(x) ** 3
    )
    for (middle, (_, rows, columns)), (values, *sides) in zip(
        matrices.items(), splits, strict=True
    ):
        if len(values):
            weights[middle], (left, right) = values, sides[::direction]
            first.blocks.update({name: left[span] for name, span in rows.items()})
            second.blocks.update({(middle, n): right[span].T for n, span in columns.items()})
    return first, second, weights


def _spans(sizes: dict[Any, int]) -> dict[Any, slice]:
    ends = list(itertools.accumulate(sizes.values(), initial=0))
    return dict(zip(sizes, map(slice, ends, ends[1:]), strict=True))
