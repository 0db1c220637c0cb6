"""Schmidt weights from a left and a right Gram matrix that conserve charge and momentum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.fixed_points import Cell
from quasihole.compress.resolution import Resolution
from quasihole.exact.auxiliary_space import Cut, Subspace
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Cylinder
from quasihole.tensors.cholesky import factorize
from quasihole.tensors.kernel import Environment
from quasihole.tensors.tiles import Band

Gram = dict[Subspace, Array]

Weights = dict[tuple[Subspace, int], float]
"""(subspace, rank within it) → its weight."""


def weights_of(left: Gram, right: Gram) -> Weights:
    """The eigenvalues of their product, which add up to 1."""

    def solve(key: Subspace) -> Array:
        factor = factorize(np.asarray(left[key], float), 0)
        return np.linalg.eigvalsh(factor.T @ right[key] @ factor)[::-1]

    keys = sorted(left.keys() & right.keys(), key=lambda key: -key[1])
    found = dict(zip(keys, parallel_map(solve, keys), strict=True))
    total = sum(each.sum() for each in found.values())
    return {
        (key, rank): weight
        for key in sorted(keys)
        for rank, weight in enumerate((found[key] / total).tolist())
        if weight > 0
    }


def submatrices_of(environment: Environment) -> Gram:
    """A fixed point, by subspace."""
    return {
        (charge, level): matrix
        for (charge, _), band in environment.items()
        if isinstance(band, Band)
        for level, matrix in band.submatrices.items()
    }


def orbital_weights(cell: Cell, cut: Cut) -> Weights:
    """Across a bond of the infinite cylinder."""
    return weights_of(submatrices_of(cell.left[cut]), submatrices_of(cell.right[cut]))


def entropy_of(weights: Weights) -> float:
    """−Σ w ln w."""
    values = np.array(list(weights.values()))
    return float(-values @ np.log(values))


def listed_weights(
    cylinder: Cylinder, runs: Sequence[Weights], finest: Resolution
) -> tuple[list[list[float]], dict[str, Any]]:
    """Each run's weights on the first run's states, and the fields that label those."""
    # Weights near the cutoff belong to the compression more than to the state.
    states = [key for key, weight in runs[0].items() if weight > max(100 * finest.cutoff, 1e-14)]
    return [[run.get(state, 0) for state in states] for run in runs], {
        "schmidt_charges": np.array([key[0] / (2 * cylinder.state.cell) for key, _ in states]),
        "schmidt_momenta": np.array([key[1] for key, _ in states]),
    }
