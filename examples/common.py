"""What the examples share: where the figures go, and how a number is printed."""

import sys
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import quasihole as qh

FOLDER = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "figures"
FOLDER.mkdir(parents=True, exist_ok=True)
# Every number is printed with its error, which says all that these warnings would.
warnings.simplefilter("ignore", qh.AccuracyWarning)


def panels(*labels: tuple[str, str]):
    figure = Figure(figsize=(4.6 * len(labels), 3.6), layout="constrained")
    axes = figure.subplots(1, len(labels), squeeze=False)[0]
    for panel, (x, y) in zip(axes, labels, strict=True):
        panel.set(xlabel=x, ylabel=y)
    return figure, axes


def save(figure: Figure, name: str) -> None:
    for panel in figure.axes:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(frameon=False, fontsize="small")
    figure.savefig(FOLDER / f"{name}.png", dpi=110)


def show(label: str, **measured: qh.Measured) -> None:
    print(
        f"{label}: " + "; ".join(f"{name} {value}" for name, value in measured.items()), flush=True
    )
