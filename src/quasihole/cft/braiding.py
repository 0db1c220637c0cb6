"""Half-braid matrices of two fundamental quasiholes, from their four-point conformal blocks."""

import functools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial import polynomial

from quasihole.arrays import Array
from quasihole.cft.locality import four_point_series
from quasihole.cft.theory import NeutralTheory
from quasihole.tuning import HALF_BRAID_LEVELS


@dataclass(frozen=True)
class HalfBraid:
    """B = F R F⁻¹ for a counter-clockwise exchange between two fixed outer sectors.

    The block with middle label `middles[j]`, continued through the exchange, is Σᵢ B[i, j] times
    the block with `middles[i]`. R holds the exchange phases of the pair's own `channels`. F has one
    column per channel, normalized so that FᵀF = 1.
    """

    middles: tuple[str, ...]
    channels: tuple[str, ...]
    matrix: Array
    fusion: Array
    phases: Array


@functools.cache
def half_braid_matrix(theory: NeutralTheory, abelian: Fraction, left: str, right: str) -> HalfBraid:
    """The paper's B^{σσ left}_right. `abelian` is the boson's own exchange phase over π."""
    sigma = theory.quasihole
    middles = sorted(m for m in theory.fuse(sigma, left) if right in theory.fuse(sigma, m))
    # The left quasihole passes below the right one: log u crosses the axis near −iπ.
    crossing = -1j * (np.pi + np.linspace(-0.4, 0.4, 9))
    before, after = (
        np.transpose([_block(theory, (left, middle, right), side) for middle in middles])
        for side in (crossing, -crossing)
    )
    matrix = np.exp(1j * np.pi * float(abelian)) * np.linalg.lstsq(after, before)[0]

    phases = {
        channel: np.exp(
            1j * np.pi * float(abelian + theory.weight(channel) - 2 * theory.weight(sigma))
        )
        for channel in sorted(theory.fuse(sigma, sigma))
        if right in theory.fuse(channel, left)
    }
    values, vectors = np.linalg.eig(matrix)
    # A descendant can lead a channel's expansion, which flips the sign of its phase.
    order = [int(np.argmin(np.abs(values**2 - phase**2))) for phase in phases.values()]
    fusion = vectors[:, order] / vectors[0, order]
    fusion /= np.sqrt(np.sum(fusion**2, axis=0))
    return HalfBraid(tuple(middles), tuple(phases), matrix, fusion, values[order])


def _block(theory: NeutralTheory, sectors: tuple[str, str, str], log_u: Array) -> Array:
    """The neutral block on the cylinder, with its two fields at ± log_u / 2."""
    left, middle, right = sectors
    sigma = theory.quasihole
    series = four_point_series(theory, (sigma, sigma), sectors, HALF_BRAID_LEVELS)
    # On |u| = 1 the series barely converges. With u = 4ρ/(1 + ρ)² it converges on the cut plane.
    orders = np.arange(HALF_BRAID_LEVELS + 1)
    u_of_rho = -4.0 * orders * (-1.0) ** orders
    in_rho = np.zeros(HALF_BRAID_LEVELS + 1)
    for coefficient in series[::-1]:
        in_rho = np.convolve(in_rho, u_of_rho)[: HALF_BRAID_LEVELS + 1]
        in_rho[0] += coefficient
    root = np.sqrt(1 - np.exp(log_u))
    power = float(theory.weight(middle) - (theory.weight(left) + theory.weight(right)) / 2)
    phase = theory.phase(sigma, middle, left) * theory.phase(sigma, right, middle)
    value = polynomial.polyval((1 - root) / (1 + root), in_rho)
    return np.asarray(phase * np.exp(power * log_u) * value)
