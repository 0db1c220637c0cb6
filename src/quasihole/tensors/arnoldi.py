"""The dominant eigenvalues of a transfer matrix.

ARPACK fills its whole Krylov space before it first checks for convergence. A transfer matrix over a
unit cell, started from a good guess, is often done by then.
"""

from collections.abc import Callable

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import ConvergenceError
from quasihole.tuning import KRYLOV_SIZES


def dominant(
    apply: Callable[[Array], Array], start: Array, tolerance: float, count: int = 1
) -> tuple[Array, Array]:
    """Up to `count` eigenvalues of largest modulus of a real map, and the first eigenvector."""
    vector = start
    for size in KRYLOV_SIZES:
        try:
            values, vectors, converged = _arnoldi(apply, vector, tolerance, count, size)
        except np.linalg.LinAlgError:
            vector = start * (1 + 0.1 * np.random.default_rng(size).random(len(start)))
            continue
        if converged:
            return values, vectors[0]
        vector = np.sum(vectors.real + vectors.imag, axis=0)
    raise ConvergenceError(
        f"The transfer matrix's leading modes did not converge in {len(KRYLOV_SIZES)} attempts. "
        "They may be nearly degenerate: try another perimeter or level."
    )


def _arnoldi(
    apply: Callable[[Array], Array], start: Array, tolerance: float, count: int, size: int
) -> tuple[Array, Array, bool]:
    basis = np.empty((size + 1, len(start)))
    hessenberg = np.zeros((size + 1, size))
    basis[0] = start / np.linalg.norm(start)
    for known in range(1, size + 1):
        vector = apply(basis[known - 1])
        length = np.linalg.norm(vector)
        for _ in range(2):  # Orthogonalizing twice is enough.
            parts = basis[:known] @ vector
            hessenberg[:known, known - 1] += parts
            vector -= parts @ basis[:known]
        rest = hessenberg[known, known - 1] = np.linalg.norm(vector)
        values, vectors = np.linalg.eig(hessenberg[:known, :known])
        order = np.argsort(-np.abs(values))[:count]
        residual = rest * np.abs(vectors[-1, order]).max()
        exhausted = rest <= 1e-14 * length
        converged = exhausted or (
            known >= count + 3 and residual <= tolerance * abs(values[order[0]])
        )
        if converged:
            break
        basis[known] = vector / rest
    ritz = vectors[:, order].T
    return (
        values[order],
        ritz.real @ basis[:known] + 1j * (ritz.imag @ basis[:known]),
        bool(converged),
    )
