"""The interaction that the sweeps lower, as a uniform matrix product operator (MPO)."""

import functools
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from quasihole.arrays import Array
from quasihole.contract.channel_table import ChannelTable
from quasihole.contract.operator_step import DONE, START, Transition
from quasihole.interactions.images import self_energy
from quasihole.interactions.operators import (
    Background,
    TwoBodyOperator,
    felt_size,
    term_coefficients,
)
from quasihole.interactions.two_body import Interaction
from quasihole.states.cylinder import Cylinder
from quasihole.tensors.stacks.mpo import Mpo


class SweptOperator:
    """H in its own `unit`, for sweeps in either direction."""

    def __init__(
        self,
        cylinder: Cylinder,
        interaction: Interaction,
        tolerance: float,
        gate: float,
        kind: type,
    ) -> None:
        """An interaction that reaches further than one between gates at `gate` is flattened."""
        # Between gates, the coupling of two rings of charge falls as exp(−πx/2D).
        length = math.ceil(-2 * gate / math.pi * math.log(tolerance) / cylinder.spacing)
        distances = np.array([0, 1.5 * length, 3 * length])
        near, far, farther = interaction.couplings(cylinder.perimeter, np.zeros(1), distances)[0]
        own_energy = (self_energy(interaction, cylinder.perimeter) - near) / 2
        terms = term_coefficients(cylinder, interaction, length, tolerance)
        if abs(far - farther) > tolerance * felt_size(terms, cylinder.state.fermionic):
            interaction = interaction.flattened(gate)
        background = Background(float(cylinder.state.filling))
        self._half = TwoBodyOperator(cylinder, interaction, 3 * length + 40, tolerance, background)
        self._uniform, self.kind = self._half(0), np.dtype(kind)
        self._table = ChannelTable(self._uniform, float)
        self.offset = self._half.uniform_energy + own_energy
        """What the energy per particle has besides: the uniform fluid's exchange, and images."""
        self.unit = math.sqrt(_remainders(self._uniform, DONE)[START].item())
        """The size of all the terms that begin on one orbital."""
        self.mpo, self.weighted = functools.cache(self._mpo), functools.cache(self._weighted)

    def _mpo(self, is_rightward: bool, occupations: int, share: float = 1) -> Mpo:
        """An orbital whose excess over the background counts with some `share`."""
        half = self._table.mpo(self._half.on_orbital(share), occupations)
        source, target = half.places[:2]
        values = np.where((target == 1) & (source != 1), half.values / self.unit, half.values)
        whole = replace(half, values=values.astype(self.kind)).plus_adjoint()
        return whole if is_rightward else whole.reversed

    def _weighted(self, is_rightward: bool, occupations: int) -> Mpo:
        """The entries that leave a term unfinished, times the size of what is left of it."""
        listed = self._uniform if is_rightward else [each.reversed for each in self._uniform]
        remainders, mpo = (
            _remainders(listed, DONE if is_rightward else START),
            self.mpo(is_rightward, occupations),
        )
        sizes = np.zeros(len(mpo.shifts))
        for name, first in self._table.firsts.items():
            if name not in (START, DONE):
                own = np.sqrt(np.diag(remainders[name])) / (self.unit if is_rightward else 1)
                sizes[first : first + len(own)] = own
        sizes = np.maximum(sizes, sizes[mpo.adjoints])
        values = (mpo.values * sizes[mpo.places[1]]).astype(self.kind)
        return replace(mpo, places=mpo.places[:, values != 0], values=values[values != 0])


def _remainders(transitions: Sequence[Transition], last: Hashable) -> dict[Hashable, Array]:
    """For each channel, the Gram matrix of the terms that finish it."""
    loops = {x.source: x.matrix for x in transitions if x.source == x.target}

    @functools.cache
    def gram(channel: Hashable) -> Array:
        if channel == last:
            return np.ones((1, 1))
        total = np.zeros((1, 1))
        for each in (x for x in transitions if x.source == channel != x.target):
            size = np.mean(each.local.values[max(-each.local.shift - 1, 0) :][:2] ** 2)
            total = total + size * each.matrix.T @ gram(each.target) @ each.matrix
        power = loops.get(channel, 0 * total)
        for _ in range(8):  # The sum over 256 orbitals, by doubling.
            total, power = total + power.T @ total @ power, power @ power
        return total

    return {channel: gram(channel) for x in transitions for channel in (x.source, x.target)}
