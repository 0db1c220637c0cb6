"""How the fields of a result are declared."""

import dataclasses
from dataclasses import dataclass
from typing import Any

LENGTH = "magnetic length"
ON_CYLINDERS = "on cylinders"
"""Marks a quantity that a tolerance applies to on cylinders, but not on the plane."""
ENERGY = "e^2/(epsilon l)"


@dataclass(frozen=True)
class Meaning:
    """What a result's field holds."""

    description: str
    axes: tuple[str, ...]
    units: str
    controlled: bool | str
    """Whether a tolerance applies to its error: True, False or `ON_CYLINDERS`."""
    heading: str = ""
    """What a table calls it, if not by its name."""

    def is_controlled(self, on_plane: bool) -> bool:
        """Whether a tolerance applies to its error, on the plane or on a cylinder."""
        return not on_plane if self.controlled == ON_CYLINDERS else bool(self.controlled)


def quantity(
    description: str, *axes: str, units: str = "1", controlled: bool | str = True, heading: str = ""
) -> Any:
    """Declare a field of a result. One with a single axis of its own name labels that axis."""
    meaning = Meaning(description, axes, units, controlled, heading)
    return dataclasses.field(default=None, metadata={"meaning": meaning})
