"""The list of matrix products that makes up some sums Σ w A X Bᵀ, from the tilings alone.

All terms are planned together, by operations on one table of all their tiles. So an operator with a
hundred channels takes little longer to plan than one environment does.
"""

import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.product_format import (
    INTEGERS,
    PLAIN,
    SCRATCH,
    SEGMENT_INTEGERS,
    TRANSPOSED,
    WEIGHTS,
)
from quasihole.runtime.team import lazy
from quasihole.tensors.tiles import Spans, Tiling, covering_tiles
from quasihole.tuning import KEPT_PLANS, PRODUCT_FLOPS

FIRST_MATRIX = SCRATCH + 1
"""The arrays of a list are the weights, the scratch array, the given matrices and the results."""

Shape = tuple[int, ...]
"""A term: the number of its sum, and those of its two or three factors among the matrices."""


class Mix(NamedTuple):
    """A batch whose members are sums of another's. It is made just before a sum needs it."""

    sum: int
    result: int
    source: int
    rows: int
    columns: int
    weights: int
    """Where among the weights its matrix begins."""


@dataclass(frozen=True)
class ProductList:
    """The products of some sums, as `runtime/product_format.py` describes them."""

    tilings: list[Tiling]
    """Those of the sums."""
    products: Array
    segments: Array
    groups: list[int]
    """One term of each group. The mixing is one further group, with one member."""
    owners: Array
    """For each segment, a name for the tiles of the results that it adds to."""
    scratch: int
    """The entries of the scratch array."""
    in_scratch: list[tuple[int, int]]
    """The arrays that are parts of that, and where they begin."""

    @lazy
    def costs(self) -> Array:
        """The time of each segment for one member of its batch, in operations."""
        flops = 2.0 * self.products[:, :3].prod(axis=1) + PRODUCT_FLOPS
        return np.asarray(np.add.reduceat(flops, self.segments[:, 0]))

    @lazy
    def group_costs(self) -> list[float]:
        """That of each group's segments."""
        return list(np.bincount(self.segments[:, 2], self.costs).tolist())

    @lazy
    def independent(self) -> Array:
        """The segments at which the list may be divided between threads."""
        return np.flatnonzero(np.diff(self.owners, prepend=-1))


class _Tiles:
    """The tiles of many matrices, each with its array and its place there."""

    def __init__(self, spans: Array, array: Array, stretch: Array, transposed: Array | int) -> None:
        """The tiles of one `stretch` are stored one after another, from the array's start."""
        self.spans, self.array = spans, array
        self.rows, self.columns = Spans(spans[:5]), Spans(spans[5:])
        sizes = self.rows.length * self.columns.length
        ends = sizes.cumsum()
        starts = ends - sizes
        offsets = starts - starts[stretch.searchsorted(stretch)]
        self.starts, self.ends = offsets, offsets + sizes
        # An entry is at origin + down · its row + across · its column.
        down = np.where(transposed, 1, self.columns.length)
        across = np.where(transposed, self.rows.length, 1)
        origin = offsets - down * self.rows.start - across * self.columns.start
        flag = np.where(transposed, TRANSPOSED, PLAIN) + 0 * array
        self.storage = np.array((array, origin, down * across, flag, down, across))

    def locate(self, tiles: Array, rows: Array, columns: Array) -> Array:
        """The array, offset, stride and flag of the part of each tile that begins at an entry."""
        found = self.storage.take(tiles, axis=1)
        found[1] += found[4] * rows + found[5] * columns
        return found[:4]

    @lazy
    def _by_rows(self) -> tuple[Array, Array, Array]:
        starts = _position(self.array, self.rows.charge, self.rows.start)
        order = starts.argsort(kind="stable")
        return order, starts[order], (starts + self.rows.length)[order]

    def meeting(self, arrays: Array, spans: Spans) -> tuple[Array, Array]:
        """All pairs of a span and a tile of that span's array, whose rows share states with it."""
        order, starts, stops = self._by_rows
        wanted = _position(arrays, spans.charge, spans.start)
        pairs, tiles = _ranges(
            stops.searchsorted(wanted, "right"), starts.searchsorted(wanted + spans.length)
        )
        tiles = order[tiles]
        assert (spans.total[pairs] == self.rows.total[tiles]).all()  # No product checks bounds.
        return pairs, tiles


def _position(array: Array, charge: Array, state: Array) -> Array:
    return np.asarray((((array << 18) + charge) << 24) + state)


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The numbers in some ranges, one range after another, and before that the range of each."""
    counts = stops - starts
    which = np.arange(len(counts)).repeat(counts)
    return which, np.arange(len(which)) + (stops - counts.cumsum())[which]


class _Products:
    """The products of some tiles, each with the tiles of a matrix that it meets."""

    def __init__(self, left: _Tiles, tiles: Array, right: _Tiles, arrays: Array) -> None:
        inner = left.columns.chosen(tiles)
        self.source, others = right.meeting(arrays, inner)
        """For each product, the place of its left tile among those that were given."""
        tiles, across = tiles[self.source], right.rows.chosen(others)
        self.rows, self.columns = left.rows.chosen(tiles), right.columns.chosen(others)
        start = np.maximum(inner.start[self.source], across.start)
        self.listed = np.zeros((len(INTEGERS), len(tiles)), np.int64)
        self.listed[0], self.listed[2] = self.rows.length, self.columns.length
        self.listed[1] = np.minimum(inner.length[self.source], across.length)
        self.listed[4:8] = left.locate(tiles, self.rows.start, start)
        self.listed[8:12] = right.locate(others, start, self.columns.start)

    def aim(self, target: _Tiles, tiles: Array) -> None:
        self.listed[12:] = target.locate(tiles, self.rows.start, self.columns.start)


def plan_of(
    tilings: tuple[Tiling, ...], terms: tuple[Shape, ...], mixes: tuple[Mix, ...], closed: bool
) -> ProductList | None:
    """The products for some terms, or None if no tiles meet.

    Terms of one sum that have the same last factor B form a group, and share the product with it.
    A segment takes a group's rows of one charge, adds up their A X in the scratch array, and
    multiplies that by B. The first segment of a sum's charge clears it, unless sums are `closed`.
    """
    counts = np.array([tiling.count for tiling in tilings])
    arrays = np.arange(FIRST_MATRIX, FIRST_MATRIX + len(tilings)).repeat(counts)
    transposed = np.array([tiling.transposed for tiling in tilings]).repeat(counts)
    given = _Tiles(np.concatenate([x.table for x in tilings], axis=1), arrays, arrays, transposed)
    known: dict[Shape, int] = {}
    group = np.array([known.setdefault((x[0], *x[3:]), len(known)) for x in terms])
    sums, *factors = np.array(terms).T
    is_dense = [any(tilings[n].is_dense for n in set(each.tolist())) for each in factors]

    ends = counts.cumsum()[factors[0]]
    term, tiles = _ranges(ends - counts[factors[0]], ends)
    last = _Products(given, tiles, given, FIRST_MATRIX + factors[1][term])
    if not len(term := term[last.source]):
        return None
    last.listed[3] = 1 + term
    labels = [sums[term], last.rows.charge, group[term]]
    names, used, stages = _segment_name(*labels), 0 * term, []
    if len(factors) == 3:
        spans, first, tiles = covering_tiles(labels, last.rows, last.columns, any(is_dense[:2]))
        middle = _Tiles(spans, np.full(len(first), SCRATCH), names[first], 0)
        last.aim(middle, tiles)
        before, term = last, term[first]
        last = _Products(middle, np.arange(len(first)), given, FIRST_MATRIX + factors[2][term])
        if not len(last.source):
            return None
        # What the last factor would not take is left out.
        (taken,) = np.bincount(last.source, minlength=len(first))[tiles].nonzero()
        stages.append((before.listed.take(taken, axis=1), names[taken]))
        term, names, used = term[last.source], names[first][last.source], middle.ends[last.source]
    labels = [sums[term], last.rows.charge]
    spans, first, tiles = covering_tiles(labels, last.rows, last.columns, any(is_dense))
    owners = sums[term[first]]
    results = _Tiles(spans, FIRST_MATRIX + len(tilings) + owners, owners, 0)
    last.aim(results, tiles)
    stages.append((last.listed, names))

    order = names.argsort(kind="stable")
    closing = order[_run_ends(names[order])]  # Each segment's last product.
    names, segments = names[closing], np.zeros((len(SEGMENT_INTEGERS), len(closing)), np.int64)
    segments[2], segments[3] = group[term[closing]], used[closing]
    if not closed:
        ends = _run_ends(_segment_name(owners, results.rows.charge, 0))
        starts = np.append(0, ends[:-1] + 1)
        offsets = results.starts[starts]
        clearing = np.append(0, _run_ends(names >> 20)[:-1] + 1)
        segments[4:, clearing] = results.array[starts], offsets, results.ends[ends] - offsets
    edges = owners.searchsorted(np.arange(sums.max() + 2)).tolist()
    sum_tilings = [Tiling.from_table(spans[:, a:b]) for a, b in itertools.pairwise(edges)]
    groups = list(dict(zip(group.tolist(), itertools.count())).values())
    return _in_order(sum_tilings, groups, stages, segments, names, tilings, mixes)


def _in_order(
    results: list[Tiling],
    groups: list[int],
    stages: list[tuple[Array, Array]],
    segments: Array,
    names: Array,
    tilings: tuple[Tiling, ...],
    mixes: tuple[Mix, ...],
) -> ProductList:
    """The finished list, from the products of each stage and the name of each one's segment.

    A sum's mixed batches are made before its other segments, in the rest of the scratch array.
    """
    scratch, owners = int(segments[3].max()), names >> 20
    filled, in_scratch, listed = dict[int, int](), [], []
    for mix in mixes:
        size, offset = tilings[mix.source].size, filled.get(mix.sum, scratch)
        filled[mix.sum] = offset + mix.rows * size
        in_scratch.append((FIRST_MATRIX + mix.result, offset))
        operands = (
            *(WEIGHTS, mix.weights, mix.columns, PLAIN),
            *(FIRST_MATRIX + mix.source, 0, size, PLAIN),
            *(SCRATCH, offset, size, PLAIN),
        )
        listed.append((mix.rows, mix.columns, size, 0, *operands))
    if mixes:
        mixed = np.array(list(filled)) << 38
        stages = [*stages, (np.array(listed).T, np.array([mix.sum for mix in mixes]) << 38)]
        extra = np.zeros((len(segments), len(filled)), np.int64)
        extra[2], extra[3] = len(groups), list(filled.values())
        order = (names := np.concatenate((names, mixed))).argsort()
        names, segments = names[order], np.concatenate((segments, extra), axis=1)[:, order]
        owners = np.where(np.isin(names >> 38, list(filled)), names >> 38 << 18, names >> 20)
    products, by_product = (np.concatenate(x, axis=-1) for x in zip(*stages, strict=True))
    order = by_product.argsort(kind="stable")
    segments[0], segments[1] = (by_product[order].searchsorted(names, x) for x in ("left", "right"))
    return ProductList(
        results,
        products.T.take(order, axis=0),
        segments.T.copy(),
        groups,
        owners,
        max([scratch, *filled.values()]),
        in_scratch,
    )


def _segment_name(sums: Array, charges: Array, groups: Array | int) -> Array:
    return np.asarray((((sums << 18) + charges + (1 << 17)) << 20) + groups)


def _run_ends(values: Array) -> Array:
    """Where each run of equal values has its last."""
    is_last = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_last[:-1])
    return is_last.nonzero()[0]


recent_plans = functools.lru_cache(KEPT_PLANS)(plan_of)
