"""The free boson's oscillators, whose states at level n are the partitions of n."""

import functools
import math

import numpy as np

from quasihole.arrays import Array


@functools.cache
def partition_count(level: int) -> int:
    """p(level), the number of oscillator states."""
    counts = [1] + [0] * max(level, 0)
    for part in range(1, level + 1):
        for total in range(part, level + 1):
            counts[total] += counts[total - part]
    return counts[level] if level >= 0 else 0


Modes = tuple[int, ...]
"""Some of the oscillators, by their ascending mode numbers."""


@functools.cache
def partitions(level: int, modes: Modes) -> tuple[tuple[int, ...], ...]:
    """The partitions of `level` into these parts, in the order of the basis."""
    if level == 0:
        return ((),)
    return tuple(
        (part, *rest)
        for index, part in reversed(list(enumerate(modes)))
        if part <= level
        for rest in partitions(level - part, modes[: index + 1])
    )


def conjugation_signs(level: int, modes: Modes) -> Array:
    """The sign that each state takes under a_n → −a_n."""
    return np.array([(-1.0) ** len(parts) for parts in partitions(level, modes)])


@functools.lru_cache(maxsize=8)
def vertex_matrix(charge: float, level: int, modes: Modes) -> Array:
    """⟨μ′| :exp(i charge φ(1)): |μ⟩ between the orthonormal states of levels 0 … `level`.

    Without its zero mode the operator is a product over the modes n of the displacements
    exp(charge a₋ₙ/n) exp(−charge aₙ/n). This is the factor of some `modes`.
    """
    states = [parts for total in range(level + 1) for parts in partitions(total, modes)]
    matrix = np.ones((len(states), len(states)))
    for mode in modes:
        quanta = np.array([parts.count(mode) for parts in states])
        matrix *= _displacement(charge / math.sqrt(mode), level // mode)[:, quanta][quanta]
    return matrix


def _displacement(amount: float, quanta: int) -> Array:
    """exp(amount b†) exp(−amount b) between the number states 0 … `quanta`."""
    creation = np.zeros((quanta + 1, quanta + 1))
    for out in range(quanta + 1):
        for start in range(out + 1):
            added = out - start
            creation[out, start] = amount**added * math.sqrt(
                math.comb(out, start) / math.factorial(added)
            )
    parity = (-1.0) ** np.arange(quanta + 1)
    return np.asarray((creation * parity) @ creation.T * parity)
