"""An environment, and the three stages of its step through an orbital: open, gather and close."""

from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.team import lazy
from quasihole.tensors.stacks import loops
from quasihole.tensors.stacks.device import PROCESSOR, Device
from quasihole.tensors.stacks.loops import ranges
from quasihole.tensors.stacks.mpo import Mpo
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor, starts_of, table_of


class Stacks:
    """One stack for each subspace of a bond, as a layout. Rows are (channel, partner state)."""

    def __init__(self, bond: Subspaces, partner_bond: Subspaces, shifts: Array) -> None:
        """In each channel, a subspace's partner has its label plus that channel's shift."""
        self.bond, self.partner_bond, self.shifts = bond, partner_bond, shifts
        self.partners, self.rows = loops.stack_tables(
            bond.labels, partner_bond.labels, partner_bond.sizes, shifts
        )
        self.heights = self.rows[:, -1]
        self.starts = starts_of(self.heights * bond.sizes)
        self.size = int(self.starts[-1])

    @lazy
    def first_channel(self) -> tuple[Array, Array]:
        """The places of channel 0's entries, and for each how much later channel 1's is."""
        sizes = self.rows[:, 1] * self.bond.sizes
        return ranges(self.starts[:-1], sizes), np.repeat(sizes, sizes)

    def places_of(self, channel: int) -> Array:
        """Where the entries of the channel 0 or 1 are. Neither shifts a label."""
        places, distances = self.first_channel
        return places + distances if channel else places


@dataclass(frozen=True, eq=False)
class Environment:
    """One side of ⟨bra|MPO|ket⟩, with a stack for each subspace of the ket."""

    stacks: Stacks
    entries: Array
    device: Device = PROCESSOR
    energy: float = 0.0
    """What was taken out of the whole terms, as a multiple of the overlap. Single precision would
    lose the digits of a sum that grows with each orbital."""

    @staticmethod
    def of_overlap(overlap: Tensor, mpo: Mpo, device: Device = PROCESSOR) -> "Environment":
        """The one in which no term has begun, from the matrix between the bra and the ket."""
        stacks, xp = Stacks(overlap.layout.far, overlap.layout.near, mpo.shifts), device.xp
        entries = xp.zeros(stacks.size, mpo.values.dtype)
        entries[xp.asarray(stacks.places_of(mpo.empty))] = xp.asarray(overlap.entries)
        return Environment(stacks, entries, device)

    def transposed(self) -> "Environment":
        """The one with a stack for each subspace of the other state."""
        old = self.stacks
        new = Stacks(old.partner_bond, old.bond, -old.shifts)
        own, channel = np.nonzero(old.partners >= 0)
        partner = old.partners[own, channel]
        rows, columns = old.bond.sizes[own], new.bond.sizes[partner]
        start = old.starts[own] + old.rows[own, channel] * rows
        into = new.starts[partner] + new.rows[partner, channel] * columns
        entries = self.device.empty(new.size, self.entries.dtype)
        table = table_of(rows, columns, start, 1, rows, into, columns)
        self.device.copy_blocks(self.entries, entries, table)
        return replace(self, stacks=new, entries=entries)

    def channel(self, channel: int) -> Array:
        """The entries of the channel 0 or 1."""
        return np.asarray(self.device.fetch(self.entries[self.stacks.places_of(channel)]), float)


class Opened:
    """The first stage: each of an environment's stacks, times the blocks of a ket that it feeds."""

    def __init__(self, environment: Environment, ket: Layout) -> None:
        self._environment, self._ket, stacks = environment, ket, environment.stacks
        near, occupation, far, start = ket.blocks
        heights, columns = stacks.heights[near], ket.far.sizes[far]
        into = starts_of(heights * columns)
        self._starts = np.zeros(ket.feeds.shape, np.int64)
        self._starts[far, occupation] = into[:-1]
        table = table_of(
            heights, ket.near.sizes[near], columns, stacks.starts[near], start, into[:-1]
        )
        self._table = table[heights > 0]
        self._entries = environment.device.empty(into[-1], environment.entries.dtype)

    def fill(self, ket: Array) -> "Opened":
        """Compute it for some entries of the ket."""
        environment = self._environment
        environment.device.products(environment.entries, ket, self._entries, self._table)
        return self

    def closed(
        self,
        mpo: Mpo,
        bra: Layout,
        columns: Stacks,
        closing: Array,
        closing_starts: Array,
        out_starts: Array,
        is_turned: bool = False,
    ) -> Array:
        """The other two: gather M for each far subspace of the bra, and multiply it by a matrix.

        M's columns are the rows of some stacks on that bond. The product is M or Mᵀ times the
        subspace's part of the `closing`, and has a column for each of its states.
        """
        near, ket, device = self._environment.stacks, self._ket, self._environment.device
        (own,) = np.nonzero(bra.heights * columns.heights * bra.far.sizes)
        sizes = bra.heights[own], columns.heights[own], bra.far.sizes[own]
        table = table_of(own, *sizes, closing_starts[own], out_starts[own])
        out = device.empty(out_starts[-1], closing.dtype)
        if len(own) < len(bra.heights):
            out[:] = 0
        device.gather_and_close(
            self._entries,
            closing,
            out,
            table,
            is_turned,
            (bra.feeds, bra.rows),
            (ket.feeds, ket.far.sizes, self._starts),
            (near.partners, near.rows),
            (columns.partners, columns.rows),
            mpo.by_target,
        )
        return out


def extend(
    environment: Environment, mpo: Mpo, bra: Tensor, ket: Tensor, energy: float | None = None
) -> Environment:
    """The environment after one more orbital.

    Some `energy` is taken out of its whole terms: by default, their mean over all states.
    """
    xp, kind, layout = environment.device.xp, environment.entries.dtype, bra.layout
    opened = Opened(environment, ket.layout).fill(xp.asarray(ket.entries, kind))
    stacks = Stacks(layout.far, ket.layout.far, mpo.gathered_shifts)
    closing = xp.asarray(bra.entries, kind)
    entries = opened.closed(mpo, layout, stacks, closing, layout.starts, stacks.starts, True)
    del opened
    empty, whole = (xp.asarray(stacks.places_of(x)) for x in (mpo.empty, 1 - mpo.empty))
    overlap, terms = entries[empty], entries[whole]
    if energy is None:
        energy = float(terms @ overlap) / (float(overlap @ overlap) or 1)
    taken = kind.type(energy)
    entries[whole] = terms - taken * overlap
    following = Environment(stacks, entries, environment.device, environment.energy + float(taken))
    if mpo.adjoints is not None and bra is ket:
        return following
    assert mpo.adjoints is None
    return following.transposed()


def joined(left: Environment, right: Environment) -> tuple[float, float]:
    """⟨bra|ket⟩ and ⟨bra|MPO|ket⟩, from the environments that meet on one bond."""
    overlap = float(left.channel(0) @ right.channel(1))
    element = float((left.entries * right.entries).sum(dtype=float))
    return overlap, element + (left.energy + right.energy) * overlap
