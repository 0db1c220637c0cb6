"""The neutral collective mode on the plane, in the single-mode approximation.

The trial state is the ground state with a density wave of its guiding centres (Girvin, MacDonald
and Platzman). With S̄ their structure factor and v(p) = V(p) F(p)² exp(−p²/2), its energy is

    Δ(k) = (2/S̄(k)) ∫ d²p/(2π)² v(p) sin²(k × p/2) [S̄(|k + p|) − S̄(p)].
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.estimate import Values
from quasihole.accuracy.work import Work
from quasihole.arrays import Array
from quasihole.contract.moments import smooth_window
from quasihole.contract.one_body import occupation_correlations
from quasihole.driver.measure import measure
from quasihole.driver.measurement import Observable
from quasihole.driver.prepared import Prepared
from quasihole.exact.mixture import Mixture
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.quadrature import quadrature
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.ground_energy import correlation_work
from quasihole.results.canvas import Canvas, K, band, in_units, legend
from quasihole.results.inputs import Inputs, of_ground_state
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result
from quasihole.runtime.imports import scipy
from quasihole.states.fillings import FillingLike
from quasihole.states.plane import Plane, as_plane

WAVE_NUMBERS = np.linspace(0, 3, 61)
_BOUND = (
    "Single-mode approximation. It is an upper bound on the gap only if the state is the exact "
    "ground state of this interaction. The command gap gives the transport gap, which is another."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Neutral(Result, kind="neutral"):
    """The energy of a density wave of the guiding centres, above the ground state's."""

    convention: str = quantity("what the energy is")
    k: Array = quantity("wave number", "k", units=f"1/({LENGTH})")
    gap: Measured = quantity("energy of the neutral mode", "k", units=ENERGY)
    minimum: Measured = quantity("its least value: the magnetoroton's energy", units=ENERGY)
    minimum_k: Measured = quantity(
        "wave number of that minimum", units=f"1/({LENGTH})", controlled=False
    )
    long_wave_limit: Measured = quantity("its limit as k goes to 0", units=ENERGY)

    def draw(self, canvas: Canvas) -> None:
        """The dispersion, with its minimum and its long-wave limit."""
        (panel,) = canvas.row((K, in_units("neutral mode's energy", ENERGY)))
        band(panel, self.k, self.gap)
        panel.plot(
            0,
            self.long_wave_limit.value,
            "s",
            clip_on=False,
            label=f"long waves: {self.long_wave_limit}",
        )
        label = f"minimum: {self.minimum}"
        panel.plot(self.minimum_k.value, self.minimum.value, "o", clip_on=False, label=label)
        panel.set(xlim=self.k[[0, -1]], ylim=(min(0, 1.1 * self.minimum.value), None))
        legend(panel)


@dataclass(frozen=True)
class SingleMode(Observable[Neutral]):
    """The dispersion, from the correlations between the ground state's occupations."""

    interaction: Interaction

    returns = Neutral

    def work(self, system: Mixture) -> Work:
        work = correlation_work(system)  # Of its momentum transfers, only the first is needed.
        return replace(work, banded_steps=4 * work.banded_steps / system.cylinder.perimeter)

    def evaluate(self, system: Prepared) -> Values:
        cylinder, state = system.cylinder, system.cylinder.state
        series = system.sector_mean(lambda x: occupation_correlations(x.block, x.chains))
        series = series / float(state.filling)
        far = 1 + float(state.filling) * (-1 if state.fermionic else 1)
        gap = _dispersion(self.interaction, _StructureFactor(series, cylinder.spacing, far))
        spline = scipy.interpolate.CubicSpline(WAVE_NUMBERS, gap, bc_type=((1, 0), "not-a-knot"))
        turning = spline.derivative().roots(extrapolate=False)
        least = min([0, *turning[np.isfinite(turning)], WAVE_NUMBERS[-1]], key=spline)
        return {
            "gap": gap,
            "minimum": spline(least),
            "minimum_k": float(least),
            "long_wave_limit": gap[0],
        }

    def result(self, fields: Values, inputs: Inputs) -> Neutral:
        gap, least, place = fields["gap"], fields["minimum"], fields["minimum_k"]
        # Another dip that the errors cannot tell from the minimum may be the true one.
        is_dip = gap.value <= scipy.ndimage.minimum_filter1d(gap.value, 3)
        rivals = is_dip & (gap.value - gap.errors <= least.value + least.error)
        apart = np.abs(WAVE_NUMBERS[rivals] - place.value)
        error = max([place.error, *(apart[apart > WAVE_NUMBERS[1]] + WAVE_NUMBERS[1])])
        notes = []
        if place.value == WAVE_NUMBERS[-1]:
            notes.append(
                f"The energy still falls at k = {place.value:g}, so it has no minimum up to there."
            )
        if least.value + least.error < 0:
            notes.append(
                "The mode's energy is negative, so this state is unstable in this interaction."
            )
        return Neutral(
            inputs=of_ground_state(inputs) | self.interaction.inputs,
            notes=tuple(notes),
            convention=_BOUND,
            k=WAVE_NUMBERS,
            **fields | {"minimum_k": place.derived(place.value, error)},
        )


def neutral(
    plane: Plane,
    interaction: InteractionLike = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Neutral:
    """Measure the neutral collective mode's energy against wave number, on the plane.

    This is the single-mode approximation. It is an upper bound on the true neutral gap only if the
    state is the exact ground state of the interaction. `gap` gives the transport gap.

    Parameters
    ----------
    plane : Plane
        The state. The default tolerance is 1e-3, and for a relaxed state 2e-3 to 7e-2.
    interaction : str, list of float, callable or Interaction
        As for `interaction`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

    Returns
    -------
    Neutral
        The `gap` in e²/(εℓ) at each `k` from 0 to 3, its `minimum` at `minimum_k`, and its
        `long_wave_limit`.

    Examples
    --------
    >>> import quasihole as qh
    >>> round(qh.neutral(qh.Plane(qh.state("laughlin"), 1e-2)).minimum.value, 2)
    0.08
    """
    plane, two_body = with_interaction(
        as_plane(plane, "The neutral mode"),
        interaction,
        landau_level,
        material,
        mixing,
        total_filling,
    )
    return measure(SingleMode(two_body), plane)


@dataclass(frozen=True)
class _StructureFactor:
    """S̄(k) = 2 Σ c_d [cos(kγd) − 1 + (kγd)²/2], over the distances d = 1, 2, … between orbitals.

    Charge and momentum are conserved, so S̄ has no terms in 1 and k². Taking them out of each
    cosine keeps a cut tail of the correlations from swamping the term in k⁴.
    """

    series: Array
    """c_d = ⟨δnⱼ δnⱼ₊d⟩/ν."""
    spacing: float
    far: float
    """S̄ at infinite k."""

    def over_fourth_power(self, k: Array) -> Array:
        """S̄(k)/k⁴, which is finite at 0."""
        x = self.spacing * np.arange(1, len(self.series) + 1)
        u = np.outer(k, x)
        wide = np.maximum(u, 0.1)
        taylor = np.polynomial.polynomial.polyval(u**2, [1 / 24, -1 / 720, 1 / 40320])
        ratio = np.where(u < wide, taylor, (np.cos(wide) - 1 + wide**2 / 2) / wide**4)
        return np.asarray(2 * ratio @ (self.series * x**4))

    def on_plane(self, k: Array) -> Array:
        """S̄(k). A cylinder's is periodic in k, so at half that period it gives way to `far`."""
        share = smooth_window(k, np.pi / self.spacing, 0.5)
        return np.asarray(share * k**4 * self.over_fourth_power(k) + (1 - share) * self.far)


def _dispersion(interaction: Interaction, structure: _StructureFactor) -> Array:
    """Δ at the `WAVE_NUMBERS`, as the ratio of the numerator and S̄, each divided by k⁴."""
    reach, k = interaction.momentum_reach(1e-9), WAVE_NUMBERS[1:]
    grid = np.arange(0, reach + k[-1] + 2, 0.02)
    values = structure.on_plane(grid)
    spline = scipy.interpolate.make_interp_spline(
        np.concatenate((-grid[:0:-1], grid)), np.concatenate((values[:0:-1], values)), 5
    )
    p, weights = quadrature(reach, 0, panel=min(interaction.panel, 1), graded=False)
    weights = weights * p * interaction.projected(p) / np.pi
    count = math.ceil(k[-1] * reach) + 8  # Enough angles for sin²(k × p/2).
    angles = np.pi * (np.arange(count) + 0.5) / count
    turned = p[:, None] * np.exp(1j * angles)
    changes = (
        np.sin(x * turned.imag / 2) ** 2 * (spline(abs(x + turned)) - spline(p)[:, None]) for x in k
    )
    numerator = [weights @ change.mean(axis=1) for change in changes] / k**4
    # At small k the angular mean is k⁴ p² (S̄'' + 3S̄'/p)/64.
    limit = weights @ (p**2 * spline(p, 2) + 3 * p * spline(p, 1)) / 64
    return np.asarray(np.append(limit, numerator) / structure.over_fourth_power(WAVE_NUMBERS))
