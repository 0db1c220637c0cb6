"""A number or an array with its error."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from quasihole.arrays import Array
from quasihole.results.budget import Budget

_PLAIN_DIGITS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Measured(NDArrayOperatorsMixin):
    """A number or an array. `errors` has each entry's error, and `error` bounds them all.

    It formats, indexes and does arithmetic. Errors are not statistical, so they add linearly.
    """

    value: Any
    error: float
    errors: Array = None  # type: ignore[assignment]  # Always an array once constructed.
    budget: Budget = field(default_factory=Budget)
    """What each approximation adds to the error. It survives arithmetic, but not a file."""

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    def __post_init__(self) -> None:
        errors = np.asarray(self.error if self.errors is None else self.errors, float)
        object.__setattr__(self, "errors", np.broadcast_to(errors, np.shape(self.value)))
        object.__setattr__(self, "budget", Budget.of(self.budget))

    @staticmethod
    def by_entry(value: Any, errors: Any, **budget: float) -> "Measured":
        """Values with an error each."""
        array = np.asarray(value)
        bound = float(np.max(errors, initial=0))
        return Measured(
            array.item() if array.ndim == 0 else array, bound, errors, Budget.of(budget)
        )

    def derived(self, value: Any, errors: Any) -> "Measured":
        """Other values, whose errors have the same sources as these, in the same proportions."""
        return _with_sources(value, errors, [(errors, self)])

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Measured":
        return self.derived(np.asarray(self.value)[index], self.errors[index])

    def __iter__(self) -> Iterator["Measured"]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype, copy=copy or None)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        """A function of each entry, with the most that the operands' errors can move it."""
        if method == "reduce" and ufunc is np.add:
            return self.derived(*(ufunc.reduce(x, **options) for x in (self.value, self.errors)))
        values = [x.value if isinstance(x, Measured) else x for x in operands]
        # As with a float, a += b makes a new one.
        if isinstance(options.get("out", [None])[0], Measured):
            del options["out"]
        if method != "__call__" or ufunc.signature or ufunc.nout > 1 or options:
            return getattr(ufunc, method)(*values, **options)
        result = np.asarray(ufunc(*values))
        if result.dtype == bool:
            return result[()]

        def largest_move(choices: Iterable[list[Any]]) -> Any:
            with np.errstate(all="ignore"):
                moves = [np.abs(ufunc(*x) - result) for x in itertools.product(*choices)]
            return np.fmax.reduce(moves)

        errors = largest_move(map(_extremes, operands))
        shares = [
            (
                largest_move(
                    _extremes(x) if x is one else [x] for x in _others_exact(operands, one)
                ),
                one,
            )
            for one in operands
            if isinstance(one, Measured)
        ]
        if ufunc is np.divide and isinstance(divisor := operands[1], Measured):
            errors = np.where(np.abs(divisor.value) > divisor.errors, errors, np.inf)
        return _with_sources(result, errors, shares)

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value) == 0:
            return _formatted(self.value, self.error, spec)
        places = np.arange(self.errors.size).reshape(self.errors.shape)
        values, errors = np.ravel(self.value), self.errors.ravel()
        formatter: Any = {"int": lambda n: _formatted(values[n], float(errors[n]), spec)}
        return np.array2string(places, separator=", ", formatter=formatter)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"Measured({self})"


def _with_sources(value: Any, errors: Any, shares: Iterable[tuple[Any, Measured]]) -> Measured:
    """Values with errors, of which each share comes from one measured number."""
    factors = [(float(np.max(share, initial=0)) / (x.error or 1), x.budget) for share, x in shares]
    return Measured.by_entry(value, errors, **Budget.combined(factors))


def _others_exact(operands: Iterable[Any], kept: Measured) -> list[Any]:
    return [x.value if isinstance(x, Measured) and x is not kept else x for x in operands]


def _extremes(operand: Any) -> list[Any]:
    if not isinstance(operand, Measured):
        return [operand]
    value = np.asarray(operand.value)
    turns = np.exp(2j * np.pi * np.arange(8) / 8) if np.iscomplexobj(value) else np.array([1, -1])
    direction = np.where(value == 0, 1, np.sign(value))
    return [value + turn * direction * operand.errors for turn in turns]


def _formatted(value: Any, error: float, spec: str) -> str:
    layout, number = re.fullmatch(r"(.?[<>^]\d*|[1-9]\d*|)(.*)", spec).groups()  # type: ignore[union-attr]
    if not number:
        return format(with_error(value, error), layout)
    shown = format(error, number.lstrip("+ "))
    shown = shown if re.search("[1-9]", shown) or not error else f"{error:.1e}"
    return format(f"{format(value, number)} ± {shown}", layout)


def digits(value: Any, error: float) -> str:
    """A value down to the second digit of its error."""
    if not (0 < error < math.inf and np.isfinite(value)):
        return f"{value:z.{_PLAIN_DIGITS}g}".replace("j", "i")
    size = max(abs(value), error)
    last = math.floor(math.log10(float(f"{max(error, 1e-14 * size):.1e}"))) - 1
    parts = [round(float(part), -last) for part in (np.real(value), np.imag(value))]
    rounded = complex(*parts) if parts[1] else parts[0]
    if not rounded and last < -6:
        return "0"
    if 1e-5 <= size < 1e7:
        return f"{rounded:z.{max(-last, 0)}f}".replace("j", "i")
    return f"{rounded:z.{max(math.floor(math.log10(size)) - last, 0)}e}".replace("j", "i")


def with_error(value: Any, error: float) -> str:
    """A value and its error, each with the digits that mean something."""
    shown = digits(error, error) if 1e-4 <= error < 1e7 else f"{error:.1e}"
    return f"{digits(value, error)} ± {shown if error else 0}"
