"""One term of an interaction: a potential, its coefficient, and the sample that it acts in."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.materials import NO_GATES, Material, material_of
from quasihole.interactions.sample import Sample, Setting
from quasihole.interactions.table import Table
from quasihole.interactions.units import in_magnetic_lengths
from quasihole.runtime.imports import scipy
from quasihole.runtime.text import real_in
from quasihole.states import checks
from quasihole.states.hall import HallState

LARGEST_Q = 40
"""The largest q used. The longest list of pseudopotentials has its last zero below it."""
_CONTACT_PSEUDOPOTENTIALS = 6
"""Up to V₅ they end within 5 ℓ, so their images fade as quickly as the fluid's correlations."""


@dataclass(frozen=True)
class Coulomb:
    """Coulomb's interaction, between any gates."""

    distances: tuple[str, ...] = ()
    """The gates' as they were written, so that nanometres can follow the field."""

    def gates(self, field: float | None) -> tuple[float, float]:
        """Their distances in magnetic lengths."""
        if not self.distances:
            return NO_GATES
        text = in_magnetic_lengths("screened:" + ",".join(self.distances), field)
        numbers = [real_in(word) for word in text.partition(":")[2].split(",")]
        above, below = (
            math.inf
            if x == math.inf
            else checks.length(x, "interaction's gate distance", 1e-3, 1e4)
            for x in (numbers[0], numbers[-1])
        )
        return above, below


@dataclass(frozen=True)
class Pseudopotentials:
    """4π Σ V_m L_m(q²), to which the material's form factor is applied."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class ActivePseudopotential:
    """V_m = 1 between the guiding centres of the active Landau level, whatever the material."""

    momentum: int


Shape = Coulomb | Table | Pseudopotentials | ActivePseudopotential


@dataclass(frozen=True)
class Term:
    """A coefficient times a potential, as its sample softens and screens that."""

    shape: Shape
    coefficient: float = 1.0
    """Pseudopotentials hold it in their values, so that two lists add up to one."""
    sample: Sample = Sample()  # noqa: RUF009
    setting: Setting = Setting(material_of())  # noqa: RUF009
    flattened_at: tuple[float, ...] = ()

    def in_sample(self, sample: Sample, state: HallState | None) -> "Term":
        """The term, with the parts that a sample has in place of its own, and for a state."""
        shape, sample = self.shape, self.sample.updated(sample)
        material, laboratory = sample.setting(state, isinstance(shape, Pseudopotentials))
        if isinstance(shape, Pseudopotentials) and material.mixes:
            raise InputError(
                "Pseudopotentials say nothing of the other Landau levels, so no mixing can screen "
                "them. Leave it out, or give coulomb, screened:D or a function V(q)."
            )
        if isinstance(shape, Coulomb):
            material = material.between(shape.gates(dict(laboratory).get("field")))
        if isinstance(shape, Table):
            material = replace(material, table=shape)
            is_known = material.mixing and material.mixing.fillings is not None
            if is_known and material.permittivity(np.linspace(0.01, LARGEST_Q, 4000)).min() <= 0:
                raise InputError(
                    "This V(q) attracts so strongly that 1 + V(q) Π(q) reaches 0, and the "
                    "screening diverges. Lower the mixing, or weaken the attraction."
                )
        return replace(self, sample=sample, setting=Setting(material, laboratory))

    @property
    def material(self) -> Material:
        """Its sample's material, with its own gates."""
        return self.setting.material

    @property
    def is_active(self) -> bool:
        """Whether it is a term `vM`, which no sample changes."""
        return isinstance(self.shape, ActivePseudopotential)

    @property
    def has_background(self) -> bool:
        """Whether a uniform background neutralizes it. Pseudopotentials get none."""
        return isinstance(self.shape, Coulomb | Table)

    @property
    def is_contact(self) -> bool:
        """Whether it ends too soon to have images. A well or a form factor spreads it out."""
        if isinstance(self.shape, ActivePseudopotential):
            return self.shape.momentum < _CONTACT_PSEUDOPOTENTIALS
        return (
            isinstance(self.shape, Pseudopotentials)
            and self.material.is_plain
            and not any(self.shape.values[_CONTACT_PSEUDOPOTENTIALS:])
        )

    @property
    def size(self) -> float:
        """Its strength before any sample, in which Coulomb's interaction and V_m = 1 have 1."""
        if isinstance(self.shape, Pseudopotentials):
            return max(map(abs, self.shape.values))
        return abs(self.coefficient) * (self.shape.size if isinstance(self.shape, Table) else 1)

    @property
    def kind(self) -> tuple[object, ...]:
        """All that its numbers depend on but its strength. Terms of one kind add up to one."""
        if isinstance(self.shape, ActivePseudopotential):
            return 2, self.shape.momentum, ""
        material = self.material if self.material.mixes else replace(self.material, mixing=None)
        return (
            0 if self.has_background else 1,
            0,
            repr((material, self.flattened_at, self._scaling)),
        )

    @property
    def _scaling(self) -> tuple[bool, ...]:
        """Whether its well, its gates and its mixing would follow another field."""
        gates = self.shape.distances if isinstance(self.shape, Coulomb) else ()
        return (
            self.sample.has_nanometres,
            "nm" in str(gates).lower(),
            bool(self.sample.effective_mass),
        )

    @property
    def strengths(self) -> list[float]:
        """Its coefficient, or its pseudopotentials up to the last that is not 0."""
        shape = self.shape
        values = shape.values if isinstance(shape, Pseudopotentials) else (self.coefficient,)
        return [float(x) + 0.0 for x in np.trim_zeros(values, "b")]

    @property
    def name(self) -> str:
        """As the command line spells it, in magnetic lengths, and after any factor."""
        shape = self.shape
        if isinstance(shape, ActivePseudopotential):
            return f"v{shape.momentum}:{self.coefficient:z.15g}"
        if isinstance(shape, Pseudopotentials):
            return "pseudo:" + ",".join(f"{x:z.15g}" for x in shape.values)
        factor = "" if self.coefficient == 1 else f"{self.coefficient:z.15g}*"
        if isinstance(shape, Table):
            return f"{factor}custom"
        gates = ",".join(f"{x:.15g}" for x in self.material.gates[: len(shape.distances)])
        return f"{factor}screened:{gates}" if gates else f"{factor}coulomb"

    @property
    def name_as_given(self) -> str:
        """The same, with any gates in nanometres."""
        if isinstance(self.shape, Coulomb) and self._scaling[1]:
            return f"{self.name.partition(':')[0]}:{','.join(self.shape.distances)}"
        return self.name

    def scaled(self, factor: float) -> "Term":
        """The term times a number."""
        if isinstance(self.shape, Pseudopotentials):
            values = tuple(factor * x for x in self.shape.values)
            return replace(self, shape=Pseudopotentials(values))
        return replace(self, coefficient=factor * self.coefficient)

    def plus(self, other: "Term") -> "Term":
        """Its sum with another of its kind."""
        if isinstance(self.shape, Pseudopotentials) and isinstance(other.shape, Pseudopotentials):
            values = np.polynomial.laguerre.lagadd(self.shape.values, other.shape.values)
            return replace(self, shape=Pseudopotentials(tuple(values.tolist())))
        return replace(self, coefficient=self.coefficient + other.coefficient)

    def felt_by(self, fermionic: bool) -> "Term":
        """The term, less the pseudopotentials of the pairs that these particles cannot form."""
        shape = self.shape
        if isinstance(shape, ActivePseudopotential):
            return self if shape.momentum % 2 == fermionic else self.scaled(0)
        if isinstance(shape, Pseudopotentials) and self.material.is_plain:
            values = tuple(x if m % 2 == fermionic else 0.0 for m, x in enumerate(shape.values))
            return replace(self, shape=Pseudopotentials(values))
        return self

    def potential(self, q: Array) -> Array:
        """V(q) before the form factor. That of a term `vM` is the lowest Landau level's."""
        shape = self.shape
        if isinstance(shape, Coulomb | Table):
            for gate in reversed(self.flattened_at):
                q = q / np.tanh(q * gate)
            return np.asarray(self.coefficient * self.material.screened(q))
        x = np.minimum(q, LARGEST_Q) ** 2
        if isinstance(shape, Pseudopotentials):
            values = np.polynomial.laguerre.lagval(x, shape.values) * self.material.across_well(q)
        else:
            values = self.coefficient * scipy.special.eval_laguerre(shape.momentum, x)
        return np.asarray(4 * np.pi * values)

    def blur(self, q: Array) -> Array:
        """The factor from V(q) to that between guiding centres."""
        form_factor = 1 if self.is_active else self.material.form_factor(q)
        return np.asarray((form_factor * np.exp(-(q**2) / 4)) ** 2)
