"""A ground state's entanglement across a cut, and on the plane its topological entropy."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.contract.real_space import checked_cut, cut_weights, nearest_bond
from quasihole.contract.schmidt_weights import entropy_of
from quasihole.driver.measure import measure
from quasihole.driver.measurement import Observable
from quasihole.driver.prepared import Prepared
from quasihole.errors import InputError, unknown
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture
from quasihole.observables.ground import ground_state
from quasihole.observables.spectra import (
    SPECTRUM,
    draw_spectrum,
    listed_states,
    with_listed_weights,
)
from quasihole.results.canvas import Canvas, in_units, legend
from quasihole.results.inputs import Inputs, of_ground_state, without
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result
from quasihole.sources.protocol import source_of
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.hall import HallState
from quasihole.states.plane import Plane, refuse_on_plane

DEFAULT_TOLERANCES = {1: 2e-3, 2: 1e-2, 3: 3e-2}
"""k → the topological entropy's default tolerance. It is a small difference, and settles late."""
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

    def draw(self, canvas: Canvas) -> None:
        """The entanglement spectrum, or on the plane the area law."""
        if self.schmidt_weights is not None:
            (panel,) = canvas.row(SPECTRUM)
            draw_spectrum(
                panel, self.schmidt_charges, self.schmidt_momenta, self.entanglement_energies
            )
            return
        (panel,) = canvas.row((in_units("$L$", LENGTH), r"sector mean of $S - \ln d$"))
        lengths = np.array([0, *self.inputs["perimeters"]])
        line = self.entropy_per_length.value * lengths - self.topological_entropy.value
        panel.plot(lengths, line, color="gray", label="area law")
        label = f"−ln D = {-self.topological_entropy}"
        panel.errorbar(0, line[0], self.topological_entropy.error, fmt="o", label=label)
        legend(panel)


@dataclass(frozen=True)
class CutSpectrum(Observable[Entanglement]):
    """A ground state's Schmidt weights across one cut."""

    cut: str
    position: float

    returns = Entanglement
    field_kinds = dict.fromkeys(["entropy", "schmidt_weights"], "cut")

    def work(self, system: Mixture) -> Work:
        if self.cut == "orbital" and system.cylinder.electrons is None:
            return Work(system.blocks)  # The fixed points are all that it takes.
        return _work_of_halves(system.blocks[0], 2)

    def evaluate(self, system: Prepared) -> Numbers:
        asked = system.block, system.chains, self.position
        if self.cut == "orbital":
            weights = cut_weights(*asked, orbital=True)
        else:
            weights = source_of(system.cylinder.state).cut_weights(*asked)
        values = {"entropy": entropy_of(weights), "schmidt_weights": weights}
        return Numbers(values, listed_states(weights, system))

    def align(self, runs: list[Numbers]) -> list[Numbers]:
        return with_listed_weights(runs)

    def result(self, fields: Values, inputs: Inputs) -> Entanglement:
        inputs = of_ground_state(inputs) | {"cut": self.cut, "position": self.position}
        return Entanglement(inputs=inputs, position=self.position, **fields)


class AreaLaw(Observable[Entanglement]):
    """On the plane: the sector mean of S − ln d, which is αL − ln D with no term in 1/L."""

    returns, extensive = Entanglement, True
    meanings: ClassVar = {"entropy_constant": quantity("-ln D")}
    field_kinds = dict.fromkeys(["entropy_constant", "entropy_per_length"], "cut")

    def default_tolerance(self, state: HallState) -> float:
        return DEFAULT_TOLERANCES[min(state.cluster, 3)]

    def work(self, system: Mixture) -> Work:
        largest = max((x.blocks[0] for x in system.states), key=_quantum_dimension)
        return _work_of_halves(largest, len(system.states) / 2)  # An entropy needs fewer states.

    def evaluate(self, system: Prepared) -> Values:
        def entropy(sector: Prepared) -> float:
            return source_of(system.cylinder.state).mean_entropy(
                sector.block, sector.chains
            ) - math.log(_quantum_dimension(sector.block))

        return {"entropy": system.sector_mean(entropy)}

    def result(self, fields: Values, inputs: Inputs) -> Entanglement:
        fields = fields | {"topological_entropy": -fields["entropy_constant"]}
        inputs = of_ground_state(inputs) | {"cut": CUTS[0]}
        return Entanglement(inputs=inputs, **without(fields, "entropy_constant"))


def entanglement(
    system: Cylinder | Block | Plane,
    sector: str = "1",
    cut: str = "real-space",
    position: float | None = None,
) -> Entanglement:
    """Measure a ground state's entanglement across a straight cut.

    Parameters
    ----------
    system : Cylinder, Block or Plane
        A ground state, or a droplet without quasiholes. On a plane the default tolerance is 2e-3
        for Laughlin's states, 1e-2 for Moore-Read, and otherwise 3e-2. If relaxed, 0.1 to 5.
    sector : str
        One of the state's labels.
    cut : {"real-space", "orbital"}
        Whether to cut space at one x, or to part the orbitals on its two sides.
    position : float, optional
        The x of the cut. By default it lies just before orbital 0, or in the middle of a droplet.

    Returns
    -------
    Entanglement
        The `entropy` and the `schmidt_weights`. On a plane, the `topological_entropy` ln D and the
        `entropy_per_length`.

    Examples
    --------
    >>> import quasihole as qh
    >>> result = qh.entanglement(qh.Cylinder(qh.state("laughlin"), 8, 6))
    >>> round(float(result.schmidt_weights.value.sum()), 4)
    1.0
    """
    names = {checks.plain_name(each): each for each in CUTS}
    if (name := names.get(checks.plain_name(cut))) is None:
        raise unknown("cut", cut, CUTS)
    if isinstance(system, Plane):
        refuse_on_plane(sector=None if sector == "1" else sector, position=position)
        if name == "orbital":
            raise InputError("An orbital cut's entropy has a term in 1/L. Use the real-space cut.")
        return measure(AreaLaw(), system)
    block = ground_state(system, sector)
    position, spacing = checked_cut(block, position), block.cylinder.spacing
    if name == "orbital":
        position = spacing * (nearest_bond(position, spacing)[0] - 0.5)
    return measure(CutSpectrum(name, position), block)


def _work_of_halves(block: Block, halves: float) -> Work:
    orbitals = Layout(block).orbitals or 9 / block.cylinder.spacing
    return Work([block], uncompressed_steps=1.3 * halves * orbitals, uncompressed_held=6)


def _quantum_dimension(block: Block) -> float:
    return block.cylinder.state.theory.quantum_dimension(block.tree[0])
