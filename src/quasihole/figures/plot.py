"""One entry point for all figures."""

from typing import TYPE_CHECKING

from quasihole.errors import InputError, unknown
from quasihole.io.sweep import Sweep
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


def plot(result: Result | Sweep, path: PathLike | None = None) -> "Figure":
    """Draw a result, and write it to `path` or else show it. Returns the Matplotlib figure."""
    from matplotlib.figure import Figure

    from quasihole.figures import panels, sweeps

    if not isinstance(result, Result | Sweep):
        raise InputError(
            f"Cannot plot a {type(result).__name__}. Give the result of a measurement."
        )
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    else:
        figure_format(path)
        figure = Figure(layout="constrained")
    if isinstance(result, Sweep):
        sweeps.draw(result, figure)
    else:
        panels.draw(result, figure)
    names = {"state": "", "filling": "ν = ", "perimeter": "L = ", "level": "level "}
    shown = [
        prefix + str(result.inputs[name]).removesuffix(".0")
        for name, prefix in names.items()
        if result.inputs.get(name)
    ]
    figure.suptitle(", ".join(shown), parse_math=False, fontsize="medium")
    if path is not None:
        with replacing(path) as scratch:
            figure.savefig(scratch, format=figure_format(path), dpi=160)
    elif figure.canvas.required_interactive_framework:
        pyplot.show()
    return figure
