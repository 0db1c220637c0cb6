"""The states that a bond keeps: a tensor's leading Schmidt states, and those of its expansion."""

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.compiled import compiled
from quasihole.tensors.stacks.device import in_pieces
from quasihole.tensors.stacks.loops import ranges
from quasihole.tensors.stacks.tensor import Layout, Subspaces, Tensor, starts_of, table_of
from quasihole.tuning import EIGENVECTOR_FLOPS


@compiled
def _leading_states(
    tensor: Array,
    expansion: Array,
    states: Array,
    weights: Array,
    counts: Array,
    table: Array,
    least: float,
) -> None:
    """Fill in some subspaces' orthonormal `states`, their Schmidt `weights` and their `counts`."""
    for index in range(len(table)):
        own, height, width, start, samples, sample_start, out_start, first_weight = table[index]
        found, count = np.empty((min(height, width + samples), height)), 0
        for part in range(2):
            source, first, columns = (
                (tensor, start, width) if part == 0 else (expansion, sample_start, samples)
            )
            cutoff = least if part == 0 else least * samples
            vectors, total = np.empty((columns, height)), 0.0
            for row in range(height):
                for column in range(columns):
                    vectors[column, row] = source[first + row * columns + column]
                    total += vectors[column, row] ** 2
            if total <= cutoff or count == height:
                continue
            if count > 0:
                vectors -= np.dot(np.dot(vectors, found[:count].T), found[:count])
            # The Gram matrix is half as large as the density matrix, and has the same eigenvalues.
            values, mixes = np.linalg.eigh(np.dot(vectors, vectors.T))
            before, mixed = count, np.dot(mixes.T, vectors)
            for column in range(columns - 1, -1, -1):
                if values[column] > cutoff and count < len(found):
                    for row in range(height):
                        found[count, row] = mixed[column, row] / np.sqrt(values[column])
                    weights[first_weight + count] = values[column] if part == 0 else 0
                    count += 1
            # Squaring costs the lightest states their orthogonality. Newton's steps restore it.
            for _ in range(2 if count > before and cutoff < 1e-9 * total else 0):
                correction = np.dot(np.dot(found[:count], found[:count].T), found[:count])
                for state in range(count):
                    for row in range(height):
                        found[state, row] += (found[state, row] - correction[state, row]) / 2
        counts[own] = count
        for row in range(height):
            for state in range(count):
                states[out_start + row * count + state] = found[state, row]


def truncate(tensor: Tensor, expansion: Tensor, cutoff: float) -> tuple[Tensor, Array]:
    """The isometry onto a tensor's new far bond, and the Schmidt weight of each of its states.

    It keeps the states whose weight is above the `cutoff`, first in the tensor and then in what is
    left of its expansion. The latter have the Schmidt weight 0.
    """
    old, wide = tensor.layout, expansion.layout
    was = old.far.find(wide.far.labels)
    widths, samples = old.far.sizes_at(was), wide.far.sizes
    most = np.minimum(widths + samples, wide.heights)
    starts, firsts = starts_of(wide.heights * most), starts_of(most)
    states, weights = np.empty(starts[-1], tensor.entries.dtype), np.empty(firsts[-1])
    counts = np.zeros(len(most), np.int64)
    places = widths, old.starts[was], samples, wide.starts[:-1], starts[:-1], firsts[:-1]
    in_pieces(
        lambda rows: _leading_states(
            tensor.entries,
            expansion.entries,
            states,
            weights,
            counts,
            rows,
            cutoff,
        ),
        table_of(np.arange(len(most)), wide.heights, *places),
        lambda: EIGENVECTOR_FLOPS * wide.heights * most**2,
    )
    (kept,) = np.nonzero(counts)
    layout = Layout(old.near, Subspaces(wide.far.labels[kept], counts[kept]), wide.feeds[kept])
    isometry = Tensor(layout, states[ranges(starts[:-1], wide.heights * counts)])
    return isometry, weights[ranges(firsts[:-1], counts)]
