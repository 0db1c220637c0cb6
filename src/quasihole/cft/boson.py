"""The free boson's oscillators, whose states at level n are the partitions of n."""

import functools
import math
from collections.abc import Callable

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


@functools.cache
def states_up_to(level: int, modes: Modes) -> dict[tuple[int, ...], int]:
    """The place of each partition among the states of the levels 0 … `level`."""
    states = (parts for total in range(level + 1) for parts in partitions(total, modes))
    return {parts: place for place, parts in enumerate(states)}


def lowering(mode: int, level: int, modes: Modes) -> Array:
    """The matrix of aₙ between the states of the levels 0 … `level`."""
    places = states_up_to(level, modes)
    matrix = np.zeros((len(places), len(places)))
    for parts, place in places.items():
        if mode in parts:
            at = parts.index(mode)
            matrix[places[parts[:at] + parts[at + 1 :]], place] = math.sqrt(
                mode * parts.count(mode)
            )
    return matrix


@functools.lru_cache(maxsize=8)
def vertex_matrix(charge: float, level: int, modes: Modes) -> Array:
    """⟨μ′| :exp(i charge φ(1)): |μ⟩ between the orthonormal states of levels 0 … `level`.

    Without its zero mode the operator is a product over the modes n of the displacements
    exp(charge a₋ₙ/n) exp(−charge aₙ/n). This is the factor of some `modes`.
    """
    states = states_up_to(level, modes)
    matrix = np.ones((len(states), len(states)))
    for mode in modes:
        quanta = np.array([parts.count(mode) for parts in states])
        matrix *= _displacement(charge / math.sqrt(mode), level // mode)[:, quanta][quanta]
    return matrix


def vertex_derivatives(
    charge: float, level: int, modes: Modes, spacing: float
) -> Callable[[tuple[int, ...]], Array]:
    """partition (m, m′, …) → the factor `vertex_matrix` of ∂ᵐφ/m! ∂ᵐ′φ/m′! … exp(i charge φ).

    Each φ comes with an i, and the product is normal-ordered. The derivatives are in the flat
    coordinate z = ln(w)/`spacing`, so that from m = 2 on they hold no zero mode.
    """

    @functools.cache
    def annihilating(order: int) -> Array:
        terms = ((n * spacing) ** order / n * lowering(n, level, modes) for n in modes)
        return np.asarray(sum(terms, lowering(0, level, modes)) / math.factorial(order))

    @functools.cache
    def matrix(parts: tuple[int, ...]) -> Array:
        if not parts:
            return vertex_matrix(charge, level, modes)
        rest, part = matrix(parts[1:]), annihilating(parts[0])
        return np.asarray(part.T @ rest - (-1) ** parts[0] * rest @ part)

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
