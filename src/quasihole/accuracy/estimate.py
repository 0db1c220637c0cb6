"""Error estimates: from a run's plain numbers to measured ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quasihole.compress.resolution import Resolution
from quasihole.results.budget import Budget, Source
from quasihole.results.measured import Measured
from quasihole.states.cylinder import Cylinder
from quasihole.tuning import ENTRY_SHARE, SOLVER_SHARE

Values = dict[str, Any]
"""A field's name → its number or array."""


@dataclass(frozen=True)
class Numbers:
    """What one run of a measurement gives. If it has only `values`, a dictionary will do.

    Parameters
    ----------
    values : dict
        Numbers and arrays by name. They get errors, and need the same shapes in every run.
    exact : dict
        Fields without errors, such as axes and labels. The result gets the finest run's.
    errors : dict
        Errors that the runs cannot show, by source and then by field, as in
        ``{"window": {"charge": 1e-8}}``. The sources are the fields of `Measured.budget`. A field
        that has a ``"solver"`` error is trusted to hold no other cancellation of larger terms.
    notes : tuple of str
        Warnings for the user, which are also kept with the result.

    Examples
    --------
    >>> import quasihole as qh
    >>> qh.Numbers({"profile": [0.1, 0.3]}, exact={"r": [1, 2]}).exact
    {'r': [1, 2]}
    """

    values: Values
    exact: Values = field(default_factory=dict)
    errors: Mapping[Source, Values] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Estimate:
    """A measurement's fields on one cylinder, with their errors."""

    cylinder: Cylinder
    measured: dict[str, Measured]
    exact: Values
    controlled: tuple[str, ...]
    """The measured fields that a tolerance applies to."""
    notes: tuple[str, ...]
    """The measurement's warnings."""
    doubts: tuple[str, ...]
    """Warnings that it is too coarse. On the plane, the tolerance takes their place."""
    has_errors: bool = True
    """Whether the coarser runs were made. On the way to the plane, most cylinders need none."""
    is_fluid: bool | None = None
    """Whether a relaxed state is a gapped fluid. None for a model state."""
    obstacle: str = ""
    """What kept it from being refined further."""

    @property
    def budgets(self) -> list[Budget]:
        """The budgets of the controlled fields, the one with the largest error first."""
        names = sorted(self.controlled, key=lambda name: -self.measured[name].error)
        return [self.measured[name].budget for name in names] or [Budget()]

    @property
    def budget(self) -> Budget:
        """The budget of the controlled field with the largest error."""
        return self.budgets[0]

    @property
    def error(self) -> float:
        """The largest error of a controlled field. It is infinite if one was not measured."""
        errors = [self.measured[name].error for name in self.controlled]
        return math.inf if np.isnan(errors).any() else max(errors, default=0.0)


def with_errors(
    finest: Numbers, name: str, parts: dict[Source, Any], resolution: Resolution, rate: float = 0
) -> Measured:
    """A field of the finest run, with the `parts` of its error that the other runs have shown."""
    value, known = np.asarray(finest.values[name]), finest.errors
    # Terms of order 1 may cancel in it, unless the measurement knows better.
    size = np.abs(value).max(initial=not np.any(known.get("solver", {}).get(name)))
    parts = parts | {"solver": SOLVER_SHARE * resolution.tolerance * size}
    for source, errors in known.items():
        parts[source] = parts.get(source, 0) + np.asarray(errors.get(name, 0))
    budget = {source: float(np.max(part, initial=0)) for source, part in parts.items()}
    total = with_shared_floor(value, sum(parts.values())) if value.size else budget["solver"]
    return Measured.by_entry(value, total, **budget, rate=rate)


def unmeasured(like: Any) -> Measured:
    """NaN in the shape of a field, where there was no state to measure it in."""
    return Measured.by_entry(np.asarray(like) * np.nan, np.full(np.shape(like), np.nan))


def with_shared_floor(values: Any, errors: Any) -> Any:
    """Errors raised to a share of the largest: one entry's differences can vanish by chance."""
    return np.maximum(errors, np.minimum(ENTRY_SHARE * np.max(errors, initial=0), np.abs(values)))
