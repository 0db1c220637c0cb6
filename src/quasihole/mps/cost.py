"""The memory and time that a measurement will take, from counting alone.

The coefficients are fitted to the benchmark. Times are for two cores that multiply matrices at
100 GFlop/s together, and are good to a factor of about three.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from quasihole.cft.boson import partition_count
from quasihole.mps.boundary import Droplet
from quasihole.mps.cuts import Cut, Key, blocks_on
from quasihole.mps.layout import Layout
from quasihole.mps.resolution import is_small, resolution
from quasihole.mps.space import Space
from quasihole.mps.uniform import needs
from quasihole.states import checks
from quasihole.states.cylinder import Block

_INTERPRETER_BYTES = 90e6
_FLOPS = 60e9
_SECONDS_PER_BLOCK = 12e-6
_WITH_ERRORS = 1.6
"""The coarser resolutions add this much to the time of a sweep."""


@dataclass(frozen=True)
class Work:
    """What a measurement does in the compressed basis: the environments it steps and holds.

    A banded environment has one momentum, and a dense one has all.
    """

    banded_steps: float = 0
    dense_steps: float = 0
    banded_held: float = 0
    dense_held: float = 0
    compressed: bool = True


@dataclass(frozen=True)
class Cost:
    """Bond dimensions, bytes and seconds."""

    bond_dimension: int
    compressed_dimension: int
    memory: float
    seconds: float


@dataclass(frozen=True)
class _Sizes:
    """Sums over one bond's blocks, of dimension d and of expected rank r."""

    d: float
    d2: float
    d3: float
    r: float
    r2: float
    r3: float
    dr: float
    dense: float
    dense_flops: float
    blocks: int


def _rank(block: Block) -> float:
    """About the most Schmidt states that a block of the auxiliary space keeps."""
    cylinder = block.cylinder
    decades = -math.log10(resolution(cylinder).cutoff)
    rank = {1: 60, 2: 210}.get(cylinder.state.cluster, 290) * (cylinder.perimeter / 25) ** 2.6
    unwidened = 1 if needs(block)[1] else min(cylinder.perimeter / 28, 1) ** 1.7
    return float(4 + rank * (decades / 9) ** 1.5 * unwidened)


def _sizes(cut: Cut, keys: frozenset[Key] | set[Key], rank: float) -> _Sizes:
    charges = np.array([key[0] for key in keys])
    d = np.array([cut.dimension(key) for key in keys], float)
    r = np.minimum(d, rank)
    panels = [(r[charges == c].sum(), np.sum(r[charges == c] ** 2)) for c in set(charges.tolist())]
    sums = {"d": d, "d2": d**2, "d3": d**3, "r": r, "r2": r**2, "r3": r**3, "dr": d * r}
    return _Sizes(
        blocks=len(keys),
        dense=sum(size**2 for size, _ in panels),
        dense_flops=sum(8 * size * squares for size, squares in panels),
        **{name: float(terms.sum()) for name, terms in sums.items()},
    )


def cost_of(block: Block, work: Work) -> Cost:
    """The cost of some work on a block, with nothing in the cache."""
    cylinder, level = block.cylinder, resolution(block.cylinder).level
    small = is_small(cylinder) or not work.compressed
    bonds = (
        _droplet_sizes(block, level) if small else _cell_sizes(needs(block)[0], level, _rank(block))
    )
    top = max(bonds, key=lambda bond: bond.d2)
    theory = cylinder.state.theory
    bosons = sum(map(partition_count, range(level + 1)))
    neutrals = max(sum(theory.dimension(a, n) for n in range(level + 1)) for a in theory.labels)
    fields = 8 * (4 * bosons**2 + 3 * len(theory.labels) * neutrals**2)
    seconds = 0.4 + fields / 3e7
    if not work.compressed:
        return Cost(
            int(top.d),
            int(top.d),
            _INTERPRETER_BYTES + fields + 400 * top.d * len(bonds),
            seconds + top.d2 / 1e6,
        )

    kept = 8 * sum(bond.dr + 6 * bond.r2 for bond in bonds)
    if small:
        finding = 8 * sum(3 * bond.dr for bond in bonds) + 80 * top.dr
        seconds += sum(40 * bond.d3 * (bond.dr / (bond.d2 or 1)) ** 2 for bond in bonds) / _FLOPS
    else:
        finding = 8 * (3.5 * top.d2 + 2 * sum(bond.dr for bond in bonds))
        steps = len(needs(block)[0]) * (3 / cylinder.spacing + cylinder.state.cell)
        seconds += steps * (4 * top.d3 / max(1, (top.d2 / top.d / 250) ** 0.6)) / _FLOPS
    quasiholes = min(len(block.quasiholes), 3) * 3 * top.dense
    sweeping = kept + 8 * (
        quasiholes + (work.banded_held + 20) * top.r2 + work.dense_held * top.dense
    )
    overhead = top.blocks * _SECONDS_PER_BLOCK
    banded = (work.banded_steps + 60 * len(bonds) * (not small)) * (8 * top.r3 / _FLOPS + overhead)
    seconds += _WITH_ERRORS * (
        banded + work.dense_steps * (top.dense_flops / _FLOPS + 2 * overhead)
    )
    dense_blocks = 8 * sum(min(bond.d2, 2e6) for bond in bonds)
    memory = _INTERPRETER_BYTES + fields + 2 * dense_blocks + max(finding, sweeping)
    return Cost(
        int(max(bond.d for bond in bonds)), int(max(bond.r for bond in bonds)), memory, seconds
    )


def highest_level(block: Block, work: Work, memory: float) -> int | None:
    """The highest level at which the work fits in this many bytes."""

    def fits(level: int) -> bool:
        return (
            cost_of(replace(block, cylinder=replace(block.cylinder, level=level)), work).memory
            <= memory
        )

    return next(filter(fits, range(checks.LEVELS[1], checks.LEVELS[0] - 1, -1)), None)


@functools.lru_cache(maxsize=64)
def _cell_sizes(cells: tuple[tuple[Cut, ...], ...], level: int, rank: float) -> list[_Sizes]:
    return [_sizes(cut, blocks_on(cut, level), rank) for cell in cells for cut in cell]


def _droplet_sizes(block: Block, level: int) -> list[_Sizes]:
    cylinder = block.cylinder
    droplet = Droplet(Space(cylinder.state, cylinder.perimeter, level), Layout(block))
    # No block's rank exceeds the number of ways to fill the shorter side, times the y-averaging.
    most = 2.0 ** (droplet.orbitals / 2) * 3 ** len(block.quasiholes)
    return [
        _sizes(cut, keys, min(most, _rank(block)))
        for cut, keys in zip(droplet.cuts(), droplet.reachable(), strict=True)
    ]
