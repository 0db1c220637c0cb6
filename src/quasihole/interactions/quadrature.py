"""Gauss-Legendre rules in panels."""

import numpy as np

from quasihole.arrays import Array
from quasihole.tuning import INFRARED

PANEL, NODES = 0.25, 14
"""The usual width of a panel in 1/ℓ, and the nodes in each."""


def panels(edges: Array) -> tuple[Array, Array]:
    """The nodes and the weights of an integral, with a panel between each two edges."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def panel_edges(limit: float, panel: float, graded: bool = True) -> Array:
    """Edges up to `limit` or just past it, `graded` towards a singularity at 0."""
    first = np.geomspace(INFRARED, panel, 40) if graded else np.array([0, panel])
    return np.concatenate((first, np.arange(2 * panel, limit + panel, panel)))


def quadrature(
    limit: float, frequency: float, panel: float = PANEL, graded: bool = True
) -> tuple[Array, Array]:
    """The nodes and the weights up to `limit`, in panels that resolve a wave of that frequency."""
    return panels(panel_edges(limit, min(panel, 8 / max(frequency, 1)), graded))
