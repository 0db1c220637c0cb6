"""Extrapolation to the plane: fits of a measured number over perimeters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.measure.result import LENGTH, Measured, Result, quantity

MODELS: dict[str, tuple[float, Callable[[Array], Array]]] = {
    "area-law": (-1, lambda perimeter: perimeter),
    "inverse": (1, lambda perimeter: 1 / perimeter),
    "inverse-square": (1, lambda perimeter: perimeter**-2.0),
    "inverse-cube": (1, lambda perimeter: perimeter**-3.0),
}
"""name → (s, f), for value = s · limit + slope · f(L)."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result, kind="fit"):
    """A fit over perimeters. Its errors hold only as far as its model does."""

    model: str = quantity("model")
    perimeter: Array = quantity("perimeter", "perimeter", units=LENGTH)
    values: Measured = quantity("fitted values", "perimeter")
    limit: Measured = quantity("limit on the plane, or the area law's topological entropy")
    slope: Measured = quantity("coefficient of the term in the perimeter")

    def curve(self, perimeters: Array) -> Array:
        """The fitted function."""
        sign, term = MODELS[self.model]
        return np.asarray(sign * self.limit.value + self.slope.value * term(perimeters))


def fit_line(
    perimeters: Sequence[float], values: Sequence[Measured], model: str, inputs: dict[str, Any]
) -> Fit:
    """Least squares over three or more ascending perimeters.

    The error adds the points' own errors at their worst, twice the standard error from their
    scatter, and the change when the smallest perimeter is left out.
    """
    sign, term = MODELS[model]
    lengths = np.array(perimeters, float)
    data, errors = np.array([(each.value, each.error) for each in values]).T
    design = np.column_stack([np.full(len(lengths), sign), term(lengths)])
    solver = np.linalg.pinv(design)
    best = solver @ data
    scatter = np.linalg.norm(data - design @ best) / np.sqrt(len(data) - 2)
    error = np.abs(solver) @ errors + 2 * scatter * np.linalg.norm(solver, axis=1)
    error += np.abs(best - np.linalg.pinv(design[1:]) @ data[1:])
    return Fit(
        inputs=inputs,
        model=model,
        perimeter=lengths,
        values=Measured(data, float(errors.max())),
        limit=Measured(float(best[0]), float(error[0])),
        slope=Measured(float(best[1]), float(error[1])),
    )
