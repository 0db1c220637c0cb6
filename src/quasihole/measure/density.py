"""The electron density around quasiholes, and a single quasihole's charge, spin and radius."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import erfc

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution, allows_single
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.density_matrix import StringRules, density_matrix
from quasihole.exact.insertions import Layout
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_of, pairs_of
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder, as_block
from quasihole.tuning import (
    HEALED,
    MAP_COLUMNS,
    MAP_STEP,
    ORBITAL_RADIUS,
    PROFILE_STEP,
    WINDOW,
    WINDOW_EDGE,
)

_WINDOW_TAIL = 4 * WINDOW_EDGE
MAX_PROBES = 100_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Density(Result, kind="density"):
    """Densities are 2πρ, which is ν in the bulk. The last seven fields need a single quasihole."""

    positions: Array = quantity("quasihole positions x + iy", "quasihole", units=LENGTH)
    x: Array = quantity("position along the axis", "x", units=LENGTH)
    y: Array = quantity("position around the cylinder", "y", units=LENGTH)
    map: Measured = quantity("density 2 pi rho", "x", "y")
    probe_points: Array = quantity("probe positions x + iy", "probe", units=LENGTH)
    probes: Measured = quantity("density 2 pi rho at the probes", "probe")
    orbital: Array = quantity("orbital number", "orbital")
    occupations: Measured = quantity("mean occupation", "orbital")
    r: Array = quantity("distance from the quasihole", "r", units=LENGTH)
    profile: Measured = quantity("density 2 pi rho, mean of both directions along the axis", "r")
    charge: Measured = quantity("missing charge", units="e")
    spin: Measured = quantity("spin")
    radius: Measured = quantity("radius", units=LENGTH)
    radius_limit: float = quantity("upper limit of the radius integral", units=LENGTH)
    window: float = quantity("half-width of the charge and spin window", units=LENGTH)


def density(
    system: Block | Cylinder, probes: Iterable[checks.Position] = (), radius_limit: float = 12
) -> Density:
    """The density of a block: a map, and its values at the `probes`.

    For one quasihole also its profile, its charge Q, its spin J = ∫(r²/2 − 1)(ρ − ρ₀) d²r, and its
    radius R² = ∫|ρ − ρ₀| r³ dr / ∫|ρ − ρ₀| r dr up to `radius_limit`, which the map reaches too.
    """
    block = as_block(system)
    probe_points = np.array(checks.points(probes, "probe position"), complex)
    checks.whole_number(len(probe_points), "number of probes", 0, MAX_PROBES)
    limit = checks.real_number(radius_limit, "radius limit", 1, 50)
    estimator = Estimator([block], _work(block))
    sampler = _Sampler(block, probe_points, limit, estimator)
    outcomes = estimator.repeat(sampler.measure)
    # The spin and the radius weigh small densities by large distances.
    scales = {"spin": 100.0, "radius": 100.0}
    measured: dict[str, Any] = {
        name: estimator.measured([outcome[name] for outcome in outcomes], scale=scales.get(name, 1))
        for name in outcomes[0]
    }
    if len(block.quasiholes) == 1:
        # The radius integrates a modulus, whose ripples make it converge less evenly.
        measured["radius"] = replace(measured["radius"], error=2.5 * measured["radius"].error)
        measured |= {"r": sampler.radii, "radius_limit": limit, "window": sampler.half_width}
    return Density(
        inputs=inputs_of(block, probes=pairs_of(list(probe_points)), radius_limit=limit),
        notes=estimator.notes,
        positions=np.array(block.positions, complex),
        x=sampler.x,
        y=sampler.y,
        probe_points=probe_points,
        orbital=np.arange(*sampler.window),
        **measured,
    )


def _work(block: Block) -> Work:
    """Strings are banded outside the quasiholes, and dense between them."""
    cylinder = block.cylinder
    reach, orbitals = 5 / cylinder.spacing, Layout(block).orbitals
    gaps = np.diff(np.real(block.positions)) / cylinder.spacing
    between = np.minimum(gaps, 20 * reach).sum()
    outside = min(orbitals or 0, 20 * reach) if block.quasiholes else 0
    return Work(
        banded_steps=reach * (outside + 4 * cylinder.state.cell + 30)
        + 3 * (orbitals or gaps.sum()),
        dense_steps=(between + 2 * len(block.quasiholes)) * reach + 3 * outside,
        banded_held=4 * reach + 2 * math.sqrt(orbitals or 0),
        dense_held=4 + 4 * reach * bool(len(gaps)) + 4 * math.sqrt(between + outside),
    )


def smooth_window(distance: Array, half_width: float, edge: float) -> Array:
    """A window too smooth to pick up any charge from a thin cylinder's density wave."""
    return np.asarray(erfc((np.abs(distance) - half_width) / edge) / 2)


def string_rules(cylinder: Cylinder, resolution: Resolution) -> StringRules:
    """Two orbitals m apart overlap by exp(−γ²m²/4), and their correlation falls as fast."""
    reach = math.ceil((7.5 - 0.5 * resolution.stage) / cylinder.spacing) + 1
    state = cylinder.state
    tolerance = max(1e4 * resolution.cutoff, 1e-10)
    return StringRules(
        state.fermionic,
        state.cell,
        reach,
        tolerance,
        allows_single(cylinder, resolution),
    )


class _Sampler:
    """Where the density is wanted, and how it follows from ⟨c†ⱼ cₖ⟩."""

    def __init__(self, block: Block, probes: Array, limit: float, estimator: Estimator) -> None:
        self._block, self._spacing = block, block.cylinder.spacing
        places = np.array(block.positions or [0j])
        left, right = places.real.min(), places.real.max()
        orbitals = Layout(block).orbitals
        self.half_width, self._edge = WINDOW, WINDOW_EDGE
        if orbitals is None:
            # Far away only the root pattern is left: bring such probes closer by whole cells.
            cell = block.cylinder.state.cell * self._spacing
            excess = probes.real - np.clip(probes.real, left - HEALED, right + HEALED)
            self._probes = probes - cell * np.trunc(excess / cell)
            mapped = left - limit, right + limit
            wanted = [*mapped, *self._probes.real]
            seen = min(wanted) - ORBITAL_RADIUS, max(wanted) + ORBITAL_RADIUS
            margin = WINDOW + _WINDOW_TAIL if len(block.quasiholes) == 1 else 0
            self._detail = self._bonds(*seen)
            self.window = self._bonds(min(seen[0], left - margin), max(seen[1], right + margin))
        else:
            self._probes, length = probes, (orbitals - 1) * self._spacing
            mapped = -4.0, length + 4
            self._detail = self.window = 0, orbitals
            room = min(left, length - right)
            if len(block.quasiholes) == 1 and room < WINDOW + _WINDOW_TAIL:
                room = max(room, 2.0)
                self.half_width = float(max(room - _WINDOW_TAIL, room / 2))
                self._edge = min(WINDOW_EDGE, room / 8)
                estimator.warn(
                    "The droplet's edge is close to the quasihole, and affects its charge, spin "
                    "and radius. Add electrons, or use the infinite cylinder."
                )
        self.x = np.linspace(
            *mapped, min(round((mapped[1] - mapped[0]) / MAP_STEP), MAP_COLUMNS) + 1
        )
        perimeter = block.cylinder.perimeter
        rows = 2 * max(round(perimeter / MAP_STEP / 2), 8) + 1
        self.y = (places.imag.min() + places.imag.max()) / 2 + perimeter * np.linspace(
            -0.5, 0.5, rows
        )
        self.radii = np.linspace(0, limit, round(limit / PROFILE_STEP) + 1)
        self._origin = places[0]

    def _bonds(self, left: float, right: float) -> tuple[int, int]:
        return math.floor(left / self._spacing) - 1, math.ceil(right / self._spacing) + 2

    def measure(self, resolution: Resolution) -> dict[str, Any]:
        """Every measured field of `Density`, at one resolution."""
        block = self._block
        chain = WORKSPACE.chain(
            block.rotated(-self._origin.imag), resolution
        )  # Then one quasihole is real.
        rules = string_rules(block.cylinder, resolution)
        matrix = density_matrix(chain, rules, self.window, self._detail)
        occupations = matrix[:, 0].real
        outcome: dict[str, Any] = {
            "map": (self._harmonics(matrix, self.x) @ self._waves(matrix, self.y).T).real,
            "probes": self._at(matrix, self._probes),
            "occupations": occupations,
        }
        if len(block.quasiholes) == 1:
            filling = float(block.cylinder.state.filling)
            distance = self._spacing * np.arange(*self.window) - self._origin.real
            excess = (occupations - filling) * smooth_window(distance, self.half_width, self._edge)
            forward, backward = (
                self._at(matrix, self._origin + side * self.radii) for side in (1, -1)
            )
            profile = (forward + backward) / 2
            moments = [np.trapezoid(np.abs(profile - filling) * self.radii**n) for n in (3, 1)]
            outcome |= {
                "profile": profile,
                "charge": -excess.sum(),
                "spin": excess @ (distance**2 - 0.5),
                "radius": math.sqrt(moments[0] / moments[1]),
            }
        return outcome

    def _at(self, matrix: Array, points: Array) -> Array:
        terms = self._harmonics(matrix, points.real) * self._waves(matrix, points.imag)
        return np.asarray(terms.sum(axis=1).real)

    def _waves(self, matrix: Array, y: Array) -> Array:
        """exp(iγmy), doubled for m > 0 to stand in for −m."""
        steps = np.arange(matrix.shape[1])
        angles = self._spacing * np.outer(y - self._origin.imag, steps)
        return np.asarray(np.where(steps, 2, 1) * np.exp(1j * angles))

    def _harmonics(self, matrix: Array, x: Array) -> Array:
        """2π Σⱼ ⟨c†ⱼ cⱼ₊ₘ⟩ |ψⱼ(x) ψⱼ₊ₘ(x)|, by x and m."""
        spacing, (start, stop) = self._spacing, self.window
        nearby = math.ceil(ORBITAL_RADIUS / spacing)
        nearest = np.rint(x / spacing).astype(int)
        steps = np.arange(matrix.shape[1])
        harmonics = np.zeros((len(x), len(steps)), complex)
        for offset in range(-nearby, nearby + 1):
            inside = (nearest + offset >= start) & (nearest + offset < stop)
            orbitals = nearest[inside] + offset
            distance = (x[inside] - spacing * orbitals)[:, None]
            exponent = -(distance**2 + (distance - spacing * steps) ** 2) / 2
            harmonics[inside] += matrix[orbitals - start] * np.exp(exponent)
        return np.asarray(harmonics * spacing / math.sqrt(math.pi))
