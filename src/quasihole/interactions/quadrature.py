"""Gauss-Legendre rules in panels."""

import numpy as np

from quasihole.arrays import Array
from quasihole.tuning import INFRARED


def panels(edges: Array) -> tuple[Array, Array]:
    """The nodes and the weights of an integral, with a panel between each two edges."""
    nodes, weights = np.polynomial.legendre.leggauss(14)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def quadrature(
    limit: float, frequency: float, panel: float = 0.25, graded: bool = True
) -> tuple[Array, Array]:
    """Gauss-Legendre panels up to `limit` or just past it, `graded` towards a singularity at 0."""
    panel = min(panel, 8 / max(frequency, 1))
    first = np.geomspace(INFRARED, panel, 40) if graded else np.array([0, panel])
    return panels(np.concatenate((first, np.arange(2 * panel, limit + panel, panel))))
