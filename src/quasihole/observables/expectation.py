"""The user's own observables: any polynomial in c† and c, and the one-body density matrix."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution, is_small
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.interactions.polynomial import Polynomial, Term, checked_orbital
from quasihole.observables.blocks.elements import elements, mean_in, sweep_work
from quasihole.observables.densities.sampling import density_work, one_body_of, string_rules
from quasihole.results.measured import Measured
from quasihole.states import checks
from quasihole.states.superposition import Superposition, System, as_superposition
from quasihole.tuning import DOUBLE_NOISE, SOLVER_SHARE

MAX_MATRIX_ORBITALS = 500


def expectation(system: System, terms: Iterable[Term]) -> Measured:
    """The mean of Σ coefficient · c†_p₀ c†_p₁ … c_q₀ c_q₁ …, in one sweep.

    Each term is `(coefficient, [p₀, p₁, …], [q₀, q₁, …])`, where orbital j is centred at x = 2πj/L.
    The mean is real if the sum is Hermitian.
    """
    state = as_superposition(system)
    cylinder, blocks = state.cylinder, state.blocks
    polynomial = Polynomial(terms, cylinder.state.fermionic, Layout(blocks[0]).orbitals)
    _check_distance(state, polynomial.window)
    work = sweep_work(blocks, 1, polynomial.dimension)
    estimator = Estimator(blocks, work)
    is_real = polynomial.is_hermitian

    def measure(resolution: Resolution) -> dict[str, complex]:
        (found,) = elements(
            [(blocks, blocks)],
            resolution,
            lambda orbital: polynomial.transitions.get(orbital, ()),
            polynomial.window,
        )
        mean = mean_in(state.coefficients, found.operator, found.overlap)
        return {"mean": mean.real if is_real else mean}

    sizes = np.abs(list(polynomial.terms.values()))
    solver = SOLVER_SHARE * estimator.finest.tolerance * (not is_small(cylinder))
    noise = DOUBLE_NOISE * sizes.sum() + solver * np.linalg.norm(sizes)
    measured: Measured = estimator.fields(estimator.repeat(measure), solver={"mean": noise})["mean"]
    return measured


def density_matrix(system: System, orbitals: Iterable[int] | None = None) -> Measured:
    """The matrix ⟨c†ⱼ cₖ⟩, for j and k among the `orbitals`: by default all of a droplet's."""
    state = as_superposition(system)
    cylinder, count = state.cylinder, Layout(state.blocks[0]).orbitals
    if orbitals is None and count is None:
        raise InputError("The cylinder is infinite. Give the orbitals, such as range(-10, 11).")
    given = range(count or 0) if orbitals is None else orbitals
    given = given[: MAX_MATRIX_ORBITALS + 1] if isinstance(given, range) else given
    chosen = np.array([checked_orbital(j, count) for j in checks.listed(given, "orbital")])
    if not 0 < len(chosen) <= MAX_MATRIX_ORBITALS or np.ptp(chosen) >= MAX_MATRIX_ORBITALS:
        raise InputError(f"Give from 1 to {MAX_MATRIX_ORBITALS} orbitals, and no wider a range.")
    _check_distance(state, (chosen.min(), chosen.max()))
    bonds = [*chosen, *(each.bond for x in state.blocks for each in Layout(x).insertions)]
    window = (0, count) if count else (int(min(bonds)) - 1, int(max(bonds)) + 2)
    estimator = Estimator(state.blocks, density_work(state.blocks))

    def tolerance(resolution: Resolution) -> float:
        return max(100 * resolution.cutoff, 1e-12)

    def measure(resolution: Resolution) -> dict[str, Array]:
        rules = replace(
            string_rules(cylinder, resolution),
            reach=int(np.ptp(chosen)),
            tolerance=tolerance(resolution),
            single=False,
        )
        band = one_body_of(state, resolution, rules, window, window).matrix
        apart = chosen - chosen[:, None]
        entries = band[np.minimum.outer(chosen, chosen) - window[0], np.abs(apart)]
        entries = np.where(apart, entries, entries.real)
        return {"matrix": np.where(apart < 0, entries.conj(), entries)}

    dropped = {"matrix": tolerance(estimator.finest)}
    measured: Measured = estimator.fields(estimator.repeat(measure), window=dropped)["matrix"]
    return measured


def _check_distance(state: Superposition, orbitals: tuple[int, int]) -> None:
    """The sweep must go from the orbitals to the quasiholes."""
    if state.cylinder.electrons is None and state.positions:
        state.cylinder.check_span(
            [*state.positions, *(state.cylinder.spacing * j for j in orbitals)]
        )
