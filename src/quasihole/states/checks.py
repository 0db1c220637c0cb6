"""The stated limits of size, and checks of users' numbers and names against them."""

import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from quasihole.errors import InputError

PERIMETERS = (1.0, 60.0)
LEVELS = (2, 32)
TOLERANCES = (1e-9, 1e3)
ELECTRONS = (1, 5000)
MAX_JASTROW_POWER = 7
MAX_QUASIHOLES = 64
MAX_TREES = 64
MAX_COORDINATE = 1e9
MAX_SPAN = 2000.0
"""The distance along the axis from the first quasihole to the last."""

Position = complex | float | Sequence[float]
"""x + iy, or the pair (x, y)."""

_OWN_UNITS = ("", "1", "dimensionless", "magnetic length", "1/(magnetic length)", "e^2/(epsilon l)")
"""What xarray finds in our own files, and what packages call no unit."""
_GREEK = {"σ": "sigma", "ψ": "psi", "ε": "epsilon", "φ": "phi"}


def plain_name(name: object) -> str:
    """A name without its letter case, Greek letters, subscripts, spaces or dashes."""
    text = unicodedata.normalize("NFKC", str(name)).lower()
    return re.sub(r"[\s_\-–—]", "", "".join(_GREEK.get(letter, letter) for letter in text))


def refuse_units(value: Any, what: str) -> None:
    """Refuse a number or an array that pint, unyt, astropy, xarray or the like has given a unit."""
    if type(value).__module__.startswith("quasihole.") or hasattr(value, "iloc"):
        return  # A table of pandas would answer with its column of that name.
    unit = getattr(value, "units", None)
    unit = getattr(value, "unit", None) if unit is None else unit
    if unit is not None and str(unit) not in _OWN_UNITS:
        raise InputError(
            f"The {what} has the unit {unit}. Give a plain number: lengths in magnetic lengths, of "
            "25.66 nm/√(B in tesla) each, energies in e²/(εℓ), and the field in tesla."
        )


def _scalar(value: Any, what: str) -> Any:
    """The number in a 0-d array, of NumPy or of xarray."""
    refuse_units(value, what)
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def real_number(value: object, what: str, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    number = _scalar(value, what)
    if not _is_within(number, low, high):
        raise InputError(f"The {what} is {number!r}. Give a number from {low:g} to {high:g}.")
    return float(number)


def length(value: object, what: str, low: float, high: float) -> float:
    """`value` as a float, if it is a number of magnetic lengths from `low` to `high`."""
    if isinstance(value, str) and value.strip().lower().endswith("nm"):
        raise needs_field(value)
    number = _scalar(value, what)
    if not _is_within(number, low, high):
        shown = f"{number:.6g}" if isinstance(number, float) else repr(number)
        raise InputError(f"The {what} is {shown}. Give from {low:g} to {high:g} magnetic lengths.")
    return float(number)


def needs_field(written: str) -> InputError:
    """The error for a length in nanometres, where the magnetic field is not known."""
    return InputError(
        f"The length in '{written}' is in nanometres, which takes the magnetic field. Give "
        "--field, or field in a study or in quasihole.interaction. Elsewhere in Python give "
        "magnetic lengths, of 25.66 nm/√(B in tesla) each."
    )


def whole_number(value: object, what: str, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    number = _scalar(value, what)
    if not _is_within(number, low, high) or number != int(number):
        raise InputError(f"The {what} is {number!r}. Give a whole number from {low} to {high}.")
    return int(number)


def orbital(value: object, orbitals: int | None) -> int:
    """An orbital's number, within a droplet of so many if there is one."""
    number = whole_number(value, "orbital", -(10**9), 10**9)
    if orbitals is not None and not 0 <= number < orbitals:
        raise InputError(
            f"The orbital {number} is outside the droplet. Give one from 0 to {orbitals - 1}."
        )
    return number


def _is_within(number: Any, low: float, high: float) -> bool:
    is_real = isinstance(number, numbers.Real) and not isinstance(number, bool)
    return is_real and bool(low <= number <= high)


def is_several(values: Any) -> bool:
    """Whether this is a collection or a generator, and no string."""
    is_single = isinstance(values, str) or getattr(values, "shape", None) == ()
    return not is_single and hasattr(values, "__iter__")


def listed(values: Any, what: str) -> list[Any]:
    """Any collection or generator, as a list."""
    refuse_units(values, what)
    if not is_several(values):
        raise InputError(f"Expected a list of each {what}, not {values!r}. Write [{values!r}].")
    return list(values)


def point(value: Any, what: str = "position") -> complex:
    """A position as x + iy."""
    value = _scalar(value, what)
    try:
        if isinstance(value, str):
            raise TypeError
        parts = (value.real, value.imag) if isinstance(value, numbers.Complex) else value
        x, y = (_scalar(part, what) for part in parts)
        position = (
            None
            if isinstance(x, complex) or isinstance(y, complex)
            else complex(float(x), float(y))
        )
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {what} {value!r} is no point. Give x + iy or (x, y).") from None
    if position is None:
        raise InputError(
            f"The {what} ({x}, {y}) is complex, and so no pair (x, y). "
            "Give complex points in one flat list, as .ravel() makes it."
        )
    if not all(
        math.isfinite(part) and abs(part) <= MAX_COORDINATE
        for part in (position.real, position.imag)
    ):
        raise InputError(
            f"The {what} {describe(position)} is out of range. "
            f"Give finite coordinates of at most {MAX_COORDINATE:g} magnetic lengths."
        )
    return position


def points(values: Any, what: str = "position") -> list[complex]:
    """A list of positions, each as x + iy."""
    return [point(value, what) for value in listed(values, what)]


def describe(position: complex) -> str:
    """A position as users write it."""
    return f"({position.real:.10g}, {position.imag:.10g})"
