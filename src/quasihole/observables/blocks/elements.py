"""Matrices between sets of conformal blocks, and what is derived from a Gram matrix."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.sweep import Mpo, log_scale, swept_pairs
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Block
from quasihole.states.superposition import check_norm, have_one_layout
from quasihole.tuning import DEPENDENT, FAR_FROM_ORTHOGONAL

Channels = Sequence[Block]
"""The blocks of one set of quasiholes between two outer labels."""


@dataclass(frozen=True)
class Elements:
    """⟨row|column⟩ and ⟨row|operator|column⟩, both to be multiplied by e^log_scale."""

    overlap: Array
    operator: Array
    log_scale: float


def elements(
    requests: Sequence[tuple[Channels, Channels]],
    resolution: Resolution,
    operator: Mpo | None = None,
    window: tuple[int, int] | None = None,
) -> list[Elements]:
    """The matrices for each (bras, kets), from sweeps that are shared wherever they agree."""
    chain = functools.cache(
        lambda block: WORKSPACE.chain(block, resolution, operator is None, beside=requests[0][0][0])
    )
    entries = [
        (number, row, column)
        for number, (bras, kets) in enumerate(requests)
        for row in range(len(bras))
        for column in range(len(kets))
        if operator or row <= column or bras != kets  # A Gram matrix is Hermitian.
    ]
    pairs = [
        (chain(requests[n][0][row]), chain(requests[n][1][column])) for n, row, column in entries
    ]
    scales = [-math.inf] * len(requests)
    for (number, _, _), pair in zip(entries, pairs, strict=True):
        scales[number] = max(scales[number], log_scale(pair).real)
    found = [
        Elements(np.zeros(shape, complex), np.zeros(shape, complex), scale)
        for shape, scale in zip([(len(a), len(b)) for a, b in requests], scales, strict=True)
    ]

    def sweep(indices: list[int]) -> None:
        for swept in swept_pairs([pairs[index] for index in indices], operator, window):
            index = indices[swept.index]
            number, row, column = entries[index]
            factor = np.exp(log_scale(pairs[index]) - scales[number])
            overlap = found[number].overlap[row, column] = factor * swept.overlap
            if operator:
                found[number].operator[row, column] = factor * swept.element
            elif requests[number][0] == requests[number][1]:
                found[number].overlap[column, row] = (
                    overlap.real if row == column else overlap.conjugate()
                )

    # Overlaps that differ from their first quasihole on share nothing, and run side by side.
    groups: dict[object, list[int]] = {}
    for index, (number, _, _) in enumerate(entries):
        firsts = tuple(blocks[0].quasiholes[:1] for blocks in requests[number])
        groups.setdefault(None if operator else firsts, []).append(index)
    parallel_map(sweep, groups.values())
    return found


def sweep_work(channels: Channels, sweeps: float = 1, dimension: int = 0) -> Work:
    """The work of some sweeps over all pairs of channels, with an operator of some dimension."""
    first, pairs = channels[0], len(channels) ** 2
    cylinder, count = first.cylinder, len(first.quasiholes)
    between = (
        np.ptp([z.real for x in channels for z in x.positions] or [0]) / cylinder.spacing
        + 4 * count
    )
    outside = Layout(first).orbitals or bool(dimension) * 60 / cylinder.spacing
    return Work(
        banded_steps=outside * (1 + 0.5 * dimension),
        dense_steps=sweeps * pairs * between * (1 + 0.35 * dimension),
        banded_held=3 * dimension,
        fields=(len(channels) - 1) * count,
        dense_held=6 * len(channels) + (1.5 + math.log2(pairs)) * dimension,
    )


def levelled(blocks: Channels) -> list[Block]:
    """The blocks turned so that the first quasihole is at y = 0, which keeps sweeps real.

    Every matrix between them stays the same.
    """
    if not blocks[0].quasiholes or not have_one_layout(blocks):
        return list(blocks)
    return [block.rotated(-block.positions[0].imag) for block in blocks]


def mean_in(coefficients: Sequence[complex] | Array, operator: Array, gram: Array) -> complex:
    """An operator's mean in a superposition, from its matrix and the blocks' overlaps."""
    own = np.asarray(coefficients)
    squared_norm = (own.conj() @ gram @ own).real
    check_norm(squared_norm, np.abs(own) ** 2 @ gram.diagonal().real)
    return complex(own.conj() @ operator @ own / squared_norm)


def cosines(gram: Array) -> Array:
    """Gᵢⱼ/√(Gᵢᵢ Gⱼⱼ), for one Gram matrix or a stack of them."""
    norms = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1).real)
    return np.asarray(gram / norms[..., :, None] / norms[..., None, :])


def inverse_root(gram: Array, estimator: Estimator) -> Array:
    """G^(−1/2), whose columns are the symmetrically (Löwdin) orthonormalized blocks."""
    independence = np.linalg.eigvalsh(cosines(gram))[0]
    values, vectors = np.linalg.eigh(gram)
    if independence < DEPENDENT or values[0] <= 0:
        raise InputError(
            "The blocks are linearly dependent, and span fewer states than there are trees. "
            "Move the quasiholes' positions apart, or add electrons."
        )
    if independence < FAR_FROM_ORTHOGONAL:
        estimator.warn(
            "The blocks are nearly linearly dependent, so the orthonormal basis made from them is "
            "far from the trees and magnifies errors. Move the quasiholes apart."
        )
    return np.asarray((vectors / np.sqrt(values)) @ vectors.conj().T)
