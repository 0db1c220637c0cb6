"""A ground state's energy per particle, pair correlation and structure factor."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.pair_correlations import PairCorrelations, pair_correlations
from quasihole.interactions.two_body import Interaction
from quasihole.measure.densities.sampling import string_rules
from quasihole.states.cylinder import Block, Cylinder

RADII = np.linspace(0, 12, 121)
WAVE_NUMBERS = np.linspace(0, 5, 101)


def ground_work(cylinder: Cylinder) -> Work:
    """One string for each orbital of the cell and each momentum, until it has decayed."""
    return Work(banded_steps=3 * cylinder.state.cell * cylinder.perimeter**2)


def ground_fields(block: Block, interaction: Interaction, estimator: Estimator) -> dict[str, Any]:
    """The fields of `Energy` for an infinite cylinder without quasiholes."""
    cylinder = block.cylinder

    def measure(resolution: Resolution) -> dict[str, Any]:
        rules = string_rules(cylinder, resolution)
        # High Landau levels and long lists of pseudopotentials transfer more momentum.
        reach = interaction.momentum_reach(1e-2 * resolution.precision) / cylinder.spacing
        rules = replace(rules, reach=max(rules.reach, math.ceil(reach)))
        pairs = pair_correlations(WORKSPACE.chain(block, resolution), rules)
        return {
            "energy": _energy_per_particle(cylinder, interaction, pairs),
            "pair_correlation": _pair_correlation(cylinder, pairs),
            "structure_factor": _structure_factor(cylinder, pairs),
        }

    return estimator.fields(estimator.repeat(measure)) | {"r": RADII, "k": WAVE_NUMBERS}


def _both_signs(count: int) -> Array:
    """Weights that extend a sum over 0, 1, 2, … of an even function to all integers."""
    return np.where(np.arange(count), 2.0, 1.0)


def _energy_per_particle(
    cylinder: Cylinder, interaction: Interaction, pairs: PairCorrelations
) -> float:
    perimeter, filling = cylinder.perimeter, float(cylinder.state.filling)
    rows, columns = pairs.connected.shape
    couplings = interaction.couplings(perimeter, np.arange(rows), np.arange(columns))
    # The hole around an electron holds charge −1, so a constant in D₀ cancels against the images'.
    constant = couplings[0, -1]
    couplings[0] -= constant
    correlation = _both_signs(rows) @ (couplings * pairs.connected) @ _both_signs(columns)

    period = len(pairs.occupations)
    harmonics = np.arange(1, math.ceil(20 * period / perimeter) + 1)
    strengths = np.abs(np.fft.fft(pairs.occupations) / period)[harmonics % period] ** 2
    wave = strengths @ interaction.projected(harmonics * perimeter / period) / math.pi
    uniform = 0.0 if interaction.neutralized else interaction.at_zero * filling / (2 * math.pi)
    return (
        float(
            (correlation + wave) / filling
            + uniform
            + interaction.image_energy(perimeter)
            - constant
        )
        / 2
    )


def _pair_correlation(cylinder: Cylinder, pairs: PairCorrelations) -> Array:
    """g(r) along the axis, averaged over the position of the first electron."""
    spacing, filling = cylinder.spacing, float(cylinder.state.filling)
    rows, columns = pairs.connected.shape
    reach = max(columns, math.ceil((RADII[-1] + 10) / spacing))
    damping = np.exp(-((spacing * np.arange(rows)) ** 2) / 2)
    by_distance = pairs.density_wave(np.arange(reach))
    by_distance[:columns] += (_both_signs(rows) * damping) @ pairs.connected
    distances: Array = np.arange(1 - reach, reach)
    gaussians = np.exp(-((RADII[:, None] - spacing * distances) ** 2) / 2)
    return np.asarray(
        gaussians @ by_distance[np.abs(distances)] * spacing / (filling**2 * math.sqrt(2 * math.pi))
    )


def _structure_factor(cylinder: Cylinder, pairs: PairCorrelations) -> Array:
    """S(k) along the axis, without the Bragg peaks of the root pattern."""
    distances = np.arange(pairs.connected.shape[1])
    waves = np.cos(cylinder.spacing * np.outer(WAVE_NUMBERS, distances))
    transform = waves @ (_both_signs(len(distances)) * pairs.connected[0])
    return np.asarray(
        1 + np.exp(-(WAVE_NUMBERS**2) / 2) * transform / float(cylinder.state.filling)
    )
