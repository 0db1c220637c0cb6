"""Half-braids, F and R of any two fields, from their four-point conformal blocks."""

import functools
import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.cft.locality import four_point_series, lowest_ends
from quasihole.cft.theory import NeutralTheory
from quasihole.tuning import HALF_BRAID_LEVELS

Two = tuple[str, str]
_LOG_U = 1j * (np.pi + np.linspace(-0.8, 0.8, 9))
"""Where the two orders of a block are compared."""


@dataclass(frozen=True)
class HalfBraid:
    """B = F R F⁻¹ for a counter-clockwise exchange between two fixed outer sectors.

    The block with middle label `middles[j]`, continued through the exchange, is Σᵢ B[i, j] times
    the block with `middles_after[i]`. Those are the same labels, unless the two types differ. R
    holds the exchange phases of the pair's own `channels`. F has one column per channel, normalized
    so that FᵀF = 1.
    """

    middles: tuple[str, ...]
    channels: tuple[str, ...]
    matrix: Array
    fusion: Array
    phases: Array
    middles_after: tuple[str, ...] = ()


@functools.cache
def half_braid_matrix(
    theory: NeutralTheory, fields: Two, abelian: Fraction, outer: Two
) -> HalfBraid:
    """The paper's B^{σσ left}_right. `abelian` is the boson's own exchange phase over π."""
    channels, boson = channels_between(theory, fields, outer), np.exp(1j * np.pi * float(abelian))
    fusion = f_matrix(theory, outer[0], *fields, outer[1])
    leading = fusion[np.argmax(np.abs(fusion) > 1e-6, axis=0), np.arange(len(fusion))]
    return HalfBraid(
        middles_between(theory, fields, outer),
        channels,
        boson * _exchange(theory, fields, outer),
        fusion * np.where(leading.real < -1e-6, -1, 1),
        boson * np.array([r_symbol(theory, *fields, channel) for channel in channels]),
        middles_between(theory, fields[::-1], outer),
    )


def middles_between(theory: NeutralTheory, fields: Two, outer: Two) -> tuple[str, ...]:
    """The labels that can lie between two fields, in alphabetical order."""
    found = theory.fuse(fields[0], outer[0])
    return tuple(sorted(each for each in found if outer[1] in theory.fuse(fields[1], each)))


def channels_between(theory: NeutralTheory, fields: Two, outer: Two) -> tuple[str, ...]:
    """What two fields can fuse to between two outer labels, in alphabetical order."""
    return middles_between(theory, (fields[1], outer[0]), (fields[0], outer[1]))


def leading_level(theory: NeutralTheory, first: str, second: str, channel: str) -> int:
    """The level at which a channel enters two fields' expansion. It is 1 for two ε that give ε."""
    strengths = (
        np.abs(theory.matrix(second, channel, first, n, 0)).sum() for n in itertools.count()
    )
    return next(level for level, strength in enumerate(strengths) if strength > 1e-9)


def r_symbol(theory: NeutralTheory, first: str, second: str, channel: str) -> complex:
    """The neutral phase of a counter-clockwise exchange: that of the expansion's leading term."""
    level = leading_level(theory, first, second, channel)
    before, after = (
        theory.matrix(b, channel, a, level, 0).ravel() * theory.phase(b, channel, a)
        for a, b in [(first, second), (second, first)]
    )
    power = theory.weight(channel) + level - theory.weight(first) - theory.weight(second)
    return complex(
        np.exp(1j * np.pi * float(power)) * np.vdot(after, before) / np.vdot(after, after)
    )


def f_matrix(theory: NeutralTheory, a: str, b: str, c: str, total: str) -> Array:
    """F[e, f], from the trees ((a b)_e c) to the trees (a (b c)_f), both in alphabetical order.

    Taking a past b and then past c is the same as taking it past their channel f.
    """
    firsts = [r_symbol(theory, a, b, e) for e in middles_between(theory, (b, c), (a, total))]
    lasts = [r_symbol(theory, a, f, total) for f in channels_between(theory, (b, c), (a, total))]
    return np.asarray(
        np.outer(firsts, np.reciprocal(lasts)) * _exchange(theory, (a, c), (b, total)).T
    )


@functools.cache
def _exchange(theory: NeutralTheory, fields: Two, outer: Two) -> Array:
    """The neutral half-braid. The left field passes below: log u crosses the axis near −iπ."""
    before, after = [], []
    for ends in lowest_ends():
        before.append(_blocks(theory, fields, outer, ends, -1))
        after.append(_blocks(theory, fields[::-1], outer, ends, 1))
        known = np.concatenate(after)
        matrix, _, _, sizes = np.linalg.lstsq(known, np.concatenate(before))
        if len(sizes) == len(matrix) and sizes[-1] > max(1e-2 * sizes[0], 1e-6):
            break
    return np.asarray(matrix)


def _blocks(
    theory: NeutralTheory, fields: Two, outer: Two, ends: tuple[int, int], side: int
) -> Array:
    """By sample and middle label: the neutral blocks on the cylinder, their fields at ± log u/2."""
    (left, right), log_u = outer, side * _LOG_U
    moving, fixed = (float(sum(map(theory.weight, two))) for two in (fields, outer))
    fixed, columns = fixed + sum(ends), []
    for middle in middles_between(theory, fields, outer):
        series = four_point_series(theory, fields, (left, middle, right), HALF_BRAID_LEVELS, ends)
        weight = float(theory.weight(middle))
        values = _resummed_powers(side, weight, moving, fixed) @ series.reshape(len(series), -1)
        phase = theory.phase(fields[0], middle, left) * theory.phase(fields[1], right, middle)
        columns.append((phase * np.exp((weight - fixed / 2) * log_u)[:, None] * values).ravel())
    return np.transpose(columns)


@functools.lru_cache(maxsize=4096)
def _resummed_powers(side: int, middle: float, moving: float, fixed: float) -> Array:
    """What stands for each power of u in a block's series, at each sample.

    On |u| = 1 that series barely converges. Less Zamolodchikov's factor for these weights, and in
    the nome q of u, it does so at once.
    """

    def u_and_factor(nome: Array) -> tuple[Array, Array]:
        odd, even = (nome[:, None] ** np.arange(first, 20, 2) for first in (1, 2))
        up, down, even_up, even_down = (np.log1p(x).sum(1) for x in (odd, -odd, even, -even))
        ratio, theta = 8 * (even_up - up), even_down + 2 * up  # ln(u/16q) and ln θ₃
        logarithm = -middle * ratio - 8 * moving * (down - up) - 4 * (moving + fixed) * theta
        return 16 * nome * np.exp(ratio), np.exp(logarithm)

    root = (1 - np.exp(side * _LOG_U)) ** 0.25
    half = (1 - root) / (1 + root) / 2
    nome, orders = half + 2 * half**5 + 15 * half**9, np.arange(HALF_BRAID_LEVELS + 1)
    u, factor = u_and_factor(0.04 * np.exp(2j * np.pi * np.arange(32) / 32))
    taylor = np.fft.fft(u[:, None] ** orders / factor[:, None], axis=0)[orders] / 32
    return np.asarray(u_and_factor(nome)[1][:, None] * (nome[:, None] / 0.04) ** orders @ taylor)
