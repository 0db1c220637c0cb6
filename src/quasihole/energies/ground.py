"""A ground state's energy per particle, pair correlation and structure factor."""

import math
from dataclasses import replace

import numpy as np

from quasihole.accuracy.estimate import Values
from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.contract.moments import smooth_window
from quasihole.contract.one_body import string_rules
from quasihole.contract.pair_correlations import PairCorrelations, pair_correlations
from quasihole.interactions.images import image_energy, self_energy
from quasihole.interactions.two_body import Interaction
from quasihole.states.cylinder import Block, Cylinder

RADII = np.linspace(0, 12, 121)
WAVE_NUMBERS = np.linspace(0, 5, 101)


def pairs_in(block: Block, chains: Chains, momentum: float = 0) -> PairCorrelations:
    """A ground state's correlations, at the transfers that a density needs or up to `momentum`."""
    rules = string_rules(block.cylinder, chains.resolution)
    reach = max(rules.reach, math.ceil(momentum / block.cylinder.spacing))
    return pair_correlations(chains.of(block), replace(rules, reach=reach))


def ground_values(block: Block, interaction: Interaction, chains: Chains, on_plane: bool) -> Values:
    """One sector's energy per particle, g(r) and S(k). `on_plane`, its images are taken out."""
    # High Landau levels and long lists of pseudopotentials transfer more momentum.
    momentum = interaction.momentum_reach(1e-2 * chains.resolution.tolerance)
    cylinder, pairs = block.cylinder, pairs_in(block, chains, momentum)
    energy = _energy_per_particle(cylinder, interaction, pairs)

    def hole(k: Array) -> Array:
        """S̄(k) − 1 on the plane. A cylinder's is periodic in k, and holds for half that period."""
        far = float(cylinder.state.filling) * (-1 if cylinder.state.fermionic else 1)
        share = smooth_window(k, cylinder.perimeter / 2, 0.5)
        return np.asarray(share * (_guiding_centre(cylinder, pairs, k) - 1) + (1 - share) * far)

    if on_plane:
        energy -= image_energy(interaction, cylinder, hole) / 2
    else:
        energy += self_energy(interaction, cylinder.perimeter) / 2
    guiding_centre = _guiding_centre(cylinder, pairs, WAVE_NUMBERS)
    return {
        "energy": energy,
        "pair_correlation": pair_correlation(cylinder, pairs, RADII),
        "structure_factor": 1 + np.exp(-(WAVE_NUMBERS**2) / 2) * (guiding_centre - 1),
        "guiding_centre_structure_factor": guiding_centre,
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
    uniform = interaction.unneutralized * filling / (2 * math.pi)
    return float((correlation + wave) / filling + uniform - constant) / 2


def pair_correlation(cylinder: Cylinder, pairs: PairCorrelations, apart: Array) -> Array:
    """g at some displacements x + iy, averaged over the position of the first electron."""
    spacing, filling = cylinder.spacing, float(cylinder.state.filling)
    (rows, columns), nearby = pairs.connected.shape, math.ceil(10 / spacing)
    distances = np.rint(apart.real / spacing).astype(int)[:, None] + np.arange(-nearby, nearby + 1)
    connected, total = np.pad(pairs.connected, [(0, 0), (0, 1)]), pairs.density_wave(distances)
    for m, weight in enumerate(_both_signs(rows) * np.exp(-((spacing * np.arange(rows)) ** 2) / 2)):
        wave = weight * np.cos(spacing * m * apart.imag)[:, None]
        total += wave * connected[m, np.minimum(np.abs(distances), columns)]
    total *= np.exp(-((apart.real[:, None] - spacing * distances) ** 2) / 2)
    return np.asarray(total.sum(axis=1) * spacing / (filling**2 * math.sqrt(2 * math.pi)))


def _guiding_centre(cylinder: Cylinder, pairs: PairCorrelations, k: Array) -> Array:
    """The guiding centres' structure factor along the axis, without the root pattern's peaks."""
    series = _both_signs(pairs.connected.shape[1]) * pairs.connected[0]
    transform = np.polynomial.chebyshev.chebval(np.cos(cylinder.spacing * k), series)
    return np.asarray(1 + transform / float(cylinder.state.filling))
