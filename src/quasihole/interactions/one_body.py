"""One-body potentials U(x, y), periodic around the cylinder."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import eval_hermite, k0

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.states import checks
from quasihole.tuning import POTENTIAL_SAMPLES, POTENTIAL_STEP


@dataclass(frozen=True)
class Impurity:
    """A point `charge`, in units of e, at a `height` above a position in the plane.

    A positive charge attracts electrons. Its images around the cylinder are included, less the
    constant that they add at the impurity itself, so that U tends to −charge/√(r² + height²).
    """

    position: checks.Position
    height: float
    charge: float = 1.0

    def __post_init__(self) -> None:
        checks.point(self.position, "impurity position")
        checks.real_number(self.height, "impurity's height", 0.1, 1e4)
        checks.real_number(self.charge, "impurity's charge", -1e6, 1e6)

    def harmonics(self, x: Array, count: int, perimeter: float) -> Array:
        """(1/L) ∫ U(x, y) exp(iγmy) dy, by x and m."""
        place = checks.point(self.position)
        distance = np.hypot(x - place.real, self.height)[:, None]
        momenta = 2 * math.pi / perimeter * np.arange(1, count)
        uniform = np.log(2 * perimeter / distance) - np.euler_gamma
        waves = k0(momenta * distance) * np.exp(1j * momenta * place.imag)
        return np.asarray(-2 * self.charge / perimeter * np.hstack((uniform, waves)))


Potential = Impurity | Callable[[Array, Array], Array]
"""An impurity, or a smooth function U(x, y) of arrays, read for y between −L/2 and L/2."""


def potential_elements(
    potential: Potential, perimeter: float, orbitals: range, reach: int, landau_level: int
) -> Array:
    """⟨j|U|j + m⟩, by j and by m up to `reach`."""
    spacing = 2 * math.pi / perimeter
    per_orbital = math.ceil(spacing / POTENTIAL_STEP)
    step, margin = spacing / per_orbital, math.ceil(8 / spacing) * per_orbital
    offsets = np.arange(-margin, margin + reach * per_orbital // 2 + 1)
    x = spacing * orbitals.start + step * np.arange(
        -margin, len(orbitals) * per_orbital + offsets[-1]
    )
    if isinstance(potential, Impurity):
        harmonics = potential.harmonics(x, reach + 1, perimeter)
    else:
        harmonics = _sampled_harmonics(potential, x, reach + 1, perimeter)
    near = step * offsets[:, None]
    far = near - spacing * np.arange(reach + 1)
    products = np.exp(-(near**2 + far**2) / 2) / (2**landau_level * math.factorial(landau_level))
    products *= eval_hermite(landau_level, near) * eval_hermite(landau_level, far)
    rows = [
        np.sum(products * harmonics[index * per_orbital :][: len(offsets)], axis=0)
        for index in range(len(orbitals))
    ]
    return np.asarray(np.array(rows) * step / math.sqrt(math.pi))


def _sampled_harmonics(
    potential: Callable[[Array, Array], Array], x: Array, count: int, perimeter: float
) -> Array:
    if not callable(potential):
        raise InputError(f"{potential!r} is no potential. Give an Impurity or a function U(x, y).")
    grid = np.meshgrid(x, perimeter * np.fft.fftfreq(POTENTIAL_SAMPLES), indexing="ij")
    values = np.broadcast_to(potential(*grid), grid[0].shape)
    if not np.isfinite(values).all() or np.iscomplexobj(values):
        raise InputError("The potential U(x, y) is not real and finite everywhere. Mend it.")
    return np.fft.rfft(values, axis=1)[:, :count].conj() / POTENTIAL_SAMPLES
