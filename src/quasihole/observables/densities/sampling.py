"""From ⟨c†ⱼ cₖ⟩ to the density 2πρ at any point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.arrays import Array
from quasihole.compress.resolution import Resolution
from quasihole.compress.workspace import WORKSPACE
from quasihole.contract.density_matrix import density_matrix
from quasihole.contract.strings import StringRules
from quasihole.exact.insertions import Layout
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.superposition import Superposition
from quasihole.tuning import ORBITAL_RADIUS, PERIODIC_SHARE, RIPPLE


def string_rules(cylinder: Cylinder, resolution: Resolution) -> StringRules:
    """Two orbitals m apart overlap by exp(−γ²m²/4), and their correlation falls as fast."""
    reach = math.ceil((7.5 - 0.5 * resolution.run.decades) / cylinder.spacing) + 1
    state = cylinder.state
    tolerance = max(1e4 * resolution.cutoff, 1e-10)
    return StringRules(
        state.fermionic,
        state.cell,
        cylinder.spacing,
        reach,
        tolerance,
        resolution.precision.single_strings,
        max(PERIODIC_SHARE * math.sqrt(resolution.cutoff), 1e-14),
        math.ceil(RIPPLE / cylinder.spacing),
    )


def bonds_around(left: float, right: float, spacing: float) -> tuple[int, int]:
    """Two bonds that hold a range of x between them."""
    return math.floor(left / spacing) - 1, math.ceil(right / spacing) + 2


@dataclass(frozen=True)
class OneBody:
    """matrix[j − start, m] = ⟨c†ⱼ cⱼ₊ₘ⟩."""

    matrix: Array
    start: int
    spacing: float

    @property
    def occupations(self) -> Array:
        """⟨nⱼ⟩."""
        return np.asarray(self.matrix[:, 0].real)

    @property
    def centres(self) -> Array:
        """The orbitals' x."""
        return self.spacing * (self.start + np.arange(len(self.matrix)))

    def on_grid(self, x: Array, y: Array) -> Array:
        """The density, by x and y."""
        return np.asarray((self.harmonics(x) @ self.waves(y).T).real)

    def at(self, points: Array) -> Array:
        """The density at some points."""
        return np.asarray((self.harmonics(points.real) * self.waves(points.imag)).sum(axis=1).real)

    def waves(self, y: Array) -> Array:
        """exp(iγmy), doubled for m > 0 to stand in for −m."""
        steps = np.arange(self.matrix.shape[1])
        return np.asarray(np.where(steps, 2, 1) * np.exp(1j * self.spacing * np.outer(y, steps)))

    def harmonics(self, x: Array) -> Array:
        """2π Σⱼ ⟨c†ⱼ cⱼ₊ₘ⟩ |ψⱼ(x) ψⱼ₊ₘ(x)|, by x and m."""
        spacing, (count, width) = self.spacing, self.matrix.shape
        nearby = math.ceil(ORBITAL_RADIUS / spacing)
        nearest = np.rint(x / spacing).astype(int) - self.start
        harmonics = np.zeros((len(x), width), complex)
        for offset in range(-nearby, nearby + 1):
            inside = (nearest + offset >= 0) & (nearest + offset < count)
            rows = nearest[inside] + offset
            distance = (x[inside] - spacing * (self.start + rows))[:, None]
            exponent = -(distance**2 + (distance - spacing * np.arange(width)) ** 2) / 2
            harmonics[inside] += self.matrix[rows] * np.exp(exponent)
        return np.asarray(harmonics * spacing / math.sqrt(math.pi))


def density_work(blocks: Sequence[Block]) -> Work:
    """Strings are banded outside the quasiholes, and dense between them."""
    block, cylinder = blocks[0], blocks[0].cylinder
    reach, orbitals = 5 / cylinder.spacing, Layout(block).orbitals
    gaps = (
        np.diff(np.sort(np.real(list({z for x in blocks for z in x.positions})))) / cylinder.spacing
    )
    between = np.minimum(gaps, 20 * reach).sum()
    outside = min(orbitals or 0, 20 * reach) if block.quasiholes else 0
    return Work(
        banded_steps=reach * (outside + 4 * cylinder.state.cell + 30)
        + 3 * (orbitals or gaps.sum()),
        dense_steps=len(blocks) ** 2
        * ((between + 2 * len(block.quasiholes)) * reach + 3 * outside),
        banded_held=4 * reach + 2 * math.sqrt(orbitals or 0),
        dense_held=4 + 4 * reach * bool(len(gaps)) + 4 * math.sqrt(between + outside),
    )


def one_body_of(
    state: Superposition,
    resolution: Resolution,
    rules: StringRules,
    window: tuple[int, int],
    detail: tuple[int, int],
) -> OneBody:
    """A state's `density_matrix`."""
    chains = [WORKSPACE.chain(block, resolution) for block in state.blocks]
    terms = list(zip(state.coefficients, chains, strict=True))
    matrix = density_matrix([(1, terms)], rules, window, detail)
    return OneBody(matrix, window[0], state.cylinder.spacing)
