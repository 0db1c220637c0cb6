"""The density on the plane, from a sector mean.

One quasihole is round, so the occupations alone give it: they are its projection on the axis, in
which its images around the cylinder add up to nothing but itself. A pair is its two quasiholes,
plus a remainder that the cylinder gives within one period.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.density_matrix import density_matrix
from quasihole.exact.sectors import Sector, cell_labels, sectors_of
from quasihole.interactions.two_body import quadrature
from quasihole.observables.densities.moments import radius_of, smooth_window, unwindowed
from quasihole.observables.densities.sampling import OneBody, density_work, string_rules
from quasihole.states.cylinder import Cylinder
from quasihole.states.plane import PlaneBlock
from quasihole.tuning import (
    MAP_STEP,
    ORBITAL_RADIUS,
    PLANE_MAP_POINTS,
    PROFILE_STEP,
    QUASIHOLE_RANGE,
    SEAM,
)


def mean_one_body(
    block: PlaneBlock, cylinder: Cylinder, resolution: Resolution, reach: float = 0
) -> OneBody:
    """The sector mean, with the quasiholes along the axis and around the middle of bond 0.

    With no `reach` beyond them, it has the occupations alone.
    """
    half, spacing = block.separation / 2, cylinder.spacing
    places = [side * half - spacing / 2 for side in (-1, 1)][: len(block.quasiholes)]
    rules = string_rules(cylinder, resolution)
    rules = rules if reach else replace(rules, reach=0)
    mixture = (
        (
            weight,
            [
                (c, WORKSPACE.chain(x, resolution))
                for c, x in zip(coefficients, blocks, strict=True)
            ],
        )
        for weight, blocks, coefficients in sectors_of(block, cylinder, places)
    )
    outer, inner = (
        math.ceil((half + x) / spacing) for x in (QUASIHOLE_RANGE, reach + ORBITAL_RADIUS)
    )
    mirrored = len(set(block.types)) == 1
    matrix = density_matrix(mixture, rules, (-outer, outer), (-inner, inner), mirrored)
    return OneBody(matrix, -outer, spacing)


@dataclass(frozen=True)
class Round:
    """One quasihole on the plane."""

    excess: Array
    """n − ν on one side, as far as it differs from the bulk."""
    spacing: float
    moments: tuple[Array, Array, float]
    """Its charge and spin, their tails, and the reach."""

    @staticmethod
    def of(block: PlaneBlock, cylinder: Cylinder, resolution: Resolution) -> "Round":
        """From the sector mean on a cylinder."""
        mean = mean_one_body(block, cylinder, resolution)
        distances, cell = mean.centres + cylinder.spacing / 2, cylinder.state.cell
        moments = unwindowed(mean.occupations, distances, cell)
        excess = mean.occupations - mean.occupations[-cell:].mean()
        return Round(excess[(distances > 0) & (distances <= moments[2])], cylinder.spacing, moments)

    def transform(self, k: Array) -> Array:
        """δρ(k), which is minus the charge at k = 0. Past π/γ the orbitals resolve nothing."""
        half = np.exp(0.5j * self.spacing * k)
        resolved = np.exp(-(k**2) / 4) * (k < np.pi / self.spacing)
        return np.asarray(
            2 * (half * np.polynomial.polynomial.polyval(half**2, self.excess)).real * resolved
        )

    def _nodes(self, reach: float) -> tuple[Array, Array]:
        """Wave numbers, and k δρ(k) dk at them."""
        top = min(np.pi / self.spacing, 10)
        k, weights = quadrature(top, reach + self.moments[2], graded=False)
        return k, weights * k * self.transform(k)

    def profile(self, reach: float) -> Callable[[Array], Array]:
        """r → 2π δρ, up to r = `reach`."""
        radii = np.arange(0, min(reach, self.moments[2]) + 0.1, 0.05)
        k, weights = self._nodes(radii[-1])
        spline = scipy.interpolate.CubicSpline(
            radii, scipy.special.j0(np.outer(radii, k)) @ weights, bc_type=((1, 0), "not-a-knot")
        )
        return lambda r: np.where(r < radii[-1], spline(np.minimum(r, radii[-1])), 0)

    def occupations(self, count: int) -> Array:
        """n − ν of the orbitals with angular momentum 0, 1, … about the quasihole."""
        k, weights = self._nodes(2 * math.sqrt(count))
        return np.asarray(
            scipy.special.eval_laguerre(np.arange(count)[:, None], k**2 / 2) @ weights
        )


def rounds_of(block: PlaneBlock, cylinder: Cylinder, resolution: Resolution) -> list[Round]:
    """Each of a block's quasiholes alone. Equal ones are measured once."""
    kinds = {name: block.only(index) for index, name in enumerate(block.types)}
    rounds = {name: Round.of(one, cylinder, resolution) for name, one in kinds.items()}
    return [rounds[name] for name in block.types]


def plane_fields(
    block: PlaneBlock, cylinder: Cylinder, probes: Array, limit: float
) -> dict[str, Any]:
    """The fields of `Density` that a sector mean gives."""
    positions, filling = np.array(block.positions), float(cylinder.state.filling)
    x, y = (
        _axis(part.min() - limit, part.max() + limit) for part in (positions.real, positions.imag)
    )
    points = np.concatenate(((x[:, None] + 1j * y).ravel(), probes))
    radii, count = np.linspace(0, limit, round(limit / PROFILE_STEP) + 1), math.ceil(limit**2 / 2)
    reach = float(np.abs(points[:, None] - positions).max())
    terms = sectors_of(block, cylinder, [0, block.separation][: len(positions)])
    estimator = Estimator(terms[-1].blocks, _work(terms))

    @functools.cache
    def rounds(resolution: Resolution) -> list[Round]:
        return rounds_of(block, cylinder, resolution)

    def measure(resolution: Resolution) -> dict[str, Any]:
        shapes = [
            x.profile(max(reach, QUASIHOLE_RANGE * (len(positions) - 1)))
            for x in rounds(resolution)
        ]
        density = filling + np.sum(
            [own(np.abs(points - z)) for own, z in zip(shapes, positions, strict=True)], axis=0
        )
        fields: dict[str, Any] = {}
        if len(positions) == 2:
            if block.separation < QUASIHOLE_RANGE:
                density = density + _remainder(block, cylinder, resolution, shapes, points)
        else:
            (single,) = rounds(resolution)
            fields = {
                "profile": filling + shapes[0](radii),
                "radius": radius_of(shapes[0](radii), radii),
                "occupations": filling + single.occupations(count),
            } | dict(zip(("charge", "spin"), single.moments[0], strict=True))
        cut = len(x) * len(y)
        return fields | {"map": density[:cut].reshape(len(x), -1), "probes": density[cut:]}

    outcomes, fields = estimator.repeat(measure), {"x": x, "y": y}
    if len(positions) == 2:
        return fields | estimator.fields(outcomes)
    _, tails, window = rounds(estimator.finest)[0].moments
    fields |= estimator.fields(outcomes, window=dict(zip(("charge", "spin"), tails, strict=True)))
    return fields | {
        "r": radii,
        "orbital": np.arange(count),
        "radius_limit": limit,
        "window": window,
    }


def _axis(low: float, high: float) -> Array:
    return np.linspace(low, high, min(round((high - low) / MAP_STEP), PLANE_MAP_POINTS) + 1)


def _work(terms: list[Sector]) -> Work:
    first = terms[0].blocks[0]
    sectors = sum(cell_labels(first.cylinder.state).values())
    banded = sectors * 50 / first.cylinder.spacing
    if len(first.quasiholes) == 1:
        return Work(banded, dense_steps=3 * len(terms), dense_held=6, fields=len(terms))
    one, products = density_work([first]), sum(len(term.blocks) ** 2 for term in terms)
    return replace(
        one,
        banded_steps=banded + sectors * one.banded_steps / 2,
        dense_steps=products * one.dense_steps,
        dense_held=one.dense_held + 4,
        fields=2 * len(terms),
    )


def _remainder(
    block: PlaneBlock,
    cylinder: Cylinder,
    resolution: Resolution,
    shapes: list[Callable[[Array], Array]],
    points: Array,
) -> Array:
    """A pair's density less its two quasiholes'. Neighbouring periods share their edge."""
    first, second = block.positions
    turned = (points - (first + second) / 2) * block.separation / (second - first)
    perimeter, half = cylinder.perimeter, block.separation / 2
    weights = smooth_window(turned.imag, perimeter / 2, SEAM) * (
        np.abs(turned.real) < half + QUASIHOLE_RANGE
    )
    weights[weights < 1e-9] = 0
    near = turned[weights > 0]
    reach = max(np.abs(near.real).max(initial=0) - half, 1)
    mean = mean_one_body(block, cylinder, resolution, reach)
    x = np.arange(-half - reach - 0.2, half + reach + 0.2, 0.05)
    harmonics = scipy.interpolate.CubicSpline(x, mean.harmonics(x - cylinder.spacing / 2))(
        near.real
    )
    remainder = np.sum(harmonics * mean.waves(near.imag), axis=1).real - float(
        cylinder.state.filling
    )
    for own, place in zip(shapes, (-half, half), strict=True):
        for image in range(-3, 4):
            remainder -= own(np.abs(near - place - 1j * image * perimeter))
    weights[weights > 0] *= remainder
    return weights
