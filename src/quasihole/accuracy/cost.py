"""The memory and time that a measurement will take, from counting alone.

The coefficients are fitted to the benchmark. Times are for two cores that multiply matrices at
100 GFlop/s together, and are good to a factor of about four.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from quasihole.cft.boson import partition_count
from quasihole.compress.fluid import needs
from quasihole.compress.resolution import is_small, resolution
from quasihole.exact.auxiliary_space import Cut, Key, blocks_on
from quasihole.exact.droplet import Droplet
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import Space
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder
from quasihole.tuning import FLOPS, INTERPRETER_BYTES, SECONDS_PER_BLOCK, WITH_ERRORS


@dataclass(frozen=True)
class Work:
    """What a measurement does in the compressed basis: the environments it steps and holds.

    A banded environment has one momentum, and a dense one has all.
    """

    banded_steps: float = 0
    dense_steps: float = 0
    banded_held: float = 0
    dense_held: float = 0
    exact_steps: float = 0
    exact_held: float = 0
    """Of Gram matrices in the basis of descendants."""
    compressed: bool = True
    loose: bool = False
    """Whether it takes a looser cutoff than the basis has."""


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
    rank = {1: 50, 2: 165}.get(cylinder.state.cluster, 220) * (cylinder.perimeter / 25) ** 2.6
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
    level = resolution(block.cylinder).level
    if is_small(block.cylinder) or not work.compressed:
        bonds = _droplet_sizes(block, level)
    else:
        bonds = _cell_sizes(needs(block)[0], level, _rank(block))
    fields = _field_bytes(block.cylinder, level) + 8 * sum(min(bond.d2, 1.5e6) for bond in bonds)
    memory, seconds = INTERPRETER_BYTES + fields, 0.5 + fields / 1e8
    dimension = int(max(bond.d for bond in bonds))
    if not work.compressed:  # A hundred complex partial products on each bond.
        return Cost(dimension, dimension, memory + 1600 * dimension * len(bonds), seconds)
    stages = _basis_cost(block, bonds), _sweep_cost(block, bonds, work)
    memory += max(size for size, _ in stages)
    seconds += sum(time for _, time in stages)
    return Cost(dimension, int(max(bond.r for bond in bonds)), memory, seconds)


def _field_bytes(cylinder: Cylinder, level: int) -> float:
    """The boson's and the neutral theory's matrices."""
    theory = cylinder.state.theory
    bosons = sum(map(partition_count, range(level + 1)))
    neutrals = max(sum(theory.dimension(a, n) for n in range(level + 1)) for a in theory.labels)
    return 8 * (4 * bosons**2 + 3 * len(theory.labels) * neutrals**2)


def _basis_cost(block: Block, bonds: list[_Sizes]) -> tuple[float, float]:
    """The bytes and seconds of finding the compressed basis."""
    cylinder, top = block.cylinder, max(bonds, key=lambda bond: bond.d2)
    factors = 5 * sum(bond.dr for bond in bonds)
    if is_small(cylinder):
        flops = sum(40 * bond.d3 * (bond.dr / (bond.d2 or 1)) ** 2 for bond in bonds)
        return 8 * (factors + 10 * top.dr), flops / FLOPS
    steps = len(needs(block)[0]) * (3 * math.sqrt(cylinder.level) + cylinder.state.cell)
    saving = max(1, (top.d2 / top.d / 250) ** 0.5)  # From applying the electron in its factors.
    return 8 * (factors + 5.5 * top.d2), steps * 4 * top.d3 / saving / FLOPS


def _sweep_cost(block: Block, bonds: list[_Sizes], work: Work) -> tuple[float, float]:
    """The bytes and seconds of the fixed points and of the work itself."""
    top = max(bonds, key=lambda bond: bond.d2)
    kept = sum(bond.dr + 4 * bond.r2 for bond in bonds)
    dense_held = work.dense_held + 2 * min(len(block.quasiholes), 3)
    # A band off the diagonal has about a third of the diagonal's entries.
    entries = kept + (20 + work.banded_held / 3) * top.r2 + dense_held * top.dense
    banded_steps = work.banded_steps + 60 * len(bonds) * (not is_small(block.cylinder))
    flops = banded_steps * 4 * top.r3 + work.dense_steps * top.dense_flops / 2
    overhead = (banded_steps + work.dense_steps) * top.blocks * SECONDS_PER_BLOCK
    return 8 * entries, WITH_ERRORS * (flops / FLOPS + overhead)


def highest_level(block: Block, work: Work, memory: float) -> int | None:
    """The highest level at which the work fits in this many bytes."""

    def fits(level: int) -> bool:
        return cost_of(block.at_level(level), work).memory <= memory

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
