"""How finely a state is described. Every measurement is repeated at coarser resolutions."""

import math
from dataclasses import dataclass

from quasihole.exact.operators import usable_level
from quasihole.states.cylinder import Cylinder
from quasihole.tuning import (
    DOUBLE_NOISE,
    LOOSEST_CUTOFF,
    SINGLE_CUTOFF,
    SINGLE_FACTORS_CUTOFF,
    SINGLE_NOISE,
    SMALL_DROPLET,
    THIN_SPACING,
)


@dataclass(frozen=True)
class Resolution:
    """The level and the smallest Schmidt weight kept.

    A `stage` above 0 has a larger cutoff than the cylinder's own, and looser windows and operators.
    """

    level: int
    cutoff: float
    stage: int

    @property
    def precision(self) -> float:
        """What every other approximation is held to, so that none of them leads the error."""
        return float(min(1e-6, max(self.cutoff, 1e-12) * 1e3))


def is_small(cylinder: Cylinder) -> bool:
    """Whether the cylinder holds a small droplet."""
    return cylinder.electrons is not None and cylinder.electrons <= SMALL_DROPLET


def allows_single(cylinder: Cylinder, resolution: Resolution) -> bool:
    """Whether single precision will do where no small difference is taken."""
    return resolution.cutoff >= SINGLE_CUTOFF and not is_thin(cylinder.spacing)


def allows_single_factors(spacing: float, cutoff: float) -> bool:
    """The same for the factors that a basis is found from, which only point at its states."""
    return cutoff >= SINGLE_FACTORS_CUTOFF and not is_thin(spacing)


def is_thin(spacing: float) -> bool:
    """Whether one orbital's damping spans too many decades for single precision."""
    return spacing >= THIN_SPACING


def default_cutoff(cylinder: Cylinder) -> float:
    """A cutoff whose error stays below the level's, down to about 1e-7."""
    if is_small(cylinder):
        return 1e-17
    # A narrow cylinder is quick anyway. A wide one gives up the margin.
    wide = min(max((cylinder.perimeter - 20) / 4, 0), 1)
    exponent = max(5 + 150 * cylinder.level / cylinder.perimeter**2 - wide / 2, 9 - wide)
    return math.pow(10, -min(math.ceil(2 * exponent) / 2, 14))


def resolution(
    cylinder: Cylinder, lower: int = 0, stage: int = 0, loose: bool = False
) -> Resolution:
    """The cylinder's own, or one that is `lower` in level. Each stage raises the cutoff tenfold.

    A `loose` one is for pairs that come close, where the level's error is far larger.
    """
    cutoff = cylinder.cutoff or default_cutoff(cylinder)
    if loose and not cylinder.cutoff and cylinder.electrons is None:
        cutoff = min(300 * cutoff, LOOSEST_CUTOFF)
    level = usable_level(cylinder.perimeter, cylinder.level)
    return Resolution(level - lower, cutoff * 10**stage, stage)


def rounding(cylinder: Cylinder, resolution: Resolution) -> float:
    """The noise in a number of order 1 from a chain that may be in single precision."""
    single = cylinder.electrons is None and allows_single(cylinder, resolution)
    return SINGLE_NOISE if single else DOUBLE_NOISE
