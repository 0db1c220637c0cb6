"""Matrices between sets of conformal blocks, and what is derived from a Gram matrix."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.contract.operator_step import Mpo
from quasihole.contract.stack_sweep import stacked_pairs
from quasihole.contract.sweep import log_scale, swept_pairs
from quasihole.errors import InputError
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Block
from quasihole.states.superposition import check_norm, have_one_layout

DEPENDENT, FAR_FROM_ORTHOGONAL = 1e-9, 0.3
"""Blocks are refused, or warned of, if the least eigenvalue of their cosines is below this."""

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
    chains: Chains,
    operator: Mpo | None = None,
    window: tuple[int, int] | None = None,
    single: bool = False,
    margins: Mapping[Block, tuple[int, int]] | None = None,
    on_stacks: bool = False,
) -> list[Elements]:
    """The matrices for each (bras, kets), from `swept_pairs`, which shares what they agree in.

    The `margins` of a request's first ket move its window's two edges outward by some orbitals.
    An interaction's elements between infinite fluids or single walls are quicker `on_stacks`.
    """
    sweeps: Any = stacked_pairs if on_stacks else swept_pairs
    chain: Any = functools.cache(
        chains.stacked if on_stacks else lambda block: chains.of(block, operator is None)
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
        moves = [margins[requests[entries[n][0]][1][0]] for n in indices] if margins else []
        for swept in sweeps([pairs[n] for n in indices], operator, window, single, moves):
            index = indices[swept.number]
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


def turned_to_axis(blocks: Channels) -> list[Block]:
    """The blocks turned so that the first quasihole is at y = 0, which keeps sweeps real.

    Every matrix between them stays the same.
    """
    if not blocks[0].quasiholes or not have_one_layout(blocks):
        return list(blocks)
    return [block.rotated(-block.positions[0].imag) for block in blocks]


def mean_in(coefficients: Sequence[complex] | Array, operator: Array, gram: Array) -> complex:
    """An operator's mean in a superposition, from its matrix and the blocks' overlaps."""
    vector = np.asarray(coefficients)
    squared_norm = (vector.conj() @ gram @ vector).real
    check_norm(squared_norm, np.abs(vector) ** 2 @ gram.diagonal().real)
    return complex(vector.conj() @ operator @ vector / squared_norm)


def cosines(gram: Array) -> Array:
    """Gᵢⱼ/√(Gᵢᵢ Gⱼⱼ), for one Gram matrix or a stack of them."""
    norms = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1).real)
    return np.asarray(gram / norms[..., :, None] / norms[..., None, :])


def _independence(gram: Array) -> float:
    """The least eigenvalue of the cosines: 1 for orthogonal blocks, and 0 for dependent ones."""
    return float(np.linalg.eigvalsh(cosines(gram))[0])


def inverse_root(gram: Array, least: float = 0) -> Array:
    """G^(−1/2), whose columns are the symmetrically (Löwdin) orthonormalized blocks.

    Dependent blocks are refused, unless there is a `least` eigenvalue to raise the smaller ones to.
    """
    values, vectors = np.linalg.eigh(gram)
    if least:
        values = np.maximum(values, least)
    elif _independence(gram) < DEPENDENT or values[0] <= 0:
        raise InputError(
            "The blocks are linearly dependent, and span fewer states than there are trees. "
            "Move the quasiholes' positions apart, or add electrons."
        )
    return np.asarray((vectors / np.sqrt(values)) @ vectors.conj().T)


def dependence_notes(grams: Iterable[Array]) -> tuple[str, ...]:
    """A warning, if `inverse_root` of any of these Gram matrices magnifies errors."""
    note = (
        "The blocks are nearly linearly dependent, so the orthonormal basis made from them is "
        "far from the trees and magnifies errors. Move the quasiholes apart."
    )
    return (note,) if min(map(_independence, grams)) < FAR_FROM_ORTHOGONAL else ()
