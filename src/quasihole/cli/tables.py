"""Results as readable tables. Large arrays are left to --plot, --json and --out."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from quasihole.arrays import Array
from quasihole.io.record import ERROR_SUFFIX
from quasihole.io.sweep import FIT_SUFFIXES, Sweep
from quasihole.results.measured import Measured
from quasihole.results.result import Result

_Columns = dict[str, tuple[Array, float | None]]
"""header → (entries, their error)."""

_MOST_ROWS, _MOST_COLUMNS = 45, 4
_LEADING = {"basis_state": 12, "schmidt_state": 8}
"""Long axes whose largest few entries are worth a table."""
_SUMMARIZED_AXES = {"x", "y", "r", "k", "orbital"}
_HIDDEN_AXES = {"moment", "quasihole", "offset", "row", "channel"}
_SHOWN_INPUTS = ("electrons", "sector", "at", "tree", "outer", "separation", "word", "interaction")


def number(value: Any, error: float | None = None) -> str:
    """A value, down to the second digit of its error."""
    if not isinstance(value, float | complex):
        return str(value)
    if error and math.isfinite(error) and 1e-13 < error < 10 and abs(value) < 1e6:
        digits = min(1 - math.floor(math.log10(error)), 10)
        return f"{value:z.{digits}f}".replace("j", "i")
    return f"{value:z.6g}".replace("j", "i")


def with_error(value: Any, error: float | None) -> str:
    """A value and its error."""
    return number(value, error) + (f" ± {error:.1e}" if error is not None else "")


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> Table:
    table = Table(
        box=box.SIMPLE_HEAD,
        title=Text(title, "bold"),
        title_justify="left",
        show_header=any(headers),
        show_edge=False,
        min_width=len(title),
    )
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))  # Text, so that nothing from a file is read as markup.
    return table


def print_tables(result: Result | Sweep) -> None:
    """Print a result to standard output."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 160
    inputs = result.inputs
    names = ("command", "state", "filling", "perimeter", "level", *_SHOWN_INPUTS)
    shown = {name: inputs[name] for name in names if inputs.get(name)}
    words = [f"{name} {_joined(value)}" for name, value in shown.items()]
    if words:
        console.print(Text("; ".join(words), "bold"))
    for table in _sweep_tables(result) if isinstance(result, Sweep) else _result_tables(result):
        console.print()
        console.print(table)


def _joined(value: Any) -> str:
    if not isinstance(value, list):
        return number(value)
    return (" " if value and isinstance(value[0], list) else ",").join(map(_joined, value))


def _result_tables(result: Result) -> list[Table]:
    scalars, matrices = [], []
    by_axis: dict[str, _Columns] = {}
    fields = {name: value for name, value, _ in result.quantities()}
    trees = [",".join(tree) for tree in fields.get("trees", [])]
    entry_names: dict[str, Any] = {"row": trees, "channel": fields.get("channel")}
    for name, field, meaning in result.quantities():
        value, error = (field.value, field.error) if isinstance(field, Measured) else (field, None)
        label, axes = name.replace("_", " "), meaning.axes[: np.ndim(value)]
        if not axes:
            units = "" if meaning.units == "1" else f" ({meaning.units})"
            description = "" if meaning.description == label else meaning.description
            scalars.append((label, with_error(value, error), (description + units).strip()))
        elif axes[0] in _SUMMARIZED_AXES:
            if error is not None:
                extremes = f"{number(value.min(), error)} to {with_error(value.max(), error)}"
                scalars.append(
                    (label, extremes, f"{value.size} values: see --plot, --json or --out")
                )
        elif axes == ("row", "column"):
            matrices.append(_matrix_table(label, value, error, trees))
        elif axes[0] not in _HIDDEN_AXES and "column" not in axes and value.size:
            columns = by_axis.setdefault(axes[0], {})
            array = value[:, 0] if "offset" in axes else value
            if array.ndim == 1 or "electron" in axes or array.shape[1] == 1:
                columns[label] = array, error
            else:
                names = entry_names.get(axes[-1], range(1, array.shape[1] + 1))
                columns |= {f"{label} {n}": (x, error) for n, x in zip(names, array.T, strict=True)}
    tables = [_table(["", "", ""], scalars)] if scalars else []
    return tables + matrices + [_column_table(axis, own) for axis, own in by_axis.items()]


def _matrix_table(label: str, matrix: Array, error: float | None, trees: list[str]) -> Table:
    cells = [[number(x, error) for x in row[:_MOST_COLUMNS]] for row in matrix.tolist()]
    rows = [
        [f"{n} {tree}", *row] for n, (tree, row) in enumerate(zip(trees, cells, strict=True), 1)
    ]
    title = label + (f" ± {error:.1e}" if error else "")
    title += f" (first {_MOST_COLUMNS} columns)" * (len(trees) > _MOST_COLUMNS)
    return _table(["tree", *map(str, range(1, len(cells[0]) + 1))], rows, title)


def _column_table(axis: str, columns: _Columns) -> Table:
    count = len(next(iter(columns.values()))[0])
    order = np.arange(count)[:: math.ceil(count / _MOST_ROWS)]
    if axis in _LEADING:
        sizes = next(array for array, _ in columns.values() if array.dtype.kind in "fc")
        order = np.argsort(-np.abs(sizes), kind="stable")[: _LEADING[axis]]
    headers = [
        label + (f"\n± {error:.1e}" if error else "") for label, (_, error) in columns.items()
    ]
    cells = [
        [_joined(x) if isinstance(x, list) else number(x, error) for x in array[order].tolist()]
        for array, error in columns.values()
    ]
    title = f"{len(order)} of {count} rows; --json and --out have all" if len(order) < count else ""
    return _table(headers, zip(*cells, strict=True), title)


def _sweep_tables(sweep: Sweep) -> list[Table]:
    variables = sweep.record.variables

    def table(axes: tuple[str, ...], names: list[str], title: str) -> Table:
        rows = []
        for index in np.ndindex(tuple(len(variables[axis].values) for axis in axes)):
            row = [str(variables[axis].values[n]) for axis, n in zip(axes, index, strict=True)]
            for name in names:
                entries = np.broadcast(
                    variables[name].values[index], variables[name + ERROR_SUFFIX].values[index]
                )
                row.append(
                    ", ".join(with_error(float(x), float(e)) for x, e in entries if x == x) or "–"
                )
            rows.append(row)
        return _table([*axes, *(name.replace("_", " ") for name in names)], rows, title)

    counts = ", ".join(f"{count} {name}" for name, count in (sweep.counts or {}).items())
    tables = [table(sweep.axes, sweep.summary, counts)]
    if limits := [
        name + FIT_SUFFIXES[0] for name in sweep.summary if name + FIT_SUFFIXES[0] in variables
    ]:
        others = tuple(axis for axis in sweep.axes if axis != "perimeter")
        models = ", ".join(variables[name].attributes["model"] for name in limits)
        tables.append(table(others, limits, f"Fits in the perimeter: {models}"))
    return tables
