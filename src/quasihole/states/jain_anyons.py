"""The anyons of a Jain state, from its K matrix."""

from dataclasses import dataclass
from fractions import Fraction

from quasihole.errors import unknown
from quasihole.states.hall import HallState
from quasihole.states.jain import JainState


@dataclass(frozen=True)
class JainAnyons:
    """At the filling k/q, the anyon n is n quasiholes of charge 1/q, and q of them are a hole.

    The K matrix is ±1 + p C, for p attached flux quanta and a k × k matrix C of ones. The sign is
    that of the field which the composite fermions feel.
    """

    state: JainState

    @staticmethod
    def of(state: HallState) -> "JainAnyons | None":
        """Those of a Jain state under any interaction, and None for every other state."""
        start = getattr(state, "start", state)
        return JainAnyons(start) if isinstance(start, JainState) else None

    @property
    def labels(self) -> tuple[str, ...]:
        """The vacuum `1`, and then the charges 1/q to (q − 1)/q."""
        return ("1", *(str(self.charge(n)) for n in range(1, self.state.cell)))

    def number(self, label: object) -> int:
        """The n of a label."""
        if (name := str(label).strip()) not in self.labels:
            raise unknown("jain anyon", label, self.labels)
        return self.labels.index(name)

    def fused(self, *labels: object) -> str:
        """Charges add, and an electron makes no difference."""
        return self.labels[sum(map(self.number, labels)) % self.state.cell]

    def charge(self, n: int) -> Fraction:
        """The missing charge."""
        return Fraction(n, self.state.cell)

    @property
    def _sign(self) -> int:
        return self.state.r - self.state.k

    def exchange_phase(self, n: int, m: int) -> Fraction:
        """θ/π, which is n m times a diagonal entry of K⁻¹, up to an even number."""
        return n * m * self._sign * (1 - Fraction(self.state.jastrow_power + 1, self.state.cell))

    def f_symbol(self, a: int, b: int, c: int) -> int:
        """Only the bosons at 3/4 need a sign: their hole braids trivially, but has an odd phase."""
        has_hole = b + c >= self.state.cell and not self.state.fermionic
        return -1 if has_hole and self.exchange_phase(a, self.state.cell) % 2 else 1

    def spin(self, n: int) -> Fraction:
        """QS/2 − h, with the quasiholes spread evenly over the levels, the highest first.

        Another choice of levels adds a whole number. A negative n counts quasielectrons.
        """
        k, flux = self.state.k, self.state.jastrow_power + 1
        counts = [len(range(k - 1 - level, abs(n), k)) * (1 if n > 0 else -1) for level in range(k)]
        # K⁻¹ l, and the spin vector: half of K's diagonal, plus each level's orbital spin.
        fluxes = [self._sign * (count - flux * self.charge(n)) for count in counts]
        spins = [Fraction(self._sign * (2 * level + 1) + flux, 2) for level in range(k)]
        terms = zip(spins, counts, fluxes, strict=True)
        return sum(((spin - Fraction(count, 2)) * x for spin, count, x in terms), Fraction())
