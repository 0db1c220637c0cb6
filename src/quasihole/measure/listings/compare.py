"""The overlap of another program's vector with a model state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.accuracy.result import Measured, Result, quantity
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.measure.listings.amplitudes import Amplitudes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result, kind="compare"):
    """Both states are normalized."""

    overlap: Measured = quantity("modulus of the overlap")
    sector_weight: Measured = quantity("the model's weight at the vector's total momentum")
    vector: Array = quantity("the vector's amplitudes, turned to the model's phase", "basis_state")
    model: Array = quantity("the model's amplitudes", "basis_state")


def on_basis(model: Amplitudes, occupied: Array) -> Array:
    """A listing's amplitudes on other basis states."""
    both = np.concatenate((model.occupied, occupied)).astype(np.int16)
    _, names = np.unique(both.view(f"V{both[0].nbytes}").ravel(), return_inverse=True)
    values = np.zeros(names.max() + 1, complex)
    values[names[: len(model.occupied)]] = model.amplitudes
    return np.asarray(values[names[len(model.occupied) :]])


def compare(model: Amplitudes, occupied: Array, values: Array, **inputs: Any) -> Comparison:
    """|⟨vector|model⟩|, for a vector of one total momentum on the basis states `occupied`."""
    if not np.any(values):
        raise InputError("The vector is zero. Check the file.")
    vector, listed = values / np.linalg.norm(values), on_basis(model, occupied)
    overlap = np.vdot(vector, listed)
    in_sector = model.occupied.sum(axis=1) == occupied[0].sum()
    return Comparison(
        inputs=model.inputs | inputs,
        notes=model.notes,
        overlap=Measured(float(abs(overlap)), model.error * float(np.abs(vector).sum())),
        sector_weight=Measured(
            float(np.sum(np.abs(model.amplitudes[in_sector]) ** 2)),
            2 * model.error * float(np.abs(model.amplitudes).sum()),
        ),
        vector=vector * np.exp(1j * np.angle(overlap)),
        model=listed,
    )
