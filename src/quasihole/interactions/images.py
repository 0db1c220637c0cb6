"""The energy of a charge with its images around a cylinder, which the plane does not have.

A `form` is the Fourier transform of the pairs of guiding centres that a state holds, as a function
of |q|. It may have leading axes.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.quadrature import quadrature
from quasihole.interactions.two_body import Interaction
from quasihole.runtime.imports import scipy
from quasihole.states.cylinder import Cylinder

Form = Callable[[Array], Array]

_ANYON_WIDTH = 32.0
"""ℓ. An anyon's transform oscillates no faster than that of something so wide."""
_LARGEST_FORM = 9.0
"""1/ℓ. From here on every form is constant."""
_PAIR_RADIUS = 6.0
"""ℓ. Within this distance, pairs around an anyon differ much from those of the bulk."""


def images_of(potential: Form, perimeter: float) -> float:
    """Σ v(nL) over n ≠ 0, for the transform of a v(r) that is smooth far away."""
    return float(_long_waves(potential, perimeter))


def self_energy(interaction: Interaction, perimeter: float) -> float:
    """Σ v(nL) over an electron's own images, with the same constant as D₀."""
    # Pseudopotentials are zero at any distance.
    parts = [part for part in interaction.parts if part.terms[0].has_background]
    return sum((_self_energy_of(part, perimeter) for part in parts), 0.0)


def _self_energy_of(part: Interaction, perimeter: float) -> float:
    energy = float(_long_waves(part.potential, perimeter, panel=part.panel))
    if part.is_rough:
        sharper = _long_waves(part.potential, perimeter, width=10, panel=part.panel)
        allowed = 1e-8 * (part.size + abs(energy)) + part.unresolved(projected=False)
        if not abs(sharper - energy) < allowed:
            raise InputError(
                "The interaction V(q) grows too fast for an electron's energy with its own images "
                "on this cylinder. Give it as pseudopotentials, or use the plane."
            )
    return energy


def image_energy(
    interaction: Interaction, cylinder: Cylinder, form: Form, offset: float = 0
) -> Any:
    """What some round pairs gain from the images, if those are an `offset` along the axis."""
    parts = [part for part in interaction.parts if not part.is_contact]
    return sum((_image_energy_of(part, cylinder, form, offset) for part in parts), 0.0)


def _image_energy_of(part: Interaction, cylinder: Cylinder, form: Form, offset: float) -> Any:
    def function(q: Array) -> Array:
        return np.asarray(part.projected(q) * form(q))

    perimeter, frequency = cylinder.perimeter, abs(offset) + _ANYON_WIDTH
    energy = _long_waves(function, perimeter, offset, frequency, panel=part.panel)
    if part.is_rough:
        distances = np.hypot(_within_reach(part, perimeter), offset)
        energy += 2 * _short_waves(part, cylinder, form, distances).sum(axis=-1)
    return energy


def unknown_image_energy(interaction: Interaction, cylinder: Cylinder) -> float:
    """A bound on what an anyon's images add at the middle q, where its form is only a guess."""
    return sum((_unknown_energy_of(x, cylinder) for x in interaction.parts if x.is_rough), 0.0)


def _unknown_energy_of(part: Interaction, cylinder: Cylinder) -> float:
    shifts = np.linspace(-0.5, 0.5, 13) * _PAIR_RADIUS
    distances = np.add.outer(_within_reach(part, cylinder.perimeter), shifts)

    def middle(q: Array) -> Array:
        return np.asarray((q / 2) ** 8 * np.exp(4 - q**2))

    found = _short_waves(part, cylinder, middle, distances.ravel(), filtered=False)
    return float(np.abs(found).reshape(distances.shape).max(axis=1).sum())


def _within_reach(interaction: Interaction, perimeter: float) -> Array:
    """The distances of the images that short waves may reach."""
    return perimeter * np.arange(
        1, 1 + math.ceil((interaction.reach + 2 * _PAIR_RADIUS) / perimeter)
    )


def _filter(q: Array, perimeter: float, width: float = 12) -> Array:
    """1 for long waves. It changes a smooth v(r) only at distances far below the perimeter."""
    return np.asarray(scipy.special.erfc(q * perimeter / width - 6) / 2)


def _long_waves(
    function: Form,
    perimeter: float,
    offset: float = 0,
    frequency: float = 0,
    width: float = 12,
    panel: float = math.inf,
) -> Any:
    """The images' sum as the sum over q_y less the integral. The filter makes both finite."""
    last, spacing = 12 * width / perimeter, 2 * math.pi / perimeter
    q, weights = quadrature(last, frequency, min(width / perimeter, panel))

    def filtered(modulus: Array) -> Array:
        return np.asarray(function(modulus) * _filter(modulus, perimeter, width))

    momenta = np.arange(math.ceil(last / spacing))
    lines = filtered(np.hypot(q, spacing * momenta[:, None])) @ (weights * np.cos(q * offset))
    plane = (q * filtered(q) * scipy.special.j0(q * offset)) @ weights / (2 * math.pi)
    return (2 * lines.sum(axis=-1) - lines[..., 0]) / (math.pi * perimeter) - plane


def _short_waves(
    interaction: Interaction,
    cylinder: Cylinder,
    form: Form,
    distances: Array,
    filtered: bool = True,
) -> Array:
    """The energy with one image at each distance: that of the short waves, and of the exchange.

    An exchange turns V(q) into its own Hankel transform. So what V holds at large q, as a high
    pseudopotential does, reaches as far in space.
    """
    bessel, reach = scipy.special.j0, interaction.reach
    q, weights = quadrature(max(reach, _LARGEST_FORM), distances.max() + reach, graded=False)
    direct, far = interaction.projected(q) * weights * q, form(np.array([_LARGEST_FORM]))
    near = q < _LARGEST_FORM
    forms = np.concatenate((form(q[near]), far * np.ones(len(q[~near]))), axis=-1)
    rest = 1 - _filter(q, cylinder.perimeter) if filtered else 1
    swapped = bessel(np.outer(q, q)) @ direct * weights * q
    sign = -1 if cylinder.state.fermionic else 1
    waves = direct * rest * forms + sign * swapped * (forms - far)
    energies = waves @ bessel(np.outer(q, distances))
    return np.asarray((energies + sign * far * interaction.projected(distances)) / (2 * math.pi))
