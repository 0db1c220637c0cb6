"""The entanglement spectrum as a result's fields and as a figure, for any kind of cut."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.accuracy.estimate import Numbers
from quasihole.arrays import Array
from quasihole.contract.schmidt_weights import Weights
from quasihole.driver.prepared import Prepared
from quasihole.results.canvas import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SPECTRUM = r"momentum $/\ (2\pi/L)$", "entanglement energy"


def listed_states(weights: Weights, system: Prepared) -> dict[str, Any]:
    """The exact fields that say which Schmidt states are worth listing, and label them."""
    # Weights near the cutoff belong to the compression more than to the state.
    least, cell = max(100 * system.resolution.cutoff, 1e-14), system.cylinder.state.cell
    states = [state for state, weight in weights.items() if weight > least]
    return {
        "listed": states,
        "schmidt_charges": np.array([charge / (2 * cell) for (charge, _), _ in states]),
        "schmidt_momenta": np.array([level for (_, level), _ in states]),
    }


def with_listed_weights(runs: list[Numbers]) -> list[Numbers]:
    """The runs with their `schmidt_weights` as arrays, on the finest run's `listed_states`."""
    labels = dict(runs[0].exact)
    states = labels.pop("listed")
    weights = ([run.values["schmidt_weights"].get(state, 0) for state in states] for run in runs)
    return [
        replace(run, values=run.values | {"schmidt_weights": listed}, exact=labels)
        for run, listed in zip(runs, weights, strict=True)
    ]


def draw_spectrum(panel: "Axes", charges: Array, momenta: Array, energies: Array) -> None:
    """The entanglement energies of the three charges nearest to 0, side by side."""
    central = sorted(sorted(set(charges), key=abs)[:3])
    for offset, charge in enumerate(central, start=-1):
        chosen, label = charges == charge, f"charge {charge:+.3g} e"
        panel.plot(momenta[chosen] + offset / 4, energies[chosen], "_", markersize=5, label=label)
    legend(panel)
