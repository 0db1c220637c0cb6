"""The gap that activated transport measures: a quasihole and a quasielectron, far apart."""

from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.accuracy.work import Work
from quasihole.driver.measure import measure
from quasihole.driver.prepared import Prepared
from quasihole.energies.anyons import AnyonEnergies
from quasihole.exact.mixture import Mixture
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.two_body import Interaction
from quasihole.observables.energies.result import (
    EnergyMeasurement,
    background_of,
    with_energy_errors,
)
from quasihole.results.canvas import GUIDE, Canvas, in_units
from quasihole.results.inputs import Inputs, of_ground_state
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, quantity
from quasihole.results.result import Result
from quasihole.states.cylinder import Cylinder
from quasihole.states.fillings import FillingLike
from quasihole.states.plane import Plane, as_plane

_CONVENTION = (
    "A quasihole and a quasielectron, infinitely far apart. Activated transport goes as "
    "exp(-gap/2T). {} The sample is clean{}, so real samples "
    "show less. The command neutral gives the gap of the neutral mode, which is another. {}. That "
    "cancels in the gap."
)
_OF_TRIAL_STATES = (
    "The energies are those of trial states. They do not show that this state is the ground state, "
    "or that it has a gap at all: --relax, or quasihole.relax, finds the true ones."
)
_OF_TRUE_STATES = "The fluid and both anyons are relaxed by DMRG."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gap(Result, kind="gap"):
    """The transport gap, and the two creation energies that it is the sum of."""

    convention: str = quantity("what the gap is")
    gap: Measured = quantity("transport gap: the sum of the next two", units=ENERGY)
    quasihole_energy: Measured = quantity("of creating a quasihole", units=ENERGY)
    quasielectron_energy: Measured = quantity("of creating a quasielectron", units=ENERGY)

    def draw(self, canvas: Canvas) -> None:
        """The two energies, and their sum."""
        (panel,) = canvas.row(("", in_units("energy", ENERGY)))
        energies = np.stack([self.quasihole_energy, self.quasielectron_energy, self.gap])
        names, colours = ["quasihole", "quasielectron", "gap"], ["C0", "C1", "C2"]
        bars = panel.bar(names, energies.value, yerr=energies.errors, color=colours)  # type: ignore[attr-defined]
        panel.bar_label(
            bars, [str(x).replace("-", "−") for x in energies], padding=3, fontsize="small"
        )
        panel.axhline(0, **GUIDE)
        panel.use_sticky_edges = False  # A bar of no height needs room for its label too.
        panel.margins(y=0.15)


@dataclass(frozen=True)
class TransportGap(EnergyMeasurement[Gap]):
    """The creation energies of the fundamental quasihole and of its antiparticle."""

    interaction: Interaction
    is_trial: bool

    returns = Gap

    def _anyons(self, cylinder: Cylinder) -> AnyonEnergies:
        kinds = cylinder.state.fundamental, cylinder.state.quasielectron
        return AnyonEnergies(kinds, [], cylinder, self.interaction)

    def work(self, system: Mixture) -> Work:
        return self._anyons(system.cylinder).work()

    def evaluate(self, system: Prepared) -> Numbers:
        hole, electron = self._anyons(system.cylinder).measure(
            system.chains, system.shape_of_images
        )
        values = {
            "gap": hole + electron,
            "quasihole_energy": hole,
            "quasielectron_energy": electron,
        }
        return with_energy_errors(Numbers(values), values, system, self.interaction, count=2)

    def result(self, fields: Values, inputs: Inputs) -> Gap:
        found, notes = fields["gap"], []
        if found.value + found.error < 0:
            notes.append(
                "The gap is negative, so this state is unstable under this interaction: it would "
                "gain energy by creating anyons."
            )
        elif not self.is_trial and found.value < found.error:
            notes.append("The gap is within its error of zero: this may be no gapped fluid.")
        mixed = "" if self.interaction.mixes else ", with no mixing between Landau levels"
        states = _OF_TRIAL_STATES if self.is_trial else _OF_TRUE_STATES
        return Gap(
            inputs=of_ground_state(inputs) | self.interaction.inputs,
            notes=tuple(notes),
            convention=_CONVENTION.format(states, mixed, background_of(self.interaction)),
            **fields,
        )


def gap(
    plane: Plane,
    interaction: InteractionLike = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    material: str | None = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Gap:
    """Measure the transport gap: the energy of a quasihole and a quasielectron, far apart.

    Activated transport goes as exp(−gap/2T). The sample is clean. A model state gives the energies
    of trial states, and one from `relax` the true ones. `neutral` gives the neutral mode's gap.

    Parameters
    ----------
    plane : Plane
        Here its default tolerance is 1e-4, and for a relaxed state 1e-3 to 1e-2.
    interaction : str, list of float, callable or Interaction
        As for `interaction`. A relaxed state has its own by default.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

    Returns
    -------
    Gap
        The `gap` in e²/(εℓ), which is the sum of `quasihole_energy` and `quasielectron_energy`.

    Examples
    --------
    >>> import quasihole as qh
    >>> round(qh.gap(qh.Plane(qh.state("laughlin"), 1e-2)).gap.value, 2)
    0.1
    """
    plane = as_plane(plane, "The transport gap")
    plane, two_body = with_interaction(
        plane, interaction, landau_level, material, mixing, total_filling
    )
    return measure(TransportGap(two_body, plane.state.policy.is_trial), plane.with_quasiholes([0]))
