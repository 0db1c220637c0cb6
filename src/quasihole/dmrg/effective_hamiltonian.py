"""H on one orbital's tensor, with all others held fixed, and its lowest eigenvector."""

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.labels import Passage
from quasihole.errors import ConvergenceError
from quasihole.tensors.stacks.mpo import Mpo
from quasihole.tensors.stacks.step import Environment, Opened, Stacks
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor
from quasihole.tuning import SKETCH_SHARE

_noise = np.zeros(0, np.float32)


def _random_numbers(count: int) -> Array:
    """The first of one fixed sequence, so that no result depends on an earlier one."""
    global _noise
    if len(known := _noise) < count:
        known = _noise = np.random.default_rng(0).standard_normal(2 * count, np.float32)
    return known[:count]


class EffectiveHamiltonian:
    """A symmetric map on the entries of a tensor, between the environments of its two bonds."""

    def __init__(self, near: Environment, mpo: Mpo, far: Environment, layout: Layout) -> None:
        self._mpo, self._far, self._layout = mpo, far, layout
        self._opened, self.device = Opened(near, layout), near.device

    def __call__(self, entries: Array) -> Array:
        far, layout = self._far, self._layout
        return self._opened.fill(entries).closed(
            self._mpo, layout, far.stacks, far.entries, far.stacks.starts, layout.starts
        )

    def expansion(self, weighted: Mpo, passage: Passage) -> Tensor:
        """The subspace expansion of the tensor that was multiplied last.

        Its columns are random sums of the states that the unfinished terms make of the near side.
        No term within one or two orbitals moves a particle, so only these let a bond grow.
        """
        near, far, occupations = self._layout.near, self._layout.far, self._layout.occupations
        labels = np.unique(passage(near.labels, occupations))
        sizes = (SKETCH_SHARE * far.sizes_at(far.find(labels))).astype(int) + 2
        layout = passage.layout(near, Subspaces(labels, sizes), occupations)
        columns = Stacks(layout.far, far, weighted.shifts)
        noise = _random_numbers(int((columns.heights * sizes).max()))
        closing = self.device.xp.asarray(noise, weighted.values.dtype)
        sketch = self._opened.closed(weighted, layout, columns, closing, 0 * sizes, layout.starts)
        return Tensor(layout, self.device.fetch(sketch))


def normalized(tensor: Tensor) -> Array:
    """A tensor's entries, scaled to the length 1."""
    if not (length := np.linalg.norm(tensor.entries)) > 0:
        raise ConvergenceError("The sweeps have lost the state. Try another perimeter.")
    return np.asarray(tensor.entries / length)


def lowest_eigenvector(
    hamiltonian: EffectiveHamiltonian, start: Array, image: Array, steps: int
) -> tuple[float, Array]:
    """The lowest eigenvalue and its vector after some Lanczos steps, from a unit vector's image."""
    xp, fetch = hamiltonian.device.xp, hamiltonian.device.fetch
    basis, matrix = xp.empty((steps, len(start)), start.dtype), np.zeros((steps, steps))
    basis[0], noise = start, 10 * np.finfo(start.dtype).eps
    for count in range(1, steps + 1):
        known = basis[:count]
        parts = known @ image
        matrix[count - 1, :count] = fetch(parts)
        if count == steps:
            break
        rest = image - parts @ known
        rest -= (known @ rest) @ known
        if (length := float(rest @ rest) ** 0.5) < noise:  # H is of order 1 in its own unit.
            break
        basis[count] = rest / length
        image = hamiltonian(basis[count])
    values, vectors = np.linalg.eigh(matrix[:count, :count])
    best = vectors[:, 0] * (np.sign(vectors[0, 0]) or 1)
    return float(values[0]), fetch(xp.asarray(best, start.dtype) @ known)
