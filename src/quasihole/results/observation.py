"""The result of a user's own measurement. Any later program can load it without their code."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.errors import InputError
from quasihole.results.canvas import Canvas, band
from quasihole.results.measured import Measured
from quasihole.results.quantities import Meaning
from quasihole.results.result import Result

_TAKEN: tuple[str, ...] = (
    "axes",
    "complex",
    "fields",
    "format",
    "format_version",
    "package_version",
)
_TAKEN += ("attribute", "layout")
"""Names that files use for themselves."""
_COLUMNS = ("quantity", "value", "error", "units", "text")
"""The columns of a CSV file, after which no axis can be named."""


def check_field_name(name: object) -> None:
    """Refuse a name that could not be an attribute of a result, or a variable in its file."""
    is_word = isinstance(name, str) and name.isidentifier() and not name.startswith("_")
    taken = (*_TAKEN, *dir(Result), *Result.__annotations__)
    if not is_word or name in taken or str(name).endswith(("_error", "_errors")):
        raise InputError(f"A result can have no field called {name!r}. Give it another name.")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Observation(Result, kind="observation"):
    """Numbers and arrays by name, each of them also an attribute.

    An exact array with one axis, such as a list of radii, labels the axes of that length in the
    measured arrays.
    """

    fields: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("fields", ()):
            raise AttributeError(f"This result has no field {name!r}.")
        return self.fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.fields]

    def quantities(self) -> Iterator[tuple[str, Any, Meaning]]:
        """The name, the value and the axes of each field."""
        for name, value in self.fields.items():
            yield name, value, Meaning(name.replace("_", " "), self._axes(name), "1", True)
        yield from (each for each in super().quantities() if each[0] not in self.fields)

    def _axes(self, name: str) -> tuple[str, ...]:
        coordinates = {
            key: len(value)
            for key, value in self.fields.items()
            if not isinstance(value, Measured)
            and np.ndim(value) == 1
            and key.lower() not in _COLUMNS
        }
        if name in coordinates:
            return (name,)
        axes: list[str] = []
        for length in np.shape(self.fields[name]):
            fitting = (key for key, size in coordinates.items() if size == length)
            axes.append(next((key for key in fitting if key not in axes), f"{name}_{len(axes)}"))
        return tuple(axes)

    def draw(self, canvas: Canvas) -> None:
        """Draw each real, measured array that has one axis."""
        curves = {
            name: meaning.axes[0]
            for name, value, meaning in self.quantities()
            if isinstance(value, Measured) and len(meaning.axes) == 1 and np.isrealobj(value.value)
        }
        if not curves:
            raise InputError("This result has no array to draw. Leave out the plot.")
        labels = [(x if x in self.fields else "entry", y) for y, x in curves.items()]
        for panel, (x, y) in zip(canvas.row(*labels), labels, strict=True):
            values = self.fields[y]
            band(panel, self.fields.get(x, np.arange(len(values))), values, marker=".")
