"""A pair's overlaps as its second quasihole moves, and the decay lengths between its channels."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.contract.operator_step import START
from quasihole.contract.sweep import SweptPair, log_scale, swept_pairs
from quasihole.contract.transfer_spectrum import (
    Side,
    decay_lengths,
    momentum_offset,
    momentum_reach,
)
from quasihole.exact.insertions import Layout
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Block
from quasihole.tuning import SURVEY_TOLERANCE


def overlap_scan(
    blocks: list[Block], along: list[float], around: list[float], chains: Chains
) -> Array:
    """The overlap matrices, by separation and offset."""
    moved = [[block.moved_to([0j, complex(x)]) for block in blocks] for x in along]
    scanned = [[chains.of(block, for_overlaps=True) for block in channels] for channels in moved]
    channel_pairs = list(itertools.combinations_with_replacement(range(len(blocks)), 2))
    entries = [(number, *pair) for number in range(len(along)) for pair in channel_pairs]
    pairs = [(scanned[number][row], scanned[number][column]) for number, row, column in entries]
    angles = blocks[0].cylinder.spacing * np.array(around)
    matrices = np.zeros((len(along), len(around), len(blocks), len(blocks)), complex)
    for swept in swept_pairs(pairs):
        number, row, column = entries[swept.number]
        values = _rotating_overlap(swept, moved[number][row], moved[number][column], angles, chains)
        values *= np.exp(log_scale(pairs[swept.number]))
        matrices[number, :, row, column] = values
        matrices[number, :, column, row] = values.real if row == column else values.conj()
    return matrices


def _rotating_overlap(
    swept: SweptPair, bra: Block, ket: Block, angles: Array, chains: Chains
) -> Array:
    """The overlap as the last quasihole turns around the cylinder, which is a phase per level."""
    sides = []
    for block in (bra, ket):
        insertion = Layout(block).insertions[-1]
        cut = insertion.cuts[0]
        sides.append((insertion, chains.cell(block, cut).bonds[cut]))
    values = np.zeros(len(angles), complex)
    left, right = swept.left[START].by_charge(), swept.closing.by_charge()
    for key in left.keys() & right.keys():
        terms, phases = (left[key] * right[key])[0], []
        for axis, (charge, (insertion, bond)) in enumerate(zip(key, sides, strict=True)):
            spans = bond[charge].slices
            terms = np.add.reduceat(terms, [span.start for span in spans.values()], axis)
            phases.append(
                np.exp(1j * np.outer(insertion.momenta(charge, np.array(list(spans))), angles))
            )
        values += np.sum(phases[0].conj() * (terms @ phases[1]), axis=0)
    return values


def channel_decays(blocks: Sequence[Block], chains: Chains) -> tuple[Array, Array, list[float]]:
    """The slowest decay length between each two middle sectors, its momentum, and their growths."""
    lengths, momenta = np.zeros((2, len(blocks), len(blocks)))
    for row, column in itertools.combinations_with_replacement(range(len(blocks)), 2):
        found = slowest_decay(blocks[row], blocks[column], chains)
        lengths[row, column], momenta[row, column] = found
        lengths[column, row] = lengths[row, column]
    return lengths, momenta, [_middle(block, chains)[0].log_growth for block in blocks]


def slowest_decay(first: Block, second: Block, chains: Chains) -> tuple[float, Fraction]:
    """The slowest decay length between two pairs' middle sectors, and its momentum."""
    bra, ket = _middle(first, chains), _middle(second, chains)
    reach = momentum_reach(first.cylinder.spacing, chains.resolution.level)
    offset = momentum_offset(bra[1], ket[1], ket[1].charge) % 1
    choices = [offset + n for n in range(0 if first == second else -reach - 1, reach + 1)]
    surveyed = parallel_map(lambda k: decay_lengths(bra, ket, k, 1, 10 * SURVEY_TOLERANCE), choices)
    slowest = choices[int(np.argmax(surveyed))]
    return decay_lengths(bra, ket, slowest, 1, chains.resolution.tolerance)[0], slowest


def _middle(block: Block, chains: Chains) -> Side:
    cut = Layout(block).cut(0, 1)
    return chains.cell(block, cut), cut
