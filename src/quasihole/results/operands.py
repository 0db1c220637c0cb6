"""What measured numbers may be combined with. Neither pandas nor xarray is imported for this."""

import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import ErrorsLost, InputError
from quasihole.states import checks


def _is_of(value: object, module: str, *classes: str) -> bool:
    """Whether a value is of one of some classes. It cannot be, if their module is not loaded."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), x, ()) for x in classes))


def _is_table(value: object) -> bool:
    return _is_of(value, "pandas", "Series", "DataFrame")


def _is_nullable(value: object) -> bool:
    return _is_of(value, "pandas.arrays", "FloatingArray", "IntegerArray", "BooleanArray")


def _is_labelled_array(value: object) -> bool:
    return _is_of(value, "xarray", "DataArray", "Variable")


def unit_refusal() -> ErrorsLost:
    """The error for a measured number that meets another package's unit."""
    return ErrorsLost(
        "A measured number cannot take a unit. Give the unit to its .value and to its .errors, or "
        "use the result's in_units."
    )


def _refuse_unit(operand: Any) -> None:
    try:
        checks.refuse_units(operand, "operand")
    except InputError:
        raise unit_refusal() from None


def unwrapped(operand: Any) -> Any:
    """A table as an array, and an array of objects as nested lists, in which errors are found."""
    if isinstance(operand, list | tuple) and any(map(_is_labelled_array, operand)):
        return list(map(unwrapped, operand))
    if _is_labelled_array(operand):
        _refuse_unit(operand)
        return unwrapped(operand.data)
    if _is_of(operand, "dask.array", "Array"):
        return unwrapped(operand.compute())
    if _is_nullable(operand):
        return operand.to_numpy(float, na_value=np.nan)
    array = operand.to_numpy() if _is_table(operand) else operand
    if isinstance(array, np.ndarray) and array.dtype == object:
        return array.tolist()
    is_exotic = isinstance(array, numbers.Number) and np.asarray(array).dtype == object
    return float(array) if is_exotic else array  # A Fraction or a Decimal.


def check_plain(operand: Any) -> None:
    """Refuse an operand that is more than numbers, since the result would lose the rest."""
    if isinstance(operand, list | tuple):
        for each in operand:
            check_plain(each)
        return
    _refuse_unit(operand)
    is_numeric = isinstance(operand, numbers.Number) or (
        hasattr(operand, "shape") and np.asarray(operand).dtype.kind in "biufc"
    )
    if not is_numeric or np.ma.is_masked(operand):
        raise ErrorsLost(
            f"A measured number cannot be combined with this {type(operand).__name__}. Use plain "
            "numbers, or else its .value and its .errors."
        )


def entries_of(array: Any) -> Array:
    """A plain array as it is, and a measured one as an array of single measured numbers."""
    if isinstance(array, np.ndarray):
        return array
    entries = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        entries[index] = array[index]
    return entries


def like_any_table(result: Any, operands: Sequence[Any]) -> Any:
    """An array that was computed entry by entry, with the labels of a table that it came from."""
    for operand in operands if result.shape else ():
        if _is_table(operand) and operand.shape == result.shape:
            return type(operand)(entries_of(result), *operand.axes)
        # pandas hands over a column of measured numbers as an array of objects.
        if (type(operand) is np.ndarray and operand.dtype == object) or _is_nullable(operand):
            return entries_of(result)
    return result
