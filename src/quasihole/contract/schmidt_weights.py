"""Schmidt weights from a left and a right Gram matrix that conserve charge and momentum."""

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.fixed_points import Cell
from quasihole.exact.auxiliary_space import Cut, Subspace
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.cholesky import factorize
from quasihole.tensors.environment import Environment

Gram = dict[Subspace, Array]

Weights = dict[tuple[Subspace, int], float]
"""(subspace, rank within it) → its weight."""


def weights_of(left: Gram, right: Gram) -> Weights:
    """The Schmidt weights: the eigenvalues of the two Gram matrices' product, normalized."""

    def solve(key: Subspace) -> Array:
        factor = factorize(np.asarray(left[key], float), 0)
        product = factor.T @ right[key] @ factor
        return np.linalg.eigvalsh(product)[::-1]

    keys = sorted(left.keys() & right.keys())
    found = dict(
        zip(keys, parallel_map(solve, keys, lambda key: 10 * len(left[key]) ** 3), strict=True)
    )
    total = sum(each.sum() for each in found.values())
    return {
        (key, rank): weight
        for key in keys
        for rank, weight in enumerate((found[key] / total).tolist())
        if weight > 0
    }


def submatrices_of(environment: Environment) -> Gram:
    """A fixed point, by subspace."""
    return {key: tile for (key, _), tile in environment.tiles().items()}


def orbital_weights(cell: Cell, cut: Cut) -> Weights:
    """The Schmidt weights across a bond of the infinite cylinder."""
    return weights_of(submatrices_of(cell.left[cut]), submatrices_of(cell.right[cut]))


def entropy_of(weights: Weights) -> float:
    """The entanglement entropy −Σ w ln w of some Schmidt weights."""
    values = np.array(list(weights.values()))
    return float(-values @ np.log(values))
