"""The strings on an infinite end. There the quasiholes' trace only decays, in few modes."""

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chain, opening
from quasihole.compress.fixed_points import stride
from quasihole.compress.sites import NUMBER, Local, step
from quasihole.contract.strings import StringRules, Strings, periodic_strings
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.arnoldi import readings
from quasihole.tensors.environment import EMPTY, Environment, added, close
from quasihole.tensors.tiles import Bond, Tiling


class OuterStrings:
    """The strings beyond the quasiholes on one side. States with the same sector there add up."""

    def __init__(
        self, rules: StringRules, operators: tuple[Local, Local], start: int, detail: int
    ) -> None:
        self.rules, self.operators, self.start, self._detail = rules, operators, start, detail
        self._chain: Chain | None = None
        self._outer = start
        self._cycle: list[Strings] = []
        self._far = EMPTY
        self._values = np.zeros((0, rules.reach + 1), complex)

    def enter(self, chain: Chain, outer: int) -> Strings:
        """Turn to a chain's sector. Returns the open strings on its outermost quasihole's bond."""
        if self._chain is None or chain.site(outer - 1) is not self._chain.site(outer - 1):
            self.finished()
            self._chain, self._outer = chain, outer
            self._cycle = periodic_strings(chain, self.rules, self.operators[0], outer)
            self._values = np.pad(
                self._values, [(0, outer - self.start - len(self._values)), (0, 0)]
            )
        return self._cycle[outer % len(self._cycle)]

    def add(self, far: Environment) -> None:
        """A weighted state, as the current sector sees it."""
        self._far = added(self._far, far)

    def finished(self) -> Array:
        """All strings so far, by the orbital that closes them and their length."""
        if self._far:
            parallel_map(self._follow, range(self.rules.reach + 1))
            self._far = EMPTY
        return self._values

    def _follow(self, length: int) -> None:
        """Add the strings of one length. They have one momentum, and meet one far band."""
        chain, outer, period, rules = self._chain, self._outer, len(self._cycle), self.rules
        assert chain is not None
        bonds = range(outer - 1, outer - 1 - stride(period, rules.spacing), -1)
        closed = [self._closed(chain, bond, length) for bond in bonds[:period]]
        count = outer - (max(self._detail, self.start) if length else self.start)
        if count <= 0 or not any(closed):
            return
        (_, bra_level), (_, ket_level) = next(filter(None, closed)).tiling.places[0]
        tiling = band_of(chain.site(outer - 1).next_bond, bra_level - ket_level)
        weight, band = close(opening(chain, chain, outer), self._far), self._far.retiled(tiling)
        if not band:
            return
        band = rules.lightened(band) if length else band

        def advance(vector: Array) -> tuple[Array, Array]:
            environment, read = Environment(tiling, vector), []
            for index, bond in enumerate(bonds):
                whole = 1 if length else close(opening(chain, chain, bond + 1), environment)
                read.append((close(closed[index % period], environment), whole))
                site = chain.site(bond).reversed
                environment = step(environment, site, site)
            return environment.retiled(tiling).entries, np.array(read)

        def column_of(read: Array) -> Array:
            """The solver's error in the growth must not add up along the way."""
            values, wholes = read.reshape(-1, 2).T
            return np.asarray(values / (weight if length else wholes))

        def change(last: Array, guess: Array) -> float:
            largest = np.abs(column_of(last) - column_of(guess)).max()
            return float(largest / (rules.tolerance / 10 if length else rules.bulk_tolerance))

        # The first steps stand apart, since the levels that they damp can lead the norm.
        vector, first = advance(band.entries)
        read, later = first[None], (count - 1) // len(bonds)
        if later and vector.any():
            read = np.concatenate((read, readings(advance, vector, later, change, rules.single)))
        column = column_of(read)[:count]
        column = column if length else self._made_periodic(column)
        self._values[len(self._values) - len(column) :, length] += weight * column[::-1]

    def _closed(self, chain: Chain, bond: int, length: int) -> Environment:
        """The string of some length that ends on the orbital after a bond."""
        site, strings = chain.site(bond), self._cycle[bond % len(self._cycle)]
        if length:
            return step(strings.get(length, EMPTY), site, site, self.operators[1])
        return step(opening(chain, chain, bond), site, site, NUMBER)

    def _made_periodic(self, occupations: Array) -> Array:
        """The occupations, made exactly periodic from where they repeat to the tolerance."""
        period = len(self._cycle)
        changes = np.abs(occupations[period:] - occupations[:-period])
        last = np.flatnonzero(changes >= self.rules.bulk_tolerance).max(initial=-1)
        end = min(last + 1 + period + max(period, self.rules.ripple), len(occupations))
        rest = np.resize(occupations[end - period : end], len(occupations) - end)
        return np.concatenate((occupations[:end], rest))


def band_of(bond: Bond, shift: int) -> Tiling:
    """The tiles on a bond whose bra lies `shift` levels above their ket."""
    return Tiling.band(bond, bond, dict.fromkeys(bond, shift))
