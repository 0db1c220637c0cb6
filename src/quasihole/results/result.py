"""What every measurement returns: labelled quantities, their errors, and the inputs."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from quasihole.results.measured import Measured
from quasihole.results.quantities import ON_CYLINDERS, Meaning
from quasihole.results.tables import Table, as_html, tables_of
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.plane import PlaneBlock
from quasihole.states.superposition import Superposition, System


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The base of all results. A field that does not apply is None."""

    kinds: ClassVar[dict[str, type["Result"]]] = {}
    kind: ClassVar[str]
    """The name in result files."""

    inputs: dict[str, Any]
    notes: tuple[str, ...] = ()
    """Warnings that belong with the numbers."""
    budget: dict[str, float] = dataclasses.field(default_factory=dict)
    """What each approximation adds to the largest error, and the levels' `rate` of convergence."""

    def __post_init__(self) -> None:
        if not self.budget and (headline := self.headline()):
            worst = max(headline.values(), key=lambda each: each.error)
            object.__setattr__(self, "budget", dict(worst.budget))

    def __init_subclass__(cls, kind: str) -> None:
        cls.kind = kind
        Result.kinds[kind] = cls

    def quantities(self) -> Iterator[tuple[str, Any, Meaning]]:
        """The name, the value and the meaning of each field that applies."""
        for field in dataclasses.fields(self):
            if "meaning" in field.metadata and (value := getattr(self, field.name)) is not None:
                yield field.name, value, field.metadata["meaning"]

    def headline(self) -> dict[str, Measured]:
        """The measured fields that a tolerance applies to."""
        kept = (True,) if self.inputs.get("plane") else (True, ON_CYLINDERS)
        return {
            n: v for n, v, m in self.quantities() if isinstance(v, Measured) and m.headline in kept
        }

    @property
    def largest_error(self) -> float:
        """The largest error among the headline quantities."""
        return max((each.error for each in self.headline().values()), default=0.0)

    def tables(self) -> list[Table]:
        """What the command prints, as text."""
        return tables_of(self.quantities())

    def _repr_html_(self) -> str:
        return as_html(self.inputs, self.tables(), self.notes)

    def __repr__(self) -> str:
        shown = []
        for name, value, _ in self.quantities():
            shape = np.shape(value)
            shown.append(f"{name}={value}" if np.prod(shape) <= 8 else f"{name}=<array {shape}>")
        return f"{type(self).__name__}({', '.join(shown)})"


def pairs_of(points: Sequence[complex]) -> list[list[float]]:
    """Positions as [x, y]."""
    return [[float(point.real), float(point.imag)] for point in points]


def inputs_of(system: System, **others: Any) -> dict[str, Any]:
    """The inputs of a measurement, as plain data."""
    cylinder = system if isinstance(system, Cylinder) else system.cylinder
    inputs: dict[str, Any] = {
        "state": cylinder.state.name,
        "filling": str(cylinder.state.filling),
        "perimeter": cylinder.perimeter,
        "level": cylinder.level,
        "electrons": cylinder.electrons,
        "translation": cylinder.translation,
        "cutoff": cylinder.cutoff,
    }
    if isinstance(system, Superposition):
        if system.coefficients == (1,) and not system.channel:
            return inputs_of(system.blocks[0], **others)
        inputs = inputs_of_channels(system.blocks, channel=system.channel)
        inputs["superposition"] = [
            {"coefficient": pairs_of([own])[0], "at": pairs_of(x.positions), "types": x.types}
            | {"tree": list(x.tree)}
            for x, own in zip(system.blocks, system.coefficients, strict=True)
        ]
    if isinstance(system, Block):
        inputs["at"] = pairs_of(system.positions)
        inputs["types"] = system.types
        inputs["tree"] = list(system.tree)
    return inputs | others


def inputs_on_plane(cylinder: Cylinder, block: PlaneBlock, **others: Any) -> dict[str, Any]:
    """The inputs of a sector mean."""
    own = {"at": pairs_of(block.positions), "types": block.types, "tree": list(block.tree)}
    return inputs_of(cylinder, plane=True, **own) | others


def inputs_of_channels(blocks: Sequence[Block], **others: Any) -> dict[str, Any]:
    """The inputs of a measurement on all the blocks between two outer labels."""
    inputs = inputs_of(blocks[0], **others)
    tree = inputs.pop("tree")
    return inputs | {"outer": [tree[0], tree[-1]]}
