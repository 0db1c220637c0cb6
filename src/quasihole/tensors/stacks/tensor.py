"""An orbital's tensor. A sweep comes from its *near* bond, and goes on to its *far* one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.team import lazy
from quasihole.tensors.stacks.device import PROCESSOR
from quasihole.tensors.stacks.loops import blocks_of, ranges


def starts_of(sizes: Array) -> Array:
    """Where each of some consecutive parts begins, and where the last one ends."""
    starts = np.zeros(sizes.size + 1, np.int64)
    np.add.accumulate(sizes.ravel(), out=starts[1:])
    return starts


def table_of(*columns: Array | int) -> Array:
    """A table of integers for a compiled loop. The first column sets its length."""
    table = np.empty((np.size(columns[0]), len(columns)), np.int64)
    for index, column in enumerate(columns):
        table[:, index] = column
    return table


class Subspaces:
    """A bond: the ascending labels of its subspaces, and their sizes."""

    def __init__(self, labels: Array, sizes: Array) -> None:
        self.labels, self.sizes = labels, sizes

    @property
    def dimension(self) -> int:
        """The number of all its states."""
        return int(self.sizes.sum())

    def find(self, labels: Array) -> Array:
        """The subspace that has each label, or −1."""
        if not len(self.labels):
            return np.full(labels.shape, -1)
        places = self.labels.searchsorted(labels)
        places[self.labels.take(places, mode="clip") != labels] = -1
        return places

    def sizes_at(self, places: Array) -> Array:
        """The sizes of some subspaces, and 0 for −1."""
        return np.asarray(self._padded_sizes[places])

    @lazy
    def _padded_sizes(self) -> Array:
        return np.concatenate((self.sizes, [0]))


class Layout:
    """A tensor has one matrix for each far subspace. Its rows are (occupation, near state)."""

    def __init__(self, near: Subspaces, far: Subspaces, feeds: Array) -> None:
        self.near, self.far = near, far
        self.feeds = feeds
        """By far subspace and occupation, the near subspace that leads there, or −1."""
        rows, starts, blocks = blocks_of(feeds, near.sizes, far.sizes)
        self.rows: Array = rows
        """By the same, the first row of their block."""
        self.starts: Array = starts
        """Where each far subspace's matrix begins."""
        self.blocks: tuple[Array, ...] = tuple(blocks)
        """Each block's near subspace, occupation, far subspace and start."""
        self.occupations, self.heights, self.size = (
            feeds.shape[1],
            self.rows[:, -1],
            int(starts[-1]),
        )

    @staticmethod
    def diagonal(near: Subspaces, far: Subspaces) -> "Layout":
        """That of a matrix on a bond, which joins equal labels."""
        return Layout(near, far, near.find(far.labels[:, None]))


@dataclass(frozen=True, eq=False)
class Tensor:
    """A layout and its entries. A matrix on a bond is a tensor with one occupation."""

    layout: Layout
    entries: Array

    @staticmethod
    def of_matrices(layout: Layout, matrices: Iterable[Array], kind: np.dtype) -> "Tensor":
        """The tensor with these `matrices`."""
        return Tensor(layout, np.concatenate([[], *(x.ravel() for x in matrices)]).astype(kind))

    @staticmethod
    def diagonal(bond: Subspaces, values: Array) -> "Tensor":
        """The diagonal matrix with one value for each of a bond's states."""
        layout = Layout.diagonal(bond, bond)
        entries = np.zeros(layout.size, values.dtype)
        subspace = np.repeat(np.arange(len(bond.sizes)), bond.sizes)
        state = np.arange(len(values)) - starts_of(bond.sizes)[subspace]
        entries[layout.starts[subspace] + state * (bond.sizes[subspace] + 1)] = values
        return Tensor(layout, entries)

    def matrices(self) -> list[Array]:
        """A view of each far subspace's matrix."""
        layout, starts = self.layout, self.layout.starts.tolist()
        shapes = zip(layout.heights.tolist(), layout.far.sizes.tolist(), strict=True)
        return [self.entries[starts[n] : starts[n + 1]].reshape(x) for n, x in enumerate(shapes)]

    def occupation_weights(self) -> Array:
        """The sum of the squared entries, for each occupation."""
        _, occupation, _, start = self.layout.blocks
        weights = np.add.reduceat(self.entries**2, start)
        return np.bincount(occupation, weights, self.layout.occupations)

    def astype(self, kind: np.dtype) -> "Tensor":
        """The tensor in some precision."""
        return Tensor(self.layout, self.entries.astype(kind, copy=False))

    def scaled(self, near: Array, far: Array) -> "Tensor":
        """The tensor with a factor for each near state, and one for each far state."""
        layout, near_starts = self.layout, starts_of(self.layout.near.sizes)
        sources, _, targets, _ = layout.blocks
        counts = layout.near.sizes[sources]
        rows, row_targets = ranges(near_starts[sources], counts), np.repeat(targets, counts)
        widths = layout.far.sizes[row_targets]
        columns = ranges(starts_of(layout.far.sizes)[row_targets], widths)
        factors = np.repeat(near[rows], widths) * far[columns]
        return Tensor(layout, (self.entries * factors).astype(self.entries.dtype))

    @property
    def reversed(self) -> "Tensor":
        """The tensor as a sweep in the other direction meets it."""
        old = self.layout
        near, occupation, far, start = old.blocks
        feeds = np.full((len(old.near.sizes), old.feeds.shape[1]), -1)
        feeds[near, occupation] = far
        new = Layout(old.far, old.near, feeds)
        rows, columns = old.far.sizes[far], old.near.sizes[near]
        into = new.starts[near] + new.rows[near, occupation] * columns
        entries = np.empty(new.size, self.entries.dtype)
        table = table_of(rows, columns, start, 1, rows, into, columns)
        PROCESSOR.copy_blocks(self.entries, entries, table)
        return Tensor(new, entries)

    def times(self, tensor: "Tensor", layout: Layout | None = None) -> "Tensor":
        """This matrix on a bond, times the tensor that follows it.

        The product's `layout` may have room for further blocks, which are then 0.
        """
        own, old = self.layout, tensor.layout
        inner, occupation, far, start = old.blocks
        near = own.feeds[inner, 0]
        if layout is None:
            feeds = np.full(old.feeds.shape, -1)
            feeds[far, occupation] = near
            layout = Layout(own.near, old.far, feeds)
        is_kept = (near >= 0) & (occupation < layout.feeds.shape[1])
        inner, occupation, far, start = (x[is_kept] for x in (inner, occupation, far, start))
        columns = old.far.sizes[far]
        into = layout.starts[far] + layout.rows[far, occupation] * columns
        sizes = own.heights[inner], own.far.sizes[inner], columns
        entries = np.zeros(layout.size, self.entries.dtype)
        table = table_of(*sizes, own.starts[inner], start, into)
        PROCESSOR.products(self.entries, tensor.entries, entries, table)
        return Tensor(layout, entries)

    def projected(self, isometry: "Tensor") -> "Tensor":
        """isometryᵀ · tensor, for two with one near bond: the matrix between their far bonds."""
        own, other = self.layout, isometry.layout
        layout = Layout.diagonal(other.far, own.far)
        rows, _, far, into = layout.blocks
        inner = np.minimum(own.heights[far], other.heights[rows])  # The occupations of both.
        sizes = other.far.sizes[rows], inner, own.far.sizes[far]
        entries = np.zeros(layout.size, self.entries.dtype)
        table = table_of(*sizes, other.starts[rows], own.starts[far], into)
        PROCESSOR.products(isometry.entries, self.entries, entries, table[inner > 0], True)
        return Tensor(layout, entries)
