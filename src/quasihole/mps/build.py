"""From a block's description to its chain."""

from quasihole.mps.chain import Chain
from quasihole.mps.layout import Layout
from quasihole.mps.resolution import Resolution, is_small
from quasihole.mps.tailored import tailored
from quasihole.mps.uniform import fluid_of
from quasihole.states.cylinder import Block


def chain_of(block: Block, resolution: Resolution) -> Chain:
    """The compressed matrix product state of a block."""
    if is_small(block.cylinder):
        return tailored(block).chain(resolution)
    return fluid_of(block).chain(Layout(block), resolution)
