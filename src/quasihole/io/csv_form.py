"""A record as one long table: a row for each entry, with a column for each axis."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from quasihole.io.record import COMPLEX_AXIS, ERROR_SUFFIX, Record, Variable

CSV_START = "quantity"
_COLUMNS = (CSV_START, "value", "error", "units", "text")
_ATTRIBUTE, _LAYOUT = "attribute", "layout"
"""The last rows hold what it takes to load the table again."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def to_csv(record: Record) -> str:
    """The file's content."""
    axes = list(dict.fromkeys(axis for x in record.variables.values() for axis in x.axes))
    stream = io.StringIO()
    writer = csv.DictWriter(stream, [_COLUMNS[0], *axes, *_COLUMNS[1:]], lineterminator="\n")
    writer.writeheader()
    for name in record.variables:
        writer.writerows(_rows(record, name))
    notes: list[tuple[str, Any]] = [
        (_ATTRIBUTE, [k, np.asarray(v).item()]) for k, v in record.attributes.items()
    ]
    for name, (its_axes, values, labels) in record.variables.items():
        notes.append((_LAYOUT, [name, its_axes, values.shape, values.dtype.kind, labels]))
    writer.writerows({CSV_START: kind, "text": json.dumps(note)} for kind, note in notes)
    return stream.getvalue()


def _rows(record: Record, name: str) -> Iterator[dict[str, Any]]:
    axes, values, labels = record.variables[name]
    errors = record.errors(name) if name + ERROR_SUFFIX in record.variables else None
    ticks = [_ticks(record, axis, size) for axis, size in zip(axes, values.shape, strict=True)]
    column = "text" if values.dtype.kind in "UO" else "value"
    for index, value in np.ndenumerate(values):
        yield {
            CSV_START: name,
            **{axis: marks[n] for axis, marks, n in zip(axes, ticks, index, strict=True)},
            column: _as_text(int(value) if values.dtype == bool else value),
            "error": "" if errors is None else errors[index],
            "units": _as_text(labels.get("units", "")),
        }


def _ticks(record: Record, axis: str, size: int) -> list[Any]:
    if axis in record.variables and record.variables[axis].axes == (axis,):
        return [_as_text(each) for each in record.variables[axis].values.tolist()]
    return ["re", "im"] if axis == COMPLEX_AXIS else list(range(size))


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def from_csv(text: str) -> Record:
    """The inverse of `to_csv`."""
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    entries: dict[str, list[str]] = {}
    for row in csv.DictReader(io.StringIO(text)):
        entry = row["value"] or row["text"].removeprefix("'")
        entries.setdefault(row[CSV_START], []).append(entry)
    variables = {}
    for name, axes, shape, kind, labels in map(json.loads, entries.pop(_LAYOUT)):
        values = np.array(entries.pop(name, []), str if kind in "UO" else float).reshape(shape)
        values = values.astype({"i": int, "b": bool}.get(kind, values.dtype))
        variables[name] = Variable(tuple(axes), values, labels)
    attributes = dict(map(json.loads, entries.pop(_ATTRIBUTE)))
    if set(entries) - {""}:
        raise ValueError("the last rows are missing")
    return Record(variables, attributes)
