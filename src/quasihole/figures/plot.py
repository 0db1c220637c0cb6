"""One entry point for all figures."""

import contextlib
import functools
import sys
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.errors import InputError, unknown
from quasihole.figures import sweeps
from quasihole.io.sweep import Sweep
from quasihole.results.canvas import Canvas, add_laboratory_axes
from quasihole.results.captions import caption
from quasihole.results.laboratory import Laboratory
from quasihole.results.measured import Measured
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
    """Draw a result, and write the figure to a file or else show it.

    Parameters
    ----------
    result : Result or Sweep
        What a measurement, a study or `load` gave.
    path : str or os.PathLike, optional
        A file that ends in .png, .pdf, .svg, .eps or .jpg.
    ax : matplotlib.axes.Axes or list of those, optional
        Your own axes. They get the first panels, and nothing is shown.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its text never goes through LaTeX, whatever ``text.usetex`` says.

    Examples
    --------
    >>> import quasihole as qh
    >>> from matplotlib.figure import Figure
    >>> result = qh.ground(qh.Cylinder(qh.state("laughlin"), 8, 4))
    >>> len(qh.plot(result, ax=Figure().subplots(1, 2)).axes)
    2
    """
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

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
    # The labels hold Unicode and users' text, which LaTeX would refuse or run.
    uses_latex = matplotlib.rcParams["text.usetex"]
    with matplotlib.rc_context({"text.usetex": False}) if uses_latex else contextlib.nullcontext():
        if axes:
            figure = axes[0].figure.figure  # The root, even of a subfigure.
        elif path is None:
            from matplotlib import pyplot

            figure = pyplot.figure(layout="constrained")
        else:
            figure = Figure(layout="constrained")
        _draw(result, Canvas(figure, axes))
        for part in (axes or [figure]) if uses_latex else ():  # Also what is only drawn later.
            for text in part.findobj(Text):
                text.set_usetex(False)
        if path is not None:
            with replacing(path) as scratch:
                figure.savefig(scratch, format=figure_format(path), dpi=160)
    if path is None and not axes:
        if figure.canvas.required_interactive_framework:
            pyplot.show()
        elif "inline" in matplotlib.get_backend():
            vars(figure)["_ipython_display_"] = functools.partial(_display_once, figure)
    return figure


def _is_unmeasured(result: Result) -> bool:
    """Whether all its measured numbers are NaN, as where no fluid was found."""
    fields = [x for _, x, _ in result.quantities() if isinstance(x, Measured)]
    return bool(fields) and all(np.isnan(each.value).all() for each in fields)


def _draw(result: Result | Sweep, canvas: Canvas) -> None:
    if isinstance(result, Sweep):
        sweeps.draw(result, canvas)
    elif _is_unmeasured(result) and type(result).draw is not Result.draw:
        (panel,) = canvas.row(("", ""))
        panel.set(xticks=[], yticks=[])
        panel.text(0.5, 0.5, "Nothing was measured.", ha="center", transform=panel.transAxes)
    else:
        result.draw(canvas)
    # A study that sweeps the field or the permittivity has no single unit.
    is_swept = isinstance(result, Sweep) and result.sweeps_laboratory
    laboratory = Laboratory.of({} if is_swept else result.inputs)
    for panel in list(canvas.axes or canvas.figure.axes):
        add_laboratory_axes(panel, laboratory)
    if not canvas.axes:
        extra = [
            x for panel in canvas.figure.axes for x in panel.child_axes if x.get_ylabel() == "K"
        ]
        canvas.figure.set_figwidth(canvas.figure.get_figwidth() + 1.6 * len(extra))
        system, details = caption(result.inputs, typeset=True)
        details += ["no fluid"] if isinstance(result, Result) and result.is_fluid is False else []
        lines = [", ".join(system), *_wrapped(details, int(12 * canvas.figure.get_figwidth()))]
        canvas.figure.suptitle("\n".join(lines), parse_math=False, fontsize="medium")


def _wrapped(phrases: list[str], width: int) -> list[str]:
    """Lines that break between the phrases, and inside one only if it is too long."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and len(lines[-1]) + len(phrase) + 2 <= width:
            lines[-1] += f"; {phrase}"
        else:
            lines += textwrap.wrap(phrase, width)
    return lines


def _display_once(figure: "Figure") -> None:
    """A notebook shows a cell's value, and then every open figure. So close this one first."""
    from matplotlib import pyplot

    del vars(figure)["_ipython_display_"]
    pyplot.close(figure)
    sys.modules["IPython.display"].display(figure)
