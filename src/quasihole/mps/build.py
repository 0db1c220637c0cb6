"""From a block's description to its chain."""

from quasihole.mps.chain import Chain
from quasihole.mps.layout import Layout
from quasihole.mps.resolution import Resolution, is_small
from quasihole.mps.tailored import tailored
from quasihole.mps.uniform import fluid_of
from quasihole.states.cylinder import Block


def chain_of(block: Block, resolution: Resolution, rough: bool = False) -> Chain:
    """The compressed matrix product state of a block.

    A `rough` chain is for measurements that take no small differences. It is in single precision
    where the compression's error is far larger than that, and no factor is too large for it.
    """
    if is_small(block.cylinder):
        return tailored(block).chain(resolution)
    cylinder = block.cylinder
    single = rough and resolution.is_rough and cylinder.electrons is None and cylinder.spacing < 0.5
    return fluid_of(block).chain(Layout(block), resolution, single)
