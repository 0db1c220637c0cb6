"""Consecutive tensors as a list of plain matrices, and back."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor


def listed_tensors(tensors: Sequence[Tensor]) -> list[Array]:
    """Their number, their bonds, and each one's blocks and entries."""
    bonds = [tensors[0].layout.near, *(each.layout.far for each in tensors)]
    listed = [np.array([[len(tensors)]]), *(np.array([x.labels, x.sizes]) for x in bonds)]
    return listed + [x for each in tensors for x in (each.layout.feeds, each.entries[None])]


def next_tensors(stored: Iterator[Array]) -> list[Tensor]:
    """The next tensors among some results of `listed_tensors`."""
    bonds = [Subspaces(*next(stored)) for _ in range(next(stored).item() + 1)]
    return [
        Tensor(Layout(near, far, next(stored)), next(stored)[0])
        for near, far in itertools.pairwise(bonds)
    ]
