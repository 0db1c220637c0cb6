"""A pair's exchange phase on the plane, at any separation, from the norms of its blocks.

A block is holomorphic, so its Berry connection follows from its squared norm G(d). An exchange
along the pair's circle has the phase θ/π = α − (d/2) ∂⟨ln G⟩/∂d, with ⟨·⟩ the sector mean.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.accuracy.perimeters import on_plane
from quasihole.arrays import Array
from quasihole.compress.chain import Chain, opening
from quasihole.compress.resolution import Resolution
from quasihole.compress.sites import cross, step
from quasihole.compress.workspace import WORKSPACE
from quasihole.exact.insertions import Layout
from quasihole.exact.sectors import lowest_angular_momentum, sectors_of
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_on_plane
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import PlaneBlock
from quasihole.tensors.kernel import Environment, close, each_array
from quasihole.tensors.tiles import single_precision
from quasihole.tuning import CLOSEST_NORM, PLANE_TOLERANCE, QUASIHOLE_RANGE, RIPPLE

_STENCIL = 8
"""Points in the polynomial that gives a derivative."""
_SERIES_TERMS = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exchange(Result, kind="exchange"):
    """A pair on the plane, exchanged counter-clockwise along its circle. Phases are over π.

    Unequal quasiholes are exchanged twice, so that one winds around the other.
    """

    separation: Array = quantity("separation", "separation", units=LENGTH)
    channel: Array = quantity("the pair's fusion channel", "channel")
    channel_phases: Measured = quantity("exchange phase", "separation", "channel", units="pi")
    monodromy_phases: Array = quantity("its limit far apart, from the CFT", "channel", units="pi")
    distance: Measured = quantity(
        "the gate's error: spectral norm of holonomy minus monodromy", "separation", headline=False
    )
    gate_error: float = quantity("an error to stay below")
    gate_distance: Measured = quantity(
        "separation beyond which the gate's error does", units=LENGTH, headline=False
    )


def monodromy_phases(channels: Sequence[PlaneBlock], turns: int) -> Array:
    """Each channel's phase in some exchanges at infinite separation, in (−1, 1]."""
    return np.array([float(1 - (1 - turns * lowest_angular_momentum(x)) % 2) for x in channels])


def phase_shifts(
    channels: Sequence[PlaneBlock],
    cylinder: Cylinder,
    distances: Array,
    negligible: float,
    turns: int,
    asked: slice = slice(None),
) -> tuple[Measured, Measured]:
    """θ/π less the monodromy's phase in some exchanges: for the distances `asked`, and the rest.

    It is given by distance and channel, and followed until it is `negligible`.
    """
    spacing, each_turn = cylinder.spacing, negligible / max(abs(turns), 1)
    # On the middle of a bond, the second quasihole's matrices repeat with the unit cell.
    least = _least_used(channels[0], spacing)
    places = [-spacing / 2, max(distances.min(), least * spacing) - spacing / 2]
    sectors = [sectors_of(channel, cylinder, places) for channel in channels]
    groups = list(dict.fromkeys(sector.blocks for own in sectors for sector in own))
    lefts = dict.fromkeys((blocks[0].cylinder, blocks[0].tree[0]) for blocks in groups[::-1])
    by_left = [[x for x in groups if (x[0].cylinder, x[0].tree[0]) == left] for left in lefts]
    last = max(math.ceil(distances.max() / spacing), least) + _STENCIL
    estimator = Estimator(groups[-1], _work(groups, min(last, 45 / spacing)))

    def measure(resolution: Resolution) -> dict[str, Array]:
        for blocks in (groups[0], groups[-1]):  # Solve what the threads share before they start.
            WORKSPACE.chain(blocks[0], resolution, rough=True)
        scans = parallel_map(lambda own: _gram_scans(own, resolution, last, each_turn), by_left)
        grams = dict(zip(itertools.chain(*by_left), itertools.chain(*scans), strict=True))
        shifts = []
        for channel, own_sectors in zip(channels, sectors, strict=True):
            logs = sum(w * np.log((grams[x] @ c @ c.conj()).real) for w, x, c in own_sectors)
            shifts.append(_shift(np.asarray(logs), channel, distances, spacing))
        columns = turns * np.transpose(shifts)
        return {"asked": columns[asked], "rest": np.delete(columns, asked, axis=0)}

    tail = np.where(distances > 5, negligible, 0)[:, None]
    fields = estimator.fields(
        estimator.repeat(measure),
        solver={"asked": tail[asked], "rest": np.delete(tail, asked, axis=0)},
    )
    return fields["asked"], fields["rest"]


def _work(groups: Sequence[tuple[Block, ...]], steps: float) -> Work:
    middles = {
        (x[0].cylinder, x[0].tree[0], a.tree[1], b.tree[1])
        for x in groups
        for a, b in itertools.combinations_with_replacement(x, 2)
    }
    cell = groups[0][0].cylinder.state.cell
    return Work(dense_steps=len(middles) * (steps + 8 * cell) / 2, dense_held=8 * cell, fields=16)


def _gram_scans(
    groups: Sequence[tuple[Block, ...]], resolution: Resolution, last: int, negligible: float
) -> list[Array]:
    """Each group's overlap matrix with the pair 1, 2, … `last` orbitals apart, for one left sector.

    Each block is divided by the norms of its two quasiholes alone. On the plane those are constant.
    On a cylinder they drift and ripple, and that would grow with d in a superposition.
    """
    cylinder = groups[0][0].cylinder
    cell, spacing, bulk = cylinder.state.cell, cylinder.spacing, WORKSPACE.bulk(groups[0][0])

    @functools.cache
    def apart(block: Block, orbitals: int) -> tuple[Chain, Layout]:
        moved = block.moved_to([complex(spacing * (n - 0.5)) for n in (0, orbitals)])
        return WORKSPACE.chain(moved, resolution, rough=True), Layout(moved)

    def closing(bra: Block, ket: Block, bond: int) -> Environment:
        bras, kets = (apart(each, bond)[0].reversed for each in (bra, ket))
        return cross(opening(bras, kets, -bond), bras.quasiholes[-bond], kets.quasiholes[-bond])

    scans = [np.tile(np.eye(len(blocks), dtype=complex), (last, 1, 1)) for blocks in groups]
    norms: dict[Block, Array] = {}
    entries: dict[tuple[str, str], list[tuple[Array, int, int, Block, Block]]] = {}
    for scan, blocks in zip(scans, groups, strict=True):
        for (row, bra), (column, ket) in itertools.combinations_with_replacement(
            enumerate(blocks), 2
        ):
            entries.setdefault((bra.tree[1], ket.tree[1]), []).append((scan, row, column, bra, ket))
    for middles in sorted(entries, key=lambda pair: pair[0] != pair[1]):  # The norms come first.
        own = entries[middles]
        bras, kets = (apart(block, last)[0] for block in own[0][3:])
        environment = cross(opening(bras, kets, 0), bras.quasiholes[0], kets.quasiholes[0])
        bonds = range(1, cell + 1)
        closings = [[closing(bra, ket, n) for n in bonds] for *_, bra, ket in own]
        for (*_, block, _), ends in (
            zip(own, closings, strict=True) if middles[0] == middles[1] else ()
        ):
            cuts = [apart(block, 1)[1].cut(n, 1) for n in range(cell + 1)]
            middle = bulk.cell(cuts[0], resolution)
            first = close(environment, middle.right[cuts[0]]).real
            seconds = [
                close(middle.left[cut], end).real for cut, end in zip(cuts[1:], ends, strict=True)
            ]
            phases = np.array([apart(block, n)[0].log_scale.imag for n in bonds])
            norms[block] = np.sqrt(first * np.array(seconds)) * np.exp(-1j * phases)
        quiet = 0.0
        for n in range(last):
            environment = step(environment, bras.site(n), kets.site(n))
            if n % 4 == 3 and resolution.precision.single_overlaps:  # Decayed entries slow it down.
                environment = each_array(single_precision, environment)
            for (scan, row, column, bra, ket), ends in zip(own, closings, strict=True):
                size = norms[bra][n % cell].conj() * norms[ket][n % cell]
                scan[n, row, column] = close(environment, ends[n % cell]) / size
                scan[n, column, row] = scan[n, row, column].conj()
            # The phase is d/2 times a slope, and the ripples' wave number is below 2.
            largest = max(abs(x[n, row, column] - (row == column)) for x, row, column, _, _ in own)
            quiet = quiet + spacing if largest * n * spacing < negligible else 0
            if quiet > RIPPLE and n * spacing > 2 * RIPPLE:
                break
    return scans


def _shift(logs: Array, pair: PlaneBlock, distances: Array, spacing: float) -> Array:
    """−(d/2) ∂ ln G, from ln G at 1, 2, … orbitals.

    Close pairs converge slowly in the level, so their norms are not used. They need not be: a pair
    has only the angular momenta α + 2m, so that G is d^(2α) exp(−qd²/4) times a series in d⁴.
    An unequal pair has α + m, and a series in d².
    """
    power, charge = float(lowest_angular_momentum(pair)), _charge(pair)
    grid, least = spacing * np.arange(1, len(logs) + 1), _least_used(pair, spacing) - 1
    smooth = logs - 2 * power * np.log(grid)
    starts = np.floor(distances / spacing).astype(int) - _STENCIL // 2
    nodes = np.maximum(starts, least)[:, None] + np.arange(_STENCIL)
    powers = (grid[nodes] - distances[:, None])[..., None] ** np.arange(_STENCIL)
    slopes = np.linalg.solve(powers, smooth[nodes][..., None])[:, 1, 0]

    order = 4 // _closing_turns(pair)
    first, close_in = slice(least, least + _SERIES_TERMS), starts < least - 1
    values = np.exp(smooth[first] + charge * grid[first] ** 2 / 4)
    series, d = (
        np.polynomial.Polynomial.fit(grid[first] ** order, values, _SERIES_TERMS - 1),
        distances[close_in],
    )
    slopes[close_in] = order * d ** (order - 1) * series.deriv()(d**order) / series(d**order)
    slopes[close_in] -= charge * d / 2
    return np.asarray(-power - distances / 2 * slopes)


def _charge(pair: PlaneBlock) -> float:
    """The harmonic mean of the two, which sets the relative motion's magnetic length."""
    return float(2 * pair.plane.state.filling / sum(1 / each.type.flux for each in pair.quasiholes))


def _closing_turns(pair: PlaneBlock) -> int:
    return len(set(pair.types))


def _least_used(pair: PlaneBlock, spacing: float) -> int:
    """The orbitals between the closest pair whose norm is used."""
    return math.ceil(CLOSEST_NORM / math.sqrt(_charge(pair)) / spacing)


def exchange_scan(channels: Sequence[PlaneBlock], distances: Array, gate_error: float) -> Exchange:
    """The phases at some separations, and the one from which the gate is good to `gate_error`."""
    plane, turns = channels[0].plane, _closing_turns(channels[0])
    limits = monodromy_phases(channels, turns)
    survey = np.arange(0.5, QUASIHOLE_RANGE, 0.05)
    negligible = min(plane.tolerance or PLANE_TOLERANCE, gate_error) / 20

    def measure(cylinder: Cylinder) -> Exchange:
        every = np.concatenate((distances, survey))
        shifts, surveyed = phase_shifts(
            channels, cylinder, every, negligible, turns, slice(len(distances))
        )
        inputs = inputs_on_plane(cylinder, channels[0], at=None, tree=None)
        return Exchange(
            inputs=inputs | {"separations": distances.tolist(), "gate_error": gate_error},
            separation=distances,
            channel=np.array([each.tree[-1] for each in channels]),
            channel_phases=replace(shifts, value=shifts.value + limits),
            monodromy_phases=limits,
            distance=surveyed,
        )

    # Until the end, `distance` carries the survey, so that it gets the plane's errors too.
    result = on_plane(plane, measure, PLANE_TOLERANCE)
    errors = gate_errors(result.distance)
    best, *bounds = (
        survey[np.flatnonzero(errors.value + side * errors.errors > gate_error).max(initial=0)]
        for side in (0, -1, 1)
    )
    reach = Measured(float(best), float(np.abs(np.subtract(bounds, best)).max() + 0.05))
    distance = gate_errors(result.channel_phases - limits)
    return replace(result, distance=distance, gate_error=gate_error, gate_distance=reach)


def gate_errors(shifts: Measured) -> Measured:
    """max |exp(iπ shift) − 1| over the channels."""
    sizes = np.abs(2 * np.sin(np.pi * shifts.value / 2))
    most = np.max(sizes + np.pi * shifts.errors, axis=-1)
    return Measured.by_entry(sizes.max(axis=-1), most - sizes.max(axis=-1))
