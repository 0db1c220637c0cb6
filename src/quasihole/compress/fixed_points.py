"""The ground state of one sector on the infinite cylinder: its unit cell and fixed points."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.sites import Site, step
from quasihole.errors import ConvergenceError
from quasihole.exact.auxiliary_space import Cut
from quasihole.runtime.cache import Matrices
from quasihole.tensors.arnoldi import dominant
from quasihole.tensors.environment import Environment, norm
from quasihole.tensors.tiles import Bond, Tiling
from quasihole.tuning import SOLVER_SHARE, TRANSFER_STRIDE


def transfer_map(tiling: Tiling, sites: Sequence[tuple[Site, Site]]) -> Callable[[Array], Array]:
    """The transfer matrix on one tiling's entries, through whole cells of the bra and the ket."""

    def apply(vector: Array) -> Array:
        environment = Environment(tiling, vector)
        for bra, ket in sites:
            environment = step(environment, bra, ket)
        return environment.retiled(tiling).entries

    return apply


def stride(period: int, spacing: float) -> int:
    """The orbitals in one application of a transfer matrix: whole periods."""
    return period * max(1, round(TRANSFER_STRIDE / (period * spacing)))


class Cell:
    """Sites scaled so that the transfer matrix has the leading eigenvalue 1, and its fixed points.

    The left and the right one close to 1 on every bond. A site follows its bond.
    """

    cuts: tuple[Cut, ...]
    spacing: float
    resolution: Resolution
    bonds: dict[Cut, Bond]
    sites: dict[Cut, Site]
    left: dict[Cut, Environment]
    right: dict[Cut, Environment]
    log_growth: float = 0.0
    """The logarithm of the factor by which each orbital multiplied the squared norm."""

    def remember(self, what: str, inputs: object, compute: Callable[[], Matrices]) -> Matrices:
        """Some matrices that follow from this cell. A source may keep them in the cache."""
        return compute()

    def description(self, cut: Cut) -> dict[str, Any]:
        """The `root_pattern` after a bond, and the `bond_dimension` before any compression."""
        raise NotImplementedError

    def beside_model(self) -> dict[str, float]:
        """How near it is to a model state, unless it is one."""
        return {}


def fixed_point(
    cell: Sequence[tuple[Site, Site]], guess: Environment, spacing: float, resolution: Resolution
) -> tuple[float, Environment]:
    """The logarithm of the growth per orbital, and the fixed point on the cell's first bond."""
    environment, rough = 1 / norm(guess) * guess, 0.0
    for bra, ket in cell:  # A long cell could underflow if not scaled.
        environment = step(environment, bra, ket)
        if not (length := norm(environment)):
            raise ConvergenceError("No state passes the unit cell. Try another perimeter or level.")
        environment = 1 / length * environment
        rough += math.log(length) / len(cell)
    orbitals, tolerance = stride(len(cell), spacing), SOLVER_SHARE * resolution.tolerance
    scaled = {site: site.times(math.exp(-rough / 2)) for site in set().union(*cell)}
    sites = [(scaled[bra], scaled[ket]) for bra, ket in cell] * (orbitals // len(cell))
    start, single = environment.retiled(guess.tiling).entries, resolution.precision.single_krylov
    values, vector = dominant(transfer_map(guess.tiling, sites), start, tolerance, single=single)
    found = Environment(guess.tiling, (vector / np.vdot(start, vector)).real)
    return rough + math.log(abs(values[0])) / orbitals, found
