"""A finite block in the occupation basis, from its uncompressed matrices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.droplet import Droplet, Vectors
from quasihole.exact.insertions import Insertion
from quasihole.exact.operators import Link
from quasihole.runtime.progress import tracked

Layer = tuple[int | Insertion, list[Link]]


@dataclass(frozen=True)
class _Paths:
    """Partial occupations of one charge and momentum, each with its column in every level."""

    occupations: Array
    levels: dict[int, Array]


_Front = dict[tuple[int, int], _Paths]
"""(charge, momentum) → paths."""


def expand(droplet: Droplet, only: Sequence[int] | None = None) -> tuple[Array, Array, complex]:
    """(occupations, amplitudes, log of their scale), for every basis state or `only` one.

    Partial products grow from both ends and meet in the middle.
    """
    layers: list[Layer] = list(zip(droplet.layers(), droplet.links(), strict=True))
    if only is not None:
        layers = [
            (
                layer,
                [x for x in links if isinstance(layer, Insertion) or x.occupation == only[layer]],
            )
            for layer, links in layers
        ]
    middle = len(layers) // 2
    lefts, left_scale = _grow(droplet.first, layers[:middle], backward=False)
    rights, right_scale = _grow(droplet.last, layers[middle:][::-1], backward=True)
    occupations, amplitudes = [np.zeros((0, droplet.orbitals), np.int8)], [np.zeros(0, complex)]
    for (charge, _), left in lefts.items():
        for (other, _), right in rights.items():
            if charge == other and (shared := left.levels.keys() & right.levels.keys()):
                products = np.sum([left.levels[n].T @ right.levels[n] for n in shared], axis=0)
                rows, columns = np.nonzero(products)
                occupations.append(
                    np.hstack((left.occupations[rows], right.occupations[columns, ::-1]))
                )
                amplitudes.append(products[rows, columns])
    return np.concatenate(occupations), np.concatenate(amplitudes), left_scale + right_scale


def _grow(end: Vectors, layers: list[Layer], backward: bool) -> tuple[_Front, complex]:
    front = {(end.charge, 0): _Paths(np.zeros((1, 0), np.int8), end.levels)}
    log_scale = end.log_scale
    for layer, links in tracked(layers, "Amplitudes"):
        factors = layer.factors(links) if isinstance(layer, Insertion) else np.ones(len(links))
        front = _advance(front, layer, [x.T for x in links] if backward else links, factors)
        arrays = [array for paths in front.values() for array in paths.levels.values()]
        largest = max((float(np.abs(array).max()) for array in arrays), default=0) or 1.0
        for array in arrays:
            array /= largest
        log_scale += math.log(largest) + (layer.log_constant if isinstance(layer, Insertion) else 0)
    return front, log_scale


def _advance(front: _Front, layer: int | Insertion, links: list[Link], factors: Array) -> _Front:
    arriving: dict[tuple[int, int], list[_Paths]] = {}
    for (charge, momentum), paths in front.items():
        branches: dict[tuple[int, int], dict[int, Array]] = {}
        for (occupation, source, target, matrix), factor in zip(links, factors, strict=True):
            if source[0] == charge and source[1] in paths.levels:
                levels = branches.setdefault((occupation, target[0]), {})
                levels[target[1]] = levels.get(target[1], 0) + factor * (
                    matrix @ paths.levels[source[1]]
                )
        for (occupation, charge_out), levels in branches.items():
            grown, key = replace(paths, levels=levels), (charge_out, momentum)
            if not isinstance(layer, Insertion):
                column = np.full((len(paths.occupations), 1), occupation, np.int8)
                grown = _Paths(np.hstack((paths.occupations, column)), levels)
                key = charge_out, momentum + occupation * layer
            arriving.setdefault(key, []).append(grown)
    return {key: _merge(parts) for key, parts in arriving.items()}


def _merge(parts: list[_Paths]) -> _Paths:
    sizes = {level: len(array) for paths in parts for level, array in paths.levels.items()}
    levels = {
        level: np.hstack([p.levels.get(level, np.zeros((size, len(p.occupations)))) for p in parts])
        for level, size in sizes.items()
    }
    return _Paths(np.concatenate([paths.occupations for paths in parts]), levels)
