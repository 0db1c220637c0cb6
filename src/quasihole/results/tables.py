"""Results as tables of text. Large arrays are left to figures and files."""

import html
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.results.captions import caption, joined
from quasihole.results.digits import digits, with_error
from quasihole.results.laboratory import Laboratory
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, Meaning

_MOST_ROWS, _MOST_COLUMNS = 45, 4
_LEADING = {"basis_state": 12, "schmidt_state": 8}
"""Long axes whose largest few entries are worth a table."""
_WHOLE = {"entry", "fusion", "recoupling", "eigenvalue"}
"""Axes that are lists of facts, not samples of a curve."""
_SUMMARIZED_AXES = {"x", "y", "r", "k", "orbital"}
_HIDDEN_AXES = {"moment", "quasihole", "offset", "row", "channel"}
_UNITS = {LENGTH: "ℓ", f"1/({LENGTH})": "1/ℓ", ENERGY: "e²/εℓ", "pi": "π", "2 pi/L": "2π/L"}
_NOISE = 1e-8
"""The share of an exact array's largest entry below which a number is shown as 0."""


class Table(NamedTuple):
    """A table of text. If it has no headers, its last column is prose."""

    title: str
    headers: list[str]
    rows: list[list[str]]


def with_units(name: str, units: str) -> str:
    """A field's name in words, and its units."""
    words = name.removesuffix("_kelvin").removesuffix("_nm").replace("_", " ")
    return words if units == "1" else f"{words} ({_UNITS.get(units, units)})"


def tables_of(
    quantities: Iterable[tuple[str, Any, Meaning]], laboratory: Laboratory
) -> list[Table]:
    """One table of the single numbers, one for each matrix, and one for each short axis."""
    fields = {name: (field, meaning) for name, field, meaning in quantities}
    has_trees = "trees" in fields and fields["trees"][1].axes == ("row", "label")
    trees = [",".join(tree) for tree in fields["trees"][0]] if has_trees else []
    entry_names: dict[str, Any] = {"row": trees, "channel": fields.get("channel", [None])[0]}
    scalars, matrices = [], []
    by_axis: dict[str, dict[str, Any]] = {}
    for name, field, meaning in _converted(fields, laboratory):
        shape = np.shape(field)
        label, axes = with_units(meaning.heading or name, meaning.units), meaning.axes[: len(shape)]
        if not axes:
            repeats = meaning.description == name.replace("_", " ")
            if isinstance(field, str) and " " in field:
                scalars.append([label, "", field])
            else:
                text = str(field) if isinstance(field, Measured) else _exact(field)
                scalars.append([label, text, "" if repeats else meaning.description])
        elif _SUMMARIZED_AXES.intersection((axes[0], axes[-1])):
            if isinstance(field, Measured) and field.value.size:
                least, most = (x.reduce(field.value, axis=None) for x in (np.fmin, np.fmax))
                extremes = f"{digits(least, field.error)} to {with_error(most, field.error)}"
                scalars.append([label, extremes, f"{field.value.size} values: see --plot or --out"])
        elif axes == ("row", "column"):
            matrices.append(_matrix_table(label, field, trees))
        elif axes[0] not in _HIDDEN_AXES and "column" not in axes and math.prod(shape):
            columns = by_axis.setdefault(axes[0], {})
            array = field[:, 0] if "offset" in axes else field
            if np.ndim(array) == 1 or "electron" in axes:
                columns[label] = array
            else:
                count = np.shape(array)[1]
                for n, entry in enumerate(entry_names.get(axes[-1], range(1, count + 1))):
                    heading = f"{name} {entry}" if count > 1 else name
                    columns[with_units(heading, meaning.units)] = array[:, n]
    tables = [Table("", [], scalars)] if scalars else []
    return tables + matrices + [_column_table(axis, columns) for axis, columns in by_axis.items()]


def _converted(
    fields: dict[str, tuple[Any, Meaning]], laboratory: Laboratory
) -> Iterator[tuple[str, Any, Meaning]]:
    """Each quantity, followed by itself in laboratory units."""
    for name, (field, meaning) in fields.items():
        yield name, field, meaning
        for units, factor in laboratory.conversions(meaning.units).items():
            yield name, factor * field, replace(meaning, description="", units=units)


def _exact(value: Any, noise: float = 0) -> str:
    if isinstance(value, list):
        return joined(value)
    if not isinstance(value, float | complex):
        return str(value)
    real, imaginary = (part * (abs(part) > noise) for part in (value.real, value.imag))
    return f"{complex(real, imaginary) if imaginary else real:z.6g}".replace("j", "i")


def _cells(column: Any) -> list[str]:
    if isinstance(column, Measured):
        return [str(entry) for entry in column]
    noise = (
        _NOISE * np.abs(column[np.isfinite(column)]).max(initial=0)
        if column.dtype.kind in "fc"
        else 0
    )
    return [_exact(entry, noise) for entry in column.tolist()]


def _matrix_table(label: str, matrix: Any, trees: list[str]) -> Table:
    rows = [[f"{n + 1} {tree}", *_cells(matrix[n])[:_MOST_COLUMNS]] for n, tree in enumerate(trees)]
    title = f"{label} (first {_MOST_COLUMNS} columns)" if len(trees) > _MOST_COLUMNS else label
    return Table(title, ["tree", *map(str, range(1, len(rows[0])))], rows)


def _column_table(axis: str, columns: dict[str, Any]) -> Table:
    count = len(next(iter(columns.values())))
    order: Array = np.arange(count)[:: 1 if axis in _WHOLE else math.ceil(count / _MOST_ROWS)]
    if axis in _LEADING:
        sizes = next(x for x in map(np.asarray, columns.values()) if x.dtype.kind in "fc")
        order = np.argsort(-np.abs(sizes), kind="stable")[: _LEADING[axis]]
    cells = [_cells(column[order]) for column in columns.values()]
    title = f"{len(order)} of {count} rows; --json and --out have all" if len(order) < count else ""
    return Table(title, list(columns), [list(row) for row in zip(*cells, strict=True)])


def as_html(inputs: dict[str, Any], tables: list[Table], notes: Iterable[str]) -> str:
    """A result's tables as HTML, for a notebook. Nothing in them is read as markup."""

    def element(tag: str, text: str, style: str = "") -> str:
        escaped = html.escape(text).replace("\n", "<br>")
        return f'<{tag} style="text-align: left{style}">{escaped}</{tag}>'

    system, details = caption(inputs, typeset=True)
    parts = [element("p", "; ".join(system + details), "; font-weight: bold")]
    for title, headers, rows in tables:
        lines = [
            [element("th", x) for x in headers],
            *([element("td", x) for x in row] for row in rows),
        ]
        body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines if line)
        parts.append(f"<table>{element('caption', title) if title else ''}{body}</table>")
    parts += [element("p", f"Warning: {note}") for note in notes]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
