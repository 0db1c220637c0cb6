"""A study's figure: each summary quantity against one axis, with its fits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.accuracy.fitting import draw_fit
from quasihole.arrays import Array
from quasihole.io.record import ERROR_SUFFIX, Variable
from quasihole.io.sweep import FAILURE, FIT_SUFFIXES, IS_FLUID, POINT_NOTES, Sweep
from quasihole.io.sweep_axes import numeric_axis
from quasihole.results.canvas import Canvas, in_units, legend
from quasihole.results.captions import symbols, with_proper_names
from quasihole.results.measured import Measured

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS, _LABELLED_SERIES = 4, 8
_TICK_LETTERS = 48
"""What fits side by side under a panel."""
_UNITS = {"field": "T", "density": "cm⁻²"}
_MARKS = {
    "no fluid": ("s", "red"),
    "warning": ("o", "black"),
    "no error bound": ("D", "black"),
    "failed": ("X", "gray"),
}
"""What may be wrong with a point, with its marker and colour. A point gets the first that holds."""
_FOOT = 0.04
"""The height of a mark that has no value, as a share of the panel's."""


def _label(name: str, variable: Variable, units: str = "") -> str:
    words = name.removesuffix("_nm").replace("_", " ").replace("$", r"\$")
    return in_units(words, units or variable.attributes.get("units", _UNITS.get(name, "1")))


def _typeset(text: object) -> str:
    return symbols(with_proper_names(str(text)))


def _faults(sweep: Sweep, values: Array, errors: Array) -> Array:
    """For each entry of a quantity, its key in `_MARKS`, or no text."""
    variables = sweep.record.variables

    def spread(by_point: Any) -> Any:
        return np.broadcast_to(np.transpose(by_point), values.T.shape).T

    is_no_fluid = spread(IS_FLUID in variables and variables[IS_FLUID].values == 0)
    warns, failed = (spread(variables[name].values != "") for name in (POINT_NOTES, FAILURE))
    is_unbounded = np.isfinite(values) & ~np.isfinite(errors)
    return np.select([is_no_fluid, warns, is_unbounded, failed], list(_MARKS), "")


def _mark(panel: "Axes", x: Array, values: Array, faults: Array) -> list[Any]:
    """Frame the points that have a fault, and give the marks. The last axis is that of `x`."""
    marks, x, has_value = [], np.broadcast_to(x, values.shape), np.isfinite(values)
    for fault, (marker, colour) in _MARKS.items():
        style: dict[str, Any] = {"marker": marker, "color": colour, "linestyle": "none"}
        if (chosen := (faults == fault) & has_value).any():
            marks += panel.plot(
                x[chosen], values[chosen], label=fault, markersize=11, fillstyle="none", **style
            )
        if (chosen := (faults == fault) & ~has_value).any():
            marks += panel.plot(
                x[chosen],
                np.full(chosen.sum(), _FOOT),
                label=f"{fault}, no value",
                transform=panel.get_xaxis_transform(),
                scaley=False,
                **style,
            )
            panel.margins(y=3 * _FOOT)
    return marks


def draw(sweep: Sweep, canvas: Canvas) -> None:
    """Draw a study's summary quantities. One that has none shows its largest errors."""
    variables, axes = sweep.record.variables, sweep.axes
    errors = [
        name for name in variables if name.endswith(ERROR_SUFFIX) and variables[name].axes == axes
    ]
    names = (sweep.summary or errors or [FAILURE])[:_PANELS]
    along = "perimeter" if "perimeter" in axes else next(iter(axes), "point")
    others = tuple(axis for axis in axes if axis != along)
    heading, axis = (
        numeric_axis(sweep.record, along) if axes else (along, Variable((), np.zeros(1), {}))
    )
    x = axis.values
    numeric = x.dtype.kind in "fi"
    for name, panel in zip(names, canvas.row(*[("", "")] * len(names)), strict=True):
        # Where the package's own units change from point to point, the laboratory's compare.
        factors = (
            sweep.conversions(name) if sweep.sweeps_laboratory and along != "perimeter" else {}
        )
        unit = next(reversed(factors), "")
        panel.set(xlabel=_label(heading, axis), ylabel=_label(name, variables[name], unit))
        if not numeric:
            ticks = [_typeset(each) + sweep.particles_at({along: each}) for each in x]
            is_tight = len(ticks) * max(map(len, ticks)) > _TICK_LETTERS
            slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if is_tight else {}
            panel.set_xticks(range(len(x)), ticks, parse_math=False, **slant)
        values = variables[name].values != "" if name == FAILURE else variables[name].values
        bars = sweep.record.errors(name) if name in sweep.summary else np.zeros(values.shape)
        values, bars = (np.asarray(a * factors.get(unit, 1)) for a in (values, bars))
        values, bars, faults = (
            np.moveaxis(a, axes.index(along), -1) if axes else a[..., None]
            for a in (values, bars, _faults(sweep, values, bars))
        )
        where = x if numeric else np.arange(len(x))
        for index in np.ndindex(values.shape[:-1]):
            series = panel.errorbar(
                where,
                values[index],
                np.where(np.isfinite(bars[index]), bars[index], np.nan),
                fmt="o",
                label=_typeset(sweep.label(others, index)),
            )
            if name + FIT_SUFFIXES[0] in variables:
                fit = [variables[name + suffix] for suffix in FIT_SUFFIXES]
                coefficients = [each.values[index] for each in fit]
                error = variables[name + FIT_SUFFIXES[0] + ERROR_SUFFIX].values[index]
                limit = Measured(coefficients[0], float(error))
                if np.isfinite(limit.value):
                    draw_fit(
                        panel,
                        fit[0].attributes["model"],
                        x,
                        coefficients,
                        limit,
                        color=series[0].get_color(),
                    )
        is_crowded = len(panel.get_legend_handles_labels()[0]) > _LABELLED_SERIES
        marks = _mark(panel, where, values, faults)
        legend(panel, marks if is_crowded else None)
