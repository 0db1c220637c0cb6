"""The compiled loops of the stacks. Each works on flat arrays, by tables of integers."""

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.compiled import brief, compiled


@brief
def blocks_of(feeds: Array, near_sizes: Array, far_sizes: Array) -> tuple[Array, Array, Array]:
    """A tensor's `rows`, `starts` and `blocks`, as its layout describes them."""
    count, occupations = feeds.shape
    rows, starts = np.zeros((count, occupations + 1), np.int64), np.zeros(count + 1, np.int64)
    blocks, listed = np.empty((4, feeds.size), np.int64), 0
    for far in range(count):
        for occupation in range(occupations):
            near, row = feeds[far, occupation], rows[far, occupation]
            rows[far, occupation + 1] = row + (near_sizes[near] if near >= 0 else 0)
            if near >= 0:
                blocks[0, listed], blocks[1, listed], blocks[2, listed] = near, occupation, far
                blocks[3, listed], listed = starts[far] + row * far_sizes[far], listed + 1
        starts[far + 1] = starts[far] + rows[far, occupations] * far_sizes[far]
    return rows, starts, blocks[:, :listed]


@brief
def ranges(starts: Array, lengths: Array) -> Array:
    """The integers of some ranges, one range after another."""
    total = 0
    for index in range(len(lengths)):
        total += lengths[index]
    found, count = np.empty(total, np.int64), 0
    for index in range(len(lengths)):
        for step in range(lengths[index]):
            found[count], count = starts[index] + step, count + 1
    return found


@brief
def stack_tables(
    labels: Array, partner_labels: Array, partner_sizes: Array, shifts: Array
) -> tuple[Array, Array]:
    """By subspace and channel: the partner subspace or −1, and the first row of their block."""
    partners = np.empty((len(labels), len(shifts)), np.int64)
    rows = np.zeros((len(labels), len(shifts) + 1), np.int64)
    for channel in range(len(shifts)):
        partner = 0
        for own in range(len(labels)):  # Both lists of labels ascend.
            wanted = labels[own] + shifts[channel]
            while partner < len(partner_labels) and partner_labels[partner] < wanted:
                partner += 1
            exists = partner < len(partner_labels) and partner_labels[partner] == wanted
            partners[own, channel] = partner if exists else -1
            rows[own, channel + 1] = rows[own, channel] + (partner_sizes[partner] if exists else 0)
    return partners, rows


@compiled
def products(left: Array, right: Array, out: Array, table: Array, is_turned: bool) -> None:
    """C = A B, or AᵀB if `is_turned`. A row of the table has the three sizes and three starts."""
    for index in range(len(table)):
        rows, inner, columns, a, b, c = table[index]
        first = left[a : a + rows * inner]
        second = right[b : b + inner * columns].reshape(inner, columns)
        product = out[c : c + rows * columns].reshape(rows, columns)
        if is_turned:
            np.dot(first.reshape(inner, rows).T, second, product)
        else:
            np.dot(first.reshape(rows, inner), second, product)


@compiled
def copy_blocks(source: Array, out: Array, table: Array) -> None:
    """Copy some matrices, each from any strides to rows with any stride.

    A row of the table has the shape, the source's start and two strides, and the start and the
    stride of the copy.
    """
    for index in range(len(table)):
        rows, columns, start, down, across, out_start, out_down = table[index]
        for row in range(rows):
            first, out_first = start + row * down, out_start + row * out_down
            for column in range(columns):
                # Unsigned, or Numba would check each index for being negative.
                out[np.uint64(out_first + column)] = source[np.uint64(first + column * across)]


@compiled
def gather_and_close(
    opened: Array,
    closing: Array,
    out: Array,
    table: Array,
    is_turned: bool,
    bra: tuple[Array, Array],
    ket: tuple[Array, Array, Array],
    near: tuple[Array, Array],
    far: tuple[Array, Array],
    mpo: tuple[Array, Array, Array, Array],
) -> None:
    """For some far subspaces of the bra, gather M and multiply M or Mᵀ by a closing matrix.

    M is the MPO's entries times the blocks of the opened stacks. Its rows are (occupation, near
    state of the bra), and its columns (channel, far state of the ket). It is used at once, while
    the processor's cache still holds it.
    """
    (bra_feeds, bra_rows), (ket_feeds, ket_sizes, opened_starts) = bra, ket
    (near_partners, near_rows), (far_partners, far_columns) = near, far
    firsts, sources, occupations, values = mpo
    largest = 0
    for index in range(len(table)):
        largest = max(largest, table[index, 1] * table[index, 2])
    gathered, block = np.empty(largest, opened.dtype), np.empty(largest, opened.dtype)
    for index in range(len(table)):
        own, height, width, length, closing_start, out_start = table[index]
        for m in range(bra_feeds.shape[1]):
            bra_near, rows = bra_feeds[own, m], bra_rows[own, m + 1] - bra_rows[own, m]
            if bra_near < 0:
                continue
            for channel in range(far_partners.shape[1]):
                ket_far = far_partners[own, channel]
                if ket_far < 0:
                    continue
                columns = ket_sizes[ket_far]
                size = np.uint64(rows * columns)
                is_empty = True
                for entry in range(firsts[m, channel], firsts[m, channel + 1]):
                    source, n, value = sources[entry], occupations[entry], values[entry]
                    ket_near = ket_feeds[ket_far, n] if n < ket_feeds.shape[1] else -1
                    if ket_near >= 0 and near_partners[ket_near, source] == bra_near:
                        start = opened_starts[ket_far, n] + near_rows[ket_near, source] * columns
                        for i in range(size):
                            term = value * opened[np.uint64(start) + i]
                            block[i] = term if is_empty else block[i] + term
                        is_empty = False
                if is_empty:
                    block[:size] = 0
                corner = bra_rows[own, m] * width + far_columns[own, channel]
                for row in range(rows):
                    into, taken = np.uint64(corner + row * width), np.uint64(row * columns)
                    for j in range(np.uint64(columns)):
                        gathered[into + j] = block[taken + j]
        matrix = gathered[: height * width].reshape(height, width)
        inner, outer = (height, width) if is_turned else (width, height)
        other = closing[closing_start : closing_start + inner * length].reshape(inner, length)
        product = out[out_start : out_start + outer * length].reshape(outer, length)
        if is_turned:
            np.dot(matrix.T, other, product)
        else:
            np.dot(matrix, other, product)
