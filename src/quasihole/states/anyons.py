"""A Hall state's anyons as algebra: fusion rules, quantum dimensions, F, R and half-braids."""

from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.cft import braiding
from quasihole.cft.braiding import HalfBraid
from quasihole.errors import InputError
from quasihole.states.cylinder import Types, pinned
from quasihole.states.hall import HallState, QuasiholeType, as_state
from quasihole.states.trees import Labels, channels


@dataclass(frozen=True)
class FMatrix:
    """The tree ((a b)_e c) is Σ_f matrix[e, f] times the tree (a (b c)_f)."""

    rows: tuple[str, ...]
    """The labels e."""
    columns: tuple[str, ...]
    """The labels f."""
    matrix: Array


@dataclass(frozen=True)
class Anyons:
    """The data of a state's labels, computed from its conformal blocks.

    They are the neutral theory's, and obey the pentagon and hexagon identities. The exchange of two
    quasiholes with charges Q₁ and Q₂ has the further phase π Q₁ Q₂/ν, which `half_braid` includes.
    """

    state: HallState

    def __post_init__(self) -> None:
        as_state(self.state)

    @property
    def labels(self) -> tuple[str, ...]:
        """All of them, the vacuum first."""
        return self.state.sectors

    def fuse(self, a: str, b: str) -> tuple[str, ...]:
        """The outcomes of a × b. None occurs twice."""
        return tuple(sorted(self.state.theory.fuse(self.state.sector(a), self.state.sector(b))))

    def quantum_dimension(self, a: str) -> float:
        """The factor by which each further a multiplies the number of trees."""
        return self.state.theory.quantum_dimension(self.state.sector(a))

    def r_symbol(self, a: str, b: str, channel: str) -> complex:
        """The phase as a, on the left, and b exchange counter-clockwise in a channel."""
        a, b, channel = map(self.state.sector, (a, b, channel))
        if channel not in self.fuse(a, b):
            choices = ", ".join(self.fuse(a, b))
            raise InputError(f"{a} × {b} does not give {channel}. Choose from {choices}.")
        return braiding.r_symbol(self.state.theory, a, b, channel)

    def f_matrix(self, a: str, b: str, c: str, total: str) -> FMatrix:
        """The change between the two orders of fusing a, b and c to a `total`."""
        theory, (a, b, c, total) = self.state.theory, map(self.state.sector, (a, b, c, total))
        if not (rows := braiding.middles_between(theory, (b, c), (a, total))):
            choices = ", ".join(sorted({x for e in self.fuse(a, b) for x in self.fuse(e, c)}))
            raise InputError(f"{a} × {b} × {c} does not give {total}. Choose from {choices}.")
        matrix = np.real_if_close(braiding.f_matrix(theory, a, b, c, total), 1e-4)
        return FMatrix(rows, braiding.channels_between(theory, (b, c), (a, total)), matrix)


def half_braid(state: HallState, outer: Labels | None = None, types: Types = None) -> HalfBraid:
    """The half-braid matrix B = F R F⁻¹ of two quasiholes between two outer labels."""
    first, second = (each.type for each in pinned(as_state(state), [0, 1], types))
    left, _, right = channels(state, [first.field, second.field], outer, state.sectors)[0]
    return half_braid_of(state, (first, second), (left, right))


def half_braid_of(
    state: HallState, kinds: tuple[QuasiholeType, QuasiholeType], outer: tuple[str, str]
) -> HalfBraid:
    """The half-braid matrix of two types between two outer labels, which are already checked."""
    fields = kinds[0].field, kinds[1].field
    return braiding.half_braid_matrix(state.theory, fields, state.flux_phase(*kinds), outer)
