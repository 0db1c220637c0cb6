"""Chains for small droplets, each bond compressed in the block's own Schmidt basis.

A small droplet reaches few of the states of a bond, and not the ones that the bulk favours.
"""

import itertools
import math

import numpy as np

from quasihole.compress.chain import Chain, edge, level_too_low
from quasihole.compress.resolution import Resolution, resolution
from quasihole.compress.schmidt import (
    Factors,
    Frame,
    balance,
    project,
    push,
    sliced,
    times_gains,
    transmission,
    with_matrices,
)
from quasihole.compress.sites import QuasiholeTensor, Site, quasihole_tensor
from quasihole.exact.droplet import Droplet, Vectors
from quasihole.exact.insertions import Insertion, Layout
from quasihole.exact.operators import Link, Space, operator_of
from quasihole.runtime.progress import tracked
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Block


class SmallDroplet:
    """One small block, compressed at its finest resolution."""

    def __init__(self, block: Block) -> None:
        finest = resolution(block.cylinder)
        space = Space(block.cylinder.state, block.cylinder.perimeter, finest.level)
        self._droplet = Droplet(space, Layout(block))
        self._name = object()  # No other block has the same bases.
        self._layers = self._droplet.layers()
        layers = self._droplet.links()
        weighted = [
            times_gains(links, layer.gains(links)) if isinstance(layer, Insertion) else links
            for layer, links in zip(self._layers, layers, strict=True)
        ]
        lefts = _sweep(self._droplet.first, weighted)
        rights = _sweep(
            self._droplet.last, [[link.T for link in links] for links in weighted[::-1]]
        )
        self._frames = [
            _frame(lefts.pop(0), rights.pop(), finest.cutoff) for _ in range(len(lefts))
        ]
        self._links = []
        for links, (before, after) in zip(layers, itertools.pairwise(self._frames), strict=True):
            kept = [x for x in links if x.source in before.values and x.target in after.values]
            self._links.append(with_matrices(kept, project(kept, before, after)))

    def chain(self, resolution: Resolution) -> Chain:
        """The block's chain."""
        droplet, frames = self._droplet, self._frames
        bonds = [
            frame.bond(
                resolution.cutoff, {key for key in frame.values if key[1] <= resolution.level}
            )
            for frame in frames
        ]
        sites: list[Site] = []
        quasiholes: dict[int, list[QuasiholeTensor]] = {}
        log_scale = droplet.first.log_scale + droplet.last.log_scale
        for index, layer in enumerate(self._layers):
            before, after = bonds[index : index + 2]
            links = sliced(self._links[index], before, after)
            gains = layer.gains(links) if isinstance(layer, Insertion) else [1.0] * len(links)
            size = math.sqrt(transmission(links, frames[index], frames[index + 1], gains))
            if not size:
                raise level_too_low()
            log_scale += math.log(size)
            if isinstance(layer, Insertion):
                placed = quasihole_tensor(
                    layer, operator_of(links, before, after, dense=True), before, after, 1 / size
                )
                quasiholes.setdefault(layer.bond, []).append(placed)
                log_scale += layer.log_constant
            else:
                sites.append(Site.of(links, before, after).times(1 / size))
        first = edge(droplet.first, frames[0], bonds[0], 0)
        last = edge(droplet.last, frames[-1].reversed, bonds[-1], droplet.orbitals)
        name = self._name, self._name
        return Chain(sites.__getitem__, quasiholes, first, last, log_scale, lambda bond: name)


def _sweep(end: Vectors, layers: list[list[Link]]) -> list[Factors]:
    """The factors of the Gram matrices from one end, averaged over each quasihole's y."""
    sweep = [{(end.charge, level): np.hstack((x.real, x.imag)) for level, x in end.levels.items()}]
    for links in tracked(layers, "Compressing the droplet"):
        factors = push(sweep[-1], links)
        largest = max((np.abs(x).max() for x in factors.values()), default=1)
        sweep.append({key: x / largest for key, x in factors.items()})
    return sweep


def _frame(left: Factors, right: Factors, cutoff: float) -> Frame:
    keys = sorted(left.keys() & right.keys())
    size = math.hypot(*(np.linalg.norm(right[key].T @ left[key]) for key in keys))
    if not size:
        raise level_too_low()
    balanced = parallel_map(
        lambda key: balance(left[key] / size**0.5, right[key] / size**0.5, cutoff),
        keys,
        flops=lambda key: 10 * left[key].size * right[key].shape[1],
    )
    kept = {key: parts for key, parts in zip(keys, balanced, strict=True) if len(parts[0])}
    values = {key: parts[0] for key, parts in kept.items()}
    return Frame(values, lambda key: kept[key][1], lambda key: kept[key][2])
