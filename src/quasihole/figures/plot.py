"""One entry point for all figures."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.errors import InputError, unknown
from quasihole.io.sweep import Sweep
from quasihole.results.canvas import Canvas
from quasihole.results.captions import caption
from quasihole.results.result import Result
from quasihole.runtime.files import PathLike, as_path, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "eps", "jpg")


def figure_format(path: PathLike) -> str:
    """The format that a figure's path asks for, if the path can be written."""
    suffix = as_path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise unknown(f"figure format in {path}:", suffix, FORMATS)
    check_writable(path)
    return suffix


def plot(result: Result | Sweep, path: PathLike | None = None, ax: Any = None) -> "Figure":
    """Draw a result, and write it to `path` or else show it. Returns the Matplotlib figure.

    Given `ax`, one of your own axes or a list of them, it draws its first panels there and shows
    nothing.
    """
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from quasihole.figures import sweeps

    if not isinstance(result, Result | Sweep):
        raise InputError(
            f"Cannot plot a {type(result).__name__}. Give the result of a measurement."
        )
    if isinstance(path, Axes):
        path, ax = None, path
    if path is not None:
        figure_format(path)
    axes = [] if ax is None else list(np.ravel(ax))
    if not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"Cannot draw on {ax!r}. Give Matplotlib axes.")
    figure: Figure
    if axes:
        figure = axes[0].figure.figure  # The root, even of a subfigure.
    elif path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    else:
        figure = Figure(layout="constrained")
    if isinstance(result, Sweep):
        sweeps.draw(result, Canvas(figure, axes))
    else:
        result.draw(Canvas(figure, axes))
    if not axes:
        system, details = caption(result.inputs, typeset=True)
        lines = [
            ", ".join(system),
            *textwrap.wrap("; ".join(details), int(12 * figure.get_figwidth())),
        ]
        figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium")
    if path is not None:
        with replacing(path) as scratch:
            figure.savefig(scratch, format=figure_format(path), dpi=160)
    elif not axes and figure.canvas.required_interactive_framework:
        pyplot.show()
    return figure
