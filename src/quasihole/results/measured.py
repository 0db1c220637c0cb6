"""A number or an array with its error."""

import functools
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from quasihole.arrays import Array
from quasihole.errors import ErrorsLost
from quasihole.results.budget import Budget
from quasihole.results.conversions import check_conversion, check_unit_lookup
from quasihole.results.digits import formatted
from quasihole.results.operands import check_plain, entries_of, like_any_table, unwrapped
from quasihole.results.propagation import RULES, WITHOUT_ERRORS, entrywise
from quasihole.states import checks


@dataclass(frozen=True, eq=False, repr=False)
class Measured(NDArrayOperatorsMixin):
    """A number or an array with its error. It formats, indexes and does arithmetic.

    Errors are bounds and not statistical, so they add linearly. A NumPy function of a measured
    number either carries them along or refuses. ``np.asarray`` and ``float`` give the value alone,
    and so do pandas and Matplotlib, which convert with those. Writing the value alone to a file,
    as xarray's ``to_netcdf`` would, is refused.
    A comparison with plain numbers is made entry by entry, on the values. Two measured numbers are
    equal only if they are the same object.

    Parameters
    ----------
    value : float, complex or numpy.ndarray
        The best estimate.
    error : float
        A bound on the error of every entry.
    errors : numpy.ndarray, optional
        The error of each entry. By default, that bound.
    budget : Budget, optional
        What each approximation adds to the error.

    Examples
    --------
    >>> import numpy as np, quasihole as qh
    >>> print(2 * np.mean(qh.Measured(np.array([1.0, 2.0]), 0.01)))
    3.000 ± 0.020
    """

    value: Any
    error: float
    errors: Array = None  # type: ignore[assignment]  # Always an array once constructed.
    budget: Budget = field(default_factory=Budget)
    """What each approximation adds to the error. It survives arithmetic, but not a file."""

    __hash__ = object.__hash__
    __pandas_priority__ = 1500  # Above pandas' nullable arrays, which cannot hold a result.

    if not TYPE_CHECKING:  # A type checker would take any name for an attribute.

        def __getattr__(self, name):
            if name == "unit":
                check_unit_lookup()
            raise AttributeError(f"A measured number has no '{name}'. Its .value may have.")

    def __eq__(self, other: Any) -> Any:
        return np.equal(self, other) if _is_plain_number(other) else self is other

    def __ne__(self, other: Any) -> Any:
        return np.not_equal(self, other) if _is_plain_number(other) else self is not other

    def __post_init__(self) -> None:
        errors = np.asarray(self.error if self.errors is None else self.errors, float)
        for part in (self.value, self.error):
            checks.refuse_units(part, "measured number")
        object.__setattr__(self, "errors", np.broadcast_to(errors, np.shape(self.value)))
        object.__setattr__(self, "budget", Budget.of(self.budget))

    @staticmethod
    def by_entry(value: Any, errors: Any, **budget: float) -> "Measured":
        """Make a measured array whose entries each have their own error.

        Parameters
        ----------
        value, errors : array_like
            Of one shape.
        **budget : float
            What each source adds to the largest error, if that is known.

        Returns
        -------
        Measured
            Its `error` is the largest of the `errors`.

        Examples
        --------
        >>> import quasihole as qh
        >>> qh.Measured.by_entry([1.0, 2.0], [0.1, 0.3]).error
        0.3
        """
        checks.refuse_units(value, "measured number")
        array = np.asarray(value)
        bound = float(np.max(errors, initial=0))
        return Measured(
            array.item() if array.ndim == 0 else array, bound, errors, Budget.of(budget)
        )

    def derived(self, value: Any, errors: Any) -> "Measured":
        """Make other values whose errors have the same sources as these, in the same proportions.

        Parameters
        ----------
        value, errors : array_like
            The new values, and the error of each.

        Returns
        -------
        Measured
            With a budget that `converge` can read.

        Examples
        --------
        >>> import quasihole as qh
        >>> print(qh.Measured(1.0, 0.1).derived(2.0, 0.2))
        2.00 ± 0.20
        """
        return _with_sources(value, errors, [(errors, self)])

    @property
    def real(self) -> "Measured":
        """The real part, with the whole error."""
        return self.derived(np.real(self.value), self.errors)

    @property
    def imag(self) -> "Measured":
        """The imaginary part, with the whole error."""
        return self.derived(np.imag(self.value), self.errors)

    @property
    def T(self) -> "Measured":
        """The transpose."""
        return self.derived(np.transpose(self.value), self.errors.T)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the value."""
        return self.errors.shape

    @property
    def ndim(self) -> int:
        """The number of the value's axes."""
        return self.errors.ndim

    @property
    def size(self) -> int:
        """The number of entries."""
        return self.errors.size

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the value's entries."""
        return np.asarray(self.value).dtype

    def __round__(self, digits: int = 0) -> "Measured":
        """The rounded value, whose error has grown by the rounding."""
        return cast(Measured, np.round(self, digits))

    def __float__(self) -> float:
        check_conversion()
        return float(self.value)

    def __int__(self) -> int:
        check_conversion()
        return int(self.value)

    __trunc__ = __int__

    def __complex__(self) -> complex:
        check_conversion()
        return complex(float(self.real), float(self.imag))

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Measured":
        return self.derived(np.asarray(self.value)[index], self.errors[index])

    def __iter__(self) -> Iterator["Measured"]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        check_conversion()
        return np.array(self.value, dtype, copy=copy or None)

    def to_numpy(self) -> Array:
        """Drop the errors. This is how Matplotlib asks for the values.

        Returns
        -------
        numpy.ndarray
            The value alone.

        Examples
        --------
        >>> import quasihole as qh
        >>> qh.Measured(1.5, 0.1).to_numpy()
        array(1.5)
        """
        check_conversion()
        return np.asarray(self.value)

    def view(self) -> Array:
        """Give the entries as an array of objects, which is how a DataFrame holds them.

        Returns
        -------
        numpy.ndarray
            Each entry is a single measured number.

        Examples
        --------
        >>> import quasihole as qh
        >>> qh.Measured([1.0, 2.0], 0.1).view()[1]
        Measured(2.00 ± 0.10)
        """
        return entries_of(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        # As with a float, a += b makes a new one.
        if isinstance(options.get("out", [None])[0], Measured):
            del options["out"]
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        given, operands = operands, tuple(map(unwrapped, operands))
        if function := _UFUNC_METHODS.get(name):
            defaults = {} if name == "matmul" else {"axis": 0}
            return self.__array_function__(function, (), operands, defaults | options)
        if method != "__call__" or ufunc.signature or ufunc.nout > 1 or options:
            raise _refusal(name, options)
        check_plain(operands)
        result = np.asarray(ufunc(*map(_value_of, operands)))
        if result.dtype == bool:
            return like_any_table(result[()], given)
        return like_any_table(
            _propagated(result, functools.partial(entrywise, ufunc), operands), given
        )

    def __array_function__(
        self, function: Any, types: Any, arguments: Sequence[Any], options: dict[str, Any]
    ) -> Any:
        arguments = list(map(unwrapped, arguments))
        if function in WITHOUT_ERRORS:
            return function(
                *map(_value_of, arguments), **{k: _value_of(x) for k, x in options.items()}
            )
        rule, values = RULES.get(function), list(map(_value_of, arguments))
        others = [x for n, x in enumerate(arguments) if rule and n not in rule.data]
        if (
            rule is None
            or len(arguments) <= max(rule.data)
            or _measured_in([*others, *options.values()])
            or options.get("out") is not None
            or not rule.holds(*values, **options)
        ):
            raise _refusal(function.__name__, options if rule else {})

        def call(*data: Any) -> Any:
            given = dict(zip(rule.data, data, strict=True))
            return function(*(given.get(n, x) for n, x in enumerate(values)), **options)

        data = [arguments[n] for n in rule.data]
        check_plain(data)
        return _propagated(
            function(*values, **options), functools.partial(rule.errors_of, call), data
        )

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value) == 0:
            return formatted(self.value, self.error, spec)
        places = np.arange(self.errors.size).reshape(self.errors.shape)
        values, errors = np.ravel(self.value), self.errors.ravel()
        formatter: Any = {"int": lambda n: formatted(values[n], float(errors[n]), spec)}
        return np.array2string(places, separator=", ", formatter=formatter)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return f"Measured({self})"


def _with_sources(value: Any, errors: Any, shares: Iterable[tuple[Any, Measured]]) -> Measured:
    """Values with errors, of which each share comes from one measured number."""
    factors = [(float(np.max(share, initial=0)) / (x.error or 1), x.budget) for share, x in shares]
    return Measured.by_entry(value, errors, **Budget.combined(factors))


_UFUNC_METHODS: dict[str, Any] = {
    "matmul": np.matmul,
    "add.reduce": np.sum,
    "add.accumulate": np.cumsum,
    "maximum.reduce": np.max,
    "minimum.reduce": np.min,
}


def _refusal(name: str, options: Collection[str]) -> ErrorsLost:
    how = f" with the option '{next(iter(options))}'" if options else ""
    return ErrorsLost(
        f"NumPy's {name}{how} cannot carry the errors of a measured number. "
        "Give it that number's .value, and take the errors from its .errors."
    )


def _is_plain_number(other: Any) -> bool:
    """Whether this is a number or an array of numbers, with no errors."""
    if _measured_in([unwrapped(other)]):
        return False
    try:
        return isinstance(other, numbers.Number) or np.asarray(other).dtype.kind in "biufc"
    except ValueError:  # A ragged list.
        return False


def _measured_in(arguments: Iterable[Any]) -> list[Measured]:
    """The measured numbers among some arguments, or in their lists."""
    nested = (_measured_in(x) if isinstance(x, list | tuple) else [x] for x in arguments)
    return [x for some in nested for x in some if isinstance(x, Measured)]


def _value_of(argument: Any) -> Any:
    if isinstance(argument, list | tuple) and _measured_in(argument):
        return list(map(_value_of, argument))
    return argument.value if isinstance(argument, Measured) else argument


def _errors_of(argument: Any, is_counted: bool) -> Any:
    """An argument's errors in its own form, or zeros in that form."""
    if isinstance(argument, list | tuple) and _measured_in(argument):
        return [_errors_of(x, is_counted) for x in argument]
    has_errors = is_counted and isinstance(argument, Measured)
    return argument.errors if has_errors else np.zeros(np.shape(argument))


def _propagated(
    result: Any, errors_of: Callable[[Sequence[Any], Sequence[Any]], Any], data: Sequence[Any]
) -> Measured:
    """A function's result, with the errors of all its data and the share that each one has."""
    values = list(map(_value_of, data))
    # A list of measured numbers has the budget of its largest error.
    sources = {
        place: max(found, key=lambda each: each.error)
        for place, argument in enumerate(data)
        if (found := _measured_in([argument]))
    }

    # What was not measured stays NaN ± NaN.
    lacks_data = any(math.isnan(x.error) for x in sources.values())

    def moved_by(places: Collection[int]) -> Any:
        with np.errstate(invalid="ignore"):  # An infinite error times 0 stays unknown.
            moves = errors_of(values, [_errors_of(x, n in places) for n, x in enumerate(data)])
        is_unknown = np.isnan(moves) & ~(lacks_data & np.isnan(result))
        return np.broadcast_to(np.where(is_unknown, np.inf, moves), np.shape(result))

    errors = moved_by(sources)
    shares = [
        (moved_by([place]) if len(sources) > 1 else errors, x)
        for place, x in sources.items()
        if x.budget
    ]
    return _with_sources(result, errors, shares)
