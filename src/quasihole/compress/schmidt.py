"""Compression: the Schmidt basis of a left and a right Gram matrix, a subspace at a time.

With the left one XXᵀ and the right one YYᵀ, and YᵀX = U s Vᵀ, the maps W = X V/√s and Z = Y U/√s
have ZᵀW = 1. An operator A becomes Zᵀ A W, and both Gram matrices become diag(s).
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import ROUNDING, Array
from quasihole.exact.auxiliary_space import Subspace, bond_of
from quasihole.exact.operators import Link
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.cholesky import factorize
from quasihole.tensors.decompositions import svd
from quasihole.tensors.tiles import Bond

Factors = dict[Subspace, Array]
"""subspace → X, for a Gram matrix XXᵀ with no entries between subspaces."""


@dataclass(frozen=True)
class Frame:
    """The Schmidt basis of one bond."""

    values: dict[Subspace, Array]
    """Each subspace's Schmidt values s, descending. Their squares are the Schmidt weights."""
    embed: Callable[[Subspace], Array]
    """W of a subspace: it takes compressed states to the basis of descendants."""
    restrict: Callable[[Subspace], Array]
    """Z of a subspace: its transpose takes the basis of descendants to compressed states."""

    @property
    def reversed(self) -> "Frame":
        """The frame for states that come from the right."""
        return Frame(self.values, self.restrict, self.embed)

    def bond(self, cutoff: float, keys: Collection[Subspace]) -> Bond:
        """The bond that keeps the weights above `cutoff` in these subspaces."""
        return bond_of(
            {key: int(np.sum(s**2 > cutoff)) for key, s in self.values.items() if key in keys}
        )


def balance(left: Array, right: Array, cutoff: float) -> tuple[Array, Array, Array]:
    """One subspace's Schmidt values s and its maps W and Z, from the factors X and Y."""
    left, right = np.asarray(left, float), np.asarray(right, float)
    overlap = right.T @ left
    if min(overlap.shape) > 30 and cutoff > 1e-11 * np.vdot(overlap, overlap):
        # Squares then lose nothing that is kept, and are three times as quick.
        few = thinned(overlap, cutoff)
        weights, vectors = np.linalg.eigh(few.T @ few)
        u = (few @ vectors[:, weights > cutoff / 2])[:, ::-1]
        v = overlap.T @ u
        # Only nearly singular vectors: this step leaves ZᵀW = 1 all the same.
        lower = np.linalg.cholesky(v.T @ v)
        turn = np.linalg.inv(lower).T
        values = np.sqrt(weights[weights > cutoff / 2][::-1])
        kept, root = significant(values, cutoff), np.sqrt(values)
        return (
            values[kept],
            left @ (v @ (turn / root)[:, kept]),
            right @ (u @ (turn * root)[:, kept]),
        )
    u, values, vt = svd(overlap)
    kept = significant(values, cutoff)
    root = np.sqrt(values[kept])
    return values[kept], left @ (vt[kept].T / root), right @ (u[:, kept] / root)


def significant(values: Array, cutoff: float) -> Array:
    """Which Schmidt values are above both the cutoff and the rounding error."""
    return np.asarray((values**2 > cutoff) & (values > 1e3 * ROUNDING * values.max(initial=0)))


def thinned(columns: Array, tolerance: float = 0) -> Array:
    """Fewer columns with the same CCᵀ, but for a weight below `tolerance`, and for rounding."""
    rows, width = columns.shape
    by_rows = rows <= 2 * width
    short = columns if by_rows else columns.T
    tolerance /= len(short)
    if short.dtype == np.float32 and tolerance < 3e-7 * max(np.vecdot(short, short).tolist()):
        short = short.astype(float)
    factor = factorize(short.dot(short.T), tolerance, spend=True)
    if by_rows:
        return factor.astype(columns.dtype, copy=False)
    if factor.shape[1] in (0, width):
        return columns[:, : factor.shape[1]]
    # The factor spans the combinations of columns that matter. Pivoting leaves it well conditioned
    # once scaled, so that a second decomposition makes it orthonormal.
    factor = factor / np.linalg.norm(factor, axis=0).astype(float)
    try:
        basis = factor @ np.linalg.inv(np.linalg.cholesky(factor.T @ factor)).T
    except np.linalg.LinAlgError:
        basis = np.linalg.qr(factor)[0]
    return np.asarray(columns @ basis.astype(columns.dtype))


def side_by_side(parts: list[Array]) -> Array:
    """The columns of some matrices together. A single one is not copied."""
    return np.concatenate(parts, axis=1) if parts[1:] else parts[0]


def push(factors: Factors, links: Iterable[Link], thin: bool = True) -> Factors:
    """The factors of Σ A XXᵀ Aᵀ over the links. Through a quasihole, that averages over its y."""
    arriving: dict[Subspace, list[Link]] = {}
    for link in links:
        if link.source in factors:
            arriving.setdefault(link.target, []).append(link)

    def gather(target: Subspace) -> Array:
        columns = side_by_side([link.matrix @ factors[link.source] for link in arriving[target]])
        return thinned(columns) if thin else columns

    def flops(target: Subspace) -> float:
        return sum(link.matrix.flops(factors[link.source].shape[1]) for link in arriving[target])

    pushed = zip(arriving, parallel_map(gather, arriving, flops), strict=True)
    return {key: factor for key, factor in pushed if factor.size}


def project(links: list[Link], before: Frame, after: Frame) -> list[Array]:
    """Each link's matrix A in the compressed bases of its two bonds: Zᵀ A W."""
    arriving: dict[Subspace, list[int]] = {}
    for index, link in enumerate(links):
        arriving.setdefault(link.target, []).append(index)
    matrices = [np.empty(0)] * len(links)

    def fill(target: Subspace) -> None:
        restriction = after.restrict(target).T
        for index in arriving[target]:
            matrices[index] = restriction @ (
                links[index].matrix @ before.embed(links[index].source)
            )

    def flops(target: Subspace) -> float:
        return sum(
            links[n].matrix.flops(len(before.values[links[n].source])) for n in arriving[target]
        )

    parallel_map(fill, arriving, flops)
    return matrices


def with_matrices(links: list[Link], matrices: list[Array]) -> list[Link]:
    """The same links with other matrices."""
    return [link._replace(matrix=matrix) for link, matrix in zip(links, matrices, strict=True)]


def sliced(links: Iterable[Link], before: Bond, after: Bond) -> list[Link]:
    """Compressed links, cut down to the leading states that two bonds keep."""

    def size(bond: Bond, key: Subspace) -> int:
        return bond[key[0]].sizes.get(key[1], 0) if key[0] in bond else 0

    return [
        link._replace(matrix=link.matrix[:rows, :columns])
        for link in links
        if (rows := size(after, link.target)) and (columns := size(before, link.source))
    ]


def transmission(
    links: Iterable[Link], before: Frame, after: Frame, gains: Iterable[float]
) -> float:
    """Roughly the squared norm of a chain with these compressed links, each scaled by its gain."""
    total = 0.0
    for (_, source, target, matrix), gain in zip(links, gains, strict=True):
        rows, columns = matrix.shape
        total += (
            after.values[target][:rows] @ (gain * matrix) ** 2 @ before.values[source][:columns]
        )
    return float(total)


def times_gains(links: Iterable[Link], gains: Iterable[float]) -> list[Link]:
    """Each link times a number."""
    return [
        link._replace(matrix=gain * link.matrix) for link, gain in zip(links, gains, strict=False)
    ]
