"""The singular value decomposition, made safe against the failures of its fast driver."""

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.imports import scipy


def svd(matrix: Array, full_matrices: bool = False) -> tuple[Array, Array, Array]:
    """U, s and Vᵀ."""
    try:
        u, values, vt = np.linalg.svd(matrix, full_matrices)
    except np.linalg.LinAlgError:
        u, values, vt = scipy.linalg.svd(matrix, full_matrices, lapack_driver="gesvd")
    return u, values, vt


def polar(matrix: Array) -> Array:
    """The isometry that is nearest to a matrix."""
    u, _, vt = svd(matrix)
    return np.asarray(u @ vt)
