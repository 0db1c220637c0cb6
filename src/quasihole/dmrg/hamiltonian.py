"""The interaction that the sweeps lower, as a uniform matrix product operator."""

import functools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from quasihole.arrays import Array
from quasihole.contract.operator_step import DONE, START, Transition
from quasihole.interactions.images import self_energy
from quasihole.interactions.operators import Background, TwoBodyOperator
from quasihole.interactions.two_body import Interaction
from quasihole.states.cylinder import Cylinder


class SweptOperator:
    """T, for H = T + T†, with a weight for each channel. H is measured in its own `unit`."""

    def __init__(
        self, cylinder: Cylinder, interaction: Interaction, tolerance: float, gate: float
    ) -> None:
        """An interaction that reaches further than one between gates at `gate` is flattened."""
        # Between gates, the coupling of two rings of charge falls as exp(−πx/2D).
        length = math.ceil(-2 * gate / math.pi * math.log(tolerance) / cylinder.spacing)
        distances = np.array([0, 1.5 * length, 3 * length])
        near, far, farther = interaction.couplings(cylinder.perimeter, np.zeros(1), distances)[0]
        own_energy = (self_energy(interaction, cylinder.perimeter) - near) / 2
        if abs(far - farther) > tolerance * abs(near - farther):
            interaction = interaction.flattened(gate)
        background = Background(float(cylinder.state.filling))
        self.two_body = TwoBodyOperator(
            cylinder, interaction, 3 * length + 40, tolerance, background
        )
        self._uniform = self.two_body(0)
        self.offset = self.two_body.left_out(1) / 2 + own_energy
        """What the energy per particle has besides: the uniform fluid's exchange, and images."""
        self.unit = math.sqrt(_remainders(self._uniform)[START].item())
        """The size of all the terms that begin on one orbital."""

    def transitions(self, direction: int, share: float = 1) -> list[Transition]:
        """Those of an orbital with a `share` of its charge, in a sweep to the right (1) or left."""
        listed = self._uniform if share == 1 else self.two_body.on_orbital(share)
        return listed if direction > 0 else [each.reversed for each in listed]

    @functools.cache  # noqa: B019
    def importances(self, direction: int) -> list[tuple[Transition, Array]]:
        """The transitions that leave a term unfinished, with a factor for each source's member.

        That is the size of all that they go on to, in the `unit`.
        """
        last = DONE if direction > 0 else START
        remainders = _remainders(self.transitions(direction), last)
        return [
            (x, np.sqrt(np.diag(x.matrix.T @ remainders[x.target] @ x.matrix)) / self.unit)
            for x in self.transitions(direction)
            if x.target != last and x.target in remainders
        ]


def _remainders(transitions: Sequence[Transition], last: Hashable = DONE) -> dict[Hashable, Array]:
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
