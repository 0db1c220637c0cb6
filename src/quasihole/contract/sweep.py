"""Matrix elements of a matrix product operator between many pairs of chains, on tiles."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.compress.chain import Chain, opening
from quasihole.compress.sites import QuasiholeTensor, close_through, cross
from quasihole.contract.operator_step import DONE, START, Mpo, State, operator_step
from quasihole.contract.shared_sweeps import AnyPair, Meeting
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.environment import Environment

Pair = tuple[Chain, Chain]
"""The chains of a bra and of a ket."""


@dataclass(frozen=True)
class SweptPair:
    """The environments from both ends of a bra and a ket, up to their last quasihole."""

    number: int
    """The pair's place in the list that was swept."""
    left: State
    right: State
    last: tuple[QuasiholeTensor | None, QuasiholeTensor | None]
    """The bra's and the ket's quasihole between the two, if they have one there."""

    @property
    def overlap(self) -> complex:
        """⟨bra|ket⟩, without the chains' scales."""
        if START not in self.left or DONE not in self.right:
            return 0j
        return close_through([self.left[START]], *self.last, [self.right[DONE]])

    @property
    def element(self) -> complex:
        """⟨bra|operator|ket⟩, without the chains' scales."""
        names = [name for name in self.left if name in self.right]
        lefts, rights = ([side[name] for name in names] for side in (self.left, self.right))
        return close_through(lefts, *self.last, rights)

    @property
    def closing(self) -> Environment:
        """The plain environment from the right, once it has passed the last quasihole."""
        return cross(self.right[DONE], *([x.reversed] if x else [] for x in self.last))


def swept_pairs(
    pairs: Sequence[Pair],
    operator: Mpo | None = None,
    window: tuple[int, int] | None = None,
    single: bool = False,
    margins: Sequence[tuple[int, int]] = (),
) -> Iterator[SweptPair]:
    """Sweep each pair from both ends. Pairs share a sweep for as long as their chains agree.

    An infinite operator has the terms that lie between the two bonds of its `window`. Terms that
    are begun and not yet whole may be carried in `single` precision. A pair's `margins` move the
    window's left and right edge outward by some orbitals, if the operator is uniform between them.
    """
    terms: Mpo = operator or (lambda orbital: ())
    middle = min(max(window[0], 0), window[1]) if window else 0
    pivots = [max([*bra.quasiholes, *ket.quasiholes], default=middle) for bra, ket in pairs]
    inner = window or (min(pivots), max(pivots))
    meeting = Meeting(pairs, pivots, inner, margins)

    def sweep(side: int) -> Iterator[tuple[int, State]]:
        def begin(pair: Pair, bond: int) -> State:
            return {(START, DONE)[side]: opening(*pair, bond).mapped(np.atleast_2d)}

        def advance(state: State, pair: Pair, bond: int) -> State:
            listed = [each.reversed for each in terms(-bond - 1)] if side else terms(bond)
            sites = pair[0].site(bond), pair[1].site(bond)
            return operator_step(_cross(state, pair, bond), listed, *sites, single)

        return meeting.sweep(side, begin, advance)

    lefts = sweep(0)
    # The two ends start side by side. After that, each left sweep is closed as soon as it arrives.
    ends = sweep(1), itertools.islice(lefts, 1)
    closings, first = parallel_map(list, ends)
    rights = dict(closings)
    del closings
    for index, left in itertools.chain(first, lefts):
        pair, pivot = pairs[index], pivots[index]
        bra, ket = (next(reversed(chain.quasiholes.get(pivot, [])), None) for chain in pair)
        yield SweptPair(index, _cross(left, pair, pivot, slice(-1)), rights.pop(index), (bra, ket))


def log_scale(pair: AnyPair) -> complex:
    """The logarithm of the scale that a `SweptPair` leaves out."""
    return complex(np.conj(pair[0].log_scale) + pair[1].log_scale)


def _cross(state: State, pair: Pair, bond: int, which: slice = slice(None)) -> State:
    bras, kets = (chain.quasiholes.get(bond, [])[which] for chain in pair)
    if not bras and not kets:
        return state
    crossed = parallel_map(lambda environment: cross(environment, bras, kets), state.values())
    return {name: each for name, each in zip(state, crossed, strict=True) if each}
