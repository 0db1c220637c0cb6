"""The electron density around quasiholes, and a single quasihole's charge, spin and radius."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.accuracy.perimeters import on_plane
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.observables.densities.moments import radius_of, unwindowed, windowed
from quasihole.observables.densities.plane import plane_fields
from quasihole.observables.densities.sampling import (
    OneBody,
    bonds_around,
    density_work,
    one_body_of,
    string_rules,
)
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, ON_CYLINDERS, quantity
from quasihole.results.result import Result, inputs_of, inputs_on_plane, pairs_of
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import Plane, PlaneBlock, refuse_on_plane
from quasihole.states.superposition import Superposition, System, as_superposition, have_one_layout
from quasihole.tuning import (
    MAP_COLUMNS,
    MAP_STEP,
    ORBITAL_RADIUS,
    PLANE_TOLERANCE,
    PROFILE_STEP,
    QUASIHOLE_RANGE,
    STRING_INSET,
    WAVE_SHARE,
    WINDOW,
    WINDOW_EDGE,
)

_WINDOW_TAIL = 4 * WINDOW_EDGE
MAX_PROBES = 100_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Density(Result, kind="density"):
    """Densities are 2πρ, which is ν in the bulk. The last seven fields need a single quasihole."""

    positions: Array = quantity("quasihole positions x + iy", "quasihole", units=LENGTH)
    x: Array = quantity("x, along any cylinder's axis", "x", units=LENGTH)
    y: Array = quantity("y, around any cylinder", "y", units=LENGTH)
    map: Measured = quantity("density 2 pi rho", "x", "y")
    probe_points: Array = quantity("probe positions x + iy", "probe", units=LENGTH)
    probes: Measured = quantity("density 2 pi rho at the probes", "probe")
    orbital: Array = quantity("orbital number; on the plane, angular momentum", "orbital")
    occupations: Measured = quantity("mean occupation", "orbital", headline=ON_CYLINDERS)
    r: Array = quantity("distance from the quasihole", "r", units=LENGTH)
    profile: Measured = quantity("density 2 pi rho, mean of both directions along the axis", "r")
    charge: Measured = quantity("missing charge", units="e")
    spin: Measured = quantity("spin")
    radius: Measured = quantity("radius", units=LENGTH, headline=ON_CYLINDERS)
    radius_limit: float = quantity("upper limit of the radius integral", units=LENGTH)
    window: float = quantity("reach of the sums for charge and spin", units=LENGTH)


def density(
    system: System | PlaneBlock,
    probes: Iterable[checks.Position] = (),
    radius_limit: float = 12,
    window: float | None = None,
) -> Density:
    """The density of a block or a superposition: a map, and its values at the `probes`.

    For one quasihole also its profile, its charge Q, its spin J = ∫(r²/2 − 1)(ρ − ρ₀) d²r, and its
    radius R² = ∫|ρ − ρ₀| r³ dr / ∫|ρ − ρ₀| r dr up to `radius_limit`, which the map reaches too.
    Q and J are summed until the ripples have died out, or under a `window` of this half-width.
    """
    probe_points = np.array(checks.points(probes, "probe position"), complex)
    checks.whole_number(len(probe_points), "number of probes", 0, MAX_PROBES)
    limit = checks.real_number(radius_limit, "radius limit", 1, 50)
    if window is not None:
        window = checks.real_number(window, "window", 1, QUASIHOLE_RANGE - _WINDOW_TAIL)
    options = {"probes": pairs_of(list(probe_points)), "radius_limit": limit, "window": window}
    if isinstance(system, Plane | PlaneBlock):
        refuse_on_plane(window=window)
        return _on_plane(system, probe_points, limit, options)
    state = as_superposition(system)
    estimator = Estimator(state.blocks, density_work(state.blocks))
    fields = _Sampler(state, probe_points, limit, window, estimator).fields()
    return Density(
        inputs=inputs_of(state, **options),
        notes=estimator.notes,
        positions=np.array(state.positions, complex),
        probe_points=probe_points,
        **fields,
    )


def _on_plane(
    block: Plane | PlaneBlock, probes: Array, limit: float, options: dict[str, Any]
) -> Density:
    if isinstance(block, Plane) or not block.quasiholes:
        raise InputError("Without quasiholes, 2πρ on the plane is ν everywhere. Give positions.")
    positions = np.array(block.positions)

    def measure(cylinder: Cylinder) -> Density:
        fields = plane_fields(block, cylinder, probes, limit)
        inputs = inputs_on_plane(cylinder, block, **options)
        return Density(inputs=inputs, positions=positions, probe_points=probes, **fields)

    return on_plane(block.plane, measure, PLANE_TOLERANCE)


class _Sampler:
    """Where on a cylinder the density is wanted, and which orbitals that takes."""

    def __init__(
        self,
        state: Superposition,
        probes: Array,
        limit: float,
        window: float | None,
        estimator: Estimator,
    ) -> None:
        self._state, self._limit, self._estimator, block = state, limit, estimator, state.blocks[0]
        self._single, spacing = len(state.positions) == 1, block.cylinder.spacing
        places = np.array(state.positions or [0j])
        left, right = places.real.min(), places.real.max()
        self._origin, orbitals = places[0], Layout(block).orbitals
        self._window, self._edge = window, WINDOW_EDGE
        # Turned by this much, one quasihole is real.
        self._height = self._origin.imag if have_one_layout(state.blocks) else 0
        if orbitals is None:
            # Far away only the root pattern is left: bring such probes closer by whole cells.
            cell = block.cylinder.state.cell * spacing
            excess = probes.real - np.clip(
                probes.real, left - QUASIHOLE_RANGE, right + QUASIHOLE_RANGE
            )
            self._probes = probes - cell * np.trunc(excess / cell)
            mapped = left - limit, right + limit
            wanted = [*mapped, *self._probes.real]
            seen = min(wanted) - ORBITAL_RADIUS, max(wanted) + ORBITAL_RADIUS
            self._detail = bonds_around(seen[0] + STRING_INSET, seen[1] - STRING_INSET, spacing)
            # A thin cylinder's cells are long, and several must lie in the bulk.
            margins = (
                np.array([max(QUASIHOLE_RANGE, 4 * cell), WINDOW + _WINDOW_TAIL]) * self._single
            )
            self._swept, self._listed = (
                bonds_around(min(seen[0], left - x), max(seen[1], right + x), spacing)
                for x in margins
            )
        else:
            self._probes, length = probes, (orbitals - 1) * spacing
            mapped = -4.0, length + 4
            self._detail = self._swept = self._listed = 0, orbitals
            if self._single:
                self._fit_window(max(min(left, length - right), 2.0))
        self._x = np.linspace(*mapped, min(round(np.ptp(mapped) / MAP_STEP), MAP_COLUMNS) + 1)
        perimeter, middle = block.cylinder.perimeter, (places.imag.min() + places.imag.max()) / 2
        rows = 2 * max(round(perimeter / MAP_STEP / 2), 8) + 1
        self._y = middle + perimeter * np.linspace(-0.5, 0.5, rows)
        self._radii = np.linspace(0, limit, round(limit / PROFILE_STEP) + 1)

    def _fit_window(self, room: float) -> None:
        """In a droplet the window must end before the edge, `room` away."""
        given, self._window = self._window, self._window or WINDOW
        if room < self._window + _WINDOW_TAIL:
            if given in (None, WINDOW):
                self._window = float(max(room - _WINDOW_TAIL, room / 2))
                self._edge = min(WINDOW_EDGE, room / 8)
            self._estimator.warn(
                "The droplet's edge is close to the quasihole, and affects its charge, spin "
                "and radius. Add electrons, or use the infinite cylinder."
            )

    def fields(self) -> dict[str, Any]:
        """The fields of `Density` that depend on the sampling."""
        runs = self._estimator.repeat(self._one_body)
        outcomes = [self._densities(run) for run in runs]
        fields = {"x": self._x, "y": self._y, "orbital": np.arange(*self._listed)}
        if not self._single:
            return fields | self._estimator.fields(outcomes)
        sums, tails, reaches = zip(*map(self._charge_and_spin, runs), strict=True)
        for outcome, (charge, spin) in zip(outcomes, sums, strict=True):
            outcome |= {"charge": charge, "spin": spin}
        self._check_radius(runs[0], outcomes[0]["profile"])
        window = dict(zip(("charge", "spin"), tails[0], strict=True))
        fields |= self._estimator.fields(outcomes, window=window)
        return fields | {"r": self._radii, "radius_limit": self._limit, "window": reaches[0]}

    def _one_body(self, resolution: Resolution) -> OneBody:
        turned = tuple(block.rotated(-self._height) for block in self._state.blocks)
        state, rules = (
            replace(self._state, blocks=turned),
            string_rules(turned[0].cylinder, resolution),
        )
        return one_body_of(state, resolution, rules, self._swept, self._detail)

    def _densities(self, run: OneBody) -> dict[str, Any]:
        height = self._height
        outcome: dict[str, Any] = {
            "map": run.on_grid(self._x, self._y - height),
            "probes": run.at(self._probes - 1j * height),
            "occupations": run.occupations[np.arange(*self._listed) - run.start],
        }
        if self._single:
            profile = np.mean(
                [run.at(self._origin.real + s * self._radii) for s in (1, -1)], axis=0
            )
            excess = profile - float(self._state.cylinder.state.filling)
            outcome |= {"profile": profile, "radius": radius_of(excess, self._radii)}
        return outcome

    def _charge_and_spin(self, run: OneBody) -> tuple[Array, Array, float]:
        """Both, what the window leaves out of them, and its half-width."""
        cylinder, distances = self._state.cylinder, run.centres - self._origin.real
        excess = run.occupations - float(cylinder.state.filling)
        if cylinder.electrons is not None:  # There is no limit: the window defines them.
            assert self._window is not None
            return windowed(excess, distances, self._window, self._edge), np.zeros(2), self._window
        limits, tails, reach = unwindowed(run.occupations, distances, cylinder.state.cell)
        if self._window is None:
            return limits, tails, reach
        sums = windowed(excess, distances, self._window, self._edge)
        return sums, tails + np.abs(sums - limits), self._window

    def _check_radius(self, run: OneBody, profile: Array) -> None:
        """Compare the radius with what it would be without the bulk's density wave."""
        cylinder = self._state.cylinder
        if cylinder.electrons is not None:
            return
        cell, filling = cylinder.state.cell, float(cylinder.state.filling)
        count, wave = len(run.matrix), np.zeros(len(self._radii))
        for side, bulk in [
            (-1, run.occupations[:cell]),
            (1, np.roll(run.occupations[-cell:], count)),
        ]:
            uniform = replace(run, matrix=np.resize(bulk, count)[:, None])
            wave += (uniform.at(self._origin.real + side * self._radii) - filling) / 2
        whole, own = (radius_of(profile - filling - x, self._radii) for x in (0, wave))
        if abs(whole - own) > WAVE_SHARE * own:
            self._estimator.warn(
                f"The radius, {whole:.3g}, is led by this cylinder's density wave: without that it "
                f"would be {own:.3g}. Use a wider cylinder."
            )
