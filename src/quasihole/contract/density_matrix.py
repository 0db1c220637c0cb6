"""The one-body density matrix ⟨c†ⱼ cⱼ₊ₘ⟩ of a chain, from strings of operators.

A string that starts outside the quasiholes has one momentum and is cheap, so strings grow inward
from both ends. On an infinite end they repeat with the unit cell, and are computed once.
"""

from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Chain, Edge, opening
from quasihole.compress.sites import ANNIHILATE, CREATE, NUMBER, Local, cross, step, string
from quasihole.runtime.progress import tracked
from quasihole.runtime.threads import parallel_map
from quasihole.tensors.checkpoints import in_reverse
from quasihole.tensors.kernel import Environment, close, each_array, is_large, norm
from quasihole.tensors.tiles import Band, Bond, dense, single_precision
from quasihole.tuning import SETTLE_EVERY

Strings = dict[int, Environment]
"""m → the string that was opened m orbitals before the next one."""


@dataclass(frozen=True)
class StringRules:
    """How long strings may grow, and the size at which they are dropped."""

    fermionic: bool
    cell: int
    reach: int
    tolerance: float
    rough: bool
    """Whether single precision will do for all but the occupations."""
    healed: float
    """The change from one cell to the next below which the occupations count as the bulk's."""


def periodic_strings(chain: Chain, rules: StringRules, opener: Local, end: int) -> list[Strings]:
    """The open strings on each bond of an infinite end, by the bond modulo the period."""
    period = period_of(chain, rules.cell, end)
    strings: list[Strings] = [{} for _ in range(period)]

    def grow(start: int) -> None:
        environment = opening(chain, chain, start)
        least, local = rules.tolerance * norm(environment), opener
        for length in range(1, rules.reach + 1):
            site = chain.site(start + length - 1)
            environment, local = step(environment, site, site, local), string(rules.fermionic)
            if norm(environment) <= least and length > 2:
                break
            strings[(start + length) % period][length] = environment

    starts = range(end - rules.reach - period, end - rules.reach)
    parallel_map(grow, starts, is_large(opening(chain, chain, end)))
    return strings


def period_of(chain: Chain, cell: int, end: int) -> int:
    """The shortest period of the orbitals before the bond `end`."""
    return next(n for n in range(1, cell + 1) if chain.site(end - 1 - n) is chain.site(end - 1))


def density_matrix(
    chain: Chain, rules: StringRules, window: tuple[int, int], detail: tuple[int, int]
) -> Array:
    """C[j − start, m] = ⟨c†ⱼ cⱼ₊ₘ⟩ for the orbitals between the two bonds of the `window`.

    Entries with m > 0 are complete only between the bonds of `detail`, which holds the quasiholes.
    """
    start, stop = window
    pivot = max(chain.junctions, default=(start + stop) // 2)
    forward = _Half(chain, rules, (CREATE, ANNIHILATE), start, detail[0], pivot)
    backward = _Half(chain.reversed, rules, (ANNIHILATE, CREATE), -stop, -detail[1], -pivot)
    right = backward.cross(backward.arrival(), -pivot)
    left, left_strings = forward.run(right)
    _, right_strings = backward.run(forward.cross(left, pivot))

    matrix = np.zeros((stop - start, rules.reach + 1), complex)
    for length in range(rules.reach + 1):
        by_last_orbital = forward.values[length:, length]
        matrix[: len(by_last_orbital), length] = by_last_orbital
    matrix[pivot - start :] = backward.values[::-1]

    def straddle(before: int) -> None:
        crossed = forward.cross(left_strings[before], pivot)
        for after, closing in right_strings.items():
            if before + after - 1 <= rules.reach and pivot - before >= start:
                matrix[pivot - before - start, before + after - 1] = close(crossed, closing)

    parallel_map(straddle, left_strings)
    return np.asarray(matrix / close(left, right).real)


class _Half:
    """The strings that lie between one end of the window and the pivot."""

    def __init__(
        self,
        chain: Chain,
        rules: StringRules,
        operators: tuple[Local, Local],
        start: int,
        detail: int,
        pivot: int,
    ) -> None:
        self._chain, self._rules = chain, rules
        self._opener, self._closer = operators
        self._start, self._detail, self._pivot = start, detail, pivot
        self._finite = isinstance(chain.first, Edge)
        self._outer = start if self._finite else min([pivot, *chain.junctions])
        self.values = np.zeros((pivot - start, rules.reach + 1), complex)
        """By the orbital that closes a string, and its length."""

    def cross(self, environment: Environment, bond: int) -> Environment:
        junctions = self._chain.junctions.get(bond, [])
        return cross(environment, junctions, junctions)

    def arrival(self) -> Environment:
        """The plain environment on the pivot."""
        environment = opening(self._chain, self._chain, self._outer)
        for bond in range(self._outer, self._pivot):
            site = self._chain.site(bond)
            environment = step(self.cross(environment, bond), site, site)
        return environment

    def run(self, far: Environment) -> tuple[Environment, Strings]:
        """Fill `values` against the far side's environment. Returns what arrives on the pivot."""
        chain, outer = self._chain, self._outer
        cycle = [{}] if self._finite else periodic_strings(chain, self._rules, self._opener, outer)
        near, strings = opening(chain, chain, outer), cycle[outer % len(cycle)]
        fars = in_reverse(far, self._retreat, range(self._pivot - 1, outer - 1, -1))
        outermost = next(fars)
        for bond, beyond in zip(tracked(range(outer, self._pivot), "Density"), fars, strict=True):
            near, strings = self._inner_orbital(bond, near, strings, beyond)
        if not self._finite:
            self._outer_orbitals(cycle, outermost)
        return near, strings

    def _may_settle(self, bond: int) -> bool:
        """Beside a quasihole, norms mislead: they are led by levels that the next orbital damps."""
        return bond % SETTLE_EVERY == 0 and bond not in self._chain.junctions

    def _retreat(self, far: Environment, orbital: int) -> Environment:
        """Carry the far environment back through an orbital and the quasiholes just before it."""
        site = self._chain.site(orbital)
        far = step(far, site.reversed, site.reversed)
        if self._may_settle(orbital):
            far = _settled(far, site.bond, self._rules.tolerance)
        junctions = self._chain.reversed.junctions.get(-orbital, [])
        return cross(far, junctions, junctions)

    def _inner_orbital(
        self, bond: int, near: Environment, strings: Strings, far: Environment
    ) -> tuple[Environment, Strings]:
        site, rules, row = self._chain.site(bond), self._rules, self.values[bond - self._start]
        near = self.cross(near, bond)
        if self._may_settle(bond):
            near = _settled(near, site.bond, rules.tolerance)
        row[0] = close(step(near, site, site, NUMBER), far)
        following = step(near, site, site)
        if _is_banded(near) and _is_banded(far):  # Momentum is conserved: no string can close.
            return following, {}
        ends = step(far, site.reversed, site.reversed, self._closer)
        least = rules.tolerance * abs(close(following, far)) / norm(far)

        def extend(length: int) -> Environment:
            opened = self.cross(strings[length], bond)
            row[length] = close(opened, ends)
            return step(opened, site, site, string(rules.fermionic))

        longer = zip(strings, parallel_map(extend, strings, is_large(near)), strict=True)
        return following, {1: step(near, site, site, self._opener)} | {
            length + 1: opened
            for length, opened in longer
            if length < rules.reach and norm(opened) > least
        }

    def _outer_orbitals(self, cycle: list[Strings], far: Environment) -> None:
        """Each length of string has its own momentum, and meets only that band of `far`."""
        chain, outer, period = self._chain, self._outer, len(cycle)
        near = opening(chain, chain, outer)
        weight = close(near, far)
        least = self._rules.tolerance * abs(weight) / norm(near)

        def follow(length: int) -> None:
            closed = {}
            for bond in range(outer - period, outer):
                site = chain.site(bond)
                opened = (
                    cycle[bond % period].get(length, {}) if length else opening(chain, chain, bond)
                )
                closed[bond % period] = step(opened, site, site, self._closer if length else NUMBER)
            shifts = {
                tile.shift
                for each in closed.values()
                for tile in each.values()
                if isinstance(tile, Band)
            }
            band = _band(far, chain.site(outer - 1).reversed.bond, shifts.pop()) if shifts else {}
            # The spin needs the occupations to many digits, but a map needs only a few.
            rough = length > 0 and self._rules.rough
            band = each_array(single_precision, band) if rough else band
            column = self.values[: outer - self._start, length][::-1]
            for count, bond in enumerate(range(outer - 1, self._start - 1, -1)):
                if length and (bond < self._detail or (bond % 4 == 0 and norm(band) < least)):
                    break
                column[count] = close(closed[bond % period], band)
                if not length:  # The solver's error in the growth must not add up along the way.
                    column[count] *= weight / close(opening(chain, chain, bond + 1), band)
                    if self._has_healed(column[: count + 1] / weight, period):
                        last = column[count + 1 - period : count + 1]
                        column[count + 1 :] = np.resize(last, len(column) - count - 1)
                        break
                site = (chain.site(bond).single if rough else chain.site(bond)).reversed
                band = step(band, site, site)

        parallel_map(follow, range(self._rules.reach + 1), is_large(near))

    def _has_healed(self, occupations: Array, period: int) -> bool:
        """Whether occupations, from the quasiholes outward, have come to repeat with the cell."""
        span = max(period, self._rules.reach // 2)  # Longer than half a wave of the ripples.
        if len(occupations) < span + period:
            return False
        changes = occupations[-span:] - occupations[-span - period : -period]
        return bool(np.abs(changes).max() < self._rules.healed)


def _is_banded(environment: Environment) -> bool:
    return all(isinstance(tile, Band) for tile in environment.values())


def _band(environment: Environment, bond: Bond, shift: int) -> Environment:
    """The part of an environment whose bra lies `shift` levels above its ket."""
    part: Environment = {}
    for key, tile in environment.items():
        if isinstance(tile, Band):
            blocks = tile.blocks if tile.shift == shift else {}
        else:
            spans = bond[key[0]].slices if key[0] in bond else {}
            blocks = {
                n: tile[spans[n + shift], spans[n]].copy() for n in spans if n + shift in spans
            }
        if blocks and key[0] in bond:
            part[key] = Band(bond[key[0]], bond[key[0]], shift, blocks)
    return part


def _settled(environment: Environment, bond: Bond, tolerance: float) -> Environment:
    """Only the part that conserves momentum, if the rest has decayed below the tolerance."""
    if _is_banded(environment):
        return environment
    diagonal = _band(environment, bond, 0)
    rest = sum(np.linalg.norm(dense(environment[key]) - dense(x)) for key, x in diagonal.items())
    return diagonal if rest <= tolerance * norm(diagonal) else environment
