"""The overlap of another program's vector with a model state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.observables.listings.amplitudes import Amplitudes, log_multiplicities, log_norms
from quasihole.results.canvas import Canvas
from quasihole.results.measured import Measured
from quasihole.results.quantities import quantity
from quasihole.results.result import Result
from quasihole.states import checks

_NOISE = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result, kind="compare"):
    """The overlap of another program's vector with a model state. Both are normalized."""

    overlap: Measured = quantity("modulus of the overlap")
    sector_weight: Measured = quantity("the model's weight at the vector's total momentum")
    vector: Array = quantity("the vector's amplitudes, turned to the model's phase", "basis_state")
    model: Array = quantity("the model's amplitudes", "basis_state")

    def draw(self, canvas: Canvas) -> None:
        """The vector's amplitudes against the model's."""
        (panel,) = canvas.row(
            ("the model's amplitude, real part", "the vector's amplitude, real part")
        )
        panel.axline((0, 0), slope=1, color="lightgray")
        panel.plot(self.model.real, self.vector.real, ".", rasterized=True)


def on_basis(model: Amplitudes, occupied: Array, entries: Array | None = None) -> Array:
    """A listing's amplitudes, or other `entries` in their order, on other basis states."""
    both = np.concatenate((model.occupied, occupied)).astype(np.int16)
    _, names = np.unique(both.view(f"V{both[0].nbytes}").ravel(), return_inverse=True)
    values = np.zeros(names.max() + 1, complex)
    values[names[: len(model.occupied)]] = model.amplitudes if entries is None else entries
    return np.asarray(values[names[len(model.occupied) :]])


def normalized(values: Array, logs: Array | float = 0) -> Array:
    """values · e^logs with norm 1, however large either is."""
    present = values != 0
    if not present.any():
        raise InputError("The vector is zero. Check the file.")
    sizes = np.where(present, np.log(np.abs(values) + ~present) + logs, -np.inf)
    scaled = np.sign(values) * np.exp(sizes - sizes.max())
    return np.asarray(scaled / np.linalg.norm(scaled))


def from_monomials(model: Amplitudes, occupied: Array, values: Array) -> Array:
    """Amplitudes in the model's geometry, from coefficients of Slater or symmetric monomials."""
    logs = log_norms(
        model.geometry, occupied, model.orbitals, 2 * np.pi / model.inputs["perimeter"]
    )
    return normalized(values, logs.sum(axis=1) - log_multiplicities(occupied) / 2)


def recognized(on_sphere: Amplitudes, occupied: Array, values: Array) -> dict[str, Any]:
    """The geometry, and perimeter, in which a vector is the model itself. Empty if there is none.

    Geometries differ only in the norms of the monomials.
    """
    model, vector, count = on_basis(on_sphere, occupied), normalized(values), on_sphere.orbitals
    sphere, disk, cylinder = (
        log_norms(name, occupied, count).sum(axis=1) for name in ("sphere", "disk", "cylinder")
    )
    both = (np.abs(model) > 1e-12) & (vector != 0)
    if not both.any():
        return {}
    choices: list[tuple[dict[str, Any], Array]] = [
        ({"geometry": "sphere"}, sphere),
        ({"geometry": "disk"}, disk),
    ]
    if np.ptp(cylinder[both]):
        logs = np.log(np.abs(vector[both] / model[both])) + sphere[both]
        weights = np.abs(vector[both])[:, None]
        terms = np.column_stack((cylinder[both] - cylinder[both].mean(), np.ones(both.sum())))
        squared_spacing = np.linalg.lstsq(weights * terms, weights[:, 0] * logs)[0][0]
        if squared_spacing > 0:
            perimeter = float(f"{2 * np.pi / np.sqrt(squared_spacing):.7g}")
            if checks.PERIMETERS[0] <= perimeter <= checks.PERIMETERS[1]:
                choices.append(
                    ({"geometry": "cylinder", "perimeter": perimeter}, squared_spacing * cylinder)
                )
    for choice, norms in choices:
        if abs(np.vdot(vector, normalized(model, norms - sphere))) > 1 - 1e-8:
            return choice
    return {}


def _sum_error(weights: Array, errors: Array) -> float:
    return max(float(np.abs(weights) @ np.abs(errors)), _NOISE)


def compare(model: Amplitudes, occupied: Array, values: Array, **inputs: Any) -> Comparison:
    """|⟨vector|model⟩|, for a vector on the basis states `occupied`."""
    vector, listed = normalized(values), on_basis(model, occupied)
    overlap = np.vdot(vector, listed)
    in_sector = np.isin(model.occupied.sum(axis=1), occupied.sum(axis=1))
    return Comparison(
        inputs=model.inputs | inputs,
        notes=model.notes,
        budget=model.budget,
        overlap=Measured(
            float(abs(overlap)), _sum_error(vector, on_basis(model, occupied, model.errors))
        ),
        sector_weight=Measured(
            float(np.sum(np.abs(model.amplitudes[in_sector]) ** 2)),
            2 * _sum_error(model.amplitudes[in_sector], model.errors[in_sector]),
        ),
        vector=vector * np.exp(1j * np.angle(overlap)),
        model=listed,
    )
