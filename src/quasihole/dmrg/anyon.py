"""How a true anyon's window is widened and swept until it has settled. It is kept in the cache."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole import tuning
from quasihole.dmrg.growth import InfiniteEnd
from quasihole.dmrg.rules import check_memory, checked_bytes, memory_for_sweeps, rules_at
from quasihole.dmrg.stage import Stage
from quasihole.dmrg.sweep import Sweep
from quasihole.dmrg.window import Wall, Window, WindowSweep
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.cache import Matrices, cached, is_writable
from quasihole.runtime.progress import Progress
from quasihole.runtime.team import Shared
from quasihole.runtime.threads import parallel_map
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import cluster_spacing


@dataclass(frozen=True)
class RelaxedAnyon:
    """Where the sweeps of one wall have led, and two states on their way."""

    window: Window
    earlier: Window
    """Before the last sweep."""
    narrower: Window
    """Before the last widening."""
    is_settled: bool


def half_width(cylinder: Cylinder, cutoff: float, correlation_length: float) -> float:
    """How far a window reaches to each side. A finer cutoff sees more of the anyon's tail."""
    spacing, decades = cluster_spacing(cylinder.state), max(math.log10(1e-5 / cutoff), 0)
    tail = min(tuning.WINDOW_TAIL * correlation_length, tuning.LONGEST_TAIL * spacing)
    return max(spacing * (tuning.WINDOW + tuning.WINDOW_DECADE * decades), tail)


def relaxed_anyon(
    cylinder: Cylinder, wall: Wall, kind: str, stages: tuple[Stage, Stage]
) -> RelaxedAnyon:
    """The lowest state of a wall, between two `stages` of the fluids to its left and right."""
    # Several runs want each anyon. It is held in memory only if the cache cannot give it back.
    find = _from_cache if cylinder.cache and is_writable() else HELD_ANYONS
    return find(replace(cylinder, cutoff=None, translation=0), wall, kind, stages)


def _from_cache(cylinder: Cylinder, wall: Wall, kind: str, stages: Sequence[Stage]) -> RelaxedAnyon:
    cutoff, memory = max(each.cutoff for each in stages), memory_for_sweeps(cylinder.max_memory)
    labels = [(x.sector, x.charge) for x in (wall.left, wall.right)], wall.jump
    facts, *matrices = cached(
        f"{cylinder.state}, perimeter {cylinder.perimeter:g}: {kind} at the cutoff {cutoff:g}",
        (as_relaxed(cylinder.state).digest, cylinder.perimeter, labels, [x.name for x in stages]),
        lambda: _swept(cylinder, wall, kind, stages, memory),
        cylinder.cache,
    )
    (is_settled, needed), stored = facts[0], iter(matrices)
    check_memory(needed, cutoff, memory)  # Or the result would depend on the cache.
    last, earlier, narrower = (Window.from_matrices(stored) for _ in range(3))
    return RelaxedAnyon(last, earlier, narrower, bool(is_settled))


HELD_ANYONS = Shared(_from_cache, most=16)
_ends = Shared(InfiniteEnd, most=4)
"""The walls of one run share them."""


def _swept(
    cylinder: Cylinder,
    wall: Wall,
    kind: str,
    stages: Sequence[Stage],
    memory: float,
) -> Matrices:
    fluids, cutoff = [each.fluid for each in stages], max(each.cutoff for each in stages)
    # With any other operator than the fluids', each orbital of the window would add to the spin.
    rules = rules_at(cylinder, cutoff, stages[0].request.is_rough)
    length = max(each.correlation_length for each in stages)
    orbitals = half_width(cylinder, cutoff, length) / cylinder.spacing
    reaches = [math.ceil(share * orbitals) for share in tuning.WIDENINGS]
    turns = [side * reach for reach in reaches for side in (1, -1)]
    both = parallel_map(
        lambda n: _ends(fluids[n], n == 0, rules.operator, cylinder.spacing), (0, 1)
    )
    sweep, windows = WindowSweep(wall, fluids, both, rules, reaches[-1]), list[Window]()
    least_gain = tuning.SETTLED_GAIN * cutoff * max(100, *(each.dimension for each in fluids))
    done, total, needed = 0, int(np.abs(np.diff([0, *turns])).sum()), 0.0

    def watch(sweep: Sweep) -> None:
        nonlocal done, needed
        done, needed = done + 1, max(needed, checked_bytes(sweep, cutoff, memory))
        title = f"Relaxing {kind}: cutoff {cutoff:g}, bond dimension {len(sweep.weights)}"
        progress.show(title, done, total)

    with Progress() as progress:
        for count, turn in enumerate([*turns, *turns[-2:] * tuning.MOST_WINDOW_ROUNDS], 1):
            if count >= len(turns) - 1:
                windows[1:] = [sweep.window()]  # The first stays.
            before = sweep.energy
            sweep.sweep_to(turn, watch)
            is_settled = abs(before - sweep.energy) < least_gain
            if count >= len(turns) and is_settled:
                break
            # An empty window gains as much on each orbital, so its first turn tells enough.
            if (
                wall.is_empty
                and count == 2
                and abs(before - sweep.energy) < least_gain * done / total
            ):
                windows, is_settled = [sweep.window()] * 2, True
                break
    matrices = (each.as_matrices() for each in (sweep.window(), *windows[::-1]))
    return [np.array([[is_settled, needed]]), *itertools.chain(*matrices)]
