"""The electrons' form in a real material: their Landau levels, and the width of their layer."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError, unknown
from quasihole.interactions.mixing import OWN_POTENTIAL, Mixing
from quasihole.interactions.quadrature import panels
from quasihole.interactions.table import Table
from quasihole.runtime.imports import scipy
from quasihole.runtime.text import number_before, real_in
from quasihole.states import checks
from quasihole.states.hall import HallState
from quasihole.tuning import INFRARED

MAX_LANDAU_LEVEL = 5
MAX_WIDTH = 50
_FORMS = {"graphene": "graphene", "bilayer": "bilayer:THETA", "well": "well:W"}
NO_GATES = math.inf, math.inf
_GRADED = np.append(0, 4.0 ** np.arange(-5, 1))
"""The edges of panels from 0 to 1, for an integrand that is steep or singular at 0."""
_LOGS = np.linspace(math.log(INFRARED), math.log(100), 2000)
_SAMPLED_Q = np.exp(_LOGS)


@dataclass(frozen=True)
class Material:
    """An electron's orbital as a mixture of Landau levels, in a square well of some width."""

    landau_level: int
    weights: tuple[tuple[int, float], ...]
    """Each Landau level of a parabolic band that the orbital holds, and its weight."""
    width: float = 0.0
    name: str | None = None
    mixing: Mixing | None = None
    gates: tuple[float, float] = NO_GATES
    """Their distances: the one on an impurity's side, and the other."""
    table: Table | None = None
    """A user's V(q), if the electrons interact by that and not by Coulomb's between the gates."""

    @property
    def kind(self) -> str:
        """`graphene`, `bilayer`, or `well` for any parabolic band."""
        return (self.name or "well").partition(":")[0]

    @property
    def is_plain(self) -> bool:
        """Whether its orbitals are those of a thin layer's lowest Landau level."""
        return not self.width and not any(level for level, _ in self.weights)

    @property
    def inputs(self) -> dict[str, object]:
        """The material among a result's inputs."""
        named = {"material": self.name} if self.name else {}
        return {"landau_level": self.landau_level, **named} | (
            self.mixing.inputs if self.mixing else {}
        )

    @property
    def mixes(self) -> bool:
        """Whether the other Landau levels screen."""
        return bool(self.mixing and self.mixing.kappa)

    def form_factor(self, q: Array) -> Array:
        """F(q), by which the density differs from that of the lowest Landau level."""
        return np.asarray(
            sum(w * scipy.special.eval_laguerre(n, q**2 / 2) for n, w in self.weights)
        )

    def across_well(self, q: Array) -> Array:
        """The factor by which the well's width softens a thin layer's V(q)."""
        return _well_factor(self.width, self.gates)(q) if self.width else np.ones(np.shape(q))

    def unscreened(self, q: Array) -> Array:
        """The electrons' V(q), before the other Landau levels screen it."""
        above, below = self.gates
        if self.table:
            thin = self.table(q)
        elif above == below:
            thin = 2 * np.pi * np.tanh(q * above) / q
        else:
            thin = 4 * np.pi / q / (1 / np.tanh(q * above) + 1 / np.tanh(q * below))
        return np.asarray(thin * self.across_well(q))

    def screened(self, q: Array) -> Array:
        """V/(1 + VΠ)."""
        values = self.unscreened(q)
        return np.asarray(values / (1 + values * self._polarizability(q)))

    def permittivity(self, q: Array) -> Array:
        """1 + VΠ, by which the mixing divides every potential."""
        return np.asarray(1 + self.unscreened(q) * self._polarizability(q))

    def _polarizability(self, q: Array) -> Array | float:
        return self.mixing.polarizability(q) if self.mixing and self.mixes else 0.0

    def between(self, gates: tuple[float, float]) -> "Material":
        """The material between gates at two distances."""
        if self.width > 2 * min(gates):
            raise InputError(
                f"A well {self.width:g} magnetic lengths wide does not fit between gates, if one "
                f"is at {min(gates):g}. Their distance counts from its middle: make it at least "
                "half the width."
            )
        return replace(self, gates=gates)

    def heights(self, height: float) -> tuple[Array, Array]:
        """An electron's places across the well, with their weights, for a charge at a `height`."""
        if not self.width:
            return np.zeros(1), np.ones(1)
        half, nearest = self.width / 2, min(height, self.width / 2)
        edges = _GRADED if height < half + 1 else np.array([0, 0.25, 1])
        z, weights = panels(np.unique([nearest + (end - nearest) * edges for end in (-half, half)]))
        return z, weights * np.cos(np.pi * z / self.width) ** 2 / half

    def with_mixing(
        self, kappa: float, total: Fraction | None, state: HallState | None
    ) -> "Material":
        """The material with the mixing between its Landau levels, at a total filling."""
        kind, level = self.kind, self.landau_level
        if kappa and (kind == "bilayer" or (kind == "graphene" and level)):
            outside = f" The total filling {total} lies outside graphene's level 0."
            raise InputError(
                "Mixing is built for a parabolic band and for graphene's level 0, and not for "
                f"{kind} in its level {level or 1}.{outside if total and level else ''} "
                f"{OWN_POTENTIAL}"
            )
        return replace(self, mixing=Mixing.of(kappa, total, state, level, kind == "graphene"))

    def induced(self, height: float) -> Callable[[Array], Array]:
        """What the gates and the mixing add to the 2π exp(−qh)/q of a unit charge at a height h."""
        (above, below), (z, weights), q = self.gates, self.heights(height), _SAMPLED_Q[:, None]
        top, bottom = np.maximum(height, z), np.minimum(height, z)
        share = -np.expm1(-2 * q * (above - top)) * np.expm1(-2 * q * (below + bottom))
        share /= np.expm1(-2 * q * (above + below))
        added = np.exp(-q * (top - bottom)) * (share / self.permittivity(q) - 1)
        factor = _through_samples(added @ weights)
        return lambda k: 2 * np.pi * factor(k) / k

    def screens(self, height: float) -> bool:
        """Whether it screens an impurity at a height. One behind a gate is refused."""
        if height >= self.gates[0]:
            raise InputError(
                f"The impurity at the height {height:g} lies in or behind the gate at "
                f"{self.gates[0]:g}, which hides it. It is on the side of the first gate of "
                "screened:A,B: lower it, or swap the two."
            )
        return self.gates != NO_GATES or self.mixes


@functools.lru_cache(maxsize=32)
def _well_factor(width: float, gates: tuple[float, float]) -> Callable[[Array], Array]:
    """The mean over the places of both electrons across a well, relative to a thin layer.

    Between gates at ±D, electrons u apart have sinh(q(D − u))/sinh(qD) of a thin layer's V(q).
    Between unequal `gates` they have the mean of that for each.
    """
    share, weights = panels(_GRADED)
    angle, apart = 2 * np.pi * share, width * share
    weights = weights * ((1 - share) * (2 + np.cos(angle)) + 1.5 / np.pi * np.sin(angle))
    q = _SAMPLED_Q[:, None]

    def between(gate: float) -> Array:
        ratios = np.sign(gate - apart) * np.exp(-q * np.minimum(apart, 2 * gate - apart))
        ratios *= np.expm1(-2 * q * np.abs(gate - apart)) / np.expm1(-2 * q * gate)
        return np.asarray(ratios)

    return _through_samples(np.mean(list(map(between, gates)), axis=0) @ weights)


def _through_samples(values: Array) -> Callable[[Array], Array]:
    """A smooth function of q, from its values at `_SAMPLED_Q`."""
    spline = scipy.interpolate.make_interp_spline(_LOGS, values, 5)
    return lambda q: spline(np.clip(np.log(q), _LOGS[0], _LOGS[-1]))


def material_of(name: str | None = None, landau_level: int = 0) -> Material:
    """`graphene`, `bilayer:THETA`, `well:W`, or None for a thin layer with a parabolic band."""
    level = checks.whole_number(landau_level, "Landau level", 0, MAX_LANDAU_LEVEL)
    plain = Material(level, ((level, 1.0),))
    if name is None:
        return plain
    kind, colon, text = (part.strip() for part in str(name).lower().partition(":"))
    if kind not in _FORMS:
        raise unknown("material", name, _FORMS.values())
    if kind == "graphene" and not colon:
        return Material(level, ((level, 0.5), (max(level - 1, 0), 0.5)), name=kind)
    degrees = number_before("deg", text.replace("°", "deg")) if kind == "bilayer" else None
    number = real_in(text) if degrees is None else math.radians(degrees)
    if kind == "graphene" or number is None:
        raise InputError(
            f"The material '{name}' is malformed. Write graphene, bilayer:THETA with the mixing "
            "angle in radians or as 45deg, or well:W with the width in magnetic lengths or as 30nm."
        )
    plain = replace(plain, name=f"{kind}:{number:.15g}")
    if kind == "well":
        return replace(plain, width=checks.length(number, "well's width", 0, MAX_WIDTH))
    if level > 1:
        raise InputError("The bilayer material is its orbital 1. Leave out the Landau level.")
    angle = checks.real_number(number, "bilayer's mixing angle in radians", -math.pi, math.pi)
    return replace(plain, weights=((1, math.cos(angle) ** 2), (0, math.sin(angle) ** 2)))
