"""Laboratory units: nanometres, meV and kelvin, from the magnetic field and the permittivity."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from quasihole.errors import InputError, unknown
from quasihole.interactions.spelling import terms_in
from quasihole.interactions.units import (
    checked_laboratory,
    coulomb_energy,
    field_at,
    in_magnetic_lengths,
    magnetic_length,
)
from quasihole.results.quantities import ENERGY, LENGTH, Meaning
from quasihole.runtime.imports import scipy

LABORATORY = "field", "dielectric", "density", "effective_mass"
"""The inputs that change no number, once the lengths, the level and the mixing have followed."""


@dataclass(frozen=True)
class Laboratory:
    """A magnetic field in tesla, and a relative permittivity. Lengths need only the field."""

    field: float | None
    dielectric: float | None

    @staticmethod
    def of(inputs: dict[str, Any]) -> "Laboratory":
        """The one that some inputs or options name, checked."""
        field, dielectric = inputs.get("field"), inputs.get("dielectric")
        if field is None and inputs.get("density") is not None:
            field = field_at(inputs["density"], inputs.get("total_filling"))
        return Laboratory(*checked_laboratory(field, dielectric))

    @property
    def inputs(self) -> dict[str, float]:
        """Those of the two that are given."""
        return {name: value for name, value in vars(self).items() if value}

    def conversions(self, units: str) -> dict[str, float]:
        """Each laboratory unit for one of the package's, with the factor to it."""
        if not self.field:
            return {}
        length = magnetic_length(self.field)
        known = {LENGTH: {"nm": 1e9 * length}, f"1/({LENGTH})": {"1/nm": 1e-9 / length}}
        if self.dielectric:
            energy, constants = coulomb_energy(self.field, self.dielectric), scipy.constants
            known[ENERGY] = {"meV": 1e3 * energy / constants.e, "K": energy / constants.k}
        return known.get(units, {})

    def factor(self, units: str, wanted: str, name: str) -> float:
        """The factor from the `units` of the field `name` to a laboratory unit."""
        plain = str(wanted).strip().lower().replace("kelvin", "k")
        possible = Laboratory(1, 1).conversions(units)
        if not possible:
            raise InputError(
                f"The field '{name}' is no length, wave number or energy. Use it as is."
            )
        unit = {each.lower(): each for each in possible}.get(plain)
        if unit is None:
            raise unknown(f"unit of '{name}',", wanted, possible)
        if unit not in self.conversions(units):
            needed = "field, dielectric" if units == ENERGY else "field"
            raise InputError(
                f"The unit {unit} depends on the sample. Call with_laboratory_units({needed}) "
                f"first."
            )
        return self.conversions(units)[unit]

    def in_magnetic_lengths(self, given: Any) -> Any:
        """An option's value, with each length such as `20nm` or `well:30nm` in it converted."""
        if isinstance(given, str) and (terms := terms_in(given))[1:]:
            return "+".join(str(in_magnetic_lengths(term, self.field)) for term in terms)
        return in_magnetic_lengths(given, self.field)

    def quantities(self) -> Iterator[tuple[str, float, Meaning]]:
        """The package's units, as further fields of a result."""
        for name, units, meaning in [
            ("energy_unit_kelvin", ENERGY, Meaning("e^2/(epsilon l) in kelvin", (), "K", False)),
            ("length_unit_nm", LENGTH, Meaning("the magnetic length", (), "nm", False)),
        ]:
            if factor := self.conversions(units).get(meaning.units):
                yield name, factor, meaning
