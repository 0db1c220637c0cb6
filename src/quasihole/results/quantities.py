"""How the fields of a result are declared."""

import dataclasses
from dataclasses import dataclass
from typing import Any

LENGTH = "magnetic length"
ON_CYLINDERS = "on cylinders"
"""For a quantity that a tolerance applies to there, but not on the plane."""
ENERGY = "e^2/(epsilon l)"


@dataclass(frozen=True)
class Meaning:
    """What a result's field holds."""

    description: str
    axes: tuple[str, ...]
    units: str
    headline: bool | str
    """Whether a tolerance applies to its error."""


def quantity(description: str, *axes: str, units: str = "1", headline: bool | str = True) -> Any:
    """Declare a field of a result. One with a single axis of its own name labels that axis."""
    meaning = Meaning(description, axes, units, headline)
    return dataclasses.field(default=None, metadata={"meaning": meaning})
