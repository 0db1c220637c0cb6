"""From a block's description to its chain."""

from quasihole.compress.chain import Chain
from quasihole.compress.fluid import fluid_of
from quasihole.compress.resolution import Resolution, allows_single, is_small
from quasihole.compress.small_droplet import tailored
from quasihole.exact.insertions import Layout
from quasihole.states.cylinder import Block


def chain_of(block: Block, resolution: Resolution, rough: bool = False) -> Chain:
    """The compressed matrix product state of a block.

    A `rough` chain is for measurements that take no small differences. On the infinite cylinder it
    is in single precision, where the resolution allows.
    """
    if is_small(block.cylinder):
        return tailored(block).chain(resolution)
    cylinder = block.cylinder
    single = rough and cylinder.electrons is None and allows_single(cylinder, resolution)
    return fluid_of(block).chain(Layout(block), resolution, single)
