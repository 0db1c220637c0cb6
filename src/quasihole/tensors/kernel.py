"""The contraction kernel: sums Σ w A X Bᵀ, of which every measurement is made.

The doubled space is never formed. The matrix products of a whole step are listed from the tilings,
and then run without the interpreter. A step with the same tilings finds its list again.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.product_format import SCRATCH
from quasihole.runtime.products import address_of, run_products
from quasihole.runtime.team import has_helpers, lazy, stop_if_cancelled
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.environment import EMPTY, Environment
from quasihole.tensors.plans import Mix, ProductList, recent_plans
from quasihole.tensors.tiles import Spans, Tiling, single_precision
from quasihole.tuning import BRIEF_FLOPS, SHARED_FLOPS


class Operator:
    """A real matrix from one bond's states, on its columns, to the next one's."""

    def __init__(self, tiling: Tiling, entries: Array) -> None:
        self.tiling, self.entries = tiling, entries
        self._by_precision = {entries.dtype == np.float32: (entries, address_of(entries))}

    @lazy
    def T(self) -> "Operator":
        """The operator that runs from right to left. It shares this one's memory."""
        transpose = Operator(self.tiling.T, self.entries)
        transpose._by_precision = self._by_precision
        return transpose

    def address(self, single: bool) -> int:
        """Where the entries are, in 32 or in 64 bits. They stay there while the operator lives."""
        if single not in self._by_precision:
            entries = single_precision(self.entries) if single else self.entries.astype(float)
            self._by_precision.setdefault(single, (entries, address_of(entries)))
        return self._by_precision[single][1]

    def by_charge(self) -> dict[int, tuple[int, Array]]:
        """charge in → (charge out, the matrix between all their states)."""
        matrices = Environment(self.tiling, self.entries).by_charge()
        return {into: (out, matrix) for (out, into), matrix in matrices.items()}


def side_by_side(operators: Sequence[Operator]) -> Operator:
    """The sum of some operators that have no tile in common."""
    rows = Spans.joined(each.tiling.rows for each in operators)
    columns = Spans.joined(each.tiling.columns for each in operators)
    return Operator(Tiling.spanning(rows, columns), np.concatenate([x.entries for x in operators]))


@dataclass(frozen=True, eq=False)
class Mixed:
    """A batch of environments, with a matrix applied to its members. It serves one sum."""

    matrix: Array
    environment: Environment

    @property
    def tiling(self) -> Tiling:
        """That of each member."""
        return self.environment.tiling


Matrix = Operator | Environment | Mixed
Term = tuple[Hashable, float, tuple[Matrix, ...]]
"""The name of a sum, and a weight and two or three matrices whose product is added to it."""
Sums = dict[Hashable, Environment]


def transfer(
    environment: Environment, terms: Sequence[tuple[float, Operator | None, Operator | None]]
) -> Environment:
    """Σ w A X Bᵀ over some (w, A, B). None leaves that side as it is, in all terms alike."""
    listed: list[Term] = []
    for weight, bra, ket in terms if environment else ():
        factors = (bra, environment) if bra else (environment,)
        listed.append((None, weight, (*factors, ket.T) if ket else factors))
    return sums_of_products(listed).get(None, EMPTY)


def sums_of_products(terms: Iterable[Term], closed: bool = False) -> Sums:
    """Add up products of tiled matrices, by name. A sum in which no tiles meet is left out.

    Each member of a batch of environments gives a member of the result, and all terms of a sum have
    batches of one shape. In `closed` sums, which are real, the members are added up, and only terms
    with the same last factor need one shape. Single precision is kept if all environments have it.
    """
    return prepared_sums(terms, closed)()


def prepared_sums(terms: Iterable[Term], closed: bool = False) -> Callable[[], Sums]:
    """`sums_of_products` as a function. Operators' entries may be overwritten between calls."""
    names: dict[Hashable, int] = {}
    matrices: dict[Matrix, int] = {}
    weights, shapes, mixed = [1.0], [], dict[Mixed, int]()
    for name, weight, factors in terms:
        weights.append(weight)
        shape = [names.setdefault(name, len(names))]
        for factor in factors:
            shape.append(matrices.setdefault(factor, len(matrices)))
            if type(factor) is Mixed:
                mixed[factor] = shape[0]
                matrices.setdefault(factor.environment, len(matrices))
        shapes.append(tuple(shape))
    kinds = {x.entries.dtype.char for x in matrices if type(x) is Environment}
    kind = "f" if kinds <= {"f", "F"} else "d"
    is_complex = bool({"F", "D"} & (kinds | {x.matrix.dtype.char for x in mixed}))
    mixes = []
    for each, number in mixed.items():
        matrix = _on_real_parts(each.matrix) if is_complex else each.matrix
        sources = matrices[each], matrices[each.environment]
        mixes.append(Mix(number, *sources, *matrix.shape, len(weights)))  # type: ignore[call-arg]
        weights += matrix.ravel().tolist()
    tilings = tuple([each.tiling for each in matrices])
    plan = recent_plans(tilings, tuple(shapes), tuple(mixes), closed) if shapes else None
    if plan is None:
        return dict

    scalars = np.array(weights, kind)
    places, held = [address_of(scalars), 0, 0, 0], []
    batches: list[tuple[int, ...]] = []
    for factor in matrices:
        if isinstance(factor, Operator):
            places += factor.address(kind == "f"), 0
            batches.append(())
        elif isinstance(factor, Mixed):
            places += 0, factor.tiling.size
            batches.append((2, len(factor.matrix)) if is_complex else (len(factor.matrix),))
        else:  # The operators are real, and two real products cost half as much as a complex one.
            parts = (factor.entries.real, factor.entries.imag) if is_complex else factor.entries
            held.append(entries := np.ascontiguousarray(parts, kind))
            places += address_of(entries), entries.shape[-1] * (entries.ndim > 1)
            batches.append(entries.shape[:-1])
    by_group = [max([batches[n] for n in shapes[term][1:]]) for term in plan.groups]
    by_sum = {shapes[term][0]: batch for term, batch in zip(plan.groups, by_group, strict=True)}
    members = [*map(math.prod, by_group), 1]

    def run(alive: object = (matrices, held)) -> Sums:
        stop_if_cancelled()
        results, every = [], places.copy()
        for number, tiling in enumerate(plan.tilings):
            size = tiling.size
            results.append(
                np.zeros(size, kind) if closed else np.empty((*by_sum[number], size), kind)
            )
            every += address_of(results[-1]), 0 if closed else size
        _run(plan, members, every, scalars)
        return {
            name: Environment(tiling, _joined(result) if is_complex else result)
            for name, tiling, result in zip(names, plan.tilings, results, strict=True)
            if tiling.count
        }

    return run


def _run(plan: ProductList, members: list[int], places: list[int], scalars: Array) -> None:
    """Run a list, in pieces for several threads if it is long enough."""
    cost = sum(map(mul, plan.group_costs, members))

    def run(segments: Array) -> None:
        scratch, own = np.empty(plan.scratch + 1, scalars.dtype), places.copy()
        own[2 * SCRATCH] = address_of(scratch)
        for index, offset in plan.in_scratch:
            own[2 * index] = own[2 * SCRATCH] + scalars.itemsize * offset
        run_products(plan.products, segments, members, own, scalars.dtype.type, cost < BRIEF_FLOPS)

    if cost < 2 * SHARED_FLOPS or not has_helpers():
        run(plan.segments)
        return
    spent = np.append(0, np.cumsum(plan.costs * np.take(members, plan.segments[:, 2])))
    starts = plan.independent[np.unique(spent[plan.independent] // SHARED_FLOPS, True)[1]]
    pieces = itertools.pairwise([*starts.tolist(), len(plan.segments)])
    longest_first = sorted(pieces, key=lambda piece: spent[piece[0]] - spent[piece[1]])
    parallel_map(run, [plan.segments[start:stop] for start, stop in longest_first])


def _on_real_parts(matrix: Array) -> Array:
    """A matrix as it acts on the real parts of a vector, followed by the imaginary ones."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def _joined(parts: Array) -> Array:
    array = np.empty(parts.shape[1:], np.result_type(parts, 1j))
    array.real, array.imag = parts
    return array
