"""From a block's description to its chain, and the owner of what that leaves in memory."""

import functools
import gc
from dataclasses import dataclass

from quasihole.compress.bulk import Bulk, needs
from quasihole.compress.bulk_basis import Basis
from quasihole.compress.chain import Chain
from quasihole.compress.fixed_points import Cell
from quasihole.compress.resolution import Resolution, is_small, resolution
from quasihole.compress.small_droplet import SmallDroplet
from quasihole.exact.auxiliary_space import Cut
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import Space
from quasihole.states.cylinder import Block
from quasihole.tuning import SPARE_BYTES


class Workspace:
    """The compressed tensors that outlive a measurement: one cylinder's bulk, and a few droplets.

    A bulk can take gigabytes, so the next one replaces it. Only the small ones of a cylinder's
    ground states stay side by side. A `Cylinder` cannot own them: users keep lists of those.
    """

    def __init__(self) -> None:
        self._owner: object = None
        self._bulks: dict[object, Bulk] = {}
        self.droplet = functools.lru_cache(maxsize=16)(SmallDroplet)
        self._dropped_field_bytes = 0

    def bulk(self, block: Block) -> Bulk:
        """The bulk that holds a block, which is computed or loaded if it is not here."""
        cylinder, (cells, types) = block.cylinder, needs(block)
        finest = resolution(cylinder)
        owner = cylinder.state, cylinder.perimeter, finest, types, cylinder.cache
        if (bulk := self._bulks.get((owner, cells))) is None:
            if self._bulks and owner != self._owner:  # Make room first.
                self.clear()
            space = Space(cylinder.state, cylinder.perimeter, finest.level)
            bulk = Bulk(Basis(space, cells, types, finest.cutoff, cylinder.cache))
            self._owner, self._bulks[owner, cells] = owner, bulk
        return bulk

    def clear(self) -> None:
        """Forget the tensors, and give their memory back once it is worth a collection."""
        self._dropped_field_bytes += sum(x.basis.field_bytes for x in self._bulks.values())
        self._bulks = {}
        self.droplet.cache_clear()
        # A bulk takes up to a hundred times its quasihole's matrix. In a notebook, collecting a
        # small one takes longer than computing it.
        if 100 * self._dropped_field_bytes > SPARE_BYTES / 10:
            self._dropped_field_bytes = 0
            gc.collect()


@dataclass(frozen=True)
class Chains:
    """The compressed matrix product states of a workspace, at one resolution."""

    workspace: Workspace
    resolution: Resolution

    def of(self, block: Block, for_overlaps: bool = False, beside: Block | None = None) -> Chain:
        """A block's chain.

        One that is only `for_overlaps` is in single precision, where the resolution allows. A
        ground state takes the basis of any block that it is measured `beside`.
        """
        if is_small(block.cylinder):
            return self.workspace.droplet(block).chain(self.resolution)
        single = for_overlaps and self.resolution.precision.single_overlaps
        return self.workspace.bulk(beside or block).chain(Layout(block), self.resolution, single)

    def cell(self, block: Block, cut: Cut) -> Cell:
        """The unit cell that holds one of a block's bonds, with its fixed points."""
        return self.workspace.bulk(block).cell(cut, self.resolution)
