"""A uniform matrix product state: a unit cell in its Schmidt basis."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.fixed_points import Cell, fixed_point
from quasihole.compress.labels import Passage, label_of, particles_in
from quasihole.compress.resolution import Resolution
from quasihole.compress.restacking import LabelledBond, TiledBond, site_of, tensor_of
from quasihole.compress.schmidt import balance
from quasihole.compress.sites import step
from quasihole.contract.schmidt_weights import submatrices_of
from quasihole.errors import ConvergenceError
from quasihole.exact.auxiliary_space import Cut
from quasihole.exact.roots import root_path
from quasihole.runtime.cache import Matrices
from quasihole.runtime.team import lazy
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.cholesky import factorize
from quasihole.tensors.decompositions import polar
from quasihole.tensors.environment import close
from quasihole.tensors.stacks.storing import listed_tensors, next_tensors
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor
from quasihole.tuning import EIGENVECTOR_FLOPS

_DOUBLE = np.dtype(float)


def nearest_isometry(tensor: Tensor) -> Tensor:
    """The tensor with each far subspace's matrix replaced by its polar factor."""
    matrices = parallel_map(
        lambda x: polar(x.astype(float)) if x.size > 1 else np.copysign(1, x),
        tensor.matrices(),
        lambda x: 4 * EIGENVECTOR_FLOPS * x.size * min(x.shape),
    )
    return Tensor.of_matrices(tensor.layout, matrices, tensor.entries.dtype)


@dataclass(frozen=True, eq=False)
class Fluid:
    """In its gauge both fixed points are the diagonal of the Schmidt values."""

    cuts: tuple[Cut, ...]
    tensors: list[Tensor]
    """The orbital after each bond, as a sweep to the right meets it."""
    values: list[Array]
    """The Schmidt value of each state of each bond."""

    @staticmethod
    def of_root(cuts: tuple[Cut, ...]) -> "Fluid":
        """The bare root pattern."""
        pattern, key = root_path(cuts[0])
        bond, tensors = Subspaces(np.array([label_of(cuts[0], key)]), np.ones(1, int)), []
        for cut, count in zip(cuts, pattern, strict=False):
            near, passage = bond, Passage.after(cut)
            bond = Subspaces(passage(near.labels, count + 1)[:, count], near.sizes)
            tensors.append(Tensor(passage.layout(near, bond, count + 1), np.ones(1)))
        return Fluid(cuts, tensors, [np.ones(1)] * len(cuts))

    @staticmethod
    def of_cell(cell: Cell, cuts: tuple[Cut, ...], cutoff: float) -> "Fluid":
        """A solved cell in its Schmidt basis, on the same bonds of the state of some `cuts`."""
        bonds = [
            LabelledBond.on(cut, cell.bonds[own]) for cut, own in zip(cuts, cell.cuts, strict=True)
        ]
        values, embeddings, restrictions = zip(
            *(_schmidt_basis(cell, *x, cutoff) for x in zip(cell.cuts, bonds, strict=True)),
            strict=True,
        )
        tensors = []
        for n, cut in enumerate(cuts):
            after, operators = (n + 1) % len(cuts), cell.sites[cell.cuts[n]].operators
            whole = tensor_of(operators, bonds[n], bonds[after])
            half = restrictions[after].times(whole.reversed).reversed
            ends = embeddings[n].layout.near, half.layout.far
            tensors.append(
                embeddings[n].times(half, Passage.after(cut).layout(*ends, len(operators)))
            )
        return Fluid(cuts, tensors, list(values))

    @property
    def bonds(self) -> list[Subspaces]:
        """The bond before each orbital."""
        return [each.layout.near for each in self.tensors]

    @lazy
    def tiled_bonds(self) -> list[TiledBond]:
        """The same, for tiles."""
        return list(map(TiledBond, self.cuts, self.bonds))

    @property
    def dimension(self) -> int:
        """The largest bond dimension."""
        return max(map(len, self.values))

    @lazy
    def digest(self) -> str:
        """A name for its content. The same sweeps give other signs with another BLAS."""
        return hashlib.sha256(b"".join(x.tobytes() for x in self.as_matrices())).hexdigest()

    @property
    def occupations(self) -> Array:
        """Each orbital's mean occupation, from the mean charge on the bonds around it."""
        state, charges = self.cuts[0].state, []
        for cut, bond, values in zip(self.cuts, self.bonds, self.values, strict=True):
            count = np.repeat(particles_in(bond.labels), bond.sizes) @ values**2 / (values @ values)
            charges.append(cut.charge + 2 * state.cell * count)
        return np.asarray((np.diff(charges, append=charges[0]) / 2 + state.cluster) / state.cell)

    def fixed_point(self, bond: int) -> Tensor:
        """The diagonal of a bond's Schmidt values."""
        return Tensor.diagonal(self.bonds[bond], self.values[bond])

    def isometries(self, is_rightward: bool) -> list[tuple[Tensor, Passage]]:
        """Its orbitals in the order of a sweep, each as an isometry onto the bond after it."""
        found, roots = [], [np.sqrt(each) for each in self.values]
        for cut, tensor, left, right in zip(
            self.cuts, self.tensors, roots, roots[1:] + roots[:1], strict=True
        ):
            if is_rightward:
                found.append((nearest_isometry(tensor.scaled(left, 1 / right)), Passage.after(cut)))
            else:
                turned = tensor.scaled(1 / left, right).reversed
                found.insert(0, (nearest_isometry(turned), Passage.after(cut).reversed))
        return found

    def solved(self, spacing: float, resolution: Resolution) -> "SolvedCell":
        """The fluid, ready to be measured."""
        guesses = [self.fixed_point(0)] * 2
        return SolvedCell(self.cuts, self.tensors, guesses, spacing, resolution)

    def as_matrices(self) -> Matrices:
        """All its numbers, for the cache."""
        return [*listed_tensors(self.tensors), *(each[None] for each in self.values)]

    @staticmethod
    def from_matrices(cuts: tuple[Cut, ...], stored: Iterator[Array]) -> "Fluid":
        """The next fluid among some results of `as_matrices`."""
        return Fluid(cuts, next_tensors(stored), [next(stored)[0] for _ in cuts])


def _schmidt_basis(
    cell: Cell, cut: Cut, bond: LabelledBond, cutoff: float
) -> tuple[Array, Tensor, Tensor]:
    """A bond's Schmidt values, and the matrices from its Schmidt states to its present ones."""
    left, right = (submatrices_of(x[cut]) for x in (cell.left, cell.right))
    keys = sorted(left.keys() & right)
    found = parallel_map(
        lambda key: balance(factorize(left[key], 0), factorize(right[key], 0), cutoff),
        keys,
        lambda key: 4 * EIGENVECTOR_FLOPS * len(left[key]) ** 3,
    )
    kept = {label_of(cut, key): x for key, x in zip(keys, found, strict=True) if len(x[0])}
    if not kept:
        raise ConvergenceError("No state passes the unit cell. Try another perimeter.")
    values, embeddings, restrictions = zip(*kept.values(), strict=True)
    schmidt = Subspaces(np.array(list(kept)), np.array(list(map(len, values))))
    layout = Layout.diagonal(schmidt, bond.subspaces)
    embed, restrict = (
        Tensor.of_matrices(layout, (x.T for x in each), _DOUBLE)
        for each in (embeddings, restrictions)
    )
    return np.concatenate(values), embed, restrict


class SolvedCell(Cell):
    """Any periodic tensors as tiles, with the fixed points of both sides."""

    def __init__(
        self,
        cuts: tuple[Cut, ...],
        tensors: Sequence[Tensor],
        guesses: Sequence[Tensor],
        spacing: float,
        resolution: Resolution,
    ) -> None:
        """The `guesses` are at the left and the right fixed point on the first bond."""
        self.cuts, self.spacing, self.resolution = cuts, spacing, resolution
        bonds = [TiledBond(cut, x.layout.near) for cut, x in zip(cuts, tensors, strict=True)]
        self.bonds = {cut: each.bond for cut, each in zip(cuts, bonds, strict=True)}
        sites = list(map(site_of, tensors, bonds, bonds[1:] + bonds[:1]))
        sides = sites, [site.reversed for site in sites[::-1]]
        (growth, left), (_, right) = parallel_map(
            lambda n: fixed_point(
                [(x, x) for x in sides[n]], bonds[0].environment(guesses[n]), spacing, resolution
            ),
            (0, 1),
        )
        self.log_growth, self.left, self.right = growth, {}, {}
        self.sites = {
            cut: x.times(math.exp(-growth / 2)) for cut, x in zip(cuts, sites, strict=True)
        }
        if not (overlap := abs(float(close(left, right)))):
            raise ConvergenceError("The two sides of a bond do not meet. Try another perimeter.")
        left, right = overlap**-0.5 * left, overlap**-0.5 * right
        for cut, last in zip(cuts, cuts[::-1], strict=True):
            self.left[cut], turned = left, self.sites[last].reversed
            left = step(left, self.sites[cut], self.sites[cut])
            right = self.right[last] = step(right, turned, turned)
