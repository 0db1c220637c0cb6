"""One quantity of a result as a plain table, for a spreadsheet, gnuplot or `numpy.loadtxt`."""

import csv
import io
import json
from typing import Any

import numpy as np

from quasihole.errors import InputError, unknown
from quasihole.io.csv_form import as_text
from quasihole.io.record import COMPLEX_AXIS, ERROR_SUFFIX, ERRORS_SUFFIX, STUDY, Record, Variable
from quasihole.io.sweep import Sweep
from quasihole.io.sweep_axes import numeric_axis
from quasihole.results.observation import Observation


def to_plain_table(record: Record, quantity: str, commas: bool) -> str:
    """A row for each entry: what labels it, its value, and its error if it has one.

    Without `commas`, tabs part the columns and the header is a comment.
    """
    names = [x for x in record.variables if not x.endswith((ERROR_SUFFIX, ERRORS_SUFFIX))]
    columns = _columns(record, field_called(quantity, names))
    particles = json.loads(record.attributes["inputs"]).get("particles")
    if particles and commas:  # It has no comments.
        columns.setdefault("particles", np.full(np.size(next(iter(columns.values()))), particles))
    stream = io.StringIO()
    stream.write("" if commas else "# ")
    writer = csv.writer(stream, delimiter="," if commas else "\t", lineterminator="\n")
    writer.writerow(map(as_text, columns))
    stream.write(f"# {particles}\n" if particles and not commas else "")
    cells = [map(as_text, np.ravel(column).tolist()) for column in columns.values()]
    writer.writerows(zip(*cells, strict=True))
    return stream.getvalue()


def field_called(quantity: str, names: list[str]) -> str:
    """The field of this name, or else the one that differs from it only in its letter case."""
    asked = str(quantity).strip().replace("-", "_").replace(" ", "_")
    alike = [asked] if asked in names else [x for x in names if x.lower() == asked.lower()]
    if not alike:
        raise unknown("quantity", quantity, names)
    if alike[1:]:
        raise InputError(
            f"The quantity '{quantity}' may be {' or '.join(alike)}. Spell it as that."
        )
    return alike[0]


def _columns(record: Record, name: str) -> dict[str, Any]:
    """Each heading, with an array that has one entry for each row."""
    axes, values, _ = record.variables[name]
    values = values.astype(int) if values.dtype == bool else values  # As loadtxt reads it.
    is_complex, parts, shape = COMPLEX_AXIS in axes, {name: values}, values.shape
    if is_complex:
        parts, shape = {f"{name}_real": values[..., 0], f"{name}_imag": values[..., 1]}, shape[:-1]
    columns: dict[str, Any] = {}
    is_study = record.attributes["kind"] == STUDY
    for axis, index, length in zip(axes, np.indices(shape), shape, strict=False):
        labels = _labels(record, axis)
        if not labels:
            _refuse_if_ambiguous(record, name, axis, length)
            columns[axis] = index
        for label in (x for x in labels if x != name):
            heading, variable = label, record.variables[label]
            if is_study and label == axis:
                heading, variable = numeric_axis(record, axis)
            columns[_heading(heading, variable)] = variable.values[index]
    if name + ERROR_SUFFIX in record.variables:
        errors = record.errors(name)[..., 0] if is_complex else record.errors(name)
        parts["error" + ERROR_SUFFIX if name == "error" else "error"] = errors
    columns |= {_heading(heading, record.variables[name]): x for heading, x in parts.items()}
    for unit, factors in Sweep(record).conversions(name).items() if is_study else ():
        columns |= {f"{heading} ({unit})": factors * x for heading, x in parts.items()}
    return columns


def _heading(heading: str, variable: Variable) -> str:
    units = variable.attributes.get("units", "1")
    return heading if units == "1" else f"{heading} ({units})"


def _labels(record: Record, axis: str) -> list[str]:
    """An axis's coordinate, or else the exact fields along it, such as a level's channel."""
    along = [
        name
        for name, x in record.variables.items()
        if x.axes == (axis,)
        and name + ERROR_SUFFIX not in record.variables
        and not name.endswith((ERROR_SUFFIX, ERRORS_SUFFIX))
    ]
    return [axis] if axis in along else along


def _refuse_if_ambiguous(record: Record, name: str, axis: str, length: int) -> None:
    """Refuse an axis of a user's field that was not declared, and that several could label."""
    fitting = [
        key for key, x in record.variables.items() if x.axes == (key,) and len(x.values) == length
    ]
    is_undeclared = record.attributes["kind"] == Observation.kind and axis.startswith(f"{name}_")
    if is_undeclared and len(fitting) > 1:
        raise InputError(
            f"An axis of '{name}' has {length} entries. Is it {' or '.join(fitting)}? Declare that "
            f'in the measurement: meanings = {{"{name}": quasihole.quantity("…", "{fitting[0]}")}}.'
        )
