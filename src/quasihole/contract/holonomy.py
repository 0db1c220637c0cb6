"""The holonomy of a closed path, from overlaps between neighbouring points.

The blocks are orthonormalized at each point, and the unitary parts of the overlaps are multiplied
around the loop. The product is gauge invariant, and takes nothing from the monodromy.
"""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.contract.matrix_elements import (
    dependence_notes,
    elements,
    inverse_root,
    turned_to_axis,
)
from quasihole.states.cylinder import Block, Cylinder, Quasihole, channels_like
from quasihole.states.hall import QuasiholeType
from quasihole.tensors.decompositions import polar

_Point = tuple[Quasihole, ...]

Track = tuple[Array, Sequence[QuasiholeType]]
"""A path, and the type of the quasihole in each of its columns."""


def holonomies(
    like: Block, tracks: list[Track], chains: Chains
) -> tuple[list[Array], tuple[str, ...]]:
    """Each track's holonomy between a block's outer labels, and any warning about the blocks.

    The Aharonov-Bohm phase is taken out.
    """
    rings = []
    for path, kinds in tracks:
        # The last point holds the same states as the first: use the same positions for it.
        home = [min(path[0], key=lambda z: like.cylinder.distance(z, end)) for end in path[-1]]
        rings.append([_sorted(row, kinds) for row in (*path[:-1], home)])
    links = [link for ring in rings for link in zip(ring[1:], ring, strict=False)]
    points = dict.fromkeys(point for ring in rings for point in ring)
    found = _overlaps(like, links + [(point, point) for point in points], chains)
    roots = {point: inverse_root(found[point, point]) for point in points}
    holonomies = []
    for ring, track in zip(rings, tracks, strict=True):
        product = np.eye(len(roots[ring[0]])) * np.exp(1j * enclosed_flux(like.cylinder, track))
        for before, after in itertools.pairwise(ring):
            product = polar(roots[after] @ found[after, before] @ roots[before]) @ product
        holonomies.append(product)
    return holonomies, dependence_notes(found[point, point] for point in points)


def _sorted(positions: Iterable[complex], kinds: Sequence[QuasiholeType]) -> _Point:
    places = [(round(z.real, 11), round(z.imag, 11)) for z in map(complex, positions)]
    return tuple(
        Quasihole(complex(*z), kind) for z, kind in sorted(zip(places, kinds, strict=True))
    )


def _overlaps(
    like: Block, wanted: list[tuple[_Point, _Point]], chains: Chains
) -> dict[tuple[_Point, _Point], Array]:
    """The overlap matrix of each (bra, ket). Half of a circle's are mirror images of the rest.

    Under y → −y a block goes to its complex conjugate, apart from the phase of its constants.
    """
    theory = like.cylinder.state.theory

    def mirrored(point: _Point) -> _Point:
        return tuple(Quasihole(each.position.conjugate(), each.type) for each in point)

    def squared_phase(block: Block) -> complex:
        steps = zip(block.quasiholes, block.tree[1:], block.tree, strict=False)
        return math.prod(theory.phase(each.type.field, out, into) ** 2 for each, out, into in steps)

    computed: dict[tuple[_Point, _Point], tuple[list[Block], list[Block]]] = {}
    for bra, ket in wanted:
        if (mirrored(ket), mirrored(bra)) not in computed:
            bras, kets = channels_like(like, bra), channels_like(like, ket)
            computed[bra, ket] = (turned_to_axis(kets),) * 2 if bra == ket else (bras, kets)
    overlaps = [each.overlap for each in elements(list(computed.values()), chains)]
    found = dict(zip(computed, overlaps, strict=True))
    for ((bra, ket), sides), direct in zip(computed.items(), overlaps, strict=True):
        columns, rows = (np.array(list(map(squared_phase, side))) for side in sides)
        found.setdefault((mirrored(ket), mirrored(bra)), rows.conj()[:, None] * direct.T * columns)
    return found


def enclosed_flux(cylinder: Cylinder, track: Track) -> float:
    """∫ x dy, summed over the quasiholes with their charges."""
    (path, kinds), filling = track, cylinder.state.filling
    areas = np.sum((path.real[1:] + path.real[:-1]) / 2 * np.diff(path.imag, axis=0), axis=0)
    return float(areas @ [float(filling * kind.flux) for kind in kinds])


def angles_of(eigenvalues: Array) -> Array:
    """The phases of complex numbers over π, in (−1, 1]."""
    phases = np.angle(eigenvalues) / np.pi
    return np.where(phases < -1 + 1e-8, 1.0, phases)  # The monodromy is good to about 1e-9.


def eigenphases(matrix: Array) -> Array:
    """The phases of a matrix's eigenvalues over π, ascending."""
    return np.sort(angles_of(np.linalg.eigvals(matrix)))


def nearest_phases(phases: Array, matrix: Array) -> Array:
    """The matrix's eigenphases, matched to `phases` around the circle."""
    shifts = [(np.roll(eigenphases(matrix), n) - phases + 1) % 2 - 1 for n in range(len(phases))]
    return np.asarray(phases + min(shifts, key=lambda shift: float(np.abs(shift).max())))
