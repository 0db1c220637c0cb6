"""The holonomy of a closed path, from overlaps between neighbouring points.

The blocks are orthonormalized at each point, and the unitary parts of the overlaps are multiplied
around the loop. The product is gauge invariant, and takes nothing from the monodromy.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.measure.blocks.elements import Elements, elements, inverse_root, levelled
from quasihole.states.cylinder import Block

_Point = tuple[tuple[float, float], ...]


def holonomies(
    blocks: list[Block], samplings: list[Array], resolution: Resolution, estimator: Estimator
) -> list[Array]:
    """The holonomy of each sampled loop, less the Aharonov-Bohm phase of its polygon."""
    # The last point holds the same states as the first: use the same blocks for it.
    rings = [[_sorted(row) for row in (*path[:-1], path[0])] for path in samplings]
    links = [link for ring in rings for link in zip(ring[1:], ring, strict=False)]
    points = dict.fromkeys(point for ring in rings for point in ring)
    found = _overlaps(blocks, links + [(point, point) for point in points], resolution)
    roots = {point: inverse_root(found[point, point].overlap, estimator) for point in points}
    holonomies = []
    for ring, path in zip(rings, samplings, strict=True):
        product = np.eye(len(blocks)) * np.exp(
            1j * enclosed_area(path) / blocks[0].cylinder.state.cell
        )
        for before, after in itertools.pairwise(ring):
            product = (
                unitary_part(roots[after] @ found[after, before].overlap @ roots[before]) @ product
            )
        holonomies.append(product)
    return holonomies


def _sorted(positions: Iterable[complex]) -> _Point:
    return tuple(sorted((round(z.real, 11), round(z.imag, 11)) for z in map(complex, positions)))


def _overlaps(
    blocks: list[Block], wanted: list[tuple[_Point, _Point]], resolution: Resolution
) -> dict[tuple[_Point, _Point], Elements]:
    """The overlap matrix of each (bra, ket). Half of a circle's are mirror images of the rest.

    Under y → −y a block goes to its complex conjugate, apart from the phase of its constants.
    """

    def mirrored(point: _Point) -> _Point:
        return tuple((x, -y) for x, y in point)

    def channels(point: _Point) -> list[Block]:
        return [block.moved_to(complex(*place) for place in point) for block in blocks]

    computed: dict[tuple[_Point, _Point], tuple[list[Block], list[Block]]] = {}
    for bra, ket in wanted:
        if (mirrored(ket), mirrored(bra)) not in computed:
            same = (levelled(channels(ket)),) * 2
            computed[bra, ket] = same if bra == ket else (channels(bra), channels(ket))
    found = dict(zip(computed, elements(list(computed.values()), resolution), strict=True))
    theory = blocks[0].cylinder.state.theory
    squares = np.array(
        [
            math.prod(
                theory.phase(theory.quasihole, out, into) ** 2
                for into, out in itertools.pairwise(block.tree)
            )
            for block in blocks
        ]
    )
    for (bra, ket), direct in list(found.items()):
        image = squares.conj()[:, None] * direct.overlap.T * squares
        found.setdefault((mirrored(ket), mirrored(bra)), Elements(image, direct.operator, 0))
    return found


def enclosed_area(path: Array) -> float:
    """∮ x dy, summed over the quasiholes."""
    return float(np.sum((path.real[1:] + path.real[:-1]) / 2 * np.diff(path.imag, axis=0)))


def unitary_part(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def angles_of(eigenvalues: Array) -> Array:
    phases = np.angle(eigenvalues) / np.pi
    return np.where(phases < -1 + 1e-8, 1.0, phases)  # The monodromy is good to about 1e-9.


def eigenphases(matrix: Array) -> Array:
    return np.sort(angles_of(np.linalg.eigvals(matrix)))


def nearest_phases(phases: Array, matrix: Array) -> Array:
    """The matrix's eigenphases, matched to `phases` around the circle."""
    shifts = [(np.roll(eigenphases(matrix), n) - phases + 1) % 2 - 1 for n in range(len(phases))]
    return np.asarray(phases + min(shifts, key=lambda shift: float(np.abs(shift).max())))
