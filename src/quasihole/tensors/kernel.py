"""The contraction kernel: X → Σ w A X Bᵀ, the step that every measurement is made of.

The doubled space is never formed. A step has the same tiles in every cell and every iteration, so
its matrix products are listed once, and then run without the interpreter.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.products import run_products
from quasihole.runtime.team import stop_if_cancelled
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.environment import EMPTY, Environment
from quasihole.tensors.plans import plan_of
from quasihole.tensors.tiles import Tiling, single_precision
from quasihole.tuning import SHARED_FLOPS


class Operator:
    """A real matrix from one bond's states, on its columns, to the next one's."""

    def __init__(self, tiling: Tiling, entries: Array) -> None:
        self.tiling, self.entries = tiling, entries
        self._by_precision = {entries.dtype == np.float32: entries}

    @functools.cached_property
    def T(self) -> "Operator":
        """The operator that runs from right to left. It shares this one's memory."""
        transpose = Operator(self.tiling.T, self.entries)
        transpose._by_precision = self._by_precision
        return transpose

    def in_precision(self, single: bool) -> Array:
        """The entries in 32 or in 64 bits."""
        if single not in self._by_precision:
            entries = single_precision(self.entries) if single else self.entries.astype(float)
            self._by_precision.setdefault(single, entries)
        return self._by_precision[single]

    def by_charge(self) -> dict[int, tuple[int, Array]]:
        """charge in → (charge out, the matrix between all their states)."""
        matrices = Environment(self.tiling, self.entries).by_charge()
        return {into: (out, matrix) for (out, into), matrix in matrices.items()}


Term = tuple[float, Operator | None, Operator | None]
"""(w, A, B). None leaves that side as it is."""


def transfer(environment: Environment, terms: Sequence[Term]) -> Environment:
    """Σ w A X Bᵀ over the terms."""
    if not environment or not terms:
        return EMPTY
    plan = plan_of(environment.tiling, tuple((a and a.tiling, b and b.tiling) for _, a, b in terms))
    if not plan.tiling.size:
        return EMPTY
    stop_if_cancelled()
    given, single = environment.entries, environment.is_single
    # The operators are real: two real products cost half as much as one complex product.
    is_complex = given.dtype.kind == "c"
    given = np.array((given.real, given.imag)) if is_complex else np.ascontiguousarray(given)
    batch = given.shape[:-1]
    given = given.reshape(-1, given.shape[-1])
    result = np.empty((len(given), plan.tiling.size), given.dtype)
    weights = np.array([1, *(weight for weight, _, _ in terms)], given.dtype)
    operators = [x.in_precision(single) if x else weights for term in terms for x in term[1:]]

    def run(products: Array, members: slice = slice(None)) -> None:
        scratch = np.empty(plan.scratch, given.dtype)
        run_products(products, [weights, result[members], scratch, given[members], *operators])

    if len(given) * plan.flops < 4 * SHARED_FLOPS:
        run(plan.products)
    else:
        tasks = []
        for products, flops in plan.by_charge:
            count = min(math.ceil(SHARED_FLOPS / flops), len(given))
            starts = range(0, len(given), count)
            tasks += [(count * flops, products, slice(n, n + count)) for n in starts]
        parallel_map(lambda task: run(*task[1:]), tasks, flops=lambda task: task[0])
    result = result.reshape(*batch, -1)
    return Environment(plan.tiling, _joined(result) if is_complex else result)


def _joined(parts: Array) -> Array:
    array = np.empty(parts.shape[1:], np.result_type(parts, 1j))
    array.real, array.imag = parts
    return array
