"""The Hamiltonian matrix between conformal blocks."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasihole.accuracy.work import (
    OPERATOR_STEP,
    Work,
    density_work,
    in_turn,
    sweep_work,
    wall_orbitals,
)
from quasihole.arrays import Array
from quasihole.compress.chain import Chains
from quasihole.compress.resolution import FINEST, Resolution, is_small, resolution
from quasihole.contract.matrix_elements import (
    Channels,
    Elements,
    elements,
    inverse_root,
    mean_in,
    turned_to_axis,
)
from quasihole.contract.moments import smooth_window
from quasihole.contract.one_body import one_body_between, string_rules
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.interactions.materials import Material
from quasihole.interactions.one_body import (
    SURVEY_STEP,
    Impurity,
    PotentialTerm,
    RolledUp,
    potential_elements,
)
from quasihole.interactions.operators import Background, TwoBodyOperator
from quasihole.interactions.two_body import Interaction
from quasihole.interactions.user_function import Function
from quasihole.states import checks
from quasihole.states.cylinder import Block, Cylinder
from quasihole.tuning import (
    ANYON_LEVELS,
    EDGE_SMOOTHNESS,
    ENERGY_CORE,
    ORBITAL_RADIUS,
    RIPPLE,
    RIPPLE_DECADE,
    SINGLE_NOISE,
    SOLVER_SHARE,
)

MAX_ORBITALS = 2000
REFERENCE_SEPARATION, MAX_REFERENCE_SEPARATION = 12.0, 100.0


@dataclass(frozen=True)
class Matrices:
    """H and G between the channels, on one scale."""

    hamiltonian: Array
    gram: Array
    log_scale: float = 0.0
    """The logarithm of the factor that both lack."""
    tail: float = 0.0
    """How far a potential's H still moves with the window's edges."""

    def eigenvalues(self) -> Array:
        """The solutions E of Hv = EGv, ascending."""
        root = inverse_root(self.gram)
        return np.linalg.eigvalsh(root @ self.hamiltonian @ root)

    def energy_of(self, coefficients: Sequence[complex] | Array) -> float:
        """The energy of a superposition of the blocks."""
        return mean_in(coefficients, self.hamiltonian, self.gram).real


@dataclass(frozen=True)
class Alignment:
    """A window that is symmetric about a bond, and how far each block moves its two edges out."""

    centre: int
    margins: Mapping[Block, tuple[int, int]]


def reference_for(channels: Channels, separation: float) -> list[Block]:
    """The same quasiholes in a row along x, from the unit cell nearest to the first of them."""
    first = channels[0]
    cell = first.cylinder.state.cell * first.cylinder.spacing
    start = cell * round(first.positions[0].real / cell)
    row = [complex(start + separation * n) for n in range(len(first.quasiholes))]
    return [block.moved_to(row) for block in channels]


def energy_noise(resolution: Resolution) -> float:
    """Rounding, and the fixed points' error, which every orbital of the window adds."""
    rounding = SINGLE_NOISE * resolution.precision.single_energies
    return 10 * SOLVER_SHARE * resolution.tolerance + rounding


def _window_lengths(cylinder: Cylinder, resolution: Resolution) -> tuple[float, float, float]:
    """How far a window reaches past the quasiholes, its edge's width, and where that is cut off.

    A quasihole's ripples decay over about cell/2 magnetic lengths. The edge must be smooth on the
    scale of the root pattern, or it would carry a charge. All grow with a finer cutoff.
    """
    cell, policy = cylinder.state.cell, cylinder.state.policy
    usual = policy.anyon_cutoff
    decades = math.log10(usual / min(cylinder.cutoff or 1, usual)) - resolution.run.decades
    growth = math.sqrt(1 + 8 * decades / EDGE_SMOOTHNESS**2)  # Each decade leaks e² times less.
    edge = growth * max(1.5, EDGE_SMOOTHNESS * cell / cylinder.perimeter)
    reach = (ENERGY_CORE + RIPPLE_DECADE * cell * (3 + decades)) * policy.anyon_reach
    return reach, edge, max(growth, 1) * edge * EDGE_SMOOTHNESS / 2


class Hamiltonian:
    """An interaction and a potential, ready to be measured on several sets of channels.

    On the infinite cylinder the interaction is measured from its mean over the `reference`
    channels. Both see the same terms, in one window around all their quasiholes.
    """

    def __init__(
        self,
        sets: Sequence[Channels],
        interaction: Interaction | None,
        terms: Sequence[PotentialTerm | RolledUp],
        material: Material,
        reference: Channels | None,
        alignment: Alignment | None = None,
    ) -> None:
        self._alignment = alignment
        self._sets, self._reference = sets, reference
        self._interaction, self._material = interaction, material
        self._cylinder = sets[0][0].cylinder
        self._places = [
            z.real for x in itertools.chain(*sets, reference or ()) for z in x.positions
        ]
        self._places += [checks.point(x.position).real for x in terms if isinstance(x, Impurity)]
        if self._cylinder.electrons is not None and interaction and math.isinf(interaction.at_zero):
            raise InputError(
                f"The energy diverges: the {interaction.name} interaction is long-ranged, and "
                "finite electrons have no background. Use screened:D, or the infinite cylinder."
            )
        if len(self._window(resolution(self._cylinder))[0]) > MAX_ORBITALS:
            raise InputError(
                f"The energy would span more than {MAX_ORBITALS} orbitals. "
                "Use fewer electrons, or bring the positions closer together."
            )
        for impurity in (x for x in terms if isinstance(x, Impurity)):
            material.screens(impurity.height)  # It refuses one behind a gate.
        self.operator = functools.cache(self._two_body)
        self.potentials = [
            x if isinstance(x, Impurity | RolledUp) else self._rolled_up(x) for x in terms
        ]

    def _rolled_up(self, function: Function) -> RolledUp:
        cylinder, (orbitals, _) = self._cylinder, self._window(resolution(self._cylinder))
        ends = cylinder.spacing * np.array([orbitals.start, orbitals.stop])
        x = np.arange(ends[0] - ORBITAL_RADIUS, ends[1] + ORBITAL_RADIUS, SURVEY_STEP)
        heights = [position.imag for block in self._sets[0] for position in block.positions]
        return RolledUp.of(function, x, heights, cylinder.perimeter)

    def _window(self, resolution: Resolution) -> tuple[range, Background]:
        cylinder = self._cylinder
        if (orbitals := Layout(self._sets[0][0]).orbitals) is not None:
            return range(orbitals), Background()
        reach, edge, skirt = _window_lengths(cylinder, resolution)
        centre, half = (max(self._places) + min(self._places)) / 2, np.ptp(self._places) / 2
        half += reach + edge
        whole: Callable[[float], int] = round
        if self._alignment:
            centre, whole = cylinder.spacing * (self._alignment.centre - 0.5), math.ceil
        ends = [whole((centre + side * (half + skirt)) / cylinder.spacing) for side in (-1, 1)]

        def weight(orbital: int) -> float:
            return float(smooth_window(np.array(cylinder.spacing * orbital - centre), half, edge))

        return range(*ends), Background(float(cylinder.state.filling), weight)

    def _two_body(self, resolution: Resolution) -> TwoBodyOperator:
        assert self._interaction is not None
        orbitals, background = self._window(resolution)
        tolerance = (
            (1 if is_small(self._cylinder) else 10)
            * resolution.tolerance
            * 3**resolution.run.decades
        )
        length = len(orbitals) + (3 * self._cylinder.state.cell if self._alignment else 0)
        return TwoBodyOperator(self._cylinder, self._interaction, length, tolerance, background)

    def work(self) -> Work:
        """What a measurement takes."""
        works = [density_work(x) for x in self._sets if self.potentials]
        works *= len(self._sets[0]) ** 2 // 2 + 1  # Each pair of blocks has its own outer strings.
        return in_turn(works + ([self._sweep_work()] if self._interaction else []))

    def _sweep_work(self) -> Work:
        """A sweep from each distinct end, across the widest pinned set, and through each wall."""
        dimension = self.operator(resolution(self._cylinder)).dimension
        sets = [*self._sets, self._reference or self._sets[0]]
        walls = [x for x in self._sets if x[0].quasiholes and x[0].quasiholes[0].mode is not None]
        pinned = [x for x in sets if x not in walls]
        widest = max(pinned, key=lambda x: (np.ptp(np.real(x[0].positions or [0])) + 1) * len(x))
        sectors = {(x[0].cylinder, x[0].tree[0]) for x in pinned}
        # Sets that begin with the same quasihole share their way from there on.
        starts = {(x[0].cylinder, x[0].tree[0], x[0].quasiholes[:1]) for x in pinned}
        work = sweep_work(widest, len(starts) + len(pinned) / 10, dimension)
        ends = len({label for _, label in sectors}) if self._alignment else len(sectors)
        closings = len(pinned) + len({Layout(x[0]).outer_cuts[1] for x in walls})
        inner = sum(len(x) ** 2 * wall_orbitals(x[0]) for x in walls)
        return replace(
            work,
            banded_steps=ends * work.banded_steps + inner * dimension * OPERATOR_STEP,
            banded_held=work.banded_held + closings * dimension / len(sectors),
            dense_held=work.dense_held if widest[0].quasiholes else 0,
            fields=len(pinned),
            extra_levels=ANYON_LEVELS,
        )

    def matrices(self, chains: Chains) -> list[Matrices]:
        """H and G for each set of channels."""
        resolution = chains.resolution
        orbitals, background = self._window(resolution)
        window = orbitals.start, orbitals.stop
        parts: list[list[Matrices]] = []
        if self._interaction:
            sets = [*self._sets, *([self._reference] if self._reference else [])]
            sets = list(map(turned_to_axis, sets))
            # Each set's right sweep is held until its left one arrives. The sectors share those,
            # unless a long scan makes them too many to hold.
            is_long = len({z for x in sets for z in x[0].positions[-1:]}) > 8
            groups: dict[object, dict[tuple[Block, ...], None]] = {}
            for each in sets:
                sector = each[0].cylinder, each[0].tree[0]
                groups.setdefault(sector if is_long else None, {})[tuple(each)] = None
            measured: dict[tuple[Block, ...], Elements] = {}
            for group in groups.values():
                # Fluids and walls beside pinned quasiholes stay on tiles, to share their sweeps.
                is_pinned = any(each.mode is None for x in group for each in x[0].quasiholes)
                sweep = elements(
                    [(x, x) for x in group],
                    chains,
                    self.operator(resolution),
                    window,
                    resolution.precision.single_energies,
                    self._alignment.margins if self._alignment else None,
                    on_stacks=not is_pinned and self._cylinder.electrons is None,
                )
                measured |= zip(group, sweep, strict=True)
            found = [_hermitian(measured[tuple(x)]) for x in sets]
            if self._reference:
                *found, base = found
                mean = np.trace(np.linalg.lstsq(base.gram, base.hamiltonian)[0]).real / len(
                    base.gram
                )
                found = [replace(x, hamiltonian=x.hamiltonian - mean * x.gram) for x in found]
            parts.append(found)
        if self.potentials:
            parts.append([self._in_potential(x, chains, orbitals, background) for x in self._sets])
        return [
            replace(
                terms[0],
                hamiltonian=np.sum([x.hamiltonian for x in terms], axis=0),
                tail=sum(x.tail for x in terms),
            )
            for terms in zip(*parts, strict=True)
        ]

    def _in_potential(
        self, blocks: Channels, chains: Chains, orbitals: range, background: Background
    ) -> Matrices:
        """A potential's matrix, which the one-body density matrix gives."""
        rules = string_rules(self._cylinder, chains.resolution)
        shape = self._cylinder.perimeter, orbitals, rules.reach, self._material
        entries = np.sum([potential_elements(x, *shape) for x in self.potentials], axis=0)
        # With an operator, even one without terms, the overlaps are in double precision.
        (gram,) = elements([(turned_to_axis(blocks),) * 2], chains, lambda orbital: ())
        found = one_body_between(blocks, gram, chains, rules, (orbitals.start, orbitals.stop))
        found[..., 0] -= background.filling * gram.overlap[..., None]
        hops = np.sum(found[..., 1:] * entries[:, 1:], axis=(2, 3))

        def narrowed(by: float) -> Matrices:
            n = math.ceil(by / self._cylinder.spacing)
            weights = [min(background.weight(j - n), background.weight(j + n)) for j in orbitals]
            diagonal = found[..., 0] @ (entries[:, 0].real * weights / 2)
            return _hermitian(replace(gram, operator=hops + diagonal))

        # What the edges cut off oscillates, so the coarser run's window may agree by chance.
        has_tail = background.filling and chains.resolution.run == FINEST
        whole, *others = map(narrowed, (0, RIPPLE / 2, RIPPLE) if has_tail else (0,))
        moves = [np.abs(each.hamiltonian - whole.hamiltonian).max() for each in others]
        return replace(whole, tail=float(max(moves, default=0)))


def _hermitian(half: Elements) -> Matrices:
    """H = T + T†, with the mean squared norm scaled to 1."""
    gram = (half.overlap + half.overlap.conj().T) / 2
    size = np.trace(gram).real / len(gram)
    return Matrices(
        (half.operator + half.operator.conj().T) / size,
        gram / size,
        half.log_scale + math.log(size),
    )
