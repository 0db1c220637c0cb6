"""The user's own operators: any polynomial in c† and c, and the one-body density matrix."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work, sweep_work
from quasihole.arrays import Array
from quasihole.compress.resolution import is_small
from quasihole.contract.one_body import checked_orbitals, dropped_strings
from quasihole.driver.measure import measure
from quasihole.driver.measurement import Measurement
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture
from quasihole.interactions.polynomial import Polynomial, Term
from quasihole.results.inputs import Inputs
from quasihole.results.measured import Measured
from quasihole.states.superposition import System, as_superposition
from quasihole.tuning import DOUBLE_NOISE, SOLVER_SHARE


@dataclass(frozen=True)
class OperatorMean(Measurement[Measured]):
    """The expectation value of a polynomial."""

    polynomial: Polynomial

    field_kinds: ClassVar = {"mean": "operator"}

    def work(self, system: Mixture) -> Work:
        return sweep_work(system.blocks, dimension=self.polynomial.dimension)

    def evaluate(self, system: Prepared) -> Numbers:
        mean = system.expectation(self.polynomial)
        sizes = np.abs(list(self.polynomial.terms.values()))
        solver = 0 if is_small(system.cylinder) else SOLVER_SHARE * system.resolution.tolerance
        noise = DOUBLE_NOISE * sizes.sum() + solver * np.linalg.norm(sizes)
        return Numbers({"mean": mean}, errors={"solver": {"mean": noise}})

    def result(self, fields: Values, inputs: Inputs) -> Measured:
        return cast(Measured, fields["mean"])


@dataclass(frozen=True)
class OrbitalMatrix(Measurement[Measured]):
    """The one-body density matrix between some orbitals."""

    orbitals: Array

    def evaluate(self, system: Prepared) -> Numbers:
        errors = {"matrix": dropped_strings(system.resolution)}
        return Numbers({"matrix": system.density_matrix(self.orbitals)}, errors={"window": errors})

    def result(self, fields: Values, inputs: Inputs) -> Measured:
        return cast(Measured, fields["matrix"])


def expectation(system: System, terms: Iterable[Term]) -> Measured:
    """Measure the mean of Σ coefficient · c†_p₀ c†_p₁ … c_q₀ c_q₁ …, in one sweep.

    Parameters
    ----------
    system : Cylinder, Block or Superposition
        The state. Its orbital j is centred at x = 2πj/L.
    terms : iterable of tuple
        Each is ``(coefficient, [p₀, p₁, …], [q₀, q₁, …])``, with as many c† as c.

    Returns
    -------
    Measured
        A real number if the sum is Hermitian, and otherwise a complex one.

    Examples
    --------
    >>> import quasihole as qh
    >>> cylinder = qh.Cylinder(qh.state("laughlin"), 8, 6)
    >>> round(qh.expectation(cylinder, [(1, [j], [j]) for j in range(3)]).value, 6)
    1.0
    """
    state = as_superposition(system)
    return measure(OperatorMean(Polynomial(terms, state)), state)


def density_matrix(system: System, orbitals: Iterable[int] | None = None) -> Measured:
    """Measure the one-body density matrix.

    Parameters
    ----------
    system : Cylinder, Block or Superposition
        The state.
    orbitals : iterable of int, optional
        The matrix's rows and columns. By default, all of a droplet's orbitals.

    Returns
    -------
    Measured
        The complex matrix ⟨c†ⱼ cₖ⟩.

    Examples
    --------
    >>> import quasihole as qh
    >>> droplet = qh.Cylinder(qh.state("laughlin"), 8, 6, electrons=3)
    >>> round(float(qh.density_matrix(droplet).value.trace().real), 6)
    3.0
    """
    state = as_superposition(system)
    return measure(OrbitalMatrix(checked_orbitals(state, orbitals)), state)
