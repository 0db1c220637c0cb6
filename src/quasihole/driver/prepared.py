"""A system at one resolution, and the plain numbers that a measurement can ask of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.compress.resolution import Resolution
from quasihole.contract.form_factor import Shape, shape_of
from quasihole.contract.matrix_elements import Channels, Elements, elements
from quasihole.contract.one_body import (
    OneBody,
    bonds_around,
    checked_orbitals,
    one_body_of,
    orbital_matrix,
    string_rules,
)
from quasihole.contract.real_space import checked_cut
from quasihole.driver.answers import Answers
from quasihole.driver.user_fields import copied
from quasihole.energies.anyons import AnyonEnergies
from quasihole.energies.ground import ground_values, pair_correlation, pairs_in
from quasihole.energies.hamiltonian import MAX_REFERENCE_SEPARATION, energy_noise
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture
from quasihole.interactions.given import DEFAULT_INTERACTION, InteractionLike
from quasihole.interactions.images import unknown_image_energy
from quasihole.interactions.polynomial import Polynomial, Term
from quasihole.interactions.relaxed import felt_in
from quasihole.interactions.sample import DEFAULT_LEVEL
from quasihole.interactions.two_body import Interaction
from quasihole.results.budget import Source
from quasihole.sources.protocol import source_of
from quasihole.states import checks
from quasihole.states.checks import Position
from quasihole.states.cylinder import Block, Cylinder, check_distances
from quasihole.states.fillings import FillingLike
from quasihole.states.hall import QuasiholeType
from quasihole.states.superposition import Superposition
from quasihole.tuning import ORBITAL_RADIUS, SOLVER_SHARE


@dataclass(frozen=True)
class Prepared:
    """The system that `Measurement.evaluate` gets: a state at one resolution.

    On the plane it is the mixture of all topological sectors on one cylinder, and its expectation
    values are means over those. That cylinder grows from call to call. So take orbitals from
    ``cylinder.spacing`` and places from `positions`, and give fields that have a limit.
    """

    mixture: Mixture
    chains: Chains
    answers: Answers = field(default_factory=Answers, repr=False)
    shared: Answers = field(default_factory=Answers, repr=False)
    """What the first run on this cylinder has found for all its runs."""

    @property
    def cylinder(self) -> Cylinder:
        """The cylinder of this run. Orbital j is centred at x = j · ``cylinder.spacing``."""
        return self.mixture.cylinder

    @property
    def positions(self) -> list[complex]:
        """The quasiholes' x + iy. On the plane, a pair is turned about its first to lie along x."""
        return self.mixture.states[0].positions

    @property
    def resolution(self) -> Resolution:
        """The `level` and the `cutoff` of this run."""
        return self.chains.resolution

    @property
    def block(self) -> Block:
        """The first block of the first state. On a cylinder it is usually the only one."""
        return self.mixture.states[0].blocks[0]

    @property
    def state(self) -> Superposition:
        """The one state of a cylinder."""
        (state,) = self.mixture.states
        return state

    def with_states(self, mixture: Mixture) -> Self:
        """Other states on the same cylinder, which share this run's tensors."""
        return replace(self, mixture=mixture)

    def moved_to(self, positions: Iterable[Position]) -> "Prepared":
        """Give the same quasiholes at other positions, for a scan. That shares this run's tensors.

        Parameters
        ----------
        positions : iterable of complex
            One for each quasihole, in order of x. On the plane, a pair is turned to lie along x.

        Returns
        -------
        Prepared
            A system that answers as this one does.
        """
        places = checks.points(positions)
        if self.mixture.on_plane and len(places) == 2:
            places[1] = places[0] + abs(places[1] - places[0])
        check_distances(self.cylinder, places)
        return self.with_states(self.mixture.moved_to(places))

    def mean(self, function: Callable[["Prepared"], Any]) -> Any:
        """Average over the sectors something that is not linear in the state, such as an entropy.

        Parameters
        ----------
        function : callable
            Takes the system of one sector, and gives a number, an array or a dictionary of those.

        Returns
        -------
        object
            The weighted mean on the plane, and the function's one value on a cylinder.
        """
        return self.mixture.mean(
            lambda state: copied(function(self.with_states(Mixture((state,)))))
        )

    def expectation(self, terms: Iterable[Term] | Polynomial) -> Any:
        """Give the mean of a polynomial in c† and c.

        Parameters
        ----------
        terms : iterable of tuple
            Each is ``(coefficient, [orbitals of c†], [orbitals of c])``.

        Returns
        -------
        float or complex
            A float if the sum is Hermitian.
        """
        mixture = self.mixture
        polynomial = (
            terms if isinstance(terms, Polynomial) else Polynomial(terms, mixture.states[0])
        )

        def bounds() -> dict[Source, Any]:
            sizes = np.abs(list(polynomial.terms.values()))
            by_term = self._left_out(polynomial.momenta(conserved=not self.positions))
            return {source: sizes @ each for source, each in by_term.items()}

        return self.answers.to(
            (mixture, "expectation", tuple(polynomial.terms.items())),
            lambda: mixture.mean(lambda state: polynomial.mean_in(state, self.chains)),
            bounds,
        )

    def density_matrix(self, orbitals: Iterable[int] | None = None) -> Array:
        """Give the one-body density matrix.

        Parameters
        ----------
        orbitals : iterable of int, optional
            Its rows and columns. By default, all of a droplet's orbitals.

        Returns
        -------
        numpy.ndarray
            The complex matrix ⟨c†ⱼ cₖ⟩.
        """
        chosen = checked_orbitals(self.mixture.states[0], orbitals)
        # Without quasiholes the momentum is conserved, and the matrix is exactly diagonal.
        momenta = (
            np.abs(chosen - chosen[:, None])
            if self.positions
            else np.zeros((len(chosen),) * 2, int)
        )
        matrix: Array = self.answers.to(
            (self.mixture, "density matrix", chosen.tobytes()),
            lambda: self.mixture.mean(lambda state: orbital_matrix(state, self.chains, chosen)),
            lambda: self._left_out(momenta),
        )
        return matrix

    def density(self, points: Iterable[Position]) -> Array:
        """Give the density 2πρ, which is ν in the bulk.

        Parameters
        ----------
        points : iterable of complex
            Places x + iy. The density repeats in y with the perimeter.

        Returns
        -------
        numpy.ndarray
            Its value at each point.
        """
        places, cylinder = checks.points(points), self.cylinder
        if count := Layout(self.block).orbitals:
            window = 0, count
        else:
            cylinder.check_span([*places, *self.positions])
            x = np.real([*places, *self.positions] or [0])
            window = bonds_around(
                x.min() - ORBITAL_RADIUS, x.max() + ORBITAL_RADIUS, cylinder.spacing
            )
        one_body: OneBody = self.answers.to(
            (self.mixture, "density", window),
            lambda: self.one_body(window, window),
        )
        return one_body.at(np.array(places, complex))

    def pair_correlation(self, displacements: Iterable[Position]) -> Array:
        """Give an infinite ground state's pair correlation g, which is 1 far apart.

        Parameters
        ----------
        displacements : iterable of complex
            From one particle to the other, as x + iy. The first is averaged over its place.

        Returns
        -------
        numpy.ndarray
            Its value at each.
        """
        if self.positions or self.cylinder.electrons:
            raise InputError(
                "This pair correlation is an infinite ground state's. Use expectation."
            )
        apart = np.array(checks.points(displacements), complex)
        self.cylinder.check_span([0j, *apart])

        def in_sector(x: Prepared) -> Array:
            pairs = self.answers.to((x.block, "pairs"), lambda: pairs_in(x.block, self.chains))
            return pair_correlation(self.cylinder, pairs, apart)

        return np.asarray(self.sector_mean(in_sector))

    def energy(
        self,
        interaction: InteractionLike = DEFAULT_INTERACTION,
        landau_level: int = DEFAULT_LEVEL,
        material: str | None = None,
        mixing: float | None = None,
        total_filling: FillingLike = None,
    ) -> float:
        """Give this system's energy: an infinite ground state's, or that of anyons on the plane.

        The state stays the one that `measure` was given. So a state of Jain's is the one that is
        relaxed under Coulomb's interaction, whereas `energy` would relax it under this one. To
        measure in another, give `measure` a state from `relax`.

        Parameters
        ----------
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
        float
            The energy per particle, one anyon's creation energy, or a pair's energy from infinite
            separation, in e²/(εℓ).
        """
        kinds = [each.type for each in self.block.quasiholes]
        if self.cylinder.electrons is not None or (kinds and not self.mixture.on_plane):
            raise InputError(
                "A system gives the energy of an infinite ground state, or of anyons on the plane. "
                "On a cylinder, use quasihole.energy, or expectation."
            )

        two_body = felt_in(
            self.cylinder.state, interaction, landau_level, material, mixing, total_filling
        )

        def compute() -> float:
            if not kinds:
                return float(self.ground_correlations(two_body)["energy"])
            pairs = [self.mixture] if len(kinds) == 2 else []
            anyons = AnyonEnergies(kinds, pairs, self.cylinder, two_body)
            return float(anyons.measure(self.chains, self.shape_of_images)[0])

        question = self.mixture, "energy", two_body
        return float(self.answers.to(question, compute, lambda: self.energy_errors(two_body)))

    def form_factor(self, k: Any) -> Any:
        """Give the form factor f(k) of the system's anyon, when it is free on the plane.

        A free anyon with the guiding centre R has δρ(k) = f(k) exp(−k²/4) exp(ik·R).

        Parameters
        ----------
        k : float or array_like
            Wave numbers in 1/ℓ. Up to 2.7 they are resolved.

        Returns
        -------
        float or numpy.ndarray
            Its value at each. f(0) is the excess charge, which is negative for a quasihole.
        """
        kinds = {each.type for each in self.block.quasiholes}
        if not self.mixture.on_plane or len(kinds) != 1:
            raise InputError(
                "A form factor belongs to one type of anyon on the plane. "
                "Measure on plane.with_quasiholes([0])."
            )
        checks.refuse_units(k, "wave number")
        numbers = [checks.real_number(x, "wave number", -1e3, 1e3) for x in np.ravel(k).tolist()]
        return self.shape(*kinds).form_factor(np.reshape(numbers, np.shape(k)))[0, 0]

    def schmidt_weights(self, position: float = 0.0) -> Array:
        """Give the Schmidt weights of one ground state across a straight cut.

        Parameters
        ----------
        position : float
            The x of the cut.

        Returns
        -------
        numpy.ndarray
            The weights, which add up to 1, in descending order. Their number differs between runs.
        """
        if self.positions or len(self.mixture.states) > 1:
            raise InputError(
                "Schmidt weights need one ground state. Leave out any quasiholes, and on the plane "
                "ask each sector for them, through system.mean."
            )
        position = checked_cut(self.block, position)
        weights = self.answers.to(
            (self.mixture, "cut", position),
            lambda: source_of(self.cylinder.state).cut_weights(self.block, self.chains, position),
        )
        return np.sort(list(weights.values()))[::-1]

    # By blocks and sectors, as the package's own observables ask

    def sector_mean(self, value_of: Callable[[Self], Any]) -> Any:
        """The ground states' mean of something that no translation changes."""
        sectors = self.mixture.without_translates()
        return sectors.mean(lambda state: value_of(self.with_states(Mixture((state,)))))

    def ground_correlations(self, interaction: Interaction) -> dict[str, Any]:
        """The energy per particle, g(r) and the structure factors."""
        asked = interaction, self.chains, self.mixture.on_plane
        return dict(self.sector_mean(lambda x: ground_values(x.block, *asked)))

    def one_body(
        self, window: tuple[int, int], detail: tuple[int, int], mirrored: bool = False
    ) -> OneBody:
        """The occupations between two bonds, and the whole ⟨c†ⱼ cₖ⟩ between two closer ones."""
        rules = string_rules(self.cylinder, self.resolution)
        return one_body_of(self.mixture, self.chains, rules, window, detail, mirrored)

    def overlaps(self, *requests: tuple[Channels, Channels]) -> list[Elements]:
        """The matrix between each (bras, kets)."""
        return elements(requests, self.chains)

    def energy_errors(
        self, interaction: Interaction | None, count: int = 1, with_potential: bool = False
    ) -> dict[Source, float]:
        """The errors of an energy that no coarser run shows, if it is a sum of `count` parts."""
        scale = max(interaction.size, 1 if with_potential else 0) if interaction else 1
        least = SOLVER_SHARE * self.resolution.tolerance
        errors: dict[Source, float] = {
            "solver": scale * max(count * energy_noise(self.resolution), least)
        }
        if interaction is None:
            return errors
        cylinder, (below, size) = self.cylinder, interaction.unknown
        charge = float(sum(abs(cylinder.state.charge(x.type)) for x in self.block.quasiholes))
        pairs = max(charge**2, 1)
        if self.mixture.on_plane:
            images = unknown_image_energy(interaction, cylinder) if charge else 0
            errors["perimeter"] = count * charge * images
        elif size and cylinder.electrons:  # From afar, charges on a cylinder act as on a line.
            pairs = 20 * cylinder.electrons**2 / (below * cylinder.perimeter)
        else:
            pairs += 2 * charge**2 * MAX_REFERENCE_SEPARATION / cylinder.perimeter
        has_own_images = not (self.mixture.on_plane or charge or cylinder.electrons)
        missed = (cylinder.electrons or 1) * interaction.unresolved(projected=not has_own_images)
        errors["fixed_window"] = pairs * size + missed
        return errors

    def shape(self, *states: QuasiholeType, whole: bool = False) -> Shape:
        """The excess density of a free anyon, or its matrix between a molecule's states."""
        shape: Shape = self.answers.to(
            ("shape", states, whole), lambda: shape_of(states, self.cylinder, self.chains, whole)
        )
        return shape

    def shape_of_images(self, *states: QuasiholeType) -> Shape:
        """The first run's `shape`. Its error reaches the images' energy only as 1/L³."""
        shape: Shape = self.shared.to(states, lambda: self.shape(*states))
        return shape

    def _left_out(self, momenta: Array) -> dict[Source, Array]:
        source = source_of(self.cylinder.state)
        return source.hop_errors(self.mixture.blocks, self.resolution, momenta)
