"""One-body potentials U(x, y), periodic around the cylinder."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.images import images_of
from quasihole.interactions.materials import NO_GATES, Material
from quasihole.interactions.quadrature import quadrature
from quasihole.interactions.user_function import Function, evaluated, is_real
from quasihole.runtime.imports import scipy
from quasihole.states import checks
from quasihole.tuning import FELT_Q, FUNCTION_NOISE, POTENTIAL_STEP, SAMPLED_PERIODS

MAX_IMPURITIES = 1000
SURVEY_STEP = 10 * POTENTIAL_STEP
"""The spacing of the samples that only tell a periodic U(x, y) from a localized one."""
PERIODIC = "U(x, y) is periodic"
LOCALIZED = "U(x, y) is localized in y, and its images around the cylinder are added"
CUT_OFF = "U(x, y) is neither periodic nor localized in y, and is read on one period"


@dataclass(frozen=True)
class Impurity:
    """A point charge above the plane, as the `potential` of `energy` or `molecule`.

    An electron's potential energy is −charge/√(r² + height²). The `mixing` screens it, and so do
    any gates. Between those of ``"screened:A,B"`` it lies on the side of A.
    On a cylinder its images are included, less the constant that they add at the impurity itself.

    Parameters
    ----------
    position : complex
        The x + iy below it. A molecule needs 0.
    height : float
        In magnetic lengths, at least 0.1. It counts from the middle of a quantum well.
    charge : float
        In units of e. A positive charge attracts electrons, and so repels quasiholes.

    Examples
    --------
    >>> import quasihole as qh
    >>> block = qh.Cylinder(qh.state("laughlin"), 10, 5).with_quasiholes([0])
    >>> qh.energy(block, None, potential=qh.Impurity(0, height=2, charge=-1)).energy.value < 0
    True
    """

    position: checks.Position
    height: float
    charge: float = 1.0

    def __post_init__(self) -> None:
        checks.point(self.position, "impurity position")
        checks.length(self.height, "impurity's height", 0.1, 1e4)
        checks.real_number(self.charge, "impurity's charge", -1e6, 1e6)

    def harmonics(
        self, x: Array, count: int, perimeter: float, depth: float | None = None
    ) -> Array:
        """Give the potential's Fourier components around a cylinder.

        Parameters
        ----------
        x : numpy.ndarray
            Places along the axis.
        count : int
            How many components, from m = 0.
        perimeter : float
            The cylinder's.
        depth : float, optional
            The electrons' distance below the charge. By default, its height.

        Returns
        -------
        numpy.ndarray
            (1/L) ∫ U(x, y) exp(2πimy/L) dy, by x and m.

        Examples
        --------
        >>> import numpy as np, quasihole as qh
        >>> qh.Impurity(0, 2).harmonics(np.zeros(3), 5, 10.0).shape
        (3, 5)
        """
        place = checks.point(self.position)
        distance = np.hypot(x - place.real, self.height if depth is None else depth)[:, None]
        momenta = 2 * math.pi / perimeter * np.arange(1, count)
        uniform = np.log(2 * perimeter / distance) - np.euler_gamma
        waves = scipy.special.k0(momenta * distance) * np.exp(1j * momenta * place.imag)
        return np.asarray(-2 * self.charge / perimeter * np.hstack((uniform, waves)))


@dataclass(frozen=True)
class RolledUp:
    """A user's U(x, y), made periodic around the cylinder."""

    function: Function
    centre: float
    """The y in the middle of the period that is sampled."""
    treatment: str
    images: tuple[int, ...] = ()
    """The other periods whose difference from the `far` one is added, counted from that one."""
    far: int = 0

    @staticmethod
    def of(function: Function, x: Array, heights: Sequence[float], perimeter: float) -> "RolledUp":
        """See how a function behaves in y, at these x and around the quasiholes' `heights`."""
        centre = (min(heights, default=0) + max(heights, default=0)) / 2
        nearest = {round((y - centre) / perimeter) for y in (0, *heights)}
        periods = sorted(
            {n + step for n in nearest for step in range(-SAMPLED_PERIODS, SAMPLED_PERIODS + 1)}
        )
        y = centre + perimeter * np.fft.fftfreq(math.ceil(perimeter / SURVEY_STEP))
        samples = np.array([_sampled(function, x, y + n * perimeter) for n in periods])
        if is_real(samples).all():
            excess = np.abs(samples - samples[-1]).max(axis=(1, 2))
            matters = excess > FUNCTION_NOISE * np.abs(samples).max()
            if not matters.any():
                return RolledUp(function, centre, PERIODIC)
            if not matters[[0, 1, -2]].any():
                images = tuple(n for n in np.array(periods)[matters].tolist() if n)
                return RolledUp(function, centre, LOCALIZED, images, periods[-1])
        ends = f"{centre - perimeter / 2:.6g} to {centre + perimeter / 2:.6g}"
        return RolledUp(function, centre, f"{CUT_OFF} from y = {ends}, around the quasiholes")

    def harmonics(self, x: Array, count: int, perimeter: float) -> Array:
        """(1/L) ∫ U(x, y) exp(iγmy) dy, by x and m."""
        y = self.centre + perimeter * np.fft.fftfreq(math.ceil(perimeter / POTENTIAL_STEP))
        weights = {0: 1} | dict.fromkeys(self.images, 1)
        weights |= {self.far: -len(self.images)} if self.images else {}
        values = sum(w * _sampled(self.function, x, y + n * perimeter) for n, w in weights.items())
        if not is_real(np.asarray(values)).all():
            raise InputError("The potential U(x, y) is not real and finite everywhere. Mend it.")
        phases = np.exp(2j * np.pi * np.arange(count) * self.centre / perimeter)
        transform = np.fft.rfft(np.real(values), axis=1)[:, :count].conj()
        return np.asarray(transform * phases / len(y))


def _sampled(function: Function, x: Array, y: Array) -> Array:
    return evaluated(function, "potential U(x, y)", *np.meshgrid(x, y, indexing="ij"))


PotentialTerm = Impurity | Function
"""An impurity, or a smooth function U(x, y)."""
Potential = PotentialTerm | Iterable[PotentialTerm]


def terms_of(potential: Potential | None) -> list[PotentialTerm]:
    """The terms of a potential."""
    several = not callable(potential) and checks.is_several(potential)
    potentials: list[Any] = checks.listed(potential, "impurity") if several else [potential]
    if potential is None:
        return []
    checks.whole_number(len(potentials), "number of impurities", 0, MAX_IMPURITIES)
    for term in potentials:
        if not (callable(term) or isinstance(term, Impurity)):
            raise InputError(
                f"{term!r} is no potential. Give an Impurity, a function U(x, y), or a list."
            )
    return potentials


def potential_elements(
    potential: Impurity | RolledUp,
    perimeter: float,
    orbitals: range,
    reach: int,
    material: Material,
) -> Array:
    """⟨j|U|j + m⟩, by j and by m up to `reach`."""
    spacing = 2 * math.pi / perimeter
    # Within the well, an impurity's potential has a kink.
    is_inside = isinstance(potential, Impurity) and potential.height < material.width / 2
    per_orbital = math.ceil(spacing / POTENTIAL_STEP) * (8 if is_inside else 1)
    step, margin = spacing / per_orbital, math.ceil(8 / spacing) * per_orbital
    offsets = np.arange(-margin, margin + reach * per_orbital // 2 + 1)
    x = spacing * orbitals.start + step * np.arange(
        -margin, len(orbitals) * per_orbital + offsets[-1]
    )
    if isinstance(potential, Impurity):
        harmonics: Any = sum(
            weight * potential.harmonics(x, reach + 1, perimeter, abs(potential.height - z))
            for z, weight in zip(*material.heights(potential.height), strict=True)
        )
    else:
        harmonics = potential.harmonics(x, reach + 1, perimeter)
    near, hermite = step * offsets[:, None], scipy.special.eval_hermite
    far = near - spacing * np.arange(reach + 1)
    products = np.exp(-(near**2 + far**2) / 2) * sum(
        weight * hermite(n, near) * hermite(n, far) / (2**n * math.factorial(n))
        for n, weight in material.weights
    )
    rows = [
        np.sum(products * harmonics[index * per_orbital :][: len(offsets)], axis=0)
        for index in range(len(orbitals))
    ]
    found = np.array(rows) * step / math.sqrt(math.pi)
    if isinstance(potential, Impurity) and material.screens(potential.height):
        return np.asarray(
            found + _induced_elements(potential, perimeter, orbitals, reach, material)
        )
    return np.asarray(found)


def _induced_elements(
    impurity: Impurity, perimeter: float, orbitals: range, reach: int, material: Material
) -> Array:
    """What its screening adds to an impurity's elements."""
    spacing, place = 2 * math.pi / perimeter, checks.point(impurity.position)
    induced = material.induced(impurity.height)
    momenta, x = spacing * np.arange(reach + 1), spacing * np.array(orbitals) - place.real
    q, weights = quadrature(FELT_Q, np.abs(x).max() + momenta[-1])
    moduli = np.hypot(q, momenta[:, None])
    profiles = weights * induced(moduli) * material.form_factor(moduli) * np.exp(-(moduli**2) / 4)
    profiles = profiles * np.exp(0.5j * np.outer(momenta, q))  # A hop acts midway.
    waves = [(profiles @ np.exp(1j * q * each)).real for each in x]
    found = np.array(waves) * np.exp(1j * momenta * place.imag) / (math.pi * perimeter)
    if material.gates != NO_GATES:  # They hold the opposite charge, whose images add the same.
        found[:, 0] += images_of(lambda k: 2 * np.pi / k, perimeter)
    return np.asarray(-impurity.charge * found)
