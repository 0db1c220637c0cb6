"""The Hall states and their kinds of quasihole. A new state is a new row of `FAMILIES`."""

import dataclasses
import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from quasihole.cft import parafermions, theories
from quasihole.cft.theory import NeutralTheory
from quasihole.errors import InputError, only_in_a_model, unknown
from quasihole.states.checks import plain_name
from quasihole.states.policy import MODEL, Policy

FAMILIES: dict[str, tuple[int, int, NeutralTheory]] = {
    "laughlin": (1, 2, theories.TRIVIAL),
    "moore-read": (2, 2, theories.ISING),
    "gaffnian": (2, 3, theories.GAFFNIAN),
    "read-rezayi": (3, 2, theories.PARAFERMION),
    **{f"read-rezayi-{k}": (k, 2, theories.PARAFERMIONS[k]) for k in (4, 5, 6)},
}
"""name → (k, r, neutral theory). The bosonic state vanishes to order r when k + 1 meet."""

READ_REZAYI = {k: name for name, (k, r, _) in FAMILIES.items() if r == 2}
_PAPER_LABELS = {(2, "psi1"): "psi", (2, "sigma1"): "sigma", (3, "phi1_3"): "epsilon"}
"""(k, a parafermion field) → what the paper calls it."""
_MAX_FLUX = 4
QUASIELECTRON = "quasielectron"


@dataclass(frozen=True, order=True)
class Descendant:
    """A state above a quasihole's primary field, without the boson's mode a₋₁."""

    level: int
    amplitudes: tuple[float, ...]
    """By neutral level, then by neutral state, then by the partition of the levels left over."""


PRIMARY = Descendant(0, (1.0,))


@dataclass(frozen=True, order=True)
class QuasiholeType:
    """A neutral field, bound to `flux` flux quanta. A molecule's is a descendant of those."""

    field: str
    flux: Fraction
    descendant: Descendant = dataclasses.field(default=PRIMARY, repr=False)


@dataclass(frozen=True)
class HallState:
    """A clustered state at filling k/(kM + r). Make one with `quasihole.state`."""

    name: str
    jastrow_power: int
    """M: odd for fermions, even for bosons."""

    @property
    def family(self) -> tuple[int, int, NeutralTheory]:
        """k, r and the neutral theory."""
        return FAMILIES[self.name]

    @property
    def first_orbital(self) -> int:
        """By how many orbitals the root pattern is moved from one that starts with a cluster."""
        return 0

    @property
    def inputs(self) -> dict[str, object]:
        """The state among a result's inputs."""
        particles = {} if self.fermionic else {"particles": "bosons"}
        return {"state": self.name, "filling": str(self.filling), **particles}

    @property
    def is_model(self) -> bool:
        """Whether it is a CFT's wave function."""
        return True

    @property
    def model(self) -> "HallState | None":
        """The model wave function that it is, or that it is relaxed from. Jain's have none."""
        return self

    @property
    def policy(self) -> Policy:
        """How the driver treats it."""
        return MODEL

    def require_model(self) -> None:
        """Refuse a state that is not."""
        if not self.is_model:
            raise only_in_a_model()

    @functools.cached_property
    def cluster(self) -> int:
        """k, the electrons in a unit cell."""
        return self.family[0]

    @functools.cached_property
    def cell(self) -> int:
        """kM + r, the orbitals in a unit cell."""
        return self.cluster * self.jastrow_power + self.family[1]

    @property
    def shift(self) -> int:
        """S = r + M, twice the electron's conformal weight."""
        return self.family[1] + self.jastrow_power

    @property
    def theory(self) -> NeutralTheory:
        """The neutral conformal field theory."""
        return self.family[2]

    @functools.cached_property
    def filling(self) -> Fraction:
        """ν = k/(kM + r)."""
        return Fraction(self.cluster, self.cell)

    @property
    def fermionic(self) -> bool:
        """Whether the particles are fermions."""
        return self.jastrow_power % 2 == 1

    @property
    def is_unitary(self) -> bool:
        """Whether its CFT is. Only then does it screen, and have a plane."""
        return all(self.theory.weight(label) >= 0 for label in self.sectors)

    @functools.cached_property
    def sectors(self) -> tuple[str, ...]:
        """The labels of the topological sectors, by the quasiholes it takes to reach them."""
        return tuple(sorted(self.theory.labels, key=self.theory.fewest_quasiholes))

    @property
    def fundamental(self) -> QuasiholeType:
        """The quasihole of least charge."""
        return QuasiholeType(self.theory.quasihole, Fraction(1, self.cluster))

    @property
    def quasielectron(self) -> QuasiholeType:
        """The antiparticle of the fundamental quasihole. It exists only as a wall."""
        return QuasiholeType(self.theory.conjugate(self.theory.quasihole), -self.fundamental.flux)

    @functools.cached_property
    def types(self) -> dict[str, QuasiholeType]:
        """Each label's quasihole of least charge. `1` is the Abelian flux quasihole."""
        counts = {label: self.theory.fewest_quasiholes(label) for label in self.sectors}
        return {
            label: QuasiholeType(label, Fraction(count or self.cluster, self.cluster))
            for label, count in counts.items()
        }

    def charge(self, kind: QuasiholeType) -> Fraction:
        """The charge that is missing at an anyon, in units of an electron's."""
        return self.filling * kind.flux

    def flux_phase(self, first: QuasiholeType, second: QuasiholeType) -> Fraction:
        """What two quasiholes' charges add to their exchange phase, over π."""
        return self.filling * first.flux * second.flux

    def weight(self, kind: QuasiholeType) -> Fraction:
        """A quasihole's conformal weight, neutral and charged parts together."""
        return (
            self.theory.weight(kind.field) + self.flux_phase(kind, kind) / 2 + kind.descendant.level
        )

    def spin(self, kind: QuasiholeType) -> Fraction:
        """QS/2 − h, for the missing charge Q, the shift S and the weight h."""
        return self.charge(kind) * self.shift / 2 - self.weight(kind)

    def spin_miss(self, kind: QuasiholeType, found: float) -> float:
        """How far a measured spin lies from the exact one, which no interaction changes."""
        return abs(found - float(self.spin(kind)))

    def extra_weight(self, kind: QuasiholeType) -> float:
        """How much heavier an anyon is than the fundamental quasihole, in conformal weight."""
        return float(self.weight(kind) - self.weight(self.fundamental))

    def sector(self, label: object) -> str:
        """A label as the package spells it. Any letter case and Greek letters are understood."""
        if (name := self._spelled(label)) not in self.sectors:
            raise unknown(f"{self.name} label", label, self.sectors)
        return name

    def _spelled(self, label: object) -> str:
        """Any name of a parafermion field as its label, and anything else as a plain name."""
        name, k = plain_name(label), self.cluster
        parts = re.fullmatch(r"(phi|sigma|psi)\^?(\d)(\d{0,2})", name)
        if not parts or READ_REZAYI.get(k) != self.name or (parts[1] == "phi") != bool(parts[3]):
            return name
        first, sign = int(parts[2]), -1 if re.search(r"\d[\s_]*[-−–]\d+$", str(label)) else 1
        forms = {"sigma": (first, first), "psi": (0, 2 * first)}
        spin, charge = forms.get(parts[1]) or (first, sign * int(parts[3]))
        if first > k or (spin - charge) % 2:
            return name
        name = parafermions.field(k, spin, charge).name
        return _PAPER_LABELS.get((k, name), name)

    @functools.cached_property
    def _named_types(self) -> dict[str, QuasiholeType]:
        """The labels' types, and those of several flux quanta by their charge."""
        fluxes = [QuasiholeType("1", Fraction(quanta)) for quanta in range(2, _MAX_FLUX + 1)]
        return {self.type_name(kind): kind for kind in (*self.types.values(), *fluxes)}

    def quasihole_type(self, name: object) -> QuasiholeType:
        """The type with a label, `flux`, or a charge such as `1/4` or `1e` that only it has."""
        if name is None:
            return self.fundamental
        choices = self._named_types | {"flux": self.types["1"], "fundamental": self.fundamental}
        choices[QUASIELECTRON] = self.quasielectron
        charge = _charge_in(name)
        if charge is not None and charge < 0:
            least = self.charge(self.quasielectron)
            if abs(charge - least) > 1e-6:
                raise InputError(
                    f"No {self.name} type has the charge {name}. Only the fundamental "
                    f"quasielectron is built: give {least}, or {QUASIELECTRON}."
                )
            return self.quasielectron
        # A bare 1 is the label, not the charge.
        if charge is None or (str(name).strip() == "1" and not isinstance(name, Fraction)):
            if self._spelled(name) not in choices:
                raise unknown(f"{self.name} quasihole type", name, choices)
            return choices[self._spelled(name)]
        charges = {label: kind.flux * self.filling for label, kind in self._named_types.items()}
        names = [label for label, each in charges.items() if abs(each - charge) < 1e-6]
        if len(names) == 1:
            return choices[names[0]]
        if names:
            labels = " or ".join("flux" if label == "1" else label for label in names)
            raise InputError(f"Several {self.name} types have the charge {name}. Give {labels}.")
        known = ", ".join(map(_charge_name, sorted(set(charges.values()))))
        raise InputError(
            f"No {self.name} quasihole type has the charge {name}. Choose a charge from {known}, "
            f"or one of flux, {', '.join(self.sectors)}."
        )

    def type_name(self, kind: QuasiholeType) -> str:
        """The name that `quasihole_type` takes for a type."""
        if kind.flux < 0:
            return QUASIELECTRON
        return kind.field if kind in self.types.values() else _charge_name(kind.flux * self.filling)

    def __str__(self) -> str:
        return f"{self.name} {self.filling}"


def refuse_quasielectrons(kinds: Iterable[QuasiholeType]) -> None:
    """Refuse a quasielectron where it would have to be pinned."""
    if any(kind.flux < 0 for kind in kinds):
        raise InputError(
            "A quasielectron is built only alone, and on the plane. It works in density --plane, "
            "in energy --plane --at X,Y, in molecule --anyons 1 with an impurity, and in gap."
        )


def as_state(given: object) -> HallState:
    """An argument that must be a state, checked."""
    if not isinstance(given, HallState):
        raise InputError(f"{given!r} is no Hall state. Make one with quasihole.state.")
    return given


def _charge_name(charge: Fraction) -> str:
    return "1e" if charge == 1 else str(charge)


def ratio_in(text: str) -> float | None:
    """The value of 0.25 or 1/4."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return None


def _charge_in(name: object) -> float | None:
    """The value of 1/4, 1/4e, e/4 or 0.25."""
    text = re.sub(r"^(-?)e(?=/|$)", r"\g<1>1", str(name).lower().replace(" ", "").replace("−", "-"))
    return ratio_in(re.sub(r"e(?=/|$)", "", text))
