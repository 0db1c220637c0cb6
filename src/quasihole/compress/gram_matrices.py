"""Which states of an infinite cylinder's bonds matter, with or without quasiholes nearby.

The Gram matrix of a bond is the ground state's left environment, widened by the environments that
follow a quasihole or an edge: those excite states that the ground state hardly uses. It only has
to point at the right states, so a fixed number of steps does, most of them at lower levels. The
compressed state's own fixed points are solved exactly afterwards.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.schmidt import Factors, balance, factorize, push
from quasihole.exact.auxiliary_space import Cut, Key, blocks_on, lowest_blocks, unit_cell
from quasihole.exact.operators import Space, charge_of
from quasihole.exact.vertex import mirror_signs
from quasihole.runtime.progress import tracked
from quasihole.runtime.threads import parallel_map
from quasihole.states.hall import QuasiholeType
from quasihole.tensors.kernel import Operator, Term, transfer
from quasihole.tensors.tiles import dense
from quasihole.tuning import FULL_LEVELS, SETTLING_LENGTHS, SOURCE_STATES, SPREAD, WIDENING

Gram = dict[Key, Array]


def widened_factors(
    space: Space, cells: Sequence[tuple[Cut, ...]], types: Sequence[QuasiholeType], cutoff: float
) -> dict[Cut, Factors]:
    """Factors of the left Gram matrix on each bond of the cells, widened for some types."""
    seeds = {cut: seed for cell in cells for cut, seed in _leading_states(space, cell).items()}
    factors = {}
    for cell in cells:
        duals = {cut: _mirrored(cut, seeds[cut.mirror]) for cut in cell}
        sources = {cut: _excitations(space, cut, types, seeds, duals[cut]) for cut in cell}
        traces: dict[Cut, dict[Key, float]] = {}
        for cut, gram, level, is_last in _iterate(space, cell, space.level):
            allowed = blocks_on(cut, level)
            _widen(gram, duals[cut], {key: x for key, x in sources[cut].items() if key in allowed})
            traces[cut] = {key: np.trace(block) for key, block in gram.items()}
            if is_last:
                factors[cut] = _factors(
                    cut, gram, traces[cut.mirror], cutoff, level, SPREAD * bool(types)
                )
    return factors


def _widen(gram: Gram, dual: Factors, source: Factors) -> None:
    """Normalize a Gram matrix against its right-hand partner and add a source, in place."""
    weight = math.fsum(np.vdot(y, gram[key] @ y) for key, y in dual.items() if key in gram)

    def widen(key: Key) -> None:
        gram[key] /= weight
        if key in source:
            gram[key] += source[key] @ source[key].T

    keys = sorted(gram.keys() | source.keys(), key=lambda key: -key[1])
    gram |= {key: np.zeros((len(source[key]),) * 2) for key in keys if key not in gram}
    parallel_map(widen, keys, sum(block.size for block in gram.values()) > 1e6)


def _iterate(
    space: Space, cell: tuple[Cut, ...], top: int
) -> Iterator[tuple[Cut, Gram, int, bool]]:
    """Run from an edge through ever higher levels. The caller normalizes each Gram matrix in place.

    Yields the bond, its Gram matrix, the level, and whether this is the last unit cell.
    """
    levels: list[int] = []
    for stage, length in enumerate(SETTLING_LENGTHS):
        level = max(top - 2 * stage, min(top, 4))
        # However thin the cylinder, the two new levels take about 3√level orbitals to fill.
        steps = max(length / space.spacing, 3 * math.sqrt(level) + 1, len(cell))
        levels = [level] * math.ceil(steps) + levels
    levels += [top] * len(cell)

    # Each block is a tile of its own here, so that the threads can share a few huge ones.
    @functools.cache
    def step(cut: Cut, level: int) -> list[Term]:
        operators: dict[int, Operator] = {}
        for link in space.orbital(cut, blocks_on(cut, level), blocks_on(cut.after(1), level)):
            operators.setdefault(link.occupation, {})[link.source] = link.target, link.block
        return [(1, operator, operator) for operator in operators.values()]

    cut = cell[0]
    gram: Gram = {key: np.eye(cut.dimension(key)) for key in blocks_on(cut, 0)}
    for index, level in enumerate(tracked(levels, f"Auxiliary space, level {top}")):
        stepped = transfer({(key, key): gram.pop(key) for key in list(gram)}, step(cut, level))
        # The blocks are symmetric, and arrive in column order.
        cut, gram = (
            cut.after(1),
            {key: dense(stepped.pop((key, key))).T for key, _ in list(stepped)},
        )
        yield cut, gram, level, index >= len(levels) - len(cell)


def _leading_states(space: Space, cell: tuple[Cut, ...]) -> dict[Cut, Factors]:
    """The factors of the leading Schmidt states on each bond, for a state of norm 1."""
    factors = {}
    for cut, gram, _, is_last in _iterate(space, cell, max(space.level - 4, min(space.level, 6))):
        trace = sum(np.trace(block) for block in gram.values())
        for block in gram.values():
            block /= trace
        if is_last:
            factors[cut] = {key: factorize(block, 0) for key, block in gram.items()}
    seeds = {}
    for cut in cell:
        dual = _mirrored(cut, factors[cut.mirror])
        frames = {key: balance(x, dual[key], 0) for key, x in factors[cut].items() if key in dual}
        values = np.sort(np.concatenate([s for s, _, _ in frames.values()]))
        least, norm = values[-SOURCE_STATES:][0], np.linalg.norm(values)
        seeds[cut] = {
            key: (embedding * np.sqrt(s / norm))[:, s >= least]
            for key, (s, embedding, _) in frames.items()
            if np.any(s >= least)
        }
    return seeds


def _excitations(
    space: Space, cut: Cut, types: Sequence[QuasiholeType], seeds: dict[Cut, Factors], dual: Factors
) -> Factors:
    """Factors of the environments just after each kind of quasihole, and just after an edge."""
    if not types:
        return {}
    state, targets = space.state, blocks_on(cut, space.level)
    sources = [{key: np.ones((1, 1))} for own, key in lowest_blocks(unit_cell(cut)) if own == cut]
    for kind in types:
        charge = cut.charge - charge_of(state, kind)
        for sector in state.theory.fuse(state.theory.conjugate(kind.field), cut.sector):
            before = Cut.through(state, sector, charge)
            links = space.quasihole(kind, (before, cut), seeds[before], targets)
            sources.append(push(seeds[before], links))
    # A quasihole that the thinnest cylinder nearly forbids must not swamp the ground state.
    sources = [_times(math.sqrt(WIDENING / max(_overlap(x, dual), 1e-3)), x) for x in sources]
    return {
        key: np.hstack([source[key] for source in sources if key in source])
        for key in targets
        if any(key in source for source in sources)
    }


def _factors(
    cut: Cut, gram: Gram, dual: dict[Key, float], cutoff: float, top: int, spread: float
) -> Factors:
    """Factor each block as finely as the trace of its right Gram matrix, `dual`, calls for.

    A fraction `spread` of each block's weight is added evenly over its states. It stands for a
    quasihole acting on the states left out of the sources, so that no direction is out of reach of
    a small enough cutoff.
    """

    def factor(key: Key) -> Array:
        size = cut.dimension(key)
        block = gram[key] if key in gram else np.zeros((size, size))
        if key[1] <= FULL_LEVELS:
            return factorize(block + 100 * math.sqrt(cutoff) * np.eye(size), 0)
        block = block.copy()
        block.flat[:: size + 1] += spread * np.trace(block) / size
        return factorize(block, 1e-2 * cutoff / max(dual.get((-key[0], key[1]), 0), 1e-100))

    keys = [key for key in blocks_on(cut, top) if key in gram or key[1] <= FULL_LEVELS]
    keys.sort(key=lambda key: -key[1])
    return dict(zip(keys, parallel_map(factor, keys), strict=True))


def mirror_image(cut: Cut, key: Key, columns: Array) -> Array:
    """The right-hand states of a block, from the left-hand states of its mirror block."""
    return np.asarray(
        mirror_signs(cut.state.theory, cut.sector_at(key[0]), key[1])[:, None] * columns
    )


def _mirrored(cut: Cut, factors: Factors) -> Factors:
    return {(-c, level): mirror_image(cut, (-c, level), x) for (c, level), x in factors.items()}


def _overlap(left: Factors, right: Factors) -> float:
    return float(sum(np.sum((right[key].T @ x) ** 2) for key, x in left.items() if key in right))


def _times(factor: float, factors: Factors) -> Factors:
    return {key: factor * x for key, x in factors.items()}
