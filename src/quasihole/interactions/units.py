"""The magnetic length and the unit of energy in a laboratory, and what follows from them."""

import math
from typing import Any

from quasihole.errors import InputError
from quasihole.runtime.imports import scipy
from quasihole.runtime.text import number_before, real_in
from quasihole.states import checks
from quasihole.states.fillings import filling_in

_VACUUM_PERMITTIVITY, _ELECTRON_MASS = 8.8541878188e-12, 9.1093837139e-31
"""F/m and kg, of CODATA 2022. SciPy's depend on its release, and a stored result must not."""
_DENSITIES = 1e8, 5e13
"""1/cm². Any sample lies between them, and most densities per m² above."""


def checked_laboratory(field: object, dielectric: object) -> tuple[float | None, float | None]:
    """A user's magnetic field in tesla and relative permittivity, as far as they are given."""
    permittivity = None
    if dielectric is not None:
        permittivity = checks.real_number(dielectric, "dielectric constant", 1, 1e5)
        if field is None:
            raise InputError(
                "Laboratory units need the magnetic field too. Give it in tesla, or a density."
            )
    if field is None:
        return None, None
    tesla = number_before("t", str(field)) or field  # Also "9 T" from a package of units.
    return checks.real_number(tesla, "magnetic field in tesla", 1e-3, 1e5), permittivity


def magnetic_length(field: float) -> float:
    """ℓ in metres."""
    return math.sqrt(scipy.constants.hbar / (scipy.constants.e * field))


def coulomb_energy(field: float, dielectric: float) -> float:
    """e²/(εℓ) in joules."""
    scale = 4 * math.pi * _VACUUM_PERMITTIVITY * dielectric * magnetic_length(field)
    return float(scipy.constants.e**2 / scale)


def mixing_at(effective_mass: float, field: float, dielectric: float) -> float:
    """κ, which is e²/(εℓ) over ħω, for a mass in electron masses."""
    frequency = scipy.constants.e * field / (effective_mass * _ELECTRON_MASS)
    return float(coulomb_energy(field, dielectric) / (scipy.constants.hbar * frequency))


def field_at(density: object, total_filling: object) -> float:
    """B = nh/(eν), for n in 1/cm². Holes may have a negative density and filling, or positive."""
    if total_filling is None:
        raise InputError(
            "A density gives the field only with the total filling, which counts the full Landau "
            "levels too. Give that, such as 1/3 or 7/3."
        )
    number = checks.real_number(density, "density per cm²", -math.inf, math.inf)
    if not _DENSITIES[0] <= abs(number) <= _DENSITIES[1]:
        raise InputError(
            f"The density is {number:g} per cm². Give from {_DENSITIES[0]:g} to "
            f"{_DENSITIES[1]:g}. If you meant per m², write {number:g}/m2, or in Python divide "
            "it by 1e4."
        )
    filling, constants = filling_in(total_filling), scipy.constants
    if number * filling < 0:
        raise InputError(
            "The density and the total filling have opposite signs, as electrons and holes do. "
            "Give both the same sign."
        )
    return float(1e4 * number * constants.h / (constants.e * filling))


def in_magnetic_lengths(given: Any, field: float | None) -> Any:
    """An option's value, with each length such as `20nm` or `well:30nm` in it converted."""
    if isinstance(given, list):
        return [in_magnetic_lengths(each, field) for each in given]
    kind, colon, text = str(given).rpartition(":")
    words = text.split(",") if colon else [text]
    nanometres = [number_before("nm", word) for word in words]
    if kind.strip().lower() not in ("", "screened", "well") or set(nanometres) == {None}:
        return given
    numbers = [real_in(word) if x is None else x for word, x in zip(words, nanometres, strict=True)]
    if None in numbers:
        return given
    if any(x is None and n != math.inf for x, n in zip(nanometres, numbers, strict=True)):
        bare = [f"{x:g}" for x in numbers]
        raise InputError(
            f"Only some lengths of '{given}' are in nanometres. Write {kind}:"
            f"{'nm,'.join(bare)}nm for nanometres, or {kind}:{','.join(bare)} for magnetic "
            "lengths."
        )
    if not field:
        raise checks.needs_field(given)
    lengths = [(x or 0) / (1e9 * magnetic_length(field)) for x in numbers]
    return f"{kind}:{','.join(f'{x:.15g}' for x in lengths)}" if colon else lengths[0]
