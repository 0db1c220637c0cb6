"""Extrapolation to the plane: fits of a measured number over perimeters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.arrays import Array
from quasihole.results.canvas import Canvas, in_units, legend
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result
from quasihole.tuning import SLOWEST_DECAY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODELS = {
    "area-law": (-1, 1, -1),
    "inverse": (1, -1, -2),
    "inverse-square": (1, -2, -4),
    "inverse-cube": (1, -3, -5),
}
"""name → (s, a, b), for value = s · limit + slope · Lᵃ + correction · Lᵇ."""
EXPONENTIAL = "exponential"
"""value = limit, to within about slope · exp(−L/correction)."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result, kind="fit"):
    """A fit over perimeters. Its errors hold only as far as its model does."""

    model: str = quantity("model")
    perimeter: Array = quantity("perimeter", "perimeter", units=LENGTH)
    values: Measured = quantity("fitted values", "perimeter")
    limit: Measured = quantity("limit on the plane, or the area law's topological entropy")
    slope: Measured = quantity("coefficient of the leading term in the perimeter")
    correction: float = quantity("coefficient of the next term")

    def draw(self, canvas: Canvas) -> None:
        """The fitted values against the perimeter, and the fit."""
        (panel,) = canvas.row(
            (in_units("$L$", LENGTH), "entropy" if self.model == "area-law" else "value")
        )
        panel.errorbar(self.perimeter, self.values.value, self.values.errors, fmt="o")
        coefficients = [self.limit.value, self.slope.value, self.correction]
        draw_fit(panel, self.model, self.perimeter, coefficients, self.limit, color="gray")
        legend(panel)


def design(model: str, perimeters: Array) -> Array:
    """The model's three terms, by perimeter."""
    sign, *powers = MODELS[model]
    return np.asarray(np.asarray(perimeters, float)[:, None] ** [0, *powers] * [sign, 1, 1])


def settled(
    perimeters: Sequence[float], values: Sequence[Measured]
) -> tuple[Measured, float, float]:
    """The limit, the slope and the correction of the exponential model.

    What decays in oscillation defeats any fit to a few points. So the limit is the last value, and
    its error the envelope of the others' distance from it, carried on to the last perimeter.
    """
    behind = perimeters[-1] - np.array(perimeters[:-1])
    distances = np.array([abs(each.value - values[-1].value) for each in values[:-1]])
    recent = behind <= max(behind[-2], 2 * SLOWEST_DECAY)
    error = float(np.max((distances / np.expm1(behind / SLOWEST_DECAY))[recent]))
    # Steps of one sign that shrink more slowly than that are continued at half their rate.
    slopes = np.diff([each.value for each in values[-3:]]) / np.diff(perimeters[-3:])
    if slopes[0] * slopes[1] > 0:
        decay = max(math.log(slopes[0] / slopes[1]) * 2 / behind[-2], 1 / perimeters[-1])
        error = max(error, 2 * abs(float(slopes[1])) / decay)
    error += values[-1].error
    slope = error * math.exp(perimeters[-1] / SLOWEST_DECAY)
    return Measured(values[-1].value, error), slope, SLOWEST_DECAY


def fit_over_perimeters(
    perimeters: Sequence[float], values: Sequence[Measured], model: str, inputs: dict[str, Any]
) -> Fit:
    """Least squares over three or more ascending perimeters.

    The correction is used only if the data fix it: leaving out the smallest perimeter must move the
    limit far less than the correction does. Otherwise it would only follow an oscillation.

    The error adds the points' own errors at their worst, twice the standard error from their
    scatter, and the change that the correction makes.
    """
    data, errors = np.array([(each.value, each.error) for each in values]).T
    terms = design(model, np.array(perimeters))
    solvers = [np.linalg.pinv(terms * [1, 1, 0]), np.linalg.pinv(terms)]
    effect = np.abs((solvers[1] - solvers[0]) @ data)
    wobble = np.abs(solvers[1] @ data - np.linalg.pinv(terms[1:]) @ data[1:])
    corrected = bool(len(data) > 3 and wobble[0] < effect[0] / 4)
    solver = solvers[corrected]
    best = solver @ data
    scatter = np.linalg.norm(data - terms @ best) / np.sqrt(len(data) - 2 - corrected)
    error = np.abs(solver) @ errors + 2 * scatter * np.linalg.norm(solver, axis=1)
    error += effect
    return Fit(
        inputs=inputs,
        model=model,
        perimeter=np.array(perimeters, float),
        values=Measured(data, float(errors.max())),
        limit=Measured(float(best[0]), float(error[0])),
        slope=Measured(float(best[1]), float(error[1])),
        correction=float(best[2]),
    )


def draw_fit(
    panel: "Axes", model: str, perimeters: Array, coefficients: Any, limit: Measured, **style: Any
) -> None:
    """A fitted curve, labelled with its limit."""
    lengths = np.linspace(perimeters.min(), 1.2 * perimeters.max(), 100)
    if model == EXPONENTIAL:
        curve = np.full(len(lengths), limit.value)
        panel.fill_between(
            lengths, curve - limit.error, curve + limit.error, alpha=0.15, linewidth=0, **style
        )
    else:
        curve = design(model, lengths) @ coefficients
    panel.plot(lengths, curve, "--", label=f"{model} fit: {limit}", **style)
