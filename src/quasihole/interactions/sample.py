"""A sample as a user describes it, and the material and the laboratory that follow."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from quasihole.errors import InputError
from quasihole.interactions.materials import Material, material_of
from quasihole.interactions.mixing import MAX_MIXING
from quasihole.interactions.units import (
    checked_laboratory,
    field_at,
    in_magnetic_lengths,
    mixing_at,
)
from quasihole.states import checks
from quasihole.states.fillings import filling_in, refuse_bosons, total_filling_of
from quasihole.states.hall import HallState

LaboratoryInputs = tuple[tuple[str, Any], ...]
"""The field, the permittivity and what they came from, as a result's inputs name them."""

_RIVALS = {
    ("field", "density"): "the magnetic field",
    ("mixing", "effective_mass"): "the mixing between Landau levels",
}
"""Parts that set the same thing, so that a new one replaces the other too."""


class _UnnamedLevel(int):
    """The lowest Landau level, where the caller has named none."""


DEFAULT_LEVEL: int = _UnnamedLevel(0)


class Setting(NamedTuple):
    """What a sample comes to, once the state is known."""

    material: Material
    laboratory: LaboratoryInputs = ()


@dataclass(frozen=True)
class Sample:
    """The keywords of `interaction`. Those that were not given are None."""

    landau_level: int | None = None
    material: str | None = None
    mixing: float | None = None
    total_filling: Fraction | None = None
    field: float | None = None
    density: float | None = None
    dielectric: float | None = None
    effective_mass: float | None = None

    @staticmethod
    def of(**parts: Any) -> "Sample":
        """A user's keywords as plain data. Whether they suit each other is left to `setting`."""
        given = {
            name: _plain(name, value)
            for name, value in parts.items()
            if value is not None and not isinstance(value, _UnnamedLevel)
        }
        for (first, second), what in _RIVALS.items():
            if first in given and second in given:
                raise InputError(f"Both {first} and {second} set {what}. Give one of them.")
        return Sample(**given)

    @property
    def given(self) -> dict[str, Any]:
        """The parts that are set."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def has_nanometres(self) -> bool:
        """Whether its well's width is given in them."""
        return "nm" in (self.material or "")

    @property
    def without_laboratory(self) -> "Sample":
        """Less the field and the permittivity, unless its other parts need them."""
        if self.has_nanometres or self.effective_mass:
            return self
        return replace(self, field=None, density=None, dielectric=None)

    def updated(self, other: "Sample") -> "Sample":
        """This sample, with the parts that the other has in place of its own."""
        parts = other.given
        cleared: dict[str, Any] = {
            name: None for rivals in _RIVALS if parts.keys() & rivals for name in rivals
        }
        return replace(self, **cleared | parts)

    def setting(self, state: HallState | None, is_pseudo: bool = False) -> Setting:
        """The material and the laboratory. The state fixes the total filling, if it is known."""
        total = self.total_filling
        if state and (total or self.density):
            refuse_bosons(state)
        total = total_filling_of(state, total) if state and total else total
        field, dielectric = checked_laboratory(
            self.field if self.density is None else field_at(self.density, total), self.dielectric
        )
        material = material_of(in_magnetic_lengths(self.material, field), self.landau_level or 0)
        if total:
            material = material_of(material.name, self._level(material, total, is_pseudo))
        kappa = self.mixing
        if self.effective_mass is not None:
            if material.kind != "well":
                raise InputError("Graphene has no effective mass. Give its mixing in place of it.")
            if not (field and dielectric):
                raise InputError(
                    "An effective mass gives the mixing only with the magnetic field and the "
                    "permittivity. Give field or density, and dielectric."
                )
            kappa = mixing_at(self.effective_mass, field, dielectric)
        laboratory = {
            "field": field,
            "dielectric": dielectric,
            "density": self.density,
            "total_filling": (self.density or kappa is None) and total and str(total),
            "effective_mass": self.effective_mass,
        }
        return Setting(
            material if kappa is None else material.with_mixing(kappa, total, state),
            tuple((name, value) for name, value in laboratory.items() if value),
        )

    def _level(self, material: Material, total: Fraction, is_pseudo: bool) -> int:
        """The Landau level whose form factor applies: the one that the total filling lies in."""
        named = self.landau_level
        if material.kind == "bilayer":
            if abs(total) > 4:
                raise InputError(
                    f"The total filling {total} lies outside bilayer graphene's lowest level, "
                    "which is from −4 to 4. Give one within that."
                )
            return named or 0
        is_graphene = material.kind == "graphene"
        level = math.ceil((abs(total) + 2) / 4 if is_graphene else abs(total) / 2) - 1
        if is_pseudo and level and named is None:
            raise InputError(
                f"The total filling {total} lies in the Landau level {level}, whose form factor "
                "pseudopotentials may already hold. Give the Landau level 0 if they do, and "
                f"{level} to apply it."
            )
        if named not in (None, level) and not (is_pseudo and named == 0):
            raise InputError(
                f"With {'four flavours' if is_graphene else 'two spins'}, the total filling "
                f"{total} lies in the Landau level {level}, and not in {named}. Leave out the "
                "level. If your sample's levels fill in another order, give its field in place "
                "of a density and a total filling."
            )
        return level if named is None else named


def _plain(name: str, value: object) -> Any:
    if name == "landau_level":
        return material_of(None, value).landau_level  # type: ignore[arg-type]
    if name == "material":
        return str(value).strip().lower()
    if name == "total_filling":
        return Fraction(filling_in(value)).limit_denominator(10_000)
    if name == "field":
        return checked_laboratory(value, None)[0]
    if name == "effective_mass":
        return checks.real_number(value, "effective mass in electron masses", 1e-3, 100)
    limits = (0, MAX_MIXING) if name == "mixing" else (-math.inf, math.inf)
    return checks.real_number(value, name, *limits) + 0.0
