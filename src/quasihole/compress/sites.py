"""The tensors of a chain: orbitals, quasiholes, and the operators that act between bra and ket."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.insertions import Insertion
from quasihole.exact.operators import Link
from quasihole.tensors.kernel import (
    Environment,
    Operator,
    in_single_precision,
    is_single,
    transfer,
    transposed,
)
from quasihole.tensors.tiles import Band, Bond, scaled, single_precision

_OCCUPATIONS = np.arange(128.0)


@dataclass(frozen=True)
class Local:
    """An operator on one orbital: ⟨m + shift|O|m⟩ = values[m]."""

    shift: int
    values: Array


IDENTITY = Local(0, np.ones_like(_OCCUPATIONS))
NUMBER = Local(0, _OCCUPATIONS)
CREATE = Local(1, np.sqrt(_OCCUPATIONS + 1))
ANNIHILATE = Local(-1, np.sqrt(_OCCUPATIONS))
ANNIHILATE_TWO = Local(-2, np.sqrt(_OCCUPATIONS * np.abs(_OCCUPATIONS - 1)))
_PARITY = Local(0, (-1.0) ** _OCCUPATIONS)


def string(fermionic: bool) -> Local:
    """The operator on the orbitals between a c† and a c."""
    return _PARITY if fermionic else IDENTITY


@dataclass(frozen=True, eq=False)
class Site:
    """An orbital: one banded operator per occupation."""

    operators: list[Operator]
    _original: "Site | None" = None

    @functools.cached_property
    def reversed(self) -> "Site":
        """The orbital as a sweep from the right meets it."""
        return Site([transposed(operator) for operator in self.operators], self)

    @functools.cached_property
    def single(self) -> "Site":
        """The orbital in single precision, which multiplies twice as fast."""
        if self._original:
            return self._original.single.reversed
        return Site([in_single_precision(operator) for operator in self.operators])

    @functools.cached_property
    def bond(self) -> Bond:
        """The states that can enter the orbital."""
        return {
            charge: band.columns
            for operator in self.operators
            for charge, (_, band) in operator.items()
            if isinstance(band, Band)
        }


def step(environment: Environment, bra: Site, ket: Site, local: Local = IDENTITY) -> Environment:
    """Carry an environment through one orbital, with `local` between the bra and the ket."""
    if is_single(environment):
        bra, ket = bra.single, ket.single
    return transfer(
        environment,
        [
            (float(local.values[count]), bra.operators[count + local.shift], operator)
            for count, operator in enumerate(ket.operators)
            if 0 <= count + local.shift < len(bra.operators) and local.values[count]
        ],
    )


@dataclass(frozen=True, eq=False)
class QuasiholeTensor:
    """A quasihole: a real, dense operator between two diagonal factors that hold its position."""

    before: dict[int, Array]
    operator: Operator
    after: dict[int, Array]

    @property
    def reversed(self) -> "QuasiholeTensor":
        """The quasihole as a sweep from the right meets it."""
        return QuasiholeTensor(self.after, transposed(self.operator), self.before)

    @functools.cached_property
    def single(self) -> "QuasiholeTensor":
        """The quasihole in single precision."""
        before, after = (
            {charge: single_precision(factor) for charge, factor in side.items()}
            for side in (self.before, self.after)
        )
        return QuasiholeTensor(before, in_single_precision(self.operator), after)


def field_operator(links: Sequence[Link], before: Bond, after: Bond) -> Operator:
    """The compressed links of a quasihole's field, gathered into one dense matrix per charge."""
    matrices: dict[int, tuple[int, Array]] = {}
    for _, (charge, level), (charge_out, level_out), submatrix in links:
        rows, columns = after[charge_out], before[charge]
        if charge not in matrices:
            matrices[charge] = charge_out, np.zeros((rows.size, columns.size))
        matrices[charge][1][rows.slices[level_out], columns.slices[level]] = submatrix
    return dict(matrices)


def quasihole_tensor(
    insertion: Insertion, field: Operator, before: Bond, after: Bond, scale: float
) -> QuasiholeTensor:
    """A quasihole's field at its position, times `scale`."""
    return QuasiholeTensor(
        {
            charge: scale * insertion.sign(charge) * np.exp(insertion.log_before(charge, x.levels))
            for charge, x in before.items()
        },
        field,
        {charge: np.exp(insertion.log_after(x.levels)) for charge, x in after.items()},
    )


def rescale(
    environment: Environment, bra: dict[int, Array] | None, ket: dict[int, Array] | None
) -> Environment:
    """Apply diagonal factors to an environment, conjugating the bra's."""
    return {
        (row, column): scaled(
            tile, None if bra is None else bra[row].conj(), None if ket is None else ket[column]
        )
        for (row, column), tile in environment.items()
    }


def cross(
    environment: Environment, bras: Sequence[QuasiholeTensor], kets: Sequence[QuasiholeTensor]
) -> Environment:
    """Carry an environment through the quasiholes that the bra and the ket have on one bond."""
    if is_single(environment):
        bras, kets = [x.single for x in bras], [x.single for x in kets]
    for pair in itertools.zip_longest(bras, kets):
        bra, ket = ((None,) * 3 if x is None else (x.before, x.operator, x.after) for x in pair)
        environment = rescale(environment, bra[0], ket[0])
        environment = transfer(environment, [(1, bra[1], ket[1])])
        environment = rescale(environment, bra[2], ket[2])
    return environment
