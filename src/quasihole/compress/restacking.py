"""From tiles to stacks and back. A sweep converts each tensor once, and never inside a step."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chain, End, StackedChain
from quasihole.compress.labels import PARTICLE, keys_of, label_of, wall_jump
from quasihole.compress.sites import Site
from quasihole.exact.auxiliary_space import Cut, Subspace, bond_of
from quasihole.exact.insertions import Layout as Insertions
from quasihole.exact.operators import charge_of
from quasihole.tensors.environment import Environment
from quasihole.tensors.kernel import Operator
from quasihole.tensors.stacks.device import PROCESSOR
from quasihole.tensors.stacks.loops import ranges
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor, table_of
from quasihole.tensors.tiles import Bond, Spans, Tiling


class LabelledBond:
    """A bond of tiles as one of stacks. Subspaces with one label lie one after the other."""

    def __init__(self, bond: Bond, label: Callable[[Subspace], int]) -> None:
        keys = sorted((charge, level) for charge, x in bond.items() for level in x.sizes)
        sizes = [bond[charge].sizes[level] for charge, level in keys]
        labels, self._places = np.unique(np.array(list(map(label, keys))), return_inverse=True)
        totals, firsts = [0] * len(labels), []
        for place, size in zip(self._places.tolist(), sizes, strict=True):
            firsts.append(totals[place])
            totals[place] += size
        self.subspaces, self._firsts = Subspaces(labels, np.array(totals)), np.array(firsts)
        self._keys = Subspaces(np.array(keys) @ [PARTICLE, 1], np.array(sizes))

    @staticmethod
    def on(cut: Cut, bond: Bond) -> "LabelledBond":
        """A fluid's bond."""
        return LabelledBond(bond, functools.partial(label_of, cut))

    def matrix(self, environment: Environment) -> Tensor:
        """A symmetric matrix on this bond."""
        return tensor_of([environment], self, self, Layout.diagonal(self.subspaces, self.subspaces))

    def locate(self, spans: Spans) -> tuple[Array, Array]:
        """For some tiles' rows or columns: the subspace or −1, and their first state in it."""
        keys = self._keys.find(spans.charge * PARTICLE + spans.level)
        return np.where(keys < 0, -1, self._places[keys]), self._firsts[keys]


def tensor_of(
    operators: Sequence[Operator | Environment],
    near: LabelledBond,
    far: LabelledBond,
    layout: Layout | None = None,
) -> Tensor:
    """The tensor with a banded matrix for each occupation, whose columns are the near states.

    By default its `layout` has just the blocks that those matrices have.
    """
    feeds = np.full((len(far.subspaces.sizes), len(operators)), -1)
    located = [(*near.locate(x.tiling.columns), *far.locate(x.tiling.rows)) for x in operators]
    for occupation, (sources, _, targets, _) in enumerate(located):
        is_kept = (sources >= 0) & (targets >= 0)
        feeds[targets[is_kept], occupation] = sources[is_kept]
    layout = layout or Layout(near.subspaces, far.subspaces, feeds)
    entries = np.zeros(layout.size)
    for occupation, (sources, row, targets, column) in enumerate(located):
        tiling, width = operators[occupation].tiling, layout.far.sizes[targets]
        rows, columns = tiling.columns.length, tiling.rows.length
        into = layout.starts[targets] + (layout.rows[targets, occupation] + row) * width + column
        strides = (columns, 1) if tiling.transposed else (1, rows)
        table = table_of(rows, columns, tiling.offsets[:-1], *strides, into, width)
        source = np.ascontiguousarray(operators[occupation].entries, float)
        PROCESSOR.copy_blocks(source, entries, table[(sources >= 0) & (targets >= 0)])
    return Tensor(layout, entries)


class TiledBond:
    """A bond of stacks as one of tiles."""

    def __init__(self, cut: Cut, subspaces: Subspaces) -> None:
        self.keys = keys_of(cut, subspaces)
        self.bond = bond_of(dict(zip(self.keys, subspaces.sizes.tolist(), strict=True)))
        self.spans = Spans.of(self.bond, self.keys)

    def environment(self, matrix: Tensor) -> Environment:
        """A symmetric matrix on this bond."""
        return Environment(Tiling.spanning(self.spans, self.spans), matrix.entries.astype(float))


def site_of(tensor: Tensor, left: TiledBond, right: TiledBond) -> Site:
    """The orbital whose tensor in a sweep to the right is given."""
    layout, operators = tensor.layout, []
    for occupation in range(layout.feeds.shape[1]):
        near, _, far, start = (x[layout.blocks[1] == occupation] for x in layout.blocks)
        entries = tensor.entries[ranges(start, layout.near.sizes[near] * layout.far.sizes[far])]
        tiling = Tiling.spanning(right.spans.chosen(far), left.spans.chosen(near), transposed=True)
        operators.append(Operator(tiling, entries.astype(float, copy=False)))
    return Site(operators, left.bond, right.bond)


def stacked_chain(chain: Chain, insertions: Insertions) -> StackedChain:
    """An infinite chain with at most one wall, on stacks."""
    count, state = len(insertions.insertions), insertions.block.cylinder.state
    first, last = min(chain.quasiholes, default=0), max(chain.quasiholes, default=0)
    fluid_bonds: dict[Cut, LabelledBond] = {}

    def in_fluid(bond: int, passed: int) -> LabelledBond:
        if (cut := insertions.cut(bond, passed)) not in fluid_bonds:
            own = chain.site(bond).bond if passed else chain.site(bond - 1).next_bond
            fluid_bonds[cut] = LabelledBond.on(cut, own)
        return fluid_bonds[cut]

    @functools.cache
    def in_both_fluids(bond: int) -> LabelledBond:
        """Within a quasielectron. A state of the right fluid takes the label that feeds it."""
        (wall,), left, right = insertions.insertions, *(insertions.cut(bond, n) for n in (0, 1))
        assert wall.mode is not None
        mode = wall.mode - state.charge(wall.type) * (bond - wall.bond)
        jump = wall_jump(left, right, charge_of(state, wall.type), mode)

        def label(key: Subspace) -> int:
            is_left = (key[0] - left.charge) % (2 * state.cell) == 0
            return label_of(left, key) if is_left else label_of(right, key) - jump

        return LabelledBond(chain.site(bond).bond, label)

    def labelled(bond: int, passed: int) -> LabelledBond:
        return in_both_fluids(bond) if first < bond < last else in_fluid(bond, passed)

    @functools.cache
    def of_fluid(site: Site, near: LabelledBond, far: LabelledBond) -> Tensor:
        return tensor_of(site.operators, near, far)

    def tensor(bond: int) -> Tensor:
        near, far = (
            labelled(bond, count * (bond >= last)),
            labelled(bond + 1, count * (bond >= first)),
        )
        if first <= bond < last:
            return tensor_of(chain.site(bond).operators, near, far)
        return of_fluid(chain.site(bond), near, far)

    def end(fixed_point: End, passed: int) -> Callable[[int], Tensor]:
        assert callable(fixed_point)
        return lambda bond: in_fluid(bond, passed).matrix(fixed_point(bond))

    walls = {
        bond: [tensor_of([x.whole()], in_fluid(bond, 0), in_fluid(bond, 1)) for x in tensors]
        for bond, tensors in chain.quasiholes.items()
    }
    return StackedChain(
        tensor, walls, end(chain.first, 0), end(chain.last, count), chain.log_scale, chain.history
    )
