"""Screening: how a pair's overlap matrix settles as the two quasiholes move apart."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.sweep import DONE, START, SweptPair, log_scale, swept_pairs
from quasihole.contract.transfer_spectrum import (
    Side,
    decay_lengths,
    momentum_offset,
    momentum_reach,
    resolving_errors,
)
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.observables.blocks.elements import cosines, sweep_work
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_of_channels
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_cylinder
from quasihole.states.trees import Labels
from quasihole.tensors.tiles import dense
from quasihole.tuning import ROUGH_TOLERANCE, SOLVER_SHARE

MAX_SEPARATIONS = 2000
_SCAN = ("separation", "offset")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Screening(Result, kind="screening"):
    """A pair at (0, 0) and (separation, offset). The last five fields need two channels."""

    trees: Array = quantity("fusion trees", "row", "label")
    separation: Array = quantity("separation along the axis", "separation", units=LENGTH)
    offset: Array = quantity("separation around the cylinder", "offset", units=LENGTH)
    matrix: Measured = quantity("overlap matrix", *_SCAN, "row", "column", headline=False)
    norms: Measured = quantity("squared norms", *_SCAN, "row", headline=False)
    decay_lengths: Measured = quantity(
        "slowest decay of each (mixed) transfer matrix", "row", "column", units=LENGTH
    )
    screens: bool = quantity("whether every decay length is shorter than the perimeter")
    norm_ratio: Measured = quantity("first squared norm over the second", *_SCAN, headline=False)
    cosine: Measured = quantity("cosine between the channels", *_SCAN, headline=False)
    orthogonality_length: Measured = quantity("decay length of the cosine", units=LENGTH)
    orthogonality_momentum: float = quantity("momentum transfer of that mode", units="2 pi/L")
    drift: Measured = quantity("change of ln(norm ratio) per unit separation")


def default_separations(start: float, stop: float) -> list[float]:
    """About every half magnetic length."""
    return [float(x) for x in np.linspace(start, stop, max(round(2 * (stop - start)), 1) + 1)]


def checked_separations(separations: Iterable[float], what: str, low: float) -> list[float]:
    """A scan's axis."""
    values = [
        checks.real_number(x, what, low, checks.MAX_SPAN) for x in checks.listed(separations, what)
    ]
    checks.whole_number(len(values), f"number of values for the {what}", 1, MAX_SEPARATIONS)
    return values


def screening(
    cylinder: Cylinder,
    outer: Labels | None = None,
    separations: Iterable[float] | None = None,
    offsets: Iterable[float] = (0.0,),
) -> Screening:
    """Scan a pair's overlap matrix over `separations` in x and `offsets` in y, in one sweep.

    The decay lengths come from the mixed transfer matrices between the channels, each divided by
    the geometric mean of the two channels' own leading eigenvalues.
    """
    if as_cylinder(cylinder).electrons is not None:
        raise InputError("Screening lengths need the infinite cylinder. Leave out the electrons.")
    along = checked_separations(
        default_separations(2, 20) if separations is None else separations, "separation", 0
    )
    around = checked_separations(offsets, "offset", -checks.MAX_SPAN)
    closest = min((complex(min(along), y) for y in around), key=lambda z: cylinder.distance(z, 0))
    blocks = cylinder.blocks([0, closest], outer)
    farthest = [block.moved_to([0j, complex(max(along))]) for block in blocks]
    work = replace(sweep_work(farthest, 2), banded_steps=250 * cylinder.perimeter)
    estimator = Estimator(blocks, work)
    outcomes = estimator.repeat(
        lambda resolution: (
            _scan(blocks, along, around, resolution),
            *channel_decays(blocks, resolution),
        )
    )
    values = []
    for matrix, lengths, _, growths in outcomes:
        norms = np.diagonal(matrix, axis1=-2, axis2=-1).real
        values.append({"matrix": matrix, "norms": norms, "decay_lengths": lengths})
        if len(blocks) > 1:
            values[-1] |= {
                "norm_ratio": norms[..., 0] / norms[..., 1],
                "cosine": abs(cosines(matrix)[..., 0, 1]),
                "orthogonality_length": lengths[0, 1],
                "drift": np.array(growths[0] - growths[1]) / cylinder.spacing,
            }
    (_, lengths, momenta, _), finest = outcomes[0], estimator.finest
    longest, noise = float(lengths.max()), finest.precision.overlap_noise
    blur = resolving_errors(cylinder, lengths[..., None], finest.tolerance, finest.cutoff)[..., 0]
    solver = dict.fromkeys(("matrix", "norms"), noise * values[0]["norms"].max())
    solver |= {"cosine": noise, "norm_ratio": noise, "drift": SOLVER_SHARE * finest.tolerance}
    solver |= {"decay_lengths": blur, "orthogonality_length": blur[0, -1]}
    fields = estimator.fields(
        values, ("decay_lengths", "orthogonality_length", "drift"), solver=solver
    )
    if len(blocks) > 1:
        fields["orthogonality_momentum"] = abs(float(momenta[0, 1]))
    if longest >= cylinder.perimeter:
        estimator.warn(
            f"This state does not screen: its channels take {longest:.3g} magnetic lengths to "
            "become orthogonal, more than the perimeter. Its braiding is not its monodromy."
        )
    return Screening(
        inputs=inputs_of_channels(blocks, at=None, separations=along, offsets=around),
        notes=estimator.notes,
        trees=np.array([block.tree for block in blocks]),
        separation=np.array(along),
        offset=np.array(around),
        screens=longest < cylinder.perimeter,
        **fields,
    )


def _scan(
    blocks: list[Block], along: list[float], around: list[float], resolution: Resolution
) -> Array:
    """The overlap matrices, by separation and offset."""
    moved = [[block.moved_to([0j, complex(x)]) for block in blocks] for x in along]
    chains = [
        [WORKSPACE.chain(block, resolution, rough=True) for block in channels] for channels in moved
    ]
    channel_pairs = list(itertools.combinations_with_replacement(range(len(blocks)), 2))
    entries = [(number, *pair) for number in range(len(along)) for pair in channel_pairs]
    pairs = [(chains[number][row], chains[number][column]) for number, row, column in entries]
    angles = blocks[0].cylinder.spacing * np.array(around)
    matrices = np.zeros((len(along), len(around), len(blocks), len(blocks)), complex)
    for swept in swept_pairs(pairs):
        number, row, column = entries[swept.index]
        values = _rotating_overlap(
            swept, moved[number][row], moved[number][column], angles, resolution
        )
        values *= np.exp(log_scale(pairs[swept.index]))
        matrices[number, :, row, column] = values
        matrices[number, :, column, row] = values.real if row == column else values.conj()
    return matrices


def _rotating_overlap(
    swept: SweptPair, bra: Block, ket: Block, angles: Array, resolution: Resolution
) -> Array:
    """The overlap as the last quasihole turns around the cylinder, which is a phase per level."""
    sides = []
    for block in (bra, ket):
        insertion = Layout(block).insertions[-1]
        cut = insertion.cuts[0]
        sides.append((insertion, WORKSPACE.bulk(block).cell(cut, resolution).bonds[cut]))
    values = np.zeros(len(angles), complex)
    left, right = swept.left[START], swept.right[DONE]
    for key in left.keys() & right.keys():
        terms, phases = (dense(left[key]) * dense(right[key]))[0], []
        for axis, (charge, (insertion, bond)) in enumerate(zip(key, sides, strict=True)):
            spans = bond[charge].slices
            terms = np.add.reduceat(terms, [span.start for span in spans.values()], axis)
            phases.append(
                np.exp(1j * np.outer(insertion.momenta(charge, np.array(list(spans))), angles))
            )
        values += np.sum(phases[0].conj() * (terms @ phases[1]), axis=0)
    return values


def channel_decays(
    blocks: Sequence[Block], resolution: Resolution
) -> tuple[Array, Array, list[float]]:
    """The slowest decay length between each two middle sectors, its momentum, and their growths."""
    lengths, momenta = np.zeros((2, len(blocks), len(blocks)))
    for row, column in itertools.combinations_with_replacement(range(len(blocks)), 2):
        found = slowest_decay(blocks[row], blocks[column], resolution)
        lengths[row, column], momenta[row, column] = found
        lengths[column, row] = lengths[row, column]
    return lengths, momenta, [_middle(block, resolution)[0].log_growth for block in blocks]


def slowest_decay(first: Block, second: Block, resolution: Resolution) -> tuple[float, Fraction]:
    """The slowest decay length between two pairs' middle sectors, and its momentum."""
    bra, ket = _middle(first, resolution), _middle(second, resolution)
    reach = momentum_reach(first.cylinder.spacing, resolution.level)
    offset = momentum_offset(bra[1], ket[1], ket[1].charge) % 1
    choices = [offset + n for n in range(0 if first == second else -reach - 1, reach + 1)]
    slowest = max(choices, key=lambda k: decay_lengths(bra, ket, k, 1, 10 * ROUGH_TOLERANCE)[0])
    return decay_lengths(bra, ket, slowest, 1, resolution.tolerance)[0], slowest


def _middle(block: Block, resolution: Resolution) -> Side:
    cut = Layout(block).cut(0, 1)
    return WORKSPACE.bulk(block).cell(cut, resolution), cut
