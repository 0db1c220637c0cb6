"""Users' own functions, called as they were written and only where they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.tuning import FUNCTION_NOISE, INFRARED

Function = Callable[..., Any]

_CLUSTER = 1 + 1e-3 * np.arange(12)
_SMALL_Q = np.geomspace(0.1, INFRARED, 56)
_LARGE_Q = np.linspace(8, 40, 129)
"""The q at which V(q) may overflow without harm, since the orbitals' form factor hides it."""


def evaluated(function: Function, what: str, *arguments: Array) -> Array:
    """A function of arrays or of single numbers, on arrays. It is NaN outside its domain."""

    def one_by_one(*numbers: float) -> complex:
        try:
            return complex(function(*numbers))
        except (ArithmeticError, ValueError):
            return np.nan

    with np.errstate(all="ignore"):
        try:
            try:  # Copies, since it may change its arguments.
                values = function(*(np.array(each) for each in arguments))
                return np.broadcast_to(np.asarray(values) * 1.0, arguments[0].shape)
            except (ArithmeticError, TypeError, ValueError):
                return np.asarray(np.vectorize(one_by_one, otypes=[complex])(*arguments))
        except (TypeError, ValueError) as error:
            raise InputError(f"The {what} fails: {error}. Mend it.") from error


def is_real(values: Array) -> Array:
    """Which values are real and finite."""
    return np.asarray(np.isfinite(values) & (np.imag(values) == 0))


@dataclass(frozen=True)
class TrustedPotential:
    """A user's V(q) between two bounds, continued smoothly below them and as a constant above.

    Textbook form factors cancel to rounding noise as q → 0, and overflow at large q. Neither range
    matters to an energy, as long as every integral sees the same smooth function there.
    """

    function: Function
    low: float
    high: float
    fit: Array
    """ln(V(q)/V(low)) = fit · (ln x, x − 1, x² − 1) below `low`, for x = q/low."""

    @staticmethod
    def of(function: Function) -> "TrustedPotential":
        """Wrap a user's V(q), after finding the range of q in which it can be trusted."""
        finite = is_real(_values(function, _LARGE_Q))
        high = np.inf if finite.all() else _LARGE_Q[max(int(np.argmin(finite)) - 1, 0)]
        if not finite.all():
            ends = np.abs(_checked(function, np.array([1, high])))
            if ends[1] * np.exp(-(high**2) / 2) > FUNCTION_NOISE * ends[0]:
                raise InputError("The interaction V(q) grows too fast at large q. Cut it off.")
        usual = np.median([_noise(function, q) for q in np.linspace(0.5, 1.5, 7)])
        low, noisy = _SMALL_Q[0], 0
        for q in _SMALL_Q:
            # Rounding only grows as q falls. A kink or a step shows at one place.
            noisy = 0 if _noise(function, q) <= max(FUNCTION_NOISE, 100 * usual) else noisy + 1
            low = low if noisy else q
            if noisy == 3:
                break
        x = np.linspace(1, 3, 40)
        values = _checked(function, low * x)
        fit = np.zeros(3)
        if np.all(values * values[0] > 0):
            fit = np.linalg.lstsq(_terms(x), np.log(values / values[0]))[0]
        return TrustedPotential(function, float(low), float(high), fit)

    def __call__(self, q: Array) -> Array:
        values = _checked(self.function, np.clip(q, self.low, self.high))
        return np.asarray(values * np.exp(_terms(np.minimum(q / self.low, 1)) @ self.fit))


def _terms(x: Array) -> Array:
    return np.stack((np.log(x), x - 1, x**2 - 1), axis=-1)


def _values(function: Function, q: Array) -> Array:
    return evaluated(function, "interaction V(q)", q)


def _checked(function: Function, q: Array) -> Array:
    values = _values(function, q)
    if (bad := ~is_real(values)).any():
        raise InputError(
            f"The interaction V(q) gives {np.real_if_close(values[bad][0])} at "
            f"q = {q[bad][0]:.3g}. Make it real and finite for every q > 0."
        )
    return np.asarray(np.real(values), float)


def _noise(function: Function, q: float) -> float:
    """The relative rounding noise near q. A sixth difference removes all that is smooth."""
    values = _values(function, q * _CLUSTER)
    if not is_real(values).all():
        return np.inf
    return float(np.abs(np.diff(values, 6)).max() / 64 / (np.abs(values).max() or 1))
