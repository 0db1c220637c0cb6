"""A Hall state's anyons as algebra: fusion rules, quantum dimensions, F, R and half-braids."""

from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.cft import braiding
from quasihole.cft.braiding import HalfBraid
from quasihole.errors import InputError
from quasihole.states.cylinder import Types, pinned
from quasihole.states.hall import HallState, QuasiholeType, as_state
from quasihole.states.jain_anyons import JainAnyons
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
    """A state's anyons as algebra: fusion rules, quantum dimensions, F and R.

    They are the neutral theory's, and obey the pentagon and hexagon identities. The exchange of two
    quasiholes with charges Q₁ and Q₂ has the further phase π Q₁ Q₂/ν, which `half_braid` includes.

    A Jain state at the filling k/q has q Abelian anyons, named by their charges, such as ``"1/5"``.
    Its R is the whole exchange phase, from the K matrix. Where charges add up to 1 or more, fusion
    leaves out an electron, so for fermions the hexagon identity holds only up to a sign.

    Parameters
    ----------
    state : HallState
        From `state`.

    Examples
    --------
    >>> import quasihole as qh
    >>> qh.Anyons(qh.state("moore-read")).labels
    ('1', 'sigma', 'psi')
    """

    state: HallState

    def __post_init__(self) -> None:
        as_state(self.state)

    @property
    def _jain(self) -> JainAnyons | None:
        return JainAnyons.of(self.state)

    def _label(self, given: str) -> str:
        return self._jain.fused(given) if self._jain else self.state.sector(given)

    @property
    def labels(self) -> tuple[str, ...]:
        """All of them, the vacuum first."""
        return self._jain.labels if self._jain else self.state.sectors

    def fuse(self, a: str, b: str) -> tuple[str, ...]:
        """List what two anyons can fuse to.

        Parameters
        ----------
        a, b : str
            Two of the `labels`.

        Returns
        -------
        tuple of str
            The outcomes of a × b, in alphabetical order. None occurs twice.

        Examples
        --------
        >>> import quasihole as qh
        >>> ising = qh.Anyons(qh.state("moore-read"))
        >>> ising.fuse("sigma", "sigma")
        ('1', 'psi')
        """
        if jain := self._jain:
            return (jain.fused(a, b),)
        return tuple(sorted(self.state.theory.fuse(self.state.sector(a), self.state.sector(b))))

    def quantum_dimension(self, a: str) -> float:
        """Give the factor by which each further anyon multiplies the number of states.

        Parameters
        ----------
        a : str
            One of the `labels`.

        Returns
        -------
        float
            The quantum dimension. It is 1 for an Abelian anyon.

        Examples
        --------
        >>> import quasihole as qh
        >>> ising = qh.Anyons(qh.state("moore-read"))
        >>> round(ising.quantum_dimension("sigma"), 4)
        1.4142
        """
        a = self._label(a)
        return 1.0 if self._jain else self.state.theory.quantum_dimension(a)

    def r_symbol(self, a: str, b: str, channel: str) -> complex:
        """Give the neutral phase of one counter-clockwise exchange, or a Jain state's whole one.

        Parameters
        ----------
        a, b : str
            The left and the right anyon.
        channel : str
            What they fuse to.

        Returns
        -------
        complex
            The phase factor R.

        Examples
        --------
        >>> import quasihole as qh
        >>> ising = qh.Anyons(qh.state("moore-read"))
        >>> round(ising.r_symbol("psi", "psi", "1").real, 9)
        -1.0
        """
        a, b, channel = map(self._label, (a, b, channel))
        if channel not in self.fuse(a, b):
            choices = ", ".join(self.fuse(a, b))
            raise InputError(f"{a} × {b} does not give {channel}. Choose from {choices}.")
        if jain := self._jain:
            phase = jain.exchange_phase(jain.number(a), jain.number(b)) % 2
            return complex(np.exp(1j * np.pi * float(phase)))
        return braiding.r_symbol(self.state.theory, a, b, channel)

    def f_matrix(self, a: str, b: str, c: str, total: str) -> FMatrix:
        """Give the change of basis between the two orders of fusing three anyons.

        Parameters
        ----------
        a, b, c : str
            The anyons, from left to right.
        total : str
            What all three fuse to.

        Returns
        -------
        FMatrix
            Its `matrix` has a row for each channel of a and b, and a column for each of b and c.
            `rows` and `columns` name them.

        Examples
        --------
        >>> import quasihole as qh
        >>> ising = qh.Anyons(qh.state("moore-read"))
        >>> abs(ising.f_matrix("sigma", "sigma", "sigma", "sigma").matrix).round(3).tolist()
        [[0.707, 0.707], [0.707, 0.707]]
        """
        theory, (a, b, c, total) = self.state.theory, map(self._label, (a, b, c, total))
        if total not in (totals := sorted({x for e in self.fuse(a, b) for x in self.fuse(e, c)})):
            choices = ", ".join(totals)
            raise InputError(f"{a} × {b} × {c} does not give {total}. Choose from {choices}.")
        if jain := self._jain:
            entry = float(jain.f_symbol(*map(jain.number, (a, b, c))))
            return FMatrix(self.fuse(a, b), self.fuse(b, c), np.array([[entry]]))
        rows = braiding.middles_between(theory, (b, c), (a, total))
        matrix = np.real_if_close(braiding.f_matrix(theory, a, b, c, total), 1e-4)
        return FMatrix(rows, braiding.channels_between(theory, (b, c), (a, total)), matrix)


def half_braid(state: HallState, outer: Labels | None = None, types: Types = None) -> HalfBraid:
    """Give the matrix B = F R F⁻¹ of one exchange of two quasiholes that are far apart.

    Parameters
    ----------
    state : HallState
        From `state`.
    outer : str or pair of str, optional
        The first and the last label of the trees. By default, the pair that has the most trees.
    types : str or list of str, optional
        One type for all quasiholes, or one for each: a label, ``"flux"``, or a charge such as
        ``"1/4"``. By default, the fundamental one.

    Returns
    -------
    HalfBraid
        The `matrix` B between the `middles` of the trees. Its eigenvalues are the `phases` of the
        pair's own `channels`, and its eigenvectors the columns of `fusion`.

    Examples
    --------
    >>> import numpy as np, quasihole as qh
    >>> braid = qh.half_braid(qh.state("moore-read"))
    >>> braid.channels, abs(np.angle(braid.phases) / np.pi).round(3).tolist()
    (('1', 'psi'), [0.0, 0.5])
    """
    first, second = (each.type for each in pinned(as_state(state), [0, 1], types))
    left, _, right = channels(state, [first.field, second.field], outer, state.sectors)[0]
    return half_braid_of(state, (first, second), (left, right))


def half_braid_of(
    state: HallState, kinds: tuple[QuasiholeType, QuasiholeType], outer: tuple[str, str]
) -> HalfBraid:
    """The half-braid matrix of two types between two outer labels, which are already checked."""
    fields = kinds[0].field, kinds[1].field
    return braiding.half_braid_matrix(state.theory, fields, state.flux_phase(*kinds), outer)
