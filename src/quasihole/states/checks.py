"""The stated limits of size, and checks of users' numbers and names against them."""

import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from quasihole.errors import InputError

PERIMETERS = (1.0, 60.0)
LEVELS = (2, 24)
ELECTRONS = (1, 5000)
MAX_JASTROW_POWER = 7
MAX_QUASIHOLES = 64
MAX_TREES = 64
MAX_COORDINATE = 1e9
MAX_SPAN = 2000.0
"""The distance along the axis from the first quasihole to the last."""

Position = complex | float | Sequence[float]
"""x + iy, or the pair (x, y)."""

_GREEK = {"σ": "sigma", "ψ": "psi", "ε": "epsilon", "φ": "phi"}


def plain_name(name: object) -> str:
    """A name without its letter case, Greek letters, subscripts, spaces or dashes."""
    text = unicodedata.normalize("NFKC", str(name)).lower()
    return re.sub(r"[\s_\-–—]", "", "".join(_GREEK.get(letter, letter) for letter in text))


def real_number(value: object, what: str, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low <= float(value) <= high
    ):
        raise InputError(f"The {what} is {value!r}. Give a number from {low:g} to {high:g}.")
    return float(value)


def whole_number(value: object, what: str, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(f"The {what} is {value!r}. Give a whole number from {low} to {high}.")
    return int(value)


def point(value: Any, what: str = "position") -> complex:
    """A position as x + iy."""
    try:
        if isinstance(value, str):
            raise TypeError
        x, y = (value.real, value.imag) if isinstance(value, numbers.Complex) else value
        position = complex(float(x), float(y))
    except (TypeError, ValueError):
        raise InputError(f"The {what} {value!r} is no point. Give x + iy or (x, y).") from None
    if not all(
        math.isfinite(part) and abs(part) <= MAX_COORDINATE
        for part in (position.real, position.imag)
    ):
        raise InputError(
            f"The {what} {describe(position)} is out of range. "
            f"Give finite coordinates of at most {MAX_COORDINATE:g}."
        )
    return position


def points(values: Any, what: str = "position") -> list[complex]:
    """A list of positions, each as x + iy."""
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        raise InputError(f"Expected a list of each {what}, not {values!r}. Write [{values!r}].")
    return [point(value, what) for value in values]


def describe(position: complex) -> str:
    """A position as users write it."""
    return f"({position.real:.10g}, {position.imag:.10g})"
