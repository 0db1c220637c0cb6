"""The ground state of one sector on the infinite cylinder: its unit cell and fixed points."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.bulk_basis import Basis
from quasihole.compress.resolution import Resolution
from quasihole.compress.schmidt import sliced, times_gains
from quasihole.compress.sites import Site, step
from quasihole.exact.auxiliary_space import Cut, subspaces_on
from quasihole.exact.operators import orbital_operators
from quasihole.runtime.cache import Matrices
from quasihole.tensors.arnoldi import dominant
from quasihole.tensors.kernel import Environment, close, norm, times
from quasihole.tensors.tiles import Band, Bond, dtype_of
from quasihole.tuning import SOLVER_SHARE, TRANSFER_STRIDE


class Packing:
    """Banded environments of one shape, as vectors."""

    def __init__(self, bra: Bond, ket: Bond, shifts: dict[int, int]) -> None:
        self._bra, self._ket, self._shifts = bra, ket, shifts
        self._spans: dict[int, dict[int, tuple[slice, tuple[int, int]]]] = {}
        self.size = 0
        for charge, shift in shifts.items():
            for level, columns in ket[charge].sizes.items():
                if rows := bra[charge].sizes.get(level + shift):
                    span = slice(self.size, self.size + rows * columns)
                    self._spans.setdefault(charge, {})[level] = span, (rows, columns)
                    self.size = span.stop

    def unpack(self, vector: Array) -> Environment:
        """The environment that is a view of a vector."""
        return {
            (charge, charge): Band(
                self._bra[charge],
                self._ket[charge],
                self._shifts[charge],
                {level: vector[span].reshape(shape) for level, (span, shape) in spans.items()},
            )
            for charge, spans in self._spans.items()
        }

    def pack(self, environment: Environment) -> Array:
        """The vector of an environment's part of this shape."""
        vector = np.zeros(self.size, next(map(dtype_of, environment.values()), float))
        for (charge, _), band in environment.items():
            assert isinstance(band, Band)
            for level, (span, _) in self._spans.get(charge, {}).items():
                if level in band.submatrices:
                    vector[span] = band.submatrices[level].ravel()
        return vector

    def transfer_map(self, sites: Sequence[tuple[Site, Site]]) -> Callable[[Array], Array]:
        """The transfer matrix through whole unit cells, given as the bra's and the ket's sites."""

        def apply(vector: Array) -> Array:
            environment = self.unpack(vector)
            for bra, ket in sites:
                environment = step(environment, bra, ket)
            return self.pack(environment)

        return apply


def stride(period: int, spacing: float) -> int:
    """The orbitals in one application of a transfer matrix: whole periods."""
    return period * max(1, round(TRANSFER_STRIDE / (period * spacing)))


class Cell:
    """Sites scaled so that the transfer matrix has the leading eigenvalue 1, and its fixed points.

    The right fixed point is the left one rotated by 180°, and the two close to 1 on every bond.
    """

    def __init__(
        self,
        basis: Basis,
        cuts: tuple[Cut, ...],
        resolution: Resolution,
        finer: "Cell | None" = None,
    ) -> None:
        """The fixed point of a `finer` cell is a start for this one's."""
        self.basis, self.cuts, self.resolution = basis, cuts, resolution
        self.bonds = {
            cut: basis.frame(cut).bond(resolution.cutoff, subspaces_on(cut, resolution.level))
            for cut in cuts
        }
        first = self.bonds[cuts[0]]
        self._packing = Packing(first, first, dict.fromkeys(first, 0))
        growth, vector = basis.remember(
            "fixed point", (cuts[0], resolution), lambda: self._solve(finer)
        )
        self.log_growth = float(growth[0, 0])
        """The logarithm of the factor by which each orbital multiplies the squared norm."""
        self.sites = self._scaled_sites(self.log_growth)

        self.left: dict[Cut, Environment] = {}
        environment = self._packing.unpack(vector[0])
        # The first round damps the solver's noise in the subspaces of least weight.
        for cut in 2 * cuts:
            self.left[cut] = environment
            environment = step(environment, self.sites[cut], self.sites[cut])
        weight = float(close(self.left[cuts[0]], self._rotated(cuts[0])))
        self.left = {cut: times(weight**-0.5, left) for cut, left in self.left.items()}
        self.right = {cut: self._rotated(cut) for cut in cuts}

    def _scaled_sites(self, log_growth: float) -> dict[Cut, Site]:
        sites = {}
        for cut in self.cuts:
            bonds = self.bonds[cut], self.bonds[cut.after(1)]
            links = sliced(self.basis.orbital(cut), *bonds)
            links = times_gains(links, itertools.repeat(math.exp(-log_growth / 2)))
            sites[cut] = Site(orbital_operators(links, *bonds))
        return sites

    def _solve(self, finer: "Cell | None") -> Matrices:
        """The growth per orbital, and the left fixed point on the first bond."""
        values = self.basis.frame(self.cuts[0]).values
        known = finer.left[self.cuts[0]] if finer else {}

        def guess(charge: int, level: int, size: int) -> Array:
            band = known.get((charge, charge))
            if isinstance(band, Band) and len(band.submatrices.get(level, ())) >= size:
                return np.asarray(band.submatrices[level][:size, :size])
            return np.zeros((size, size)) if known else np.diag(values[charge, level][:size])

        environment: Environment = {
            (charge, charge): Band(
                states,
                states,
                0,
                {level: guess(charge, level, n) for level, n in states.sizes.items()},
            )
            for charge, states in self.bonds[self.cuts[0]].items()
        }
        environment, rough = times(1 / norm(environment), environment), 0.0
        for site in self._scaled_sites(0).values():  # A long cell could underflow if not scaled.
            environment = step(environment, site, site)
            length = norm(environment)
            environment = times(1 / length, environment)
            rough += math.log(length) / len(self.cuts)
        spacing, tolerance = self.basis.space.spacing, SOLVER_SHARE * self.resolution.tolerance
        orbitals = stride(len(self.cuts), spacing)
        sites = [(site, site) for site in self._scaled_sites(rough).values()]
        transfer_map = self._packing.transfer_map(sites * (orbitals // len(sites)))
        start = self._packing.pack(environment)
        single = self.resolution.precision.single_krylov
        eigenvalues, vector = dominant(transfer_map, start, tolerance, single=single)
        vector = (vector / np.vdot(start, vector)).real
        return [np.array([[rough + math.log(abs(eigenvalues[0])) / orbitals]]), vector[None]]

    def _rotated(self, cut: Cut) -> Environment:
        right: Environment = {}
        for (mirrored, _), band in self.left[cut.mirror].items():
            assert isinstance(band, Band)
            submatrices = {}
            for level, submatrix in band.submatrices.items():
                signs = self.basis.signs(cut, (-mirrored, level))[: len(submatrix)]
                submatrices[level] = (
                    submatrix if signs.min() > 0 else signs[:, None] * submatrix * signs
                )
            states = self.bonds[cut][-mirrored]
            right[-mirrored, -mirrored] = Band(states, states, 0, submatrices)
        return right
