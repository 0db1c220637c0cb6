"""Two-body interactions V(q), periodic around the cylinder.

With P_m(j) = c†ⱼ cⱼ₊ₘ, the Hamiltonian is ½ Σ D_m(j − k) :P_m(j) P_m(k)†:, where
D_m(d) = (1/L) ∫ dq/2π V(q, γm) F² exp(−(q² + γ²m²)/2) cos(qγd) and F is the form factor.
"""

import functools
import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.materials import Material
from quasihole.interactions.quadrature import PANEL, quadrature
from quasihole.interactions.sample import LaboratoryInputs, Sample
from quasihole.interactions.table import Table
from quasihole.interactions.terms import LARGEST_Q, Term
from quasihole.interactions.user_function import Unknown
from quasihole.states import checks
from quasihole.states.hall import HallState
from quasihole.tuning import INFRARED

_ROUGH_Q = 7.5
"""1/ℓ. Coulomb's interaction ends before this in the lowest three Landau levels, and V₇ past it."""
_STRONGEST = 1e9
"""32 bits must hold the terms, and their squares."""


@dataclass(frozen=True, eq=False, repr=False)
class Interaction:
    """A sum of terms, as plain data. `quasihole.interaction` makes one."""

    terms: tuple[Term, ...]
    """No two are of one kind. Coulomb's and users' come first, and the terms `vM` last."""
    laboratory: LaboratoryInputs = ()
    whole: "Interaction | None" = None
    """The interaction that results name, if this is only the part that the particles feel."""

    __array_ufunc__ = None  # NumPy's numbers then leave a product to `__rmul__`.

    @staticmethod
    def of(terms: Iterable[Term]) -> "Interaction":
        """The sum of some terms, which does not depend on their order."""
        kinds: dict[tuple[object, ...], Term] = {}
        listed = list(terms)
        for term in listed:
            kinds[term.kind] = kinds[term.kind].plus(term) if term.kind in kinds else term
        ordered = [kinds[kind] for kind in sorted(kinds)]
        kept = [term for term in ordered if term.strengths] or ordered[:1]
        return Interaction(tuple(kept), _shared(term.setting.laboratory for term in listed))

    def _with(self, terms: Iterable[Term]) -> "Interaction":
        found = Interaction.of(terms)
        return replace(found, laboratory=found.laboratory or self.laboratory)

    # As a value

    @functools.cached_property
    def digest(self) -> str:
        """Of all that its numbers depend on. It is the same in every process."""
        data = [(term.kind, term.strengths) for term in self.terms if term.strengths]
        return hashlib.sha256(repr(data).encode()).hexdigest()

    @property
    def _identity(self) -> tuple[object, ...]:
        """The terms `vM` alone still have a material, in which an impurity acts."""
        first = self.terms[0]
        return self.digest, self.laboratory, first.is_active and first.size and first.material

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interaction) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Interaction, (self.terms, self.laboratory, self.whole)

    def __add__(self, other: "Interaction | int") -> "Interaction":
        if not isinstance(other, Interaction):  # `sum` starts from 0.
            return self if isinstance(other, int | float) and other == 0 else NotImplemented
        laboratory = _shared([self.laboratory, other.laboratory])
        return replace(Interaction.of(self.terms + other.terms), laboratory=laboratory)

    __radd__ = __add__

    def __sub__(self, other: "Interaction") -> "Interaction":
        return self + -other if isinstance(other, Interaction) else NotImplemented

    def __mul__(self, factor: float) -> "Interaction":
        number = _factor(factor)
        return self._with(term.scaled(number) for term in self.terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Interaction":
        return self * (1 / _factor(divisor))

    def __neg__(self) -> "Interaction":
        return self * -1

    def __repr__(self) -> str:
        inputs, first = self.inputs, (self.whole or self).terms[0]
        name = repr(inputs.pop("interaction"))
        if first.sample.has_nanometres and "material" in inputs:
            inputs["material"] = first.sample.material
        for term in self.terms:
            name = name.replace(term.name, term.name_as_given, 1)
        for source, derived in (("density", "field"), ("effective_mass", "mixing")):
            if source in inputs:
                inputs.pop(derived, None)
        return f"interaction({', '.join([name, *(f'{k}={x!r}' for k, x in inputs.items() if x)])})"

    @property
    def name(self) -> str:
        """As the command line spells it. Terms in different materials have theirs in brackets."""
        if self.whole:
            return self.whole.name

        def named(term: Term) -> str:
            own = " ".join(f"{k}={x}" for k, x in term.material.inputs.items() if x)
            is_shown = own and not term.is_active and not self._has_one_material
            return f"{term.name}[{own}]" if is_shown else term.name

        return "+".join(map(named, self.terms))

    @property
    def inputs(self) -> dict[str, object]:
        """The interaction among a result's inputs."""
        if self.whole:
            return self.whole.inputs
        material = self.material.inputs if self._has_one_material else {"landau_level": None}
        return {"interaction": self.name} | material | dict(self.laboratory)

    # Its sample

    @property
    def material(self) -> Material:
        """That of the first term."""
        return (self.whole or self).terms[0].material

    @property
    def _has_one_material(self) -> bool:
        return all(x.is_active or x.material.inputs == self.material.inputs for x in self.terms)

    @property
    def mixes(self) -> bool:
        """Whether the other Landau levels screen any of its terms."""
        return any(term.material.mixes and term.has_background for term in self.terms)

    def around_impurity(self) -> Material:
        """The material, the gates and the mixing in which a one-body potential acts."""
        if any(x.has_background and x.material != self.material for x in self.terms):
            raise InputError(
                f"The terms of {self.name} differ in their gates, material or screening, and a "
                "potential acts in only one. Give the sum as one function V(q), or one such term."
            )
        return self.material

    def in_sample(self, sample: Sample, state: HallState | None = None) -> "Interaction":
        """With the parts that a sample has in place of its own. A state fixes the filling."""
        whole = self.whole or self
        # Beside another term, a sample of the terms `vM` would mean nothing.
        has_others = any(x.size and not x.is_active for x in whole.terms)
        has_laboratory = any(x.setting.laboratory for x in whole.terms)

        def placed(term: Term) -> Term:
            if term.is_active and has_others:
                return Term(term.shape, term.coefficient)
            is_guest = has_laboratory and not term.setting.laboratory  # In another term's.
            return term.in_sample(sample.without_laboratory if is_guest else sample, state)

        found = whole._with(map(placed, whole.terms))
        if not found.size <= _STRONGEST:
            raise InputError(
                f"The interaction is stronger than {_STRONGEST:g}. Divide it by its unit of energy."
            )
        return found

    # Other interactions that follow from it

    def felt_by(self, fermionic: bool) -> "Interaction":
        """Less the even pseudopotentials for fermions, or the odd ones for bosons.

        No two such particles have that angular momentum, so no energy changes. Its `inputs` are
        still those of the whole.
        """
        felt = self._with(term.felt_by(fermionic) for term in self.terms)
        return self if felt == self else replace(felt, whole=self.whole or self)

    def flattened(self, gate: float) -> "Interaction":
        """V(q coth qD), which for Coulomb's is that between gates at D. Pseudopotentials stay.

        A fluid hardly has the long waves that this flattens, and their channel would grow from
        orbital to orbital. An anyon is spared the field of its own images, which would squeeze it.
        """
        return self._with(
            replace(x, flattened_at=(*x.flattened_at, float(gate))) if x.has_background else x
            for x in self.terms
        )

    @functools.cached_property
    def parts(self) -> tuple["Interaction", ...]:
        """Each term alone, for what depends on a term's own range or background."""
        return tuple(Interaction((term,)) for term in self.terms) if self.terms[1:] else (self,)

    # Its numbers

    def potential(self, q: Array) -> Array:
        """V(q) before any form factor."""
        return np.asarray(sum(term.potential(q) for term in self.terms))

    def projected(self, q: Array) -> Array:
        """V(q) between guiding centres."""
        return np.asarray(sum(term.potential(q) * term.blur(q) for term in self.terms))

    @property
    def size(self) -> float:
        """Its overall scale, in which Coulomb's interaction has 1."""
        return sum(term.size for term in self.terms)

    @functools.cached_property
    def at_zero(self) -> float:
        """V(q → 0), which is infinite if a term is long-ranged."""
        total = 0.0
        for term in self.terms:
            near, nearer = term.potential(np.array([100 * INFRARED, INFRARED]))
            total += math.inf if abs(nearer - near) > 1e-3 * max(abs(near), term.size) else nearer
        return float(total)

    @property
    def unneutralized(self) -> float:
        """V(0) of the terms that have no background. A uniform fluid's energy goes with it."""
        return sum(x.at_zero for x in self.parts if not x.terms[0].has_background)

    @property
    def unknown(self) -> Unknown:
        """The long waves at which users' functions had to be guessed."""
        tables = [
            (x.shape.unknown, abs(x.coefficient)) for x in self.terms if isinstance(x.shape, Table)
        ]
        below = max(tables, key=lambda x: x[0].size * x[1])[0].below if tables else 0.0
        return Unknown(below, sum(factor * each.size for each, factor in tables))

    @property
    def panel(self) -> float:
        """The widest panel that resolves it in an integral over q, if it is not smooth."""
        return min(x.shape.panel if isinstance(x.shape, Table) else math.inf for x in self.terms)

    def unresolved(self, projected: bool) -> float:
        """A bound on what such panels still miss of an energy: a step's, or a sharp peak's."""
        total = 0.0
        for term in self.terms:
            if isinstance(term.shape, Table) and term.shape.panel < PANEL:
                q, misses = term.shape.misses(term.shape.panel)
                total += 3 * term.size * float(np.sum(misses * (term.blur(q) if projected else 1)))
        return total

    @functools.cached_property
    def reach(self) -> float:
        """The q at which it ends. Its exchange term ends at that distance in space."""
        return self.momentum_reach(1e-6)

    @property
    def is_contact(self) -> bool:
        """Whether it ends too soon to have images."""
        return all(term.is_contact for term in self.terms)

    @property
    def is_rough(self) -> bool:
        """Whether a term's short waves reach around a cylinder on the way to the plane."""
        return any(not part.is_contact and part.reach > _ROUGH_Q for part in self.parts)

    def momentum_reach(self, tolerance: float) -> float:
        """The q beyond which the projected interaction is below `tolerance` times its size."""
        q = np.linspace(1, LARGEST_Q, 10 * LARGEST_Q - 9)
        sizes = np.abs(self.projected(q))
        if sizes[-1] > tolerance * sizes.max():
            raise InputError("The interaction V(q) grows too fast at large q. Cut it off.")
        return float(q[sizes >= tolerance * sizes.max()].max()) if sizes.any() else 1.0

    def couplings(self, perimeter: float, momenta: Array, distances: Array) -> Array:
        """D_m(d), by m and d. A long-ranged interaction's D₀ is defined up to a constant."""
        spacing, limit = 2 * math.pi / perimeter, self.momentum_reach(1e-16) + 0.5
        q, weights = quadrature(limit, spacing * distances.max(), min(self.panel, PANEL))
        profiles = weights * self.projected(np.hypot(q, spacing * momenta[:, None]))
        chunks = np.array_split(distances, 1 + len(distances) * len(q) // 10_000_000)
        parts = [profiles @ np.cos(spacing * np.outer(q, chunk)) for chunk in chunks]
        return np.asarray(np.hstack(parts) / (math.pi * perimeter))


def _shared(laboratories: Iterable[LaboratoryInputs]) -> LaboratoryInputs:
    """The one laboratory of a sum's parts, as far as they have any."""
    named = set(laboratories) - {()}
    if len(named) > 1:
        raise InputError(
            "These terms differ in their field, density, permittivity or effective mass. Give the "
            "same to all, or to only one."
        )
    return next(iter(named), ())


def _factor(number: object) -> float:
    return checks.real_number(number, "interaction's factor", -1e300, 1e300)
