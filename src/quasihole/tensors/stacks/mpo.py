"""One orbital of a matrix product operator (MPO), as a sparse table."""

from dataclasses import dataclass, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.runtime.team import lazy


@dataclass(frozen=True, eq=False)
class Mpo:
    """Its entries lead from the channels of the near bond to the same ones of the far bond."""

    shifts: Array
    """For each channel, the bra's label less the ket's."""
    places: Array
    """The rows are each entry's source, target, occupation in the bra, and that in the ket."""
    values: Array
    occupations: int
    """How many the entries cover."""
    empty: int = 0
    """The channel in which no term has begun. The other one of 0 and 1 holds the whole terms."""
    adjoints: Array | None = None
    """If the operator is Hermitian, each channel's adjoint."""

    @staticmethod
    def identity(shifts: Array, kind: np.dtype) -> "Mpo":
        """The operator that takes all channels through a matrix on a bond."""
        channels = np.arange(len(shifts))
        places = np.array([channels, channels, 0 * channels, 0 * channels])
        return Mpo(shifts, places, np.ones(len(shifts), kind), 1)

    @property
    def reversed(self) -> "Mpo":
        """The operator as a sweep in the other direction meets it."""
        return replace(self, places=self.places[[1, 0, 2, 3]], empty=1 - self.empty)

    def plus_adjoint(self) -> "Mpo":
        """T + Tᵀ. The channels that shift no label must hold diagonal terms, and serve both."""
        (moving,), adjoints = np.nonzero(self.shifts), np.arange(len(self.shifts))
        adjoints[moving] = len(adjoints) + np.arange(len(moving))
        source, target, bra, ket = self.places
        is_diagonal = (self.shifts[source] == 0) & (self.shifts[target] == 0)
        ends_a_term = (target != source) & (target == 1 - self.empty)
        is_added = ~is_diagonal | ends_a_term
        added = np.array([adjoints[source], adjoints[target], ket, bra])[:, is_added]
        return replace(
            self,
            shifts=np.concatenate((self.shifts, -self.shifts[moving])),
            places=np.hstack((self.places, added)),
            values=np.concatenate((self.values, self.values[is_added])),
            adjoints=np.concatenate((adjoints, moving)),
        )

    @lazy
    def by_target(self) -> tuple[Array, Array, Array, Array]:
        """The entries in the order in which a step gathers them.

        That is where those of each occupation of the bra and each target begin, and then their
        sources, their occupations of the ket and their values. A Hermitian operator lists each
        target under its adjoint, which transposes the next environment at no cost.
        """
        (source, target, bra, ket), count = self.places, len(self.shifts)
        keys = bra * count + (target if self.adjoints is None else self.adjoints[target])
        order = keys.argsort(kind="stable")
        wanted = count * np.arange(self.occupations)[:, None] + np.arange(count + 1)
        return keys[order].searchsorted(wanted), source[order], ket[order], self.values[order]

    @property
    def gathered_shifts(self) -> Array:
        """For each target in that order, the ket's label less the bra's."""
        return -self.shifts if self.adjoints is None else self.shifts
