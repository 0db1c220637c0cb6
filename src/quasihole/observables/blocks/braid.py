"""Braids, measured: a word or any closed path, beside the CFT's monodromy."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.converge import STEP_FACTOR
from quasihole.accuracy.estimate import Estimator
from quasihole.accuracy.perimeters import on_plane
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.errors import InputError
from quasihole.observables.blocks.elements import sweep_work
from quasihole.observables.blocks.exchange import (
    Exchange,
    exchange_scan,
    gate_errors,
    monodromy_phases,
    phase_shifts,
)
from quasihole.observables.blocks.holonomy import (
    Track,
    angles_of,
    eigenphases,
    enclosed_flux,
    holonomies,
    nearest_phases,
    unitary_part,
)
from quasihole.observables.blocks.monodromy import monodromy
from quasihole.observables.blocks.screening import checked_separations, default_separations
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, ON_CYLINDERS, quantity
from quasihole.results.result import Result, inputs_of_channels, inputs_on_plane, pairs_of
from quasihole.results.tables import Table, tables_of
from quasihole.states import checks, paths
from quasihole.states.cylinder import (
    Block,
    Cylinder,
    Quasihole,
    Types,
    as_cylinder,
    channels_like,
    pinned,
)
from quasihole.states.plane import Plane, refuse_on_plane
from quasihole.states.trees import Labels
from quasihole.tuning import BRAID_STEP_LENGTH, LEAST_BRAID_STEPS, PLANE_TOLERANCE, STEP_SAFETY


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Braid(Result, kind="braid"):
    """Both matrices take a column's block to a row's. Phases are over π, in (−1, 1], ascending."""

    trees: Array = quantity("fusion trees", "row", "label")
    holonomy: Measured = quantity(
        "measured holonomy, in Lowdin-orthonormal blocks", "row", "column", headline=ON_CYLINDERS
    )
    phases: Measured = quantity("eigenphases of the holonomy", "eigenvalue", units="pi")
    monodromy: Array = quantity("monodromy, from the CFT", "row", "column")
    monodromy_phases: Array = quantity("eigenphases of the monodromy", "eigenvalue", units="pi")
    distance: Measured = quantity(
        "spectral norm of holonomy minus monodromy", headline=ON_CYLINDERS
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

    def tables(self) -> list[Table]:
        """Each phase stands beside its own prediction."""
        return tables_of(replace(self, monodromy_phases=self.predicted_phases).quantities())


@dataclass(frozen=True)
class _Loop:
    """One path, sampled twice for an extrapolation in the step and once for its error."""

    fine: Array
    coarse: Array
    check: Array
    kinds: paths.Kinds
    flux: float
    """Its Aharonov-Bohm phase, with the opposite sign."""


_Name = tuple[int, paths.Kinds]
"""A generator, and the types' order that it starts from."""


def braid(
    cylinder: Cylinder | Plane,
    separation: float | None = None,
    word: paths.Word = "1",
    outer: Labels | None = None,
    steps: int | None = None,
    types: Types = None,
    separations: Iterable[float] | None = None,
    gate_error: float | None = None,
) -> Braid | Exchange:
    """Run a braid word on a row of quasiholes along x, `separation` apart (default: L/2).

    The word is read left to right in time. Generator n exchanges the quasiholes n and n + 1
    counter-clockwise along their circle, in `steps` steps, and −n is its reverse. With unequal
    `types` the word is repeated until they are back in their places: "1" winds a pair once.

    On a `Plane` there is one pair, by default 10 apart. Over several
    `separations` the result has each channel's phase, and the separation beyond which the gate is
    good to `gate_error` (default 0.01).
    """
    letters = paths.parse_word(word)
    if isinstance(cylinder, Plane):
        refuse_on_plane(outer=outer, steps=steps)
        return _on_plane(cylinder, letters, types, separation, separations, gate_error)
    state, count = as_cylinder(cylinder).state, max(map(abs, letters)) + 1
    if separations is not None or gate_error is not None:
        raise InputError("A scan over separations needs the plane. Give --plane, or a Plane.")
    if checks.is_several(types):
        types = checks.listed(types, "type")
        count = max(count, len(types))
    kinds = tuple(each.type for each in pinned(state, list(map(complex, range(count))), types))
    sizes = [float(state.cluster * kind.flux) for kind in kinds]  # In fundamental quasiholes.
    given = cylinder.perimeter / 2 if separation is None else separation
    diameter = checks.real_number(given, "separation", 0, checks.MAX_SPAN)
    if not paths.CLOSEST_APPROACH < diameter < cylinder.perimeter - paths.CLOSEST_APPROACH:
        raise InputError(
            f"At separation {diameter:g} the quasiholes collide, with each other or with their "
            f"images around the cylinder. Keep it over {paths.CLOSEST_APPROACH} from 0 and from "
            f"the perimeter, {cylinder.perimeter:g}; half the perimeter is best."
        )
    if steps is None:
        length = BRAID_STEP_LENGTH / math.sqrt(max(sizes))
        steps = max(LEAST_BRAID_STEPS, math.ceil(math.pi * diameter / 2 / length))
    steps = checks.whole_number(steps, "number of steps", 5, paths.MAX_POINTS)
    # With an odd number of steps, no two quasiholes ever share an x.
    steps = min(round(steps * STEP_FACTOR.get()), paths.MAX_POINTS) | 1
    samplings = steps, steps // 2 | 1, 3 * steps // 4 | 1 if steps > 7 else steps + 2
    centre, closed = cylinder.centre(round(sum(sizes))), paths.closed_word(letters, kinds)
    loops = {}
    for n, order in sorted({(abs(letter), order) for letter, order in closed}):
        fine, coarse, check = (centre + paths.exchange(count, diameter, n, x) for x in samplings)
        # Each of the two sweeps half of the circle, and their ends leave no other area.
        charge = float(state.filling * (order[n - 1].flux + order[n].flux)) / 2
        loops[n, order] = _Loop(fine, coarse, check, order, charge * math.pi * diameter**2 / 4)
    spelled = " ".join(str(letter) for letter, _ in closed)
    blocks = cylinder.blocks(fine[0], outer, types)
    return _measure(
        blocks, loops, closed, {"separation": diameter, "word": spelled, "steps": steps}
    )


def _on_plane(
    plane: Plane,
    letters: list[int],
    types: Types,
    separation: float | None,
    separations: Iterable[float] | None,
    gate_error: float | None,
) -> Braid | Exchange:
    channels = plane.blocks([0, 1], types=types)
    if max(map(abs, letters)) > 1:
        raise InputError("The plane takes two quasiholes. Use only the generators 1 and -1.")
    kinds = tuple(each.type for each in channels[0].quasiholes)
    if separations is not None or gate_error is not None:
        if separation is not None or letters != [1]:
            raise InputError("A scan is of one exchange. Leave out the separation and the word.")
        given = default_separations(2, 30) if separations is None else separations
        distances = np.array(checked_separations(given, "separation", paths.CLOSEST_APPROACH))
        wanted = checks.real_number(
            1e-2 if gate_error is None else gate_error, "gate error", 1e-6, 2
        )
        return exchange_scan(channels, distances, wanted)

    given_one = 10 if separation is None else separation
    diameter = checks.real_number(given_one, "separation", paths.CLOSEST_APPROACH, checks.MAX_SPAN)
    letters = [letter for letter, _ in paths.closed_word(letters, kinds)]
    turns, circle = sum(letters), paths.exchange(2, diameter, 1, 2 * LEAST_BRAID_STEPS + 1)
    predicted = monodromy_phases(channels, turns)
    negligible = (plane.tolerance or PLANE_TOLERANCE) / 20

    def measure(cylinder: Cylinder) -> Braid:
        shifts, _ = phase_shifts(channels, cylinder, np.array([diameter]), negligible, turns)
        inputs = inputs_on_plane(cylinder, channels[0], at=pairs_of(circle[0]), tree=None)
        inputs |= {"separation": diameter, "word": " ".join(map(str, letters))}
        return Braid(inputs=inputs, phases=replace(shifts[0], budget=shifts.budget))

    result = on_plane(plane, measure, PLANE_TOLERANCE)
    shifts, phases = result.phases, result.phases + predicted
    turned = np.exp(1j * np.pi * phases.value)
    wrapped = Measured.by_entry(angles_of(turned), phases.errors)
    charge = float(plane.state.filling * (kinds[0].flux + kinds[1].flux)) / 2
    return replace(
        result,
        trees=np.array([each.tree for each in channels]),
        holonomy=Measured.by_entry(np.diag(turned), np.diag(np.pi * phases.errors)),
        phases=wrapped[np.argsort(wrapped.value)],
        monodromy=np.diag(np.exp(1j * np.pi * predicted)),
        monodromy_phases=np.sort(angles_of(np.exp(1j * np.pi * predicted))),
        distance=gate_errors(shifts),
        aharonov_bohm=-turns * charge * diameter**2 / 4,
        path=_joined([circle[::n] for n in letters]),
    )


def transport(
    cylinder: Cylinder, path: Iterable[Iterable[checks.Position]], outer: Labels | None = None
) -> Braid:
    """Carry quasiholes along any closed `path`: a list of moments, each with every position.

    They move in straight lines between moments, and must end on the starting positions, in any
    order and after any number of turns around the cylinder.
    """
    corners = paths.closed_path(as_cylinder(cylinder), path)
    parts = math.ceil(STEP_FACTOR.get())
    fine, coarse, check = (paths.divided(corners, n * parts) for n in (2, 1, 3))
    kinds = (cylinder.state.fundamental,) * len(corners[0])
    loop = _Loop(fine, coarse, check, kinds, enclosed_flux(cylinder, (corners, kinds)))
    inputs = {"path": [pairs_of(row) for row in corners]}
    return _measure(cylinder.blocks(fine[0], outer), {(1, kinds): loop}, [(1, kinds)], inputs)


def _measure(
    blocks: list[Block], loops: dict[_Name, _Loop], word: list[_Name], inputs: dict[str, Any]
) -> Braid:
    cylinder, letters = blocks[0].cylinder, [letter for letter, _ in word]
    for loop in loops.values():
        paths.check_steps(cylinder, loop.fine, loop.kinds)
        paths.check_steps(cylinder, loop.coarse, loop.kinds)
    work = sweep_work(blocks, 0.6 * sum(len(loop.fine) for loop in loops.values()))
    fields = len(blocks) * 2 * cylinder.state.cell  # On every bond of a cell.
    # The level matters most where two quasiholes pass the same x.
    moments = [sorted(row, key=lambda z: z.real) for loop in loops.values() for row in loop.fine]
    closest = min(moments, key=lambda row: np.diff(np.real(row)).min(initial=np.inf))
    estimator = Estimator(
        [blocks[0].moved_to(closest)],
        replace(work, fields=fields, loose=True),
    )

    def starting(loop: _Loop) -> list[Block]:
        pairs = zip(blocks[0].positions, loop.kinds, strict=True)
        return channels_like(blocks[0], list(itertools.starmap(Quasihole, pairs)))

    def word_of(generators: dict[_Name, Array]) -> Array:
        factors = [np.linalg.matrix_power(generators[abs(n), x], np.sign(n)) for n, x in word]
        return functools.reduce(lambda product, factor: factor @ product, factors)

    def limit_of(found: dict[tuple[str, _Name], Array], other: str) -> Array:
        """The word at step 0, from the fine sampling and one other. The error goes as step²."""
        limits = {}
        for n, loop in loops.items():
            ratio = (len(loop.fine) - 1) / (len(getattr(loop, other)) - 1)
            change = found["fine", n] - found[other, n]
            limits[n] = unitary_part(found["fine", n] + change / (ratio**2 - 1))
        return word_of(limits)

    def measure(resolution: Resolution) -> dict[tuple[str, _Name], Array]:
        # The steps' effect hardly depends on the cutoff, so a cheap run checks it.
        names = {
            estimator.finest: ["fine", "coarse"],
            estimator.resolutions[2]: ["fine", "coarse", "check"],
        }
        keys = list(itertools.product(names.get(resolution, ["fine"]), loops))
        tracks: list[Track] = [(getattr(loops[n], name), loops[n].kinds) for name, n in keys]
        return dict(zip(keys, holonomies(blocks[0], tracks, resolution, estimator), strict=True))

    runs = estimator.repeat(measure)
    holonomy = limit_of(runs[0], "coarse")
    unextrapolated = [word_of({n: run["fine", n] for n in loops}) for run in runs]
    predicted = word_of({n: monodromy(starting(loop), loop.fine) for n, loop in loops.items()})

    def values_of(matrix: Array) -> dict[str, Any]:
        phases, distance = (
            nearest_phases(eigenphases(holonomy), matrix),
            np.linalg.norm(matrix - predicted, 2),
        )
        return {"holonomy": matrix, "phases": phases, "distance": distance}

    # Two extrapolations leave the same term in step⁴, each with a weight of its own.
    first = next(iter(loops.values()))
    ratio = (len(first.coarse) - 1) / (len(first.check) - 1)
    change = np.linalg.norm(limit_of(runs[2], "coarse") - limit_of(runs[2], "check"), 2)
    stepping = STEP_SAFETY * float(change) / abs(1 - ratio**2)
    noise = len(letters) * len(first.fine) * estimator.finest.precision.overlap_noise
    measured = estimator.fields(
        [values_of(holonomy + each - unextrapolated[0]) for each in unextrapolated],
        steps={"holonomy": stepping, "phases": stepping / np.pi, "distance": stepping},
        solver=dict.fromkeys(("holonomy", "phases", "distance"), noise),
    )
    if not np.allclose(predicted @ predicted.conj().T, np.eye(len(blocks)), atol=1e-6):
        estimator.warn("The monodromy is not unitary, so no measured braid can approach it.")
    flux = math.fsum(np.sign(n) * loops[abs(n), order].flux for n, order in word)
    return Braid(
        inputs=inputs_of_channels(blocks, **inputs),
        notes=estimator.notes,
        trees=np.array([block.tree for block in blocks]),
        monodromy=predicted,
        monodromy_phases=eigenphases(predicted),
        aharonov_bohm=-flux / math.pi,
        path=_joined([loops[abs(n), order].fine[:: np.sign(n)] for n, order in word]),
        **measured,
    )


def _joined(loops: list[Array]) -> Array:
    """Loops one after another, with each column following one quasihole."""
    path = loops[0]
    for loop in loops[1:]:
        order = np.abs(path[-1][:, None] - loop[0]).argmin(axis=1)
        path = np.concatenate((path, loop[1:, order]))
    return path
