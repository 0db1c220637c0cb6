"""Several anyons with a definite angular momentum, as one descendant field at one point.

Expand N quasiholes about their centre of mass. The terms of the order M are descendants at the
level M of one primary, which has all their charge. Each is an eigenstate of rotation.
"""

import collections
import functools
import itertools
import math

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.boson import (
    Modes,
    lowering,
    partitions,
    states_up_to,
    vertex_derivatives,
    vertex_matrix,
)
from quasihole.cft.braiding import leading_level
from quasihole.cft.descendants import Descendants, Family, whole_matrix
from quasihole.exact.vertex import Vertex, product_of, summed_vertex
from quasihole.runtime.imports import scipy
from quasihole.runtime.team import Shared
from quasihole.states.hall import Descendant, HallState, QuasiholeType
from quasihole.tensors.decompositions import svd

_NULL = 1e-9
"""Relative. A smaller singular value is rounding."""
_descendants = Shared(lambda theory, top: Descendants(theory), most=1)


@functools.lru_cache(maxsize=32)
def states_at_rest(
    state: HallState, kind: QuasiholeType, count: int, channel: str, momentum: int
) -> tuple[QuasiholeType, ...]:
    """A basis for `count` equal anyons in a fusion channel, with their centre of mass at rest.

    It goes by level, up to `momentum` levels above the most compact state.
    """
    if count == 1:
        return (kind,)
    theory, found = state.theory, []
    lowest = leading_level(theory, kind.field, kind.field, channel) if count == 2 else 0
    top = lowest + momentum
    modes = tuple(range(1, top + 1))
    for level, states in enumerate(_spans(state, (kind,) * count, top)[channel]):
        # The mode a₁ is the sum of the anyons' coordinates.
        moves = np.array(
            [
                1 in parts
                for n in range(level + 1)
                for parts in partitions(level - n, modes) * theory.dimension(channel, n)
            ]
        )
        _, sizes, combinations = svd(states[moves], full_matrices=True)
        for column in (states[~moves] @ combinations[np.sum(sizes > _NULL) :].T).T:
            column = column * np.sign(column[np.argmax(np.abs(column) > 1e-3)])
            descendant = Descendant(level, tuple(column.round(14).tolist()))
            found.append(QuasiholeType(channel, count * kind.flux, descendant))
    return tuple(found)


def first_avoiding(state: HallState, kind: QuasiholeType, count: int, most: int) -> int:
    """The first M, up to the `most`, at which no two of some anyons need be in their closest state.

    From there on, not all states are made by that pair's own field and the other anyons.
    """
    closest = min(state.theory.fuse(kind.field, kind.field), key=state.theory.weight)
    with_pair = (*(kind,) * (count - 2), QuasiholeType(closest, 2 * kind.flux))
    for top in range(most):
        every, some = _spans(state, (kind,) * count, top), _spans(state, with_pair, top)
        if any(x not in some or every[x][top].shape != some[x][top].shape for x in every):
            return top
    return most


@functools.lru_cache(maxsize=16)
def _spans(state: HallState, kinds: tuple[QuasiholeType, ...], top: int) -> dict[str, list[Array]]:
    """By channel and level, an orthonormal basis of what some quasiholes make of the vacuum."""
    theory, levels, modes = state.theory, range(top + 1), tuple(range(1, top + 1))
    if not kinds:
        return {"1": [np.ones((1, 1))]}
    kind = kinds[-1]
    boson = vertex_matrix(float(kind.flux) * math.sqrt(state.filling), top, modes)
    images: dict[str, list[list[Array]]] = collections.defaultdict(lambda: [[] for _ in levels])
    for into, spans in _spans(state, kinds[:-1], top).items():
        for out in theory.fuse(kind.field, into):
            rows, columns = ([theory.dimension(x, n) for n in levels] for x in (out, into))
            neutral = whole_matrix(theory, kind.field, out, into, top)
            field = product_of(neutral, boson, rows, columns, modes)
            for level, (start, span) in itertools.product(levels, enumerate(spans)):
                images[out][level].append(field.matrix(level, start) @ span)

    def basis(columns: list[Array]) -> Array:
        vectors, sizes, _ = svd(np.hstack(columns))
        return np.asarray(vectors[:, sizes > _NULL])

    return {channel: list(map(basis, by_level)) for channel, by_level in images.items()}


def descendant_vertices(
    state: HallState, kind: QuasiholeType, sectors: tuple[str, str], spacing: float, top: int
) -> tuple[Vertex, ...]:
    """A descendant's field between the sectors (out, into), as a short sum of vertices."""
    theory, depth = state.theory, kind.descendant.level
    charge = float(kind.flux) * math.sqrt(state.filling)
    amplitudes = _on_cylinder(state, kind, spacing)
    known, family = _descendants(theory, top), Family(kind.field, *sectors)
    neutral = np.concatenate([spacing**n * known.fields(family, n, top) for n in range(depth + 1)])
    # Each derivative of the boson acts on the modes of one factor, or on those of the other.
    places = states_up_to(depth, _above_first(depth))
    shared = np.zeros((len(places), len(neutral), len(places)))
    for (first, row), (second, column) in itertools.product(places.items(), repeat=2):
        if (both := tuple(sorted(first + second, reverse=True))) in places:
            ways = (math.comb(both.count(m), first.count(m)) for m in set(both))
            shared[row, :, column] = math.prod(ways) * amplitudes[:, places[both]]
    firsts, sizes, seconds = svd(shared.reshape(-1, len(places)))

    def vertex(first: Array, second: Array) -> Vertex:
        def terms(modes: Modes) -> list[tuple[Array, Array]]:
            matrix = _derivatives(charge, top, modes, spacing)
            pairs = zip(first.reshape(len(places), -1), places, strict=True)
            return [(np.tensordot(x, neutral, 1), matrix(parts)) for x, parts in pairs if x.any()]

        def last(modes: Modes) -> Array:
            return np.tensordot(
                second, list(map(_derivatives(charge, top, modes, spacing), places)), 1
            )

        return summed_vertex(theory, sectors, top, terms, last)

    kept = np.flatnonzero(sizes > 1e-13 * sizes[0])
    return tuple(vertex(sizes[n] * firsts[:, n], seconds[n]) for n in kept)


_derivatives = functools.lru_cache(maxsize=4)(vertex_derivatives)


def _above_first(level: int) -> Modes:
    return tuple(range(2, level + 1))


def _on_cylinder(state: HallState, kind: QuasiholeType, spacing: float) -> Array:
    """A descendant's coefficients, by neutral state and by product of the boson's derivatives.

    Two factors depend on the anyons' coordinates η, whose sums of powers are the boson's modes. On
    the cylinder each pair has (sinh x/x) to its charges' product, with x = γ(η − η′)/2. And the
    Landau gauge lacks the factor exp(−q Σ η²/4) that makes a state round.
    """
    depth, modes = kind.descendant.level, _above_first(kind.descendant.level)
    places, given = states_up_to(depth, modes), iter(kind.descendant.amplitudes)
    levels = [n for n in range(depth + 1) for _ in range(state.theory.dimension(kind.field, n))]
    amplitudes = np.zeros((len(levels), len(places)))
    for row, level in zip(amplitudes, levels, strict=True):
        for parts in partitions(depth - level, modes):
            row[places[parts]] = next(given)

    root = math.sqrt(state.filling)
    sums = {m: lowering(m, depth, modes) for m in modes} | {
        0: root * float(kind.flux) * np.eye(len(places))
    }
    exponent = -root / 4 * lowering(2, depth, modes)
    for m, n in itertools.product(sums, repeat=2):
        if m + n and (m + n) % 2 == 0:  # The series of ln(sinh x/x) has Bernoulli's numbers.
            term = scipy.special.bernoulli(m + n)[-1] / (m + n) * spacing ** (m + n)
            exponent += (
                (-1) ** n * term / (2 * math.factorial(m) * math.factorial(n)) * sums[m] @ sums[n]
            )
    # A normalized state is Π a₋ₘ/√(Π m · repeats!), and a₋ₘ stands for m ∂ᵐφ/m!.
    sizes = [
        math.prod(parts) / math.prod(math.factorial(parts.count(m)) for m in set(parts))
        for parts in places
    ]
    # This scale keeps the norm of the many-body state near 1.
    return np.asarray(
        math.sqrt(math.factorial(depth))
        * amplitudes
        @ scipy.linalg.expm(exponent).T
        * np.sqrt(sizes)
    )
