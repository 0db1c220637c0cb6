"""Where single precision will do. It multiplies twice as fast, and this file alone decides."""

import math
from dataclasses import dataclass

from quasihole.tuning import DOUBLE_NOISE, SINGLE_CUTOFF, SINGLE_NOISE, THIN_SPACING


@dataclass(frozen=True)
class Precision:
    """For each part of a computation, whether it may use 32-bit floats."""

    single_krylov: bool
    """The late vectors of a Krylov iteration, which count for little."""
    single_basis: bool
    """The factors that a basis is found from. They only have to point at its states."""
    single_strings: bool
    """The strings c†ⱼ … cₖ with j ≠ k, and the halves of a real-space cut on the plane."""
    single_overlaps: bool
    """Overlaps between blocks, as long as no small difference is taken of them."""
    single_energies: bool
    """The terms of a Hamiltonian while they are open. Their sum is in double precision."""

    @property
    def overlap_noise(self) -> float:
        """The rounding error in an overlap of order 1."""
        return SINGLE_NOISE if self.single_overlaps else DOUBLE_NOISE


def precision_for(spacing: float, cutoff: float, finite: bool = False) -> Precision:
    """Allow single precision wherever the cutoff costs a hundred times more accuracy than it does.

    On a thin cylinder one orbital's damping spans more decades than 32 bits hold. A `finite`
    droplet's norm changes by too much from end to end.
    """
    wide = spacing < THIN_SPACING
    decades_too_fine = round(math.log10(SINGLE_CUTOFF / cutoff), 9) if cutoff else math.inf
    sweeps = wide and decades_too_fine <= 0
    basis, energies = wide and decades_too_fine <= 1, wide and decades_too_fine <= -1
    return Precision(wide, basis, sweeps, sweeps and not finite, energies and not finite)
