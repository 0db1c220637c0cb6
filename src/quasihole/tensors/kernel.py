"""The contraction kernel: X → Σ w A X Bᵀ, the step that every measurement is made of.

An environment X has the bra's states on its rows and the ket's on its columns. The doubled space
is never formed.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.threads import has_helpers, parallel_map
from quasihole.tensors.tiles import (
    Band,
    Tile,
    accumulate,
    arrays_of,
    contract,
    dtype_of,
    is_empty,
    mapped,
    multiply,
    sandwich,
    single_precision,
)
from quasihole.tuning import THREADED_ABOVE

Label = Any
"""What names a tile's rows or columns: a charge, or a single subspace."""

Operator = dict[Label, tuple[Label, Tile]]
"""label in → (label out, real matrix)."""

Environment = dict[tuple[Label, Label], Tile]
"""(the bra's label, the ket's label) → matrix."""

Term = tuple[float, Operator | None, Operator | None]
"""(w, A, B). None leaves that side as it is."""

_Product = tuple[float, Tile | None, Tile, Tile | None]


def transfer(environment: Environment, terms: Iterable[Term]) -> Environment:
    """Σ w A X Bᵀ over the terms."""
    products: dict[tuple[Label, Label], list[_Product]] = {}
    for weight, bra, ket in terms:
        for (row, column), tile in environment.items():
            left = (row, None) if bra is None else bra.get(row)
            right = (column, None) if ket is None else ket.get(column)
            if left and right:
                product = (weight, left[1], tile, right[1])
                products.setdefault((left[0], right[0]), []).append(product)
    tasks = list(products.items())
    if large := len(tasks) > 1 and has_helpers() and is_large(environment):
        tasks.sort(key=lambda task: -sum(_work(product[2]) for product in task[1]))
        # The central charge can be most of the work, so its terms are shared out too.
        tasks[:1] = [(tasks[0][0], [product]) for product in tasks[0][1]]
    result: Environment = {}
    sums = parallel_map(_sum_products, [group for _, group in tasks], large)
    for (key, _), total in zip(tasks, sums, strict=True):
        if total is not None:
            result[key] = accumulate(result.get(key), total)
    return result


def is_large(environment: Environment) -> bool:
    """Whether a step's products are long enough for threads not to queue for the interpreter."""
    return sum(map(_work, environment.values())) > THREADED_ABOVE


def _work(tile: Tile) -> int:
    return sum([array.size for array in arrays_of(tile)])


def _sum_products(products: list[_Product]) -> Tile | None:
    total = None
    # The operators are real: two real products cost half as much as one complex product.
    is_complex = "c" in [dtype_of(product[2]).kind for product in products]
    for weight, left, tile, right in products:
        if is_complex:
            tile = mapped(_split, tile)
        if isinstance(tile, Band) and isinstance(left, Band) and isinstance(right, Band):
            tile = sandwich(left, tile, right.T)
        else:
            tile = tile if left is None else multiply(left, tile)
            tile = tile if right is None or is_empty(tile) else multiply(tile, right.T)
        if not is_empty(tile):
            if weight != 1:
                for array in arrays_of(tile):
                    array *= weight
            total = accumulate(total, tile)
    return mapped(_join, total) if is_complex and total is not None else total


def _split(array: Array) -> Array:
    return np.array((array.real, array.imag))


def _join(parts: Array) -> Array:
    array = np.empty(parts.shape[1:], np.result_type(parts, 1j))
    array.real, array.imag = parts
    return array


def transposed(operator: Operator) -> Operator:
    """The operator that runs from right to left."""
    return {out: (into, tile.T) for into, (out, tile) in operator.items()}


def in_single_precision(operator: Operator) -> Operator:
    """The operator in 32 bits, which it may be in already."""
    return {
        into: (out, tile if dtype_of(tile) == np.float32 else mapped(single_precision, tile))
        for into, (out, tile) in operator.items()
    }


def is_single(environment: Environment) -> bool:
    """Whether an environment is in 32 bits. The operators that it meets then are too."""
    return any(dtype_of(tile).char in "fF" for tile in itertools.islice(environment.values(), 1))


def close(left: Environment, right: Environment) -> Array:
    """Contract a left and a right environment that meet on one bond."""
    return np.asarray(sum(contract(tile, right[key]) for key, tile in left.items() if key in right))


def each_array(function: Callable[[Array], Array], environment: Environment) -> Environment:
    """A linear function of the entries or of the batch axes, applied to an environment."""
    return {key: mapped(function, tile) for key, tile in environment.items()}


def times(factor: complex, environment: Environment) -> Environment:
    """A multiple of an environment."""
    return each_array(lambda array: factor * array, environment)


def add_into(total: Environment, term: Environment) -> None:
    """total += term, which spends the term."""
    for key, tile in term.items():
        total[key] = accumulate(total.get(key), tile)


def norm(environment: Environment) -> float:
    """The Frobenius norm."""
    arrays = [array for tile in environment.values() for array in arrays_of(tile)]
    return math.sqrt(sum([float(np.vdot(array, array).real) for array in arrays]))
