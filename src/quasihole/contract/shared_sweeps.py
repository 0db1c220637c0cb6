"""Sweeps of many pairs of chains. Pairs share one for as long as their chains agree."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from quasihole.compress.chain import ChainOf
from quasihole.runtime.progress import report

Carried = TypeVar("Carried")
AnyPair = tuple[ChainOf[Any, Any, Any], ChainOf[Any, Any, Any]]
"""The chains of a bra and of a ket."""


class _Sweep(Generic[Carried]):
    """Carries environments from left to right, until each pair reaches its own stop."""

    def __init__(
        self,
        pairs: Sequence[AnyPair],
        stops: Sequence[int],
        begin: Callable[[AnyPair, int], Carried],
        advance: Callable[[Carried, AnyPair, int], Carried],
    ) -> None:
        self._pairs, self._stops, self._begin, self._step = pairs, stops, begin, advance
        self._forks = {bond for pair in self._pairs for chain in pair for bond in chain.quasiholes}
        self._done = self._total = 0

    def run(self, start: int) -> Iterator[tuple[int, Carried]]:
        """Each pair's number and its environment, as soon as that arrives."""
        self._total = sum(stop - start for stop in self._stops)
        for group in self._branches(list(range(len(self._pairs))), start):
            yield from self._follow(group, start, self._begin(self._pairs[group[0]], start))

    def _branches(self, group: list[int], bond: int) -> list[list[int]]:
        """The pairs, grouped by what they hold up to an orbital. The largest group comes last."""
        branches: dict[Hashable, list[int]] = {}
        for index in group:
            name = tuple(chain.history(bond)[0] for chain in self._pairs[index])
            branches.setdefault(name, []).append(index)
        return sorted(branches.values(), key=len)

    def _follow(self, group: list[int], bond: int, state: Carried) -> Iterator[tuple[int, Carried]]:
        while True:
            yield from ((index, state) for index in group if self._stops[index] == bond)
            group = [index for index in group if self._stops[index] > bond]
            if not group:
                return
            if bond in self._forks:
                *others, group = self._branches(group, bond)
                for other in others:
                    yield from self._follow(other, bond + 1, self._advance(state, other, bond))
            state = self._advance(state, group, bond)
            bond += 1

    def _advance(self, state: Carried, group: list[int], bond: int) -> Carried:
        following = self._step(state, self._pairs[group[0]], bond)
        self._done += len(group)
        report("Sweeping", self._done, self._total)
        return following


@dataclass(frozen=True)
class Meeting:
    """Some pairs, each of which is swept from both ends to its own pivot."""

    pairs: Sequence[AnyPair]
    pivots: Sequence[int]
    window: tuple[int, int]
    """Two bonds that the sweeps must hold between their starts."""
    margins: Sequence[tuple[int, int]]
    """If there are any, the orbitals by which each pair starts further left and further right."""

    def sweep(
        self,
        side: int,
        begin: Callable[[AnyPair, int], Carried],
        advance: Callable[[Carried, AnyPair, int], Carried],
    ) -> Iterator[tuple[int, Carried]]:
        """Each pair's number and its environment from the left (0) or from the right (1).

        `begin` gives a pair's environment on a bond, and `advance` takes one through the quasiholes
        on a bond and the orbital after it. From the right, both get reversed chains.
        """
        ends = [chain.extent(*self.window)[side] for pair in self.pairs for chain in pair]
        pairs = [(bra.reversed, ket.reversed) for bra, ket in self.pairs] if side else self.pairs
        sign, shifts = -1 if side else 1, [x[side] for x in self.margins] or [0] * len(pairs)
        pairs = [(a.shifted(n), b.shifted(n)) for (a, b), n in zip(pairs, shifts, strict=True)]
        stops = [sign * pivot + n for pivot, n in zip(self.pivots, shifts, strict=True)]
        return _Sweep(pairs, stops, begin, advance).run(min(sign * end for end in ends))
