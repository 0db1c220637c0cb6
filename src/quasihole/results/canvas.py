"""Where a figure's panels go, and the marks that all figures share."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.arrays import Array
from quasihole.results.captions import symbols
from quasihole.results.laboratory import Laboratory
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH

if TYPE_CHECKING:  # Matplotlib is slow to import, and most results are never drawn.
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNITS = {
    LENGTH: r"\ell",
    f"1/({LENGTH})": r"\ell^{-1}",
    ENERGY: r"(e^2/\epsilon\ell)",
    "pi": r"\pi",
    "2 pi/L": r"(2\pi/L)",
    "e": "e",
}


def in_units(name: str, units: str) -> str:
    """An axis label."""
    if units in _UNITS:
        return rf"{name} $/\,{_UNITS[units]}$"
    return name if units == "1" else f"{name} / " + units.replace("$", r"\$")


X, Y, R, SEPARATION = (in_units(name, LENGTH) for name in ("$x$", "$y$", "$r$", "separation"))
K = in_units("$k$", f"1/({LENGTH})")
_CHANNEL_COLOURS = {
    "1": "C0",
    "psi": "C1",
    "psi1": "C1",
    "psi2": "C3",
    "sigma": "C4",
    "sigma1": "C4",
}
_CHANNEL_COLOURS |= {"sigma2": "C2", "epsilon": "C5", "phi": "C6"}
_AXIS_GAP = {"linear": 60, "log": 80}
"""Points between the axes in meV and in kelvin, by their scale."""
NO_CHANNEL = "black"
"""The colour of a curve that stands beside channels' curves, and belongs to none of them."""
GUIDE: dict[str, Any] = {"color": "gray", "linestyle": "--", "linewidth": 0.8}
"""The style of a line that marks a value."""


@dataclass(frozen=True)
class Canvas:
    """A figure to fill, or the user's own axes."""

    figure: Figure
    axes: Sequence[Axes] = ()

    def row(self, *labels: tuple[str, str]) -> list[Axes]:
        """Panels side by side, each with its (x, y) labels.

        Those that the user has no axes for are drawn where nobody sees them.
        """
        from matplotlib.figure import Figure

        if not self.axes:
            self.figure.set_size_inches(max(4.4 * len(labels), 5.5), 3.9)
        spare = (Figure() if self.axes else self.figure).subplots(1, len(labels), squeeze=False)[0]
        panels = [*self.axes, *spare[len(self.axes) :]][: len(labels)]
        for panel, (x, y) in zip(panels, labels, strict=True):
            panel.set(xlabel=x, ylabel=y)
        return panels


def add_laboratory_axes(panel: Axes, laboratory: Laboratory) -> None:
    """Repeat a panel's lengths and energies in laboratory units, on its top and its right."""
    has_colour_bar = bool(panel.child_axes)  # A map's top axis gives the scale of both directions.
    for units in _UNITS:
        ending = in_units("", units)
        for order, (name, factor) in enumerate(laboratory.conversions(units).items()):
            scale = tuple(functools.partial(np.multiply, x) for x in (factor, 1 / factor))
            offset = "outward", _AXIS_GAP.get(panel.get_yscale(), 80) * order
            if panel.get_xlabel().endswith(ending):
                top = panel.secondary_xaxis("top", functions=scale)  # type: ignore[arg-type]
                top.set_xlabel(name)
                top.spines["top"].set_position(offset)  # type: ignore[arg-type]
            if panel.get_ylabel().endswith(ending) and not has_colour_bar:
                right = panel.secondary_yaxis("right", functions=scale)  # type: ignore[arg-type]
                right.set_ylabel(name)
                right.spines["right"].set_position(offset)  # type: ignore[arg-type]


def channel_style(label: str) -> dict[str, Any]:
    """A fusion channel's legend entry and its colour, which is the same in every figure."""
    colour = _CHANNEL_COLOURS.get(label, f"C{zlib.crc32(label.encode()) % 10}")
    return {"label": f"channel {symbols(label)}", "color": colour}


def legend(panel: Axes, handles: Sequence[Any] | None = None) -> None:
    """A legend whose labels, which may come from a file, are never read as formulas."""
    if shown := panel.get_legend_handles_labels()[0] if handles is None else handles:
        for text in panel.legend(handles=shown, frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)


def band(panel: Axes, x: Array, y: Measured, **style: Any) -> None:
    """A curve, with each point's error around it."""
    (line,) = panel.plot(x, y.value, **style)
    edges = y.value - y.errors, y.value + y.errors
    panel.fill_between(x, *edges, color=line.get_color(), alpha=0.2, linewidth=0)


def draw_decay(panel: Axes, distances: Array, values: Array, length: float) -> None:
    """Draw an exponential of some decay length, which touches the later values from above."""
    shape = np.exp(-np.minimum(distances / max(length, 1e-3), 200))
    height = np.max((values / shape)[len(values) // 3 :])
    panel.plot(distances, height * shape, "--", color="gray", label=f"decay length {length:.3g} ℓ")
    legend(panel)
