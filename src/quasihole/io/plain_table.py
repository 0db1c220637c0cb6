"""One quantity of a result as a plain table, for a spreadsheet, gnuplot or `numpy.loadtxt`."""

import csv
import io
from typing import Any

import numpy as np

from quasihole.errors import unknown
from quasihole.io.csv_form import as_text
from quasihole.io.record import COMPLEX_AXIS, ERROR_SUFFIX, ERRORS_SUFFIX, Record


def to_plain_table(record: Record, quantity: str, commas: bool) -> str:
    """A row for each entry: what labels it, its value, and its error if it has one.

    Without `commas`, tabs part the columns and the header is a comment.
    """
    variables = record.variables
    names = {x.lower(): x for x in variables if not x.endswith((ERROR_SUFFIX, ERRORS_SUFFIX))}
    name = names.get(str(quantity).strip().lower().replace("-", "_").replace(" ", "_"))
    if name is None:
        raise unknown("quantity", quantity, names.values())
    columns = _columns(record, name)
    stream = io.StringIO()
    stream.write("" if commas else "# ")
    writer = csv.writer(stream, delimiter="," if commas else "\t", lineterminator="\n")
    writer.writerow(map(as_text, columns))
    cells = [map(as_text, np.ravel(column).tolist()) for column in columns.values()]
    writer.writerows(zip(*cells, strict=True))
    return stream.getvalue()


def _columns(record: Record, name: str) -> dict[str, Any]:
    """Each heading, with an array that has one entry for each row."""
    axes, values, _ = record.variables[name]
    is_complex, parts, shape = COMPLEX_AXIS in axes, {name: values}, values.shape
    if is_complex:
        parts, shape = {f"{name}_real": values[..., 0], f"{name}_imag": values[..., 1]}, shape[:-1]
    columns: dict[str, Any] = {}
    for axis, index in zip(axes, np.indices(shape), strict=False):
        columns |= {label: x[index] for label, x in _labels(record, axis).items()} or {axis: index}
    columns = {label: x for label, x in columns.items() if label != name} | parts
    if name + ERROR_SUFFIX in record.variables:
        columns["error"] = record.errors(name)[..., 0] if is_complex else record.errors(name)
    return columns


def _labels(record: Record, axis: str) -> dict[str, Any]:
    """An axis's coordinate, or else the exact fields along it, such as a level's channel."""
    along = {
        name: x.values
        for name, x in record.variables.items()
        if x.axes == (axis,)
        and name + ERROR_SUFFIX not in record.variables
        and not name.endswith((ERROR_SUFFIX, ERRORS_SUFFIX))
    }
    return {axis: along[axis]} if axis in along else along
