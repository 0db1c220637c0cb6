"""An operator's transitions as the sparse tables that the stacks take."""

from collections.abc import Hashable, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.labels import PARTICLE, particles_in
from quasihole.contract.operator_step import DONE, IDENTITIES, START, Transition
from quasihole.tensors.stacks.mpo import Mpo


class ChannelTable:
    """The channels of an operator that has the same ones on every bond, by number."""

    def __init__(self, transitions: Sequence[Transition], kind: type) -> None:
        """The `transitions` are those of an orbital that uses all channels."""
        self._kind = kind
        self.firsts: dict[Hashable, int] = {START: 0, DONE: 1}
        """By name, the number of a channel's first dimension."""
        shifts, reached = [0, 0], [START]
        for source in reached:
            shift = shifts[self.firsts[source]]
            for each in transitions:
                if each.source == source and each.target not in self.firsts:
                    self.firsts[each.target] = len(shifts)
                    following = shift - particles_in(shift) + PARTICLE * each.local.shift
                    shifts += [following] * len(each.matrix)
                    reached.append(each.target)  # type: ignore[arg-type]
        self.shifts = np.array(shifts)
        # Most transitions are the same objects on every orbital.
        self._kept = (*IDENTITIES, *transitions)
        self._known: dict[int, dict[int, tuple[Array, Array]]] = {}

    def mpo(self, transitions: Sequence[Transition], occupations: int) -> Mpo:
        """The table of one orbital in a sweep to the right, for so many of its occupations."""
        if occupations not in self._known:
            self._known[occupations] = {id(x): self._entries(x, occupations) for x in self._kept}
        known, listed = self._known[occupations], (*IDENTITIES, *transitions)
        parts = [known.get(id(each)) or self._entries(each, occupations) for each in listed]
        places, values = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return Mpo(self.shifts, places, values.astype(self._kind), occupations)

    def _entries(self, transition: Transition, occupations: int) -> tuple[Array, Array]:
        local, kets = transition.local, np.arange(occupations)
        kets = kets[(kets + local.shift >= 0) & (kets + local.shift < occupations)]
        values = np.multiply.outer(transition.matrix, local.values[kets])
        if transition.source not in self.firsts:  # No term ever reaches it.
            return np.zeros((4, 0), np.int64), np.zeros(0)
        target, source, n = np.nonzero(values)
        channels = source + self.firsts[transition.source], target + self.firsts[transition.target]
        return np.array([*channels, kets[n] + local.shift, kets[n]]), values[target, source, n]
