"""A ground state's energy per particle, pair correlation and structure factor."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.pair_correlations import PairCorrelations, pair_correlations
from quasihole.exact.sectors import cell_labels
from quasihole.interactions.two_body import Interaction
from quasihole.observables.densities.sampling import string_rules
from quasihole.states.cylinder import Block, Cylinder

RADII = np.linspace(0, 12, 121)
WAVE_NUMBERS = np.linspace(0, 5, 101)


def ground_work(cylinder: Cylinder) -> Work:
    """One string for each orbital of the cell and each momentum, until it has decayed."""
    return Work(banded_steps=cylinder.state.cell * cylinder.perimeter**2)


def ground_fields(block: Block, interaction: Interaction, estimator: Estimator) -> dict[str, Any]:
    """The fields of `Energy` for an infinite cylinder without quasiholes."""
    outcomes = estimator.repeat(functools.partial(_values, block, interaction, False))
    return estimator.fields(outcomes) | {"r": RADII, "k": WAVE_NUMBERS}


def plane_ground_fields(cylinder: Cylinder, interaction: Interaction) -> dict[str, Any]:
    """The same for the mean over sectors, less each screened electron's energy with its images."""
    theory, labels = cylinder.state.theory, cell_labels(cylinder.state)
    blocks = [cylinder.with_quasiholes(tree=[label]) for label in labels]
    weights = [count * theory.quantum_dimension(label) ** 2 for label, count in labels.items()]
    work = ground_work(cylinder)
    estimator = Estimator(blocks[::-1], replace(work, banded_steps=len(blocks) * work.banded_steps))
    sectors = [estimator.repeat(functools.partial(_values, x, interaction, True)) for x in blocks]
    means = [
        {name: np.average([x[name] for x in run], axis=0, weights=weights) for name in run[0]}
        for run in zip(*sectors, strict=True)
    ]
    return estimator.fields(means) | {"r": RADII, "k": WAVE_NUMBERS}


def _values(
    block: Block, interaction: Interaction, alone: bool, resolution: Resolution
) -> dict[str, Any]:
    cylinder, rules = block.cylinder, string_rules(block.cylinder, resolution)
    # High Landau levels and long lists of pseudopotentials transfer more momentum.
    reach = interaction.momentum_reach(1e-2 * resolution.tolerance) / cylinder.spacing
    rules = replace(rules, reach=max(rules.reach, math.ceil(reach)))
    pairs = pair_correlations(WORKSPACE.chain(block, resolution), rules)
    energy = _energy_per_particle(cylinder, interaction, pairs)

    def structure(k: Array, landau_level: int = 0) -> Array:
        form = scipy.special.eval_laguerre(landau_level, k**2 / 2) ** 2 * np.exp(-(k**2) / 2)
        return np.asarray(1 + form * (_guiding_centre(cylinder, pairs, k) - 1))

    if alone:  # S(k) is the transform of an electron and its hole.
        screened = functools.partial(structure, landau_level=interaction.landau_level)
        energy -= interaction.image_energy(cylinder.perimeter, screened) / 2
    return {
        "energy": energy,
        "pair_correlation": _pair_correlation(cylinder, pairs),
        "structure_factor": structure(WAVE_NUMBERS),
        "guiding_centre_structure_factor": _guiding_centre(cylinder, pairs, WAVE_NUMBERS),
    }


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


def _guiding_centre(cylinder: Cylinder, pairs: PairCorrelations, k: Array) -> Array:
    """The guiding centres' structure factor along the axis, without the root pattern's peaks."""
    series = _both_signs(pairs.connected.shape[1]) * pairs.connected[0]
    transform = np.polynomial.chebyshev.chebval(np.cos(cylinder.spacing * k), series)
    return np.asarray(1 + transform / float(cylinder.state.filling))
