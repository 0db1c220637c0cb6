"""From a block's description to its chain, and the owner of what that leaves in memory."""

import gc
import threading
from dataclasses import dataclass, field

from quasihole.compress.bulk import Bulk
from quasihole.compress.bulk_basis import Basis
from quasihole.compress.chain import Chain, Flaw, StackedChain
from quasihole.compress.model_cell import ModelCell
from quasihole.compress.needs import Needs, needs
from quasihole.compress.resolution import Resolution, is_small, resolution
from quasihole.compress.restacking import stacked_chain
from quasihole.compress.small_droplet import SmallDroplet
from quasihole.exact.auxiliary_space import Cut
from quasihole.exact.insertions import Layout
from quasihole.exact.operators import Space
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.hall import HallState, refuse_quasielectrons
from quasihole.tuning import SPARE_BYTES

_changing_owner = threading.Lock()


class Workspace:
    """The compressed tensors that outlive a measurement: one cylinder's bulk, and a few droplets.

    A bulk can take gigabytes, so the next one replaces it. Only the small ones of a cylinder's
    ground states stay side by side. A `Cylinder` cannot own them: users keep lists of those.
    """

    def __init__(self) -> None:
        self._owner: object = None
        self._bulks = Shared(self._make_bulk)
        self.droplet = Shared(SmallDroplet, most=16)
        self._field_bytes = self._dropped_field_bytes = 0

    def bulk(self, cylinder: Cylinder, needed: Needs) -> Bulk:
        """A cylinder's bulk, which is computed or loaded if it is not here."""
        owner = (
            cylinder.state,
            cylinder.perimeter,
            resolution(cylinder),
            needed[1:],
            cylinder.cache,
        )
        with _changing_owner:
            if self._owner not in (None, owner):  # Make room first.
                self.clear()
            self._owner, bulks = owner, self._bulks
        return bulks(*owner[:3], needed, cylinder.cache)

    def _make_bulk(
        self,
        state: HallState,
        perimeter: float,
        finest: Resolution,
        needed: Needs,
        cache: bool,
    ) -> Bulk:
        basis = Basis(Space(state, perimeter, finest.level), needed, finest.cutoff, cache)
        self._field_bytes += basis.field_bytes
        return Bulk(basis)

    def clear(self) -> None:
        """Forget the tensors, and give their memory back once it is worth a collection."""
        self._dropped_field_bytes += self._field_bytes
        self._owner, self._field_bytes = None, 0
        self._bulks, self.droplet = Shared(self._make_bulk), Shared(SmallDroplet, most=16)
        # A bulk takes up to a hundred times its quasihole's matrix. In a notebook, collecting a
        # small one takes longer than computing it.
        if 100 * self._dropped_field_bytes > SPARE_BYTES / 10:
            self._dropped_field_bytes = 0
            gc.collect()


@dataclass(frozen=True)
class ModelChains:
    """The compressed model states of a workspace, at one resolution."""

    workspace: Workspace
    resolution: Resolution
    beside: tuple[Block, ...] = ()
    """The blocks whose basis every chain shares, if they hold anyons."""
    notes: list[str] = field(default_factory=list, compare=False)
    flaws: set[Flaw] = field(default_factory=set, compare=False)
    _held: dict[Needs, Bulk] = field(default_factory=dict, compare=False, repr=False)
    """Another of the user's threads may clear the workspace, and a new basis has other signs."""
    _walls: dict[tuple[Block, bool], Chain] = field(default_factory=dict, compare=False, repr=False)
    """A wall's chain is small, and serves its norm, its shape and its energy."""

    def _bulk(self, block: Block) -> Bulk:
        needed = needs(*self.beside) if any(x.quasiholes for x in self.beside) else needs(block)
        if needed not in self._held:
            self._held.setdefault(needed, self.workspace.bulk(block.cylinder, needed))
        return self._held[needed]

    def of(self, block: Block, for_overlaps: bool = False) -> Chain:
        refuse_quasielectrons(each.type for each in block.quasiholes if each.mode is None)
        if is_small(block.cylinder):
            return self.workspace.droplet(block).chain(self.resolution)
        single = for_overlaps and self.resolution.precision.single_overlaps
        if (chain := self._walls.get((block, single))) is None:
            chain = self._bulk(block).chain(Layout(block), self.resolution, single)
            if any(each.mode is not None for each in block.quasiholes):
                chain = self._walls.setdefault((block, single), chain)
        return chain

    def stacked(self, block: Block) -> StackedChain:
        return stacked_chain(self.of(block), Layout(block))

    def cell(self, block: Block, cut: Cut) -> ModelCell:
        return self._bulk(block).cell(cut, self.resolution)
