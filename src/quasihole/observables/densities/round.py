"""A round anyon's density against the radius, from its Fourier transform."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quasihole.accuracy.estimate import Values
from quasihole.arrays import Array
from quasihole.contract.form_factor import Shape
from quasihole.interactions.quadrature import quadrature
from quasihole.results.measured import Measured
from quasihole.runtime.imports import scipy
from quasihole.states.hall import HallState, QuasiholeType


def hankel_nodes(shape: Shape, reach: float) -> tuple[Array, Array]:
    """Wave numbers, and k dk at them, for a transform to the radii within `reach`."""
    k, weights = quadrature(min(shape.finest, 10), reach + shape.reach, graded=False)
    return k, weights * k


def radial_profile(shape: Shape, reach: float) -> Callable[[Array], Array]:
    """r → 2π δρ of one pinned anyon, up to r = `reach`."""
    end = min(reach, shape.reach) + 0.1
    k, weights = hankel_nodes(shape, end)
    waves = weights * shape.transform(k)[0, 0]
    series = np.polynomial.Chebyshev.interpolate(
        lambda r: scipy.special.j0(np.outer(r, k)) @ waves,
        math.ceil(k.max() * end / 2) + 12,
        [0, end],
    )
    return lambda r: np.piecewise(np.asarray(r, float), [r < end], [series, 0])


def round_occupations(shape: Shape, count: int) -> Array:
    """n − ν of the orbitals with angular momentum 0, 1, … about one pinned anyon."""
    k, weights = hankel_nodes(shape, 2 * math.sqrt(count))
    laguerre = scipy.special.eval_laguerre(np.arange(count)[:, None], k**2 / 2)
    return np.asarray(laguerre @ (weights * shape.transform(k)[0, 0]))


def checked_by_spin(
    fields: Values, state: HallState, kind: QuasiholeType
) -> tuple[Values, tuple[str, ...]]:
    """A true anyon's fields, and any warning. Their errors grow until the spin's covers."""
    spin = fields["spin"]
    # A spin that was not measured is NaN, and misses nothing.
    if not (state.policy.checks_spin and (miss := state.spin_miss(kind, spin.value)) > spin.error):
        return fields, ()
    factor = miss / spin.error

    def widened(x: Measured) -> Measured:
        added = (factor - 1) * x.error
        budget = replace(x.budget, perimeter=x.budget.perimeter + added)
        return Measured.by_entry(x.value, factor * x.errors, **budget)

    note = (
        f"The spin misses its exact value by {factor:.2g} times its estimated error, so all errors "
        "of the shape are widened by that factor. A smaller tolerance goes on to wider cylinders."
    )
    return fields | {k: widened(x) for k, x in fields.items() if isinstance(x, Measured)}, (note,)
