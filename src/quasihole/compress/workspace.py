"""From a block's description to its chain, and the owner of what that leaves in memory."""

import functools
import gc

from quasihole.compress.bulk import Bulk, needs
from quasihole.compress.bulk_basis import Basis
from quasihole.compress.chain import Chain
from quasihole.compress.resolution import Resolution, is_small, resolution
from quasihole.compress.small_droplet import SmallDroplet
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import Space
from quasihole.states.cylinder import Block
from quasihole.tuning import KEPT_DROPLETS, UNCOLLECTED_FIELD_BYTES


class Workspace:
    """The compressed tensors that outlive a measurement: one bulk, and a few small droplets.

    A bulk can take gigabytes, so the next one replaces it. A `Cylinder` cannot own it: users keep
    lists of those.
    """

    def __init__(self) -> None:
        self._bulks: dict[object, Bulk] = {}
        self._droplet = functools.lru_cache(maxsize=KEPT_DROPLETS)(SmallDroplet)
        self._dropped_field_bytes = 0

    def chain(
        self, block: Block, resolution: Resolution, rough: bool = False, beside: Block | None = None
    ) -> Chain:
        """The compressed matrix product state of a block.

        A `rough` chain is for measurements that take no small differences. On the infinite cylinder
        it is in single precision, where the resolution allows. A ground state takes the basis of
        any block that it is measured `beside`.
        """
        cylinder = block.cylinder
        if is_small(cylinder):
            return self._droplet(block).chain(resolution)
        single = rough and resolution.precision.single_overlaps
        return self.bulk(beside or block).chain(Layout(block), resolution, single)

    def bulk(self, block: Block) -> Bulk:
        """The bulk that holds a block."""
        cylinder, (cells, types) = block.cylinder, needs(block)
        finest = resolution(cylinder)
        name = cylinder.state, cylinder.perimeter, finest, cells, types, cylinder.cache
        if (bulk := self._bulks.get(name)) is None:
            if self._bulks:  # Make room first.
                self.clear()
            space = Space(cylinder.state, cylinder.perimeter, finest.level)
            bulk = Bulk(Basis(space, cells, types, finest.cutoff, cylinder.cache))
            self._bulks = {name: bulk}
        return bulk

    def clear(self) -> None:
        """Forget the tensors, and give their memory back once it is worth a collection."""
        self._dropped_field_bytes += sum(x.basis.field_bytes for x in self._bulks.values())
        self._bulks = {}
        self._droplet.cache_clear()
        if self._dropped_field_bytes > UNCOLLECTED_FIELD_BYTES:
            self._dropped_field_bytes = 0
            gc.collect()


WORKSPACE = Workspace()
"""This process's own. Every measurement gets its tensors here."""
