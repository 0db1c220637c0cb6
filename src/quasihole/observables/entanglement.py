"""A ground state's entanglement across a cut, and on the plane its topological entropy."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator, Values
from quasihole.accuracy.perimeters import Start, on_plane, perimeter_stride
from quasihole.arrays import Array
from quasihole.compress.resolution import RUNS, Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.real_space import half_of, real_space_weights
from quasihole.contract.schmidt_weights import (
    Weights,
    entropy_of,
    listed_weights,
    orbital_weights,
)
from quasihole.errors import InputError, unknown
from quasihole.exact.auxiliary_space import unit_cell
from quasihole.exact.insertions import Layout
from quasihole.exact.sectors import cell_labels
from quasihole.observables.ground import cylinder_and_sector
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_of
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import Plane, refuse_on_plane
from quasihole.tuning import ENTROPY_START, ENTROPY_TOLERANCES, SLOWEST_RATE

CUTS = ("real-space", "orbital")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Entanglement(Result, kind="entanglement"):
    """On a cylinder, one cut's spectrum. On the plane, S = entropy_per_length · L − ln D."""

    position: float = quantity("x of the cut", units=LENGTH)
    entropy: Measured = quantity("entanglement entropy")
    schmidt_weights: Measured = quantity("Schmidt weights", "schmidt_state")
    schmidt_charges: Array = quantity("charge left of the cut", "schmidt_state", units="e")
    schmidt_momenta: Array = quantity("descendant level", "schmidt_state", units="2 pi/L")
    topological_entropy: Measured = quantity("ln D")
    entropy_per_length: Measured = quantity("entropy per length", units=f"1/({LENGTH})")

    @property
    def entanglement_energies(self) -> Array:
        """−ln of the Schmidt weights."""
        return np.asarray(-np.log(self.schmidt_weights.value))


def entanglement(
    system: Cylinder | Block | Plane,
    sector: str = "1",
    cut: str = "real-space",
    position: float | None = None,
) -> Entanglement:
    """A ground state's Schmidt weights and entropy, across a `real-space` or an `orbital` cut.

    The cut lies at x = `position`: by default on bond 0, or in the middle of a droplet. A `Plane`
    gives the topological entropy, by default to 2e-3 for Laughlin, 1e-2 for Moore-Read, else 3e-2.
    """
    names = {checks.plain_name(each): each for each in CUTS}
    if (name := names.get(checks.plain_name(cut))) is None:
        raise unknown("cut", cut, CUTS)
    if isinstance(system, Plane):
        refuse_on_plane(sector=None if sector == "1" else sector, position=position)
        if name == "orbital":
            raise InputError("An orbital cut's entropy has a term in 1/L. Use the real-space cut.")
        return _on_plane(system)
    cylinder, sector = cylinder_and_sector(system, sector)
    block = cylinder.with_quasiholes(tree=[sector])
    count, spacing = Layout(block).orbitals, cylinder.spacing
    if position is None:
        position = spacing * ((count or 0) - 1) / 2
    reach = (0, spacing * (count - 1)) if count else (-checks.MAX_COORDINATE, checks.MAX_COORDINATE)
    position = checks.real_number(position, "position of the cut", *reach)
    bond = math.floor(position / spacing + 1e-9) + 1
    if name == "orbital":
        position = spacing * (bond - 0.5)
    estimator = Estimator([block], _work(cylinder, 2) if count or name != "orbital" else Work())

    def measure(resolution: Resolution) -> Weights:
        own = Layout(block).cut(bond)
        if name == "orbital" and not count:
            return orbital_weights(WORKSPACE.bulk(block).cell(own, resolution), own)
        offset = None if name == "orbital" else position - spacing * (bond - 0.5)
        halves = (half_of(block, resolution, bond, offset, side) for side in (1, -1))
        return real_space_weights(own, *halves)

    runs = estimator.repeat(measure)
    weights, labels = listed_weights(cylinder, runs, estimator.finest)
    values = [
        {"entropy": entropy_of(run), "schmidt_weights": own}
        for run, own in zip(runs, weights, strict=True)
    ]
    return Entanglement(
        **estimator.fields(values, level=_slow_tails(values)),
        **labels,
        inputs=inputs_of(cylinder, sector=block.tree[0], cut=name, position=position),
        notes=estimator.notes,
        position=position,
    )


def _work(cylinder: Cylinder, halves: int) -> Work:
    orbitals = Layout(cylinder.with_quasiholes()).orbitals or 9 / cylinder.spacing
    return Work(exact_steps=1.3 * halves * orbitals, exact_held=20)


def _slow_tails(values: Sequence[Values]) -> Values:
    """What the higher levels add beyond the usual rule: a real-space cut damps them less."""
    tails = {}
    for name in values[0]:
        last, _, previous = np.abs(np.diff([each[name] for each in values], axis=0))
        rate = min(np.max(last, initial=0) / (np.max(previous, initial=0) or 1), SLOWEST_RATE)
        tails[name] = last * rate / (1 - rate)
    return tails


def _on_plane(plane: Plane) -> Entanglement:
    """The sector mean of S − ln d is αL − ln D. Each cylinder and the one before it give both."""
    state, visited = plane.state, dict[float, Cylinder]()
    cells = cell_labels(state)

    @functools.cache
    def means(cylinder: Cylinder) -> Array:
        """For each run."""
        total, weight = np.zeros(len(RUNS)), 0.0
        for label, translates in cells.items():
            block = cylinder.with_quasiholes(tree=[label])
            size = state.theory.quantum_dimension(label)
            entropies = Estimator([block], _work(cylinder, 2)).repeat(_mean_entropy(block))
            total += translates * size**2 * (np.array(entropies) - math.log(size))
            weight += translates * size**2
        return total / weight

    def measure(cylinder: Cylinder) -> Entanglement:
        largest = cylinder.with_quasiholes(tree=[max(cells, key=state.theory.quantum_dimension)])
        estimator = Estimator([largest], _work(cylinder, sum(cells.values())))
        length = cylinder.perimeter
        first = replace(cylinder, perimeter=length - min(perimeter_stride(state), length / 5))
        earlier = [each for each in visited.values() if each.perimeter < length]
        narrower = earlier[-1] if earlier else first
        narrower = replace(narrower, level=max(narrower.level, cylinder.level - 2))
        visited[length] = cylinder
        slopes = (means(cylinder) - means(narrower)) / (length - narrower.perimeter)
        values = [
            {"topological_entropy": slope * length - mean, "entropy_per_length": slope}
            for slope, mean in zip(slopes, means(cylinder), strict=True)
        ]
        inputs = inputs_of(cylinder, plane=True, cut=CUTS[0])
        return Entanglement(inputs=inputs, **estimator.fields(values, level=_slow_tails(values)))

    default = ENTROPY_TOLERANCES[min(state.cluster, 3)]
    return on_plane(plane, measure, default, Start(*ENTROPY_START))


def _mean_entropy(block: Block) -> Callable[[Resolution], float]:
    """Over the bonds of a cell, each of whose left halves is also another's right half."""
    layout = Layout(block)
    bonds = {layout.cut(bond): bond for bond in range(len(unit_cell(layout.cut(0))))}

    def measure(resolution: Resolution) -> float:
        total = 0.0
        for cut, bond in bonds.items():
            if bond <= bonds[cut.mirror]:
                left = half_of(block, resolution, bond, 0, 1, rough=True)
                right = (
                    left
                    if cut == cut.mirror
                    else half_of(block, resolution, bond, 0, -1, rough=True)
                )
                total += len({cut, cut.mirror}) * entropy_of(real_space_weights(cut, left, right))
        return total / len(bonds)

    return measure
