"""The memory and time that a measurement will take, from counting alone.

Each is a sum of a few counts, with a coefficient that `benchmarks/fit_costs.py` fits. Times are for
two cores that multiply matrices at 100 GFlop/s together. They change no number on a cylinder, but
decide whether a job may start, and so how far the way to the plane goes when memory or patience
runs out.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quasihole.accuracy.ranks import bond_sizes
from quasihole.accuracy.work import Work
from quasihole.compress.needs import needs
from quasihole.compress.resolution import Effort, is_small, resolution
from quasihole.exact.vertex import factor_sizes, level_dimension
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder
from quasihole.tuning import DENSE_BELOW, LONG_JOB


class Counts(NamedTuple):
    """What takes time, or the seconds for one of each."""

    basis_flops: float = 0
    """Multiplications in the search for a basis."""
    basis_subspaces: float = 0
    """Subspaces that the interpreter handles in that search."""
    orbitals: float = 0
    """Orbitals that the interpreter takes an environment through. It and the rest are per run."""
    banded_flops: float = 0
    dense_flops: float = 0
    uncompressed_flops: float = 0


class Holdings(NamedTuple):
    """The numbers that are in memory at once, or the bytes for one of each."""

    vertices: float = 0
    """The factors of the electron's and the anyons' fields."""
    submatrices: float = 0
    """Those of their submatrices that are small enough to be formed whole."""
    basis: float = 0
    """The Gram matrices' factors, the maps to the compressed states, and the fixed points."""
    pinned: float = 0
    """The pinned quasiholes' compressed matrices."""
    banded: float = 0
    dense: float = 0
    uncompressed: float = 0


SECONDS = Counts(
    basis_flops=2.24e-10,
    basis_subspaces=0.000535,
    orbitals=0.000152,
    banded_flops=1.09e-10,
    dense_flops=1.11e-10,
    uncompressed_flops=1.57e-11,
)
BYTES = Holdings(
    vertices=164.0,
    submatrices=4.58,
    basis=4.4,
    pinned=94.9,
    banded=27.3,
    dense=4.85,
    uncompressed=10.4,
)
START_SECONDS = 0.5
"""The time to start the interpreter, and to import."""
INTERPRETER_BYTES, COMPILER_BYTES = 70e6, 130e6
"""The memory of a process that has done nothing, and what its compiler and imports add."""
THREAD_SHARE = 0.2
"""Of a job's memory: about what one more thread adds."""
_CELL_ORBITALS, _KRYLOV_VECTORS = 40, 30
"""The orbitals that each bond's fixed point takes, and the environments that its solver holds."""
_LISTED_BYTES = 1600
"""For each state of each bond of a listing: a hundred complex partial products."""


@dataclass(frozen=True)
class Cost:
    """Bond dimensions, the bytes, and the seconds on two cores."""

    bond_dimension: int
    compressed_dimension: int
    memory: float
    basis_seconds: float
    run_seconds: float
    basis: str = ""
    """A name that is equal for measurements that share their tensors, and empty if none do."""
    doubts: tuple[str, ...] = ()
    """Warnings that the runs will be too coarse."""
    caveat: str = ""
    """If these figures are only guesses, what a dry run must say. A guess refuses nothing."""
    needs_compiler: bool = False
    fitting: Cylinder | None = None
    remedy: str = ""
    """If the memory is too little: a coarser cylinder that would fit, and the words for that."""

    def seconds(self, effort: Effort = Effort.FULL) -> float:
        """The time of the whole."""
        return float(self.basis_seconds + effort.value * self.run_seconds)

    def peak_within(self, memory: float) -> float:
        """The bytes that it will take, with the compiler if that fits."""
        return self.memory + COMPILER_BYTES if self.affords_compiler(memory) else self.memory

    def affords_compiler(self, memory: float) -> bool:
        """Whether some bytes leave room to compile the loop over the products."""
        return self.needs_compiler or self.memory + COMPILER_BYTES <= memory

    def threads_within(self, memory: float) -> float:
        """How many threads are worth having, and fit in some bytes."""
        if self.seconds() < LONG_JOB:
            return 1
        return 2 + max(memory - self.memory, 0) / (THREAD_SHARE * self.memory)


def counts_of(work: Work) -> tuple[Counts, Holdings, int, int]:
    """What some work takes, and its bond dimension before and after compression."""
    block = work.blocks[0]
    cylinder, needed, finest = block.cylinder, needs(block), resolution(block.cylinder)
    bonds = bond_sizes(block, finest.cutoff, work.compressed)
    widest = max(bonds, key=lambda bond: bond.dimensions @ bond.dimensions)
    _, dimensions, _, one_sided = widest
    swept = bond_sizes(block, resolution(cylinder, loose=True).cutoff) if work.loose else bonds
    top = max(swept, key=lambda bond: bond.banded_entries)

    # The basis settles in about 3√level orbitals and a unit cell. A small droplet has its own
    # bonds.
    settling = len(needed.cells) * (3 * math.sqrt(finest.level) + cylinder.state.cell)
    settling, solving = (
        (len(bonds), 0) if is_small(cylinder) else (settling, _CELL_ORBITALS * len(bonds))
    )
    basis_width = 1 if finest.precision.single_basis and not needed.depth else 2
    widening = 2 if needed.types else 1
    kinds = {x.type for each in work.blocks for x in each.quasiholes}
    terms = sum(1 + kind.descendant.level / 2 for kind in kinds)  # A descendant is a sum of some.
    banded = work.banded_steps + solving
    effort = Counts(
        settling * basis_width * (dimensions * one_sided) @ (one_sided + dimensions.mean()),
        (settling * widening + terms * cylinder.state.cell) * len(dimensions),
        banded + work.dense_steps + work.uncompressed_steps,
        banded * np.sum(top.ranks**3),
        work.dense_steps * top.dense_flops,
        work.uncompressed_steps * np.sum(dimensions**3),
    )

    theory = cylinder.state.theory
    factors = np.array(
        [factor_sizes(theory, label, finest.level) for label in theory.labels], float
    )
    pinned = [x for x in block.quasiholes if x.mode is None]
    # By level, in one sector. The electron joins each level to few others, and a pinned field to
    # all.
    small = np.array([level_dimension(theory, "1", n) for n in range(finest.level + 1)], float)
    small = np.minimum(small, math.sqrt(DENSE_BELOW))
    # A small droplet has no fixed points, and most of its bonds are far smaller than the widest.
    sites = len(bonds) / 2 if is_small(cylinder) else _KRYLOV_VECTORS + 4 * len(bonds)
    holdings = Holdings(
        (1 + terms) * (np.sum(factors[:, 0] ** 2) + factors[0, 1] ** 2),
        len(theory.labels) * (small @ small + len(needed.types) * small.sum() ** 2),
        basis_width * sum(bond.dimensions @ bond.one_sided for bond in bonds)
        + sites * top.banded_entries,
        (min(len(pinned) + work.fields, 16) if pinned else 0) * top.dense_entries,
        work.banded_held * top.banded_entries,
        work.dense_held * top.dense_entries,
        work.uncompressed_held * float(dimensions @ dimensions),
    )
    sizes = max(x.dimensions.sum() for x in bonds), max(x.ranks.sum() for x in swept)
    if not work.compressed:
        listed = _LISTED_BYTES * sizes[0] * len(bonds) / BYTES.uncompressed
        return (
            Counts(),
            Holdings(holdings.vertices, holdings.submatrices, uncompressed=listed),
            int(sizes[0]),
            int(sizes[0]),
        )
    return effort, holdings, int(sizes[0]), int(sizes[1])


def cost_of(work: Work) -> Cost:
    """The cost of some work, with nothing in the cache."""
    effort, holdings, whole, compressed = counts_of(work)
    seconds = np.multiply(effort, SECONDS)
    basis, run = START_SECONDS + seconds[:2].sum(), seconds[2:].sum()
    memory = INTERPRETER_BYTES + float(np.dot(holdings, BYTES))
    return Cost(whole, compressed, memory, basis, run)


def highest_level(work: Work, memory: float) -> int | None:
    """The highest level at which the work fits in this many bytes."""

    block = work.blocks[0]

    def fits(level: int) -> bool:
        return cost_of(replace(work, blocks=[block.at_level(level)])).memory <= memory

    levels = range(block.cylinder.level - 1, checks.LEVELS[0] - 1, -1)
    return next(filter(fits, levels), None)
