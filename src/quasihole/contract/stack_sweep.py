"""An interaction's matrix elements between infinite fluids or single walls, on stacks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasihole.compress.chain import StackedChain
from quasihole.contract.channel_table import ChannelTable
from quasihole.contract.operator_step import Mpo as Transitions
from quasihole.contract.shared_sweeps import AnyPair, Meeting
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.stacks.mpo import Mpo
from quasihole.tensors.stacks.step import Environment, extend, joined
from quasihole.tensors.stacks.tensor import Tensor


class Joined(NamedTuple):
    """A pair's place in the list, ⟨bra|ket⟩ and ⟨bra|operator|ket⟩, without the chains' scales."""

    number: int
    overlap: float
    element: float


def stacked_pairs(
    pairs: Sequence[tuple[StackedChain, StackedChain]],
    operator: Transitions,
    window: tuple[int, int],
    single: bool,
    margins: Sequence[tuple[int, int]],
) -> list[Joined]:
    """What `swept_pairs` gives. The orbital in the `window`'s middle must use all channels."""
    middle, kind = sum(window) // 2, np.float32 if single else np.float64
    table = ChannelTable(operator(middle), kind)
    # An anyon that spans many orbitals is met in its middle, so that two threads share it.
    pivots = [round(np.mean([*ket.quasiholes] or [middle])) for _, ket in pairs]
    meeting = Meeting(pairs, pivots, window, margins)

    def sweep(side: int) -> dict[int, Environment]:
        def mpo(bond: int, *tensors: Tensor) -> Mpo:
            occupations = max(each.layout.occupations for each in tensors)
            found = table.mpo(operator(-bond - 1 if side else bond), occupations)
            return found.reversed if side else found

        def begin(pair: AnyPair, bond: int) -> Environment:
            assert callable(pair[1].first)
            overlap = pair[1].first(bond)
            return Environment.of_overlap(overlap, mpo(bond, overlap))

        def advance(environment: Environment, pair: AnyPair, bond: int) -> Environment:
            ket = pair[1].site(bond)
            is_diagonal = pair[0].history(bond)[0] == pair[1].history(bond)[0]
            bra = ket if is_diagonal else pair[0].site(bond)
            return extend(environment, mpo(bond, bra, ket), bra, ket)

        return dict(meeting.sweep(side, begin, advance))

    lefts, rights = parallel_map(sweep, (0, 1))
    unchanged = Mpo.identity(table.shifts, np.dtype(kind))

    def join(number: int) -> Joined:
        left, walls = lefts[number], (x.quasiholes.get(pivots[number], []) for x in pairs[number])
        for bra, ket in zip(*walls, strict=True):
            left = extend(left, unchanged, bra, ket, energy=0)
        return Joined(number, *joined(left, rights[number]))

    return list(map(join, range(len(pairs))))
