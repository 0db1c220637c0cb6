"""The energy levels of a few anyons on the plane, free or in a round trap."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Numbers, Values
from quasihole.arrays import Array
from quasihole.driver.prepared import Prepared
from quasihole.errors import InputError
from quasihole.exact.mixture import sector_mean
from quasihole.exact.molecules import first_avoiding
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.materials import Material
from quasihole.interactions.one_body import Potential, PotentialTerm, terms_of
from quasihole.interactions.relaxed import with_interaction
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.traps import Trap
from quasihole.observables.energies.energy import described, inputs_of
from quasihole.observables.energies.result import with_energy_errors
from quasihole.observables.molecules.at_rest import AtRest, RestingMolecules, molecules_of
from quasihole.observables.molecules.levels import RADII, levels_of
from quasihole.observables.molecules.measurement import MoleculeMeasurement
from quasihole.observables.molecules.splits import Spectra, Split, splits_of
from quasihole.observables.neutral import SingleMode
from quasihole.results.canvas import GUIDE, Canvas, R, band, channel_style, in_units, legend
from quasihole.results.captions import symbols
from quasihole.results.inputs import Inputs, of_ground_state
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH, quantity
from quasihole.results.result import Result
from quasihole.states import checks
from quasihole.states.cylinder import Cylinder, Types
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import HallState, refuse_quasielectrons
from quasihole.states.plane import Plane, as_plane

MOST_ANYONS = {"laughlin": 4, "moore-read": 3, "read-rezayi": 3}
MAX_MOMENTUM = 12
TOLERANCE = 2e-4
DEEP_TRAP = 0.5
"""Of the neutral gap's upper bound. The true gap can be as low as this."""
_DRAWN_PROFILES = 6
_DASH: dict[str, Any] = {"fmt": "_", "markersize": 16, "markeredgewidth": 2}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Molecule(Result, kind="molecule"):
    """Energy levels by channel, then angular momentum, then energy. The last three need a trap."""

    convention: str = quantity("what the energy is")
    channel: Array = quantity("what all the anyons fuse to", "eigenvalue")
    momentum: Array = quantity("angular momentum M, from the most compact state", "eigenvalue")
    energy: Measured = quantity("energy from infinite separation", "eigenvalue", units=ENERGY)
    spin: Measured = quantity("spin", "eigenvalue", controlled=False)
    r: Array = quantity("distance from the centre", "r", units=LENGTH)
    profile: Measured = quantity("2 pi rho against r", "eigenvalue", "r", controlled=False)
    split: Array = quantity("the parts that the lowest state can fall into", "split")
    binding_energy: Measured = quantity(
        "what that costs; positive if it is bound", "split", units=ENERGY, controlled=False
    )
    trapped: Array = quantity("number of anyons in the trap", "trapped")
    addition_energy: Measured = quantity(
        "lowest energy, less that with one anyon fewer", "trapped", units=ENERGY, controlled=False
    )
    neutral_gap: Measured = quantity(
        "the neutral mode's least energy, in the single-mode approximation",
        units=ENERGY,
        controlled=False,
    )

    def draw(self, canvas: Canvas) -> None:
        """The spectrum, and the densities of the lowest states."""
        spectrum, densities = canvas.row(
            ("angular momentum $M$", in_units("energy", ENERGY)), (R, r"$2\pi\rho$")
        )
        if self.addition_energy is None:
            spectrum.axhline(0, **GUIDE)
        channels, highest = list(dict.fromkeys(self.channel.tolist())), self.momentum.max()
        for place, name in enumerate(channels):
            chosen, shift = self.channel == name, 0.3 * (place - (len(channels) - 1) / 2)
            energy, style = self.energy[chosen], _DASH | channel_style(name)
            spectrum.errorbar(self.momentum[chosen] + shift, energy.value, energy.errors, **style)
        spectrum.set(xticks=range(highest + 1), xlim=(-0.6, highest + 0.6))
        if len(channels) > 1:
            legend(spectrum)
        for index in np.argsort(self.energy.value)[:_DRAWN_PROFILES]:
            label = f"M = {self.momentum[index]}, E = {self.energy.value[index]:z.4f}"
            if len(channels) > 1:
                label = f"{symbols(str(self.channel[index]))}, {label}"
            band(densities, self.r, self.profile[index], label=label.replace("-", "−"))
        densities.set(xlim=self.r[[0, -1]])
        legend(densities)


def molecule(
    plane: Plane,
    anyons: int = 2,
    max_momentum: int = 4,
    interaction: InteractionLike | None = DEFAULT_INTERACTION,
    landau_level: int = DEFAULT_LEVEL,
    potential: Potential | None = None,
    material: str | None = None,
    types: Types = None,
    mixing: float | None = None,
    total_filling: FillingLike = None,
) -> Molecule:
    """Measure the energy levels of a few anyons that are free to move, or held by a round trap.

    The energies are those within the model's quasihole states: they are of first order in the
    interaction and the trap, and no neutral excitation mixes in.

    Parameters
    ----------
    plane : Plane
        A Laughlin, Moore-Read or Z₃ Read-Rezayi state. Here its default tolerance is 2e-4. A
        relaxed state, or one of Jain's, holds one anyon.
    anyons : int
        How many fundamental quasiholes: up to 4 in Laughlin's states, and up to 3 in the others.
    max_momentum : int
        The largest angular momentum M, up to 12. It counts from a channel's most compact state.
    interaction : str, list of float, callable, Interaction or None
        As for `interaction`.
    landau_level : int
        Applies the form factor of that Landau level, counted from 0.
    potential : Impurity, callable or list of those, optional
        The trap: an impurity at the origin, or an electron's potential energy U(r). Without one
        the centre of mass is at rest, and with one every state is listed.
    material : str, optional
        ``"graphene"``, ``"bilayer:THETA"`` or ``"well:W"``. By default, a thin layer.
    types : str, optional
        One anyon alone may be of any type, such as ``"quasielectron"``, and in any Z_k state.
    mixing, total_filling : optional
        The screening by the other Landau levels, as for `interaction`.

    Returns
    -------
    Molecule
        For each state its `channel`, `momentum`, `energy` from infinite separation, `spin` and
        radial `profile`. The lowest state's `binding_energy` against each `split`. In a trap, also
        each anyon's `addition_energy`.

    Examples
    --------
    >>> import quasihole as qh
    >>> plane, trap = qh.Plane(qh.state("laughlin"), 1e-2), qh.Impurity(0, 2, -0.1)
    >>> qh.molecule(plane, 1, 2, potential=trap).energy.value.round(3).tolist()
    [-0.015, -0.009, -0.007]
    """
    state = as_plane(plane, "The spectrum of free anyons").state
    if anyons != 1:
        state.require_model()
    if anyons != 1 and state.name not in MOST_ANYONS:
        raise InputError(
            f"Molecules are not built for {state.name}. Choose from {', '.join(MOST_ANYONS)}. "
            "The command pair takes two of its anyons."
        )
    most = MOST_ANYONS.get(state.name, 1)
    anyons = checks.whole_number(anyons, f"number of {state.name} anyons", 1, most)
    kind = plane.with_quasiholes([0], types=types).quasiholes[0].type
    if anyons > 1 and kind != state.fundamental:
        refuse_quasielectrons([kind])
        raise InputError(
            "A molecule is made of fundamental quasiholes. The command pair takes two of any type."
        )
    momentum = checks.whole_number(max_momentum, "largest angular momentum", 0, MAX_MOMENTUM)
    if anyons > 1 and plane.level is not None and plane.level < momentum:
        raise InputError(
            f"Level {plane.level} holds angular momenta up to {plane.level}, and not {momentum}. "
            "Raise the level or leave it out, or lower the largest angular momentum."
        )
    potentials = terms_of(potential)
    if interaction is None and not potentials:
        raise InputError(
            "There is no energy without an interaction or a trap, such as an impurity. Give one."
        )
    named = DEFAULT_INTERACTION if interaction is None else interaction  # It may screen the trap.
    plane, felt = with_interaction(plane, named, landau_level, material, mixing, total_filling)
    two_body = None if interaction is None else felt
    layer = felt.around_impurity() if potentials else felt.material
    trap = Trap.of(potentials, layer) if potentials else None
    sizes = range(1, anyons + 1)
    molecules = [x for n in sizes for x in molecules_of(plane, kind, n, momentum)]
    return MoleculeLevels(molecules, two_body, momentum, layer, potentials, trap).run()


@dataclass(frozen=True)
class MoleculeLevels(MoleculeMeasurement[Molecule]):
    """The energy levels of the largest molecules, and the lowest of all smaller ones."""

    momentum: int
    material: Material
    potentials: list[PotentialTerm]
    trap: Trap | None

    returns = Molecule

    def default_tolerance(self, state: HallState) -> float:
        return TOLERANCE

    def resting(self, cylinder: Cylinder) -> RestingMolecules:
        return RestingMolecules(self.molecules, cylinder, self.interaction, bool(self.trap))

    @property
    def _splits(self) -> list[Split]:
        parts = [(each.anyons, each.channel) for each in self.molecules]
        return list(splits_of(parts[-1][0], parts, bool(self.trap)))

    def evaluate(self, system: Prepared) -> Numbers:
        rests, anyons = self.resting(system.cylinder).measure(system), self.molecules[-1].anyons
        free = self._spectra(rests, None)
        held = self._spectra(rests, self.trap) if self.trap else free
        by_size = [
            [level for (n, _), levels in held.items() if n == size for level in levels]
            for size in range(1, anyons + 1)
        ]
        lowest = [min(level.energy for level in levels) for levels in by_size]
        apart = np.array([split.energy(free, held) for split in self._splits])
        listed = map(np.array, zip(*by_size[-1], strict=True))
        channels, momenta, energies, spins, tails, profiles = listed
        values = {
            "energy": energies,
            "spin": spins,
            "profile": float(system.cylinder.state.filling) + profiles,
            "binding_energy": apart - lowest[-1],
        }
        exact = {"channel": channels, "momentum": momenta, "r": RADII}
        if self.trap:
            exact["trapped"] = np.arange(1, anyons + 1)
            values["addition_energy"] = np.diff([0, *lowest])
            alone = [level.energy for level in by_size[0]]
            values["extremes"] = np.array([min(alone), max(alone)])
        if self.trap and self.interaction:
            ground = sector_mean(self.molecules[0].plane.with_quasiholes(), system.cylinder, [])
            mode = SingleMode(self.interaction).evaluate(system.with_states(ground))
            values["neutral_gap"] = mode["minimum"]
        numbers = Numbers(values, exact, {"window": {"spin": tails}})
        names = "energy", "binding_energy", "addition_energy"
        return with_energy_errors(numbers, names, system, self.interaction, anyons, bool(self.trap))

    def _spectra(self, rests: list[AtRest], trap: Trap | None) -> Spectra:
        return {
            (rest.molecule.anyons, rest.molecule.channel): list(
                levels_of(rest, self.momentum, trap)
            )
            for rest in rests
        }

    def result(self, fields: Values, inputs: Inputs) -> Molecule:
        state, extremes = self.molecules[0].plane.state, fields.pop("extremes", None)
        channel = fields["channel"][np.argmin(fields["energy"].value)]
        allowed = np.array([split.can_fuse_to(state, channel) for split in self._splits], bool)
        binding = fields.pop("binding_energy")
        if allowed.any():
            names = np.array([split.name(state) for split in self._splits])
            fields |= {"split": names[allowed], "binding_energy": binding[allowed]}
        notes = [*_notes_on_trap(extremes, fields.get("neutral_gap"))] if self.trap else []
        largest = self.molecules[-1]
        if self.interaction and largest.anyons > 1:
            first = first_avoiding(state, largest.kind, largest.anyons, MAX_MOMENTUM)
            if self.momentum < first:
                notes.append(
                    f"The listing stops at M = {self.momentum}. Only from M = {first} on can these "
                    "anyons all avoid the closest state of two, which repels, so the lowest state "
                    f"may lie there. Raise the largest angular momentum to {first} before you "
                    f"conclude."
                )
        options: Inputs = {"anyons": self.molecules[-1].anyons, "max_momentum": self.momentum}
        options |= inputs_of(self.interaction, self.material)
        if largest.kind != state.fundamental:
            options["types"] = [state.type_name(largest.kind)]
        whose = "model's" if state.policy.is_trial else "true"
        return Molecule(
            inputs=of_ground_state(inputs) | options | {"potential": described(self.potentials)},
            notes=tuple(notes),
            convention=f"From free anyons at infinite separation, within the {whose} anyon "
            "states: first order in the interaction and any trap, with no neutral excitations. "
            f"Only M up to {self.momentum} is searched, and a higher one may bind more.",
            **fields,
        )


def _notes_on_trap(extremes: Measured, gap: Measured | None) -> Iterator[str]:
    """Warnings, from one anyon's lowest and highest energy in the trap."""
    lowest, highest = extremes.value
    repels = lowest > -extremes.errors[0] and highest > extremes.errors[1]
    if repels:
        yield (
            "This potential repels the anyon, and binds none: each level listed lies above the "
            "energy 0 that it has far away. A positive charge attracts electrons and "
            "quasielectrons, and repels quasiholes. Change the sign for a trap."
        )
    size = max(-lowest, highest)
    if gap and size > DEEP_TRAP * gap.value:
        what = "barrier's height" if highest > -lowest else "trap's depth"
        yield (
            f"The {what} for one anyon, {size:.3g}, nears or passes the neutral gap, which is "
            f"about {gap.value:.3g} or less. So it would mix in neutral excitations, which these "
            "energies leave out. Weaken the potential to trust them."
        )
