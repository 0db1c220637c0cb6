"""The density on the plane.

One anyon follows from its walls. A pair is its two anyons, plus a remainder that the sector mean of
the pinned pair gives within one period of the cylinder.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work, density_work, levels_beside, shape_work
from quasihole.arrays import Array
from quasihole.contract.moments import by_moment, radius_of, smooth_window
from quasihole.contract.one_body import OneBody
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture, cell_labels, sector_mean
from quasihole.observables.densities.result import (
    MAP_STEP,
    MAX_PLANE_MAP_SIDE,
    Density,
    DensityMeasurement,
)
from quasihole.observables.densities.round import checked_by_spin, radial_profile, round_occupations
from quasihole.results.inputs import Inputs
from quasihole.runtime.imports import scipy
from quasihole.states.plane import Plane, PlaneBlock, cluster_spacing
from quasihole.tuning import (
    FIRST_PERIMETER,
    ORBITAL_RADIUS,
    PERIMETER_STRIDE,
    QUASIHOLE_RANGE,
)

WAVE_NUMBERS = np.linspace(0, 3, 61)
_DAMPING = np.exp(-(WAVE_NUMBERS**2))
"""The form factor's errors grow about as this falls. All entries of a field share a part of their
largest error, so the runs are compared with this factor on them."""
_WAVE_MARGIN = 0.5
"""1/ℓ. How far the false peak at a density wave's k reaches, under the window `WAVE_EDGE`."""


def _pinned_pair(block: PlaneBlock, system: Prepared, reach: float) -> OneBody:
    """The sector mean to a `reach` beyond the pair, which lies along the axis around bond 0."""
    cylinder, half, spacing = system.cylinder, block.separation / 2, system.cylinder.spacing
    bonds = math.ceil((half + reach + ORBITAL_RADIUS) / spacing)
    mixture = sector_mean(block, cylinder, [side * half - spacing / 2 for side in (-1, 1)])
    window, mirrored = (-bonds, bonds), len(set(block.types)) == 1
    return system.with_states(mixture).one_body(window, window, mirrored)


@dataclass(frozen=True)
class _PlaneDensity(DensityMeasurement):
    """What the routes on the plane share: a map around the block, and its probes."""

    block: PlaneBlock

    def _numbers(self, excess_at: Callable[[Array], Array]) -> Numbers:
        """The map and the probes, from 2π δρ as a function of points."""
        positions = np.array(self.block.positions)
        x, y = (self._axis(part) for part in (positions.real, positions.imag))
        points = np.concatenate(((x[:, None] + 1j * y).ravel(), self.probes))
        density = float(self.block.plane.state.filling) + excess_at(points)
        on_map, probes = np.split(density, [len(x) * len(y)])
        values = {"map": on_map.reshape(len(x), -1), "probes": probes}
        return Numbers(values, {"x": x, "y": y, "positions": positions})

    def _axis(self, places: Array) -> Array:
        low, high = places.min() - self.limit, places.max() + self.limit
        return np.linspace(low, high, min(round((high - low) / MAP_STEP), MAX_PLANE_MAP_SIDE) + 1)


@dataclass(frozen=True)
class RoundDensity(_PlaneDensity):
    """One anyon on the plane."""

    wave_numbers: tuple[float, ...]

    def too_narrow(self, plane: Plane) -> int:
        """The root pattern's density wave, at k = L/cell, must lie past every k that is asked."""
        least = (max(self.wave_numbers, default=0) + _WAVE_MARGIN) * plane.state.cell
        strides = (least / cluster_spacing(plane.state) - FIRST_PERIMETER) / PERIMETER_STRIDE
        return max(math.ceil(strides), 0) if self.wave_numbers else 0

    def work(self, system: Mixture) -> Work:
        work = shape_work([self.block.quasiholes[0].type], system.cylinder)
        return replace(work, extra_levels=levels_beside(work.blocks[0]))

    def evaluate(self, system: Prepared) -> Numbers:
        shape, (centre,) = system.shape(self.block.quasiholes[0].type), self.block.positions
        filling, count = float(system.cylinder.state.filling), math.ceil(self.limit**2 / 2)
        reach = np.abs(self.probes - centre).max(initial=self.limit * 2**0.5)
        profile = radial_profile(shape, reach)
        sampled = self._numbers(lambda points: profile(np.abs(points - centre)))
        values = sampled.values | by_moment(shape.moments[0, 0])
        values |= {
            "profile": filling + profile(self.radii),
            "radius": radius_of(profile(self.radii), self.radii),
            "occupations": filling + round_occupations(shape, count),
            "form_factor": system.form_factor(WAVE_NUMBERS) * _DAMPING,
        }
        exact = {"orbital": np.arange(count), "window": shape.reach, "k": WAVE_NUMBERS}
        if self.wave_numbers:
            values["probed_form_factor"] = system.form_factor(self.wave_numbers)
            exact["probed_k"] = np.array(self.wave_numbers)
        return Numbers(values, sampled.exact | exact, {"window": by_moment(shape.tails[0, 0])})

    def result(self, fields: Values, inputs: Inputs) -> Density:
        inputs = inputs | ({"wave_numbers": list(self.wave_numbers)} if self.wave_numbers else {})
        fields = fields | {"form_factor": fields["form_factor"] / _DAMPING}
        state, kind = self.block.plane.state, self.block.quasiholes[0].type
        fields, notes = checked_by_spin(fields, state, kind)
        return replace(super().result(fields, inputs), notes=notes)


class PairDensity(_PlaneDensity):
    """A pair on the plane: its two round quasiholes, and a remainder."""

    def work(self, system: Mixture) -> Work:
        one, sectors = density_work(system.states[0].blocks[:1]), cell_labels(system.cylinder.state)
        return replace(
            one,
            blocks=system.blocks,
            banded_steps=shape_work([self.block.quasiholes[0].type], system.cylinder).banded_steps
            + sum(sectors.values()) * one.banded_steps / 2,
            dense_steps=sum(len(state.blocks) ** 2 for state in system.states) * one.dense_steps,
            dense_held=one.dense_held + 4,
            fields=2 * len(system.states),
        )

    def evaluate(self, system: Prepared) -> Numbers:
        block = self.block
        shapes = [radial_profile(system.shape(x.type), QUASIHOLE_RANGE) for x in block.quasiholes]

        def excess_at(points: Array) -> Array:
            pairs = zip(shapes, block.positions, strict=True)
            excess = np.sum([shape(np.abs(points - z)) for shape, z in pairs], axis=0)
            if block.separation < QUASIHOLE_RANGE:
                excess += _remainder(block, system, shapes, points)
            return np.asarray(excess)

        return self._numbers(excess_at)


def _remainder(
    block: PlaneBlock,
    system: Prepared,
    shapes: list[Callable[[Array], Array]],
    points: Array,
) -> Array:
    """A pair's density less its two quasiholes'.

    One period of the cylinder gives it, and fades out within a magnetic length of its edge.
    """
    cylinder, (first, second) = system.cylinder, block.positions
    turned = (points - (first + second) / 2) * block.separation / (second - first)
    perimeter, half = cylinder.perimeter, block.separation / 2
    weights = smooth_window(turned.imag, perimeter / 2, edge=1) * (
        np.abs(turned.real) < half + QUASIHOLE_RANGE
    )
    weights[weights < 1e-9] = 0
    near = turned[weights > 0]
    reach = max(np.abs(near.real).max(initial=0) - half, 1)
    mean = _pinned_pair(block, system, reach)
    x = np.arange(-half - reach - 0.2, half + reach + 0.2, 0.05)
    harmonics = scipy.interpolate.CubicSpline(x, mean.harmonics(x - cylinder.spacing / 2))(
        near.real
    )
    remainder = np.sum(harmonics * mean.waves(near.imag), axis=1).real - float(
        cylinder.state.filling
    )
    for shape, place in zip(shapes, (-half, half), strict=True):
        for image in range(-3, 4):
            remainder -= shape(np.abs(near - place - 1j * image * perimeter))
    weights[weights > 0] *= remainder
    return weights
