"""Users' own functions, called as they were written and only where they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.states import checks
from quasihole.tuning import FUNCTION_NOISE, INFRARED

Function = Callable[..., Any]

_CLUSTER = 1 + 1e-3 * np.arange(12)
_SMALL_Q = np.geomspace(0.1, INFRARED, 56)
_LARGE_Q = np.linspace(8, 40, 129)
"""The q at which V(q) may overflow without harm, since the orbitals' form factor hides it."""
LAST_Q = 150.0
"""The largest q that the narrowest cylinder's images need."""
_STEEPEST_TABLE = 1.5
"""−d ln V/d ln q at a table's first point. Keldysh's potential has this at its screening length."""


def evaluated(function: Function, what: str, *arguments: Array) -> Array:
    """A function of arrays or of single numbers, on arrays. It is NaN outside its domain."""

    def one_by_one(*numbers: float) -> complex:
        try:
            value = function(*numbers)
            checks.refuse_units(value, what)
            return complex(value)
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return np.nan

    with np.errstate(all="ignore"):
        try:
            try:  # Copies, since it may change its arguments.
                values = function(*(np.array(each) for each in arguments))
                checks.refuse_units(values, what)
                return np.broadcast_to(np.asarray(values) * 1.0, arguments[0].shape)
            except (ArithmeticError, TypeError, ValueError):
                return np.asarray(np.vectorize(one_by_one, otypes=[complex])(*arguments))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"The {what} fails: {error}. Mend it.") from error


def is_real(values: Array) -> Array:
    """Which values are real and finite."""
    return np.asarray(np.isfinite(values) & (np.imag(values) == 0))


class Unknown(NamedTuple):
    """The long waves at which a user's V(q) had to be guessed."""

    below: float = 0.0
    """The q up to which it was."""
    size: float = 0.0
    """A bound on how far v(r) may be off, at any r."""

    @property
    def remedy(self) -> str:
        """What is missing, and how to give it."""
        return (
            f"V(q) is missing, constant or too noisy from q = 0 to {self.below:.3g}. Extend its "
            f"table to q = {INFRARED**0.5:g}, as np.geomspace does, or continue it by a formula."
        )


@dataclass(frozen=True)
class TrustedPotential:
    """A user's V(q) between two bounds, continued smoothly below them and as a constant above.

    Textbook form factors cancel to rounding noise as q → 0, and overflow at large q. Neither range
    matters to an energy, as long as every integral sees the same smooth function there. A table
    may also end before the long waves do, and what it leaves `unknown` is then an error.
    """

    function: Function
    low: float
    high: float
    fit: Array
    """ln(V(q)/V(low)) = fit · (ln x, x − 1, x² − 1) below `low`, for x = q/low."""
    unknown: Unknown = field(default_factory=Unknown)

    @staticmethod
    def of(given: Function) -> "TrustedPotential":
        """Wrap a user's V(q), after finding the range of q in which it can be trusted."""
        function = _within_table(given)
        # An overflow lasts, and a pole does not.
        finite = is_real(_values(function, _LARGE_Q)) | is_real(_values(function, _LARGE_Q + 1e-3))
        high = LAST_Q if finite.all() else _LARGE_Q[max(int(np.argmin(finite)) - 1, 0)]
        if not finite.all():
            ends = np.abs(_checked(function, np.array([1, high])))
            if ends[1] * np.exp(-(high**2) / 2) > FUNCTION_NOISE * ends[0]:
                raise InputError("The interaction V(q) grows too fast at large q. Cut it off.")
        elif not is_real(_values(function, np.linspace(_LARGE_Q[-1], LAST_Q, 111) + 1e-3)).all():
            high = _LARGE_Q[-1]
        low = _lowest_quiet(function)
        is_missing = not is_real(_values(function, np.array([low / 2]))).all() and low > INFRARED
        x = np.linspace(1, 3, 40)
        values = _checked(function, low * x)
        fit = np.zeros(3)
        if np.all(values * np.sign(values[0]) > 0):
            logs, terms = np.log(values / values[0]), _terms(x)
            fit = np.linalg.lstsq(terms, logs)[0]
            if is_missing and not -1 <= fit[0] <= 0:  # The power of q is Coulomb's, or screened.
                power = np.clip(fit[0], -1, 0)
                fit = np.append(power, np.linalg.lstsq(terms[:, 1:], logs - power * terms[:, 0])[0])
        trusted = TrustedPotential(function, low, float(high), fit)
        return replace(trusted, unknown=trusted._unknown(is_missing))

    def __call__(self, q: Array) -> Array:
        values = _checked(self.function, np.clip(q, self.low, self.high))
        return np.asarray(values * np.exp(_terms(np.minimum(q / self.low, 1)) @ self.fit))

    def _unknown(self, is_missing: bool) -> Unknown:
        """The continuation's distance from whatever the function shows, or from any screening."""
        edge = self.low if is_missing else _end_of_constant(self.function)
        q = (edge or self.low) * np.geomspace(1, 1e-4, 81)
        if edge:
            value, further = self(edge * np.array([1.001, 1.002]))
            power = (1 - further / value) * 1e3 if value else 0.0
            if power > _STEEPEST_TABLE:
                raise InputError(f"The interaction still rises steeply. {Unknown(edge).remedy}")
            # Below the edge, gates may screen it at once, or nothing may.
            guesses = value * np.array([np.ones_like(q), 1 + power * (edge / q - 1)])
            misses = np.abs(self(q) - guesses).max(axis=0)
        else:
            noise = np.maximum.accumulate([_noise(self.function, x) for x in q])
            with np.errstate(invalid="ignore"):
                misses = np.abs(self(q) - _values(self.function, q)) - 100 * noise * np.abs(self(q))
            misses = np.where(noise < 1e-3, np.maximum(misses, 0), 0)
            # Where noise hides the function, the last miss of q V(q) may go on.
            misses = np.maximum.accumulate(misses * q) / q
        return Unknown(float(q[0]), float(-np.trapezoid(misses * q, q) / (2 * np.pi)))


def _within_table(function: Function) -> Function:
    """The function, but NaN where one of SciPy's interpolators would extrapolate its table."""
    if not type(function).__module__.startswith("scipy."):
        return function
    knots = getattr(function, "get_knots", lambda: getattr(function, "t", None))()
    points = np.ravel(getattr(function, "x", [0, np.inf] if knots is None else knots))
    first, last = points.min(), points.max()
    return lambda q: np.where((first <= q) & (q <= last), function(np.clip(q, first, last)), np.nan)


def _lowest_quiet(function: Function) -> float:
    """The least q down to which the function is defined and free of rounding noise."""
    usual = np.median([_noise(function, q) for q in np.linspace(0.5, 1.5, 7)])
    low, noisy = _SMALL_Q[0], 0
    for q in _SMALL_Q:
        # Rounding only grows as q falls. A kink or a step shows at one place.
        noisy = 0 if _noise(function, q) <= max(FUNCTION_NOISE, 100 * usual) else noisy + 1
        low = low if noisy else q
        if noisy == 3:
            break
    return float(low)


def _end_of_constant(function: Function) -> float:
    """The small q up to which the function is exactly constant, as np.interp is outside a table."""
    q = np.geomspace(INFRARED**0.5, _SMALL_Q[0] * 1.1, 1000)
    values = _values(function, q)
    first_change = int(np.argmax(values != values[0]))
    is_quiet = first_change > 1 and _noise(function, q[first_change]) < 1e-3
    return float(q[first_change]) if is_quiet else 0.0


def _terms(x: Array) -> Array:
    return np.stack((np.log(x), x - 1, x**2 - 1), axis=-1)


def _values(function: Function, q: Array) -> Array:
    return evaluated(function, "interaction V(q)", q)


def _checked(function: Function, q: Array) -> Array:
    values = _values(function, q)
    if (bad := ~is_real(values)).any():
        raise InputError(
            f"The interaction V(q) gives {np.real_if_close(values[bad][0])} at "
            f"q = {q[bad][0]:.3g}. Make it real and finite for every q > 0. A table must reach "
            f"from q = {INFRARED**0.5:g} to {_LARGE_Q[0]:g}, or nearly."
        )
    return np.asarray(np.real(values), float)


def _noise(function: Function, q: float) -> float:
    """The relative rounding noise near q. A sixth difference removes all that is smooth."""
    values = _values(function, q * _CLUSTER)
    if not is_real(values).all():
        return np.inf
    return float(np.abs(np.diff(values, 6)).max() / 64 / (np.abs(values).max() or 1))
