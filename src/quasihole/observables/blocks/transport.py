"""Quasiholes carried along closed paths on a cylinder: the holonomy, beside the monodromy."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work, sweep_work
from quasihole.arrays import Array
from quasihole.compress.resolution import COARSER_CUTOFF, FINEST, RUNS
from quasihole.contract.holonomy import (
    Track,
    angles_of,
    eigenphases,
    holonomies,
    nearest_phases,
)
from quasihole.driver.measurement import Observable
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture
from quasihole.observables.blocks.monodromy import monodromy
from quasihole.results.canvas import Canvas, X, Y, legend
from quasihole.results.inputs import Inputs, of_all_channels
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, ON_CYLINDERS, Meaning, quantity
from quasihole.results.result import Result
from quasihole.runtime.imports import scipy
from quasihole.states import paths
from quasihole.states.cylinder import Block, Quasihole, channels_like
from quasihole.tensors.decompositions import polar
from quasihole.tuning import STEP_SAFETY

_MEASURED = "holonomy", "phases", "distance"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Braid(Result, kind="braid"):
    """What a braid does to the blocks, beside what the CFT predicts.

    Both matrices take a column's block to a row's. Phases are over π, in (−1, 1], ascending.
    """

    method: str = quantity("how the holonomy was found")
    trees: Array = quantity("fusion trees", "row", "label")
    holonomy: Measured = quantity(
        "holonomy, in Lowdin-orthonormal blocks", "row", "column", controlled=ON_CYLINDERS
    )
    phases: Measured = quantity("eigenphases of the holonomy", "eigenvalue", units="pi")
    monodromy: Array = quantity("monodromy, from the CFT", "row", "column")
    monodromy_phases: Array = quantity("eigenphases of the monodromy", "eigenvalue", units="pi")
    distance: Measured = quantity(
        "spectral norm of holonomy minus monodromy", controlled=ON_CYLINDERS, heading="gate's error"
    )
    aharonov_bohm: float = quantity("Aharonov-Bohm phase taken out", units="pi")
    path: Array = quantity("quasihole positions x + iy", "moment", "quasihole", units=LENGTH)

    @property
    def predicted_phases(self) -> Array:
        """For each of `phases`, the monodromy's phase on the same state.

        Two ascending lists need not pair up: a phase just past 1 is listed first, near −1.
        """
        (measured, ours), (predicted, theirs) = map(
            np.linalg.eig, (self.holonomy.value, self.monodromy)
        )
        _, partners = scipy.optimize.linear_sum_assignment(-(np.abs(ours.conj().T @ theirs) ** 2))
        return np.asarray(angles_of(predicted)[partners][np.argsort(angles_of(measured))])

    def _printed(self) -> Iterable[tuple[str, Any, Meaning]]:
        """Each phase stands beside its own prediction."""
        return replace(self, monodromy_phases=self.predicted_phases).quantities()

    def draw(self, canvas: Canvas) -> None:
        """The path, and the eigenvalues of both matrices on the unit circle."""
        path, circle = canvas.row((X, Y), ("real part", "imaginary part"))
        for track in self.path.T:
            (line,) = path.plot(track.real, track.imag, ".-", markersize=3)
            path.plot(track[0].real, track[0].imag, "o", color=line.get_color())
            tail, head = ((z.real, z.imag) for z in track[len(track) // 4 :][:2])
            path.annotate(
                "", head, tail, arrowprops={"arrowstyle": "-|>", "color": line.get_color()}
            )
        ring = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        circle.plot(ring.real, ring.imag, color="lightgray")
        predicted = np.linalg.eigvals(self.monodromy)
        measured = np.exp(1j * np.pi * self.phases.value)
        circle.plot(
            predicted.real, predicted.imag, "o", fillstyle="none", markersize=11, label="monodromy"
        )
        circle.plot(measured.real, measured.imag, "o", markersize=5, label="holonomy")
        legend(circle)
        path.set_aspect("equal", "datalim")
        circle.set_aspect("equal")


@dataclass(frozen=True)
class Loop:
    """One closed path, sampled twice for an extrapolation in the step and once for its error."""

    fine: Array
    coarse: Array
    check: Array
    kinds: paths.Kinds
    flux: float
    """Its Aharonov-Bohm phase, with the opposite sign."""

    def limit(self, fine: Array, other: Array, sampling: str) -> Array:
        """The holonomy at step 0, from the fine sampling's and another's. It errs as step²."""
        ratio = (len(self.fine) - 1) / (len(getattr(self, sampling)) - 1)
        return polar(fine + (fine - other) / (ratio**2 - 1))


Letter = tuple[int, paths.Kinds]
"""A generator, negative for its reverse, and the order of the types that it starts from."""


@dataclass(frozen=True)
class Transport(Observable[Braid]):
    """A word of loops, between the system's outer labels. The system is where the word starts."""

    loops: dict[Letter, Loop]
    """The loop of each generator."""
    word: list[Letter]
    options: Inputs

    returns = Braid

    def work(self, system: Mixture) -> Work:
        cylinder, loops, (first,) = system.cylinder, self.loops.values(), system.blocks
        for loop in loops:
            paths.check_steps(cylinder, loop.fine, loop.kinds)
            paths.check_steps(cylinder, loop.coarse, loop.kinds)
        blocks = channels_like(first, first.quasiholes)
        work = sweep_work(blocks, 0.6 * sum(len(loop.fine) for loop in loops))
        fields = len(blocks) * 2 * cylinder.state.cell  # On every bond of a cell.
        # The level matters most where two quasiholes pass the same x.
        moments = [sorted(row, key=lambda z: z.real) for loop in loops for row in loop.fine]
        closest = min(moments, key=lambda row: np.diff(np.real(row)).min(initial=np.inf))
        return replace(work, blocks=[first.moved_to(closest)], fields=fields, loose=True)

    def evaluate(self, system: Prepared) -> Numbers:
        """The word with fine steps, and in two of the runs its extrapolations to step 0."""
        # The steps' effect hardly depends on the cutoff, so a cheap run checks it.
        run, loops = system.resolution.run, self.loops
        others = {FINEST: ["coarse"], COARSER_CUTOFF: ["coarse", "check"]}.get(run, [])
        keys = list(itertools.product(["fine", *others], loops))
        tracks: list[Track] = [(getattr(loops[n], name), loops[n].kinds) for name, n in keys]
        matrices, notes = holonomies(system.block, tracks, system.chains)
        found = dict(zip(keys, matrices, strict=True))
        values = {"fine": self._product({n: found["fine", n] for n in loops})}
        for other in others:
            limits = {
                n: x.limit(found["fine", n], found[other, n], other) for n, x in loops.items()
            }
            values[other] = self._product(limits)
        steps = len(self.word) * len(next(iter(loops.values())).fine)
        noise = dict.fromkeys(_MEASURED, steps * system.resolution.precision.overlap_noise)
        exact = self._predictions(system.block) if run == FINEST else {}
        return Numbers(values, exact, {"solver": noise}, notes)

    def align(self, runs: list[Numbers]) -> list[Numbers]:
        """Extrapolate every run to step 0 by the same change as the finest."""
        finest, checked = runs[0], runs[RUNS.index(COARSER_CUTOFF)].values
        holonomy, predicted = finest.values["coarse"], finest.exact["monodromy"]
        # Two extrapolations leave the same term in step⁴, each with a weight of its own.
        loop = next(iter(self.loops.values()))
        ratio = (len(loop.coarse) - 1) / (len(loop.check) - 1)
        change = float(np.linalg.norm(checked["coarse"] - checked["check"], 2))
        error = STEP_SAFETY * change / abs(1 - ratio**2)
        stepping = {"holonomy": error, "phases": error / np.pi, "distance": error}

        def extrapolated(run: Numbers) -> Numbers:
            matrix = holonomy + run.values["fine"] - finest.values["fine"]
            phases = nearest_phases(eigenphases(holonomy), matrix)
            distance = np.linalg.norm(matrix - predicted, 2)
            values = dict(zip(_MEASURED, (matrix, phases, distance), strict=True))
            return replace(run, values=values, errors={**run.errors, "steps": stepping})

        return list(map(extrapolated, runs))

    def result(self, fields: Values, inputs: Inputs) -> Braid:
        predicted, notes = fields["monodromy"], list[str]()
        if not np.allclose(predicted @ predicted.conj().T, np.eye(len(predicted)), atol=1e-6):
            notes.append("The monodromy is not unitary, so no measured braid can approach it.")
        return Braid(inputs=of_all_channels(inputs) | self.options, notes=tuple(notes), **fields)

    def _product(self, generators: dict[Letter, Array]) -> Array:
        """The word's matrix, from that of each generator."""
        factors = [np.linalg.matrix_power(generators[abs(n), x], np.sign(n)) for n, x in self.word]
        return functools.reduce(lambda product, factor: factor @ product, factors)

    def _predictions(self, first: Block) -> Values:
        """The fields that follow from the path and the CFT alone."""

        def starting(loop: Loop) -> list[Block]:
            return channels_like(first, list(map(Quasihole, first.positions, loop.kinds)))

        predicted = self._product(
            {n: monodromy(starting(x), x.fine) for n, x in self.loops.items()}
        )
        turns = [(np.sign(n), self.loops[abs(n), order]) for n, order in self.word]
        return {
            "method": "Measured from the overlaps between neighbouring points of the path.",
            "trees": np.array([block.tree for block in channels_like(first, first.quasiholes)]),
            "monodromy": predicted,
            "monodromy_phases": eigenphases(predicted),
            "aharonov_bohm": -math.fsum(sign * loop.flux for sign, loop in turns) / math.pi,
            "path": paths.joined([loop.fine[::sign] for sign, loop in turns]),
        }
