"""What every measurement returns: labelled quantities, their errors, and the inputs."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from quasihole.errors import InputError, unknown
from quasihole.results.canvas import Canvas
from quasihole.results.inputs import Inputs, filling_of_holes, without
from quasihole.results.laboratory import Laboratory
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, Meaning
from quasihole.results.tables import Table, as_html, tables_of

_MIXING = (
    "The other Landau levels screen in the static random-phase approximation. It leaves out their "
    "exchange and retardation, a well's higher subbands, and the three-body terms that tell the "
    "Pfaffian from its conjugate. No error covers that."
)

_HOLES = (
    "At this total filling the state's particles are holes in a full Landau level, and these "
    "numbers are the holes'. To conjugate them for the electrons, swap quasiholes and "
    "quasielectrons, take 1 minus each density, and reverse the signs of charges, spins, phases "
    "and any trap. Gaps, the neutral mode and energies from infinite separation stay. With the "
    "state's filling f and the full level's energy e(1), the energy e per hole becomes "
    "(f e + (1 - 2f) e(1))/(1 - f) per electron."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The base of all results. A field that does not apply is None."""

    kinds: ClassVar[dict[str, type["Result"]]] = {}
    _meanings: ClassVar[dict[str, Meaning]] = {}
    kind: ClassVar[str]
    """The name in result files."""

    inputs: Inputs
    notes: tuple[str, ...] = ()
    """Warnings that belong with the numbers."""
    budget: dict[str, float] = dataclasses.field(default_factory=dict)
    """What each approximation adds to the largest error, and the levels' `rate` of convergence."""
    is_fluid: bool | None = None
    """For a relaxed state, whether it is a gapped fluid. What could not be measured is then NaN."""

    def __post_init__(self) -> None:
        if not self.budget and (controlled := self.controlled()):
            worst = max(controlled.values(), key=lambda each: each.error)
            object.__setattr__(self, "budget", dict(worst.budget))

    def __init_subclass__(cls, kind: str) -> None:
        cls.kind = kind
        Result.kinds[kind] = cls
        declared = {name: x for name, x in vars(cls).items() if isinstance(x, Meaning)}
        cls._meanings = cls._meanings | declared
        for name in declared:
            setattr(cls, name, None)  # The field's default.

    @classmethod
    def meanings(cls) -> dict[str, Meaning]:
        """What each of this kind's fields holds."""
        return dict(cls._meanings)

    def quantities(self) -> Iterator[tuple[str, Any, Meaning]]:
        """The name, the value and the meaning of each field that applies."""
        for name, meaning in self.meanings().items():
            if (value := getattr(self, name)) is not None:
                yield name, value, meaning
        if self.is_fluid is not None:
            yield "is_fluid", self.is_fluid, Meaning("is it a gapped fluid", (), "1", False)
        yield from self._laboratory.quantities()
        if self.approximation:
            yield "approximation", self.approximation, Meaning("of the mixing", (), "1", False)
        if self.hole_convention:
            yield "hole_convention", self.hole_convention, Meaning("whose numbers", (), "1", False)

    @property
    def hole_convention(self) -> str | None:
        """How to conjugate the numbers, if the total filling makes them those of holes."""
        return _HOLES if filling_of_holes(self.inputs) else None

    @property
    def approximation(self) -> str | None:
        """What the screening by the other Landau levels leaves out, if there is any `mixing`."""
        both = self.inputs, self.inputs.get("relaxed_under") or {}
        # Terms in different samples name their own.
        mixes = any(x.get("mixing") or "mixing=" in str(x.get("interaction")) for x in both)
        return _MIXING if mixes else None

    @property
    def _laboratory(self) -> Laboratory:
        return Laboratory.of(self.inputs)

    @property
    def energy_unit_kelvin(self) -> float | None:
        """e²/(εℓ) in kelvin, once `with_laboratory_units` has given a field and a permittivity."""
        return self._laboratory.conversions(ENERGY).get("K")

    @property
    def length_unit_nm(self) -> float | None:
        """The magnetic length in nanometres, once `with_laboratory_units` has given a field."""
        return self._laboratory.conversions(LENGTH).get("nm")

    def with_laboratory_units(self, field: float, dielectric: float | None = None) -> Self:
        """Add nanometres, meV and kelvin to the tables and figures. The fields keep their units.

        Parameters
        ----------
        field : float
            The magnetic field in tesla.
        dielectric : float, optional
            The relative permittivity ε. Without it, only lengths are converted.

        Returns
        -------
        Result
            A copy, which has `length_unit_nm` and `energy_unit_kelvin`.

        Examples
        --------
        >>> import quasihole as qh
        >>> result = qh.ground(qh.Cylinder(qh.state("laughlin"), 8, 4))
        >>> round(result.with_laboratory_units(field=10).length_unit_nm, 2)
        8.11
        """
        given = Laboratory.of({"field": field, "dielectric": dielectric}).inputs
        inputs = without(self.inputs, "field", "dielectric")
        if given["field"] != self.inputs.get("field"):
            inputs = without(inputs, "density")
        if given != self._laboratory.inputs and "effective_mass" in inputs:
            raise InputError(
                "This result takes its mixing from an effective mass, so its numbers change with "
                "the field and the permittivity. Compute it again with the new ones."
            )
        return dataclasses.replace(self, inputs=inputs | given)

    def in_units(self, name: str, unit: str) -> Any:
        """Give one field in laboratory units, once `with_laboratory_units` has set them.

        Parameters
        ----------
        name : str
            A field that is a length, a wave number or an energy.
        unit : {"nm", "1/nm", "meV", "K"}
            In any letter case. ``"kelvin"`` is understood too.

        Returns
        -------
        Measured, float or numpy.ndarray
            The field, with its errors.

        Examples
        --------
        >>> import quasihole as qh
        >>> result = qh.ground(qh.Cylinder(qh.state("laughlin"), 8, 4))
        >>> length = result.with_laboratory_units(field=10).in_units("correlation_length", "nm")
        >>> round(length.value / result.correlation_length.value, 2)
        8.11
        """
        fields = {key: (value, meaning.units) for key, value, meaning in self.quantities()}
        if name not in fields:
            raise unknown("field", name, fields)
        value, units = fields[name]
        return self._laboratory.factor(units, unit, name) * value

    def controlled(self) -> dict[str, Measured]:
        """The measured fields that a tolerance applies to."""
        on_plane = bool(self.inputs.get("plane"))
        return {
            name: value
            for name, value, meaning in self.quantities()
            if isinstance(value, Measured) and meaning.is_controlled(on_plane)
        }

    @property
    def largest_error(self) -> float:
        """The largest error among the controlled quantities."""
        return max((each.error for each in self.controlled().values()), default=0.0)

    def _printed(self) -> Iterable[tuple[str, Any, Meaning]]:
        """The quantities as the tables show them."""
        return self.quantities()

    def tables(self) -> list[Table]:
        """What the command prints, as text."""
        return tables_of(self._printed(), self._laboratory)

    def draw(self, canvas: Canvas) -> None:
        """Fill an empty canvas with this result's figure. `plot` calls it."""
        raise InputError(f"A result of the kind '{self.kind}' has no figure. Leave out the plot.")

    def _repr_html_(self) -> str:
        return as_html(self.inputs, self.tables(), self.notes)

    def __repr__(self) -> str:
        shown = []
        for name, value, _ in self.quantities():
            shape = np.shape(value)
            shown.append(f"{name}={value}" if np.prod(shape) <= 8 else f"{name}=<array {shape}>")
        return f"{type(self).__name__}({', '.join(shown)})"
