"""A block as one tensor per orbital, the form that other tensor-network packages hold."""

from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.compress.chain import Edge, opening
from quasihole.compress.resolution import resolution
from quasihole.compress.schmidt import balance, factorize
from quasihole.compress.sites import Junction, Site
from quasihole.compress.workspace import WORKSPACE
from quasihole.states.cylinder import Block
from quasihole.tensors.tiles import dense

Blocks = dict[tuple[int, int], Array]
"""(occupation, electrons to the left) → the matrix from the left bond's states to the right's."""


@dataclass(frozen=True)
class Tensors:
    """Right-canonical tensors have the Schmidt values of their left bonds, by electrons."""

    orbitals: list[Blocks]
    schmidt_values: list[dict[int, Array]] | None = None


def _blocks(
    site: Site, entering: dict[int, tuple[int, Array]], leaving: dict[int, Array] | None
) -> Blocks:
    """A site between two changes of basis. `entering` gives each charge's electrons too."""
    blocks = {}
    for occupation, operator in enumerate(site.operators):
        for charge, (out, band) in operator.items():
            if charge in entering and (leaving is None or out in leaving):
                electrons, matrix = entering[charge]
                matrix = dense(band) @ matrix
                blocks[occupation, electrons] = (
                    matrix if leaving is None else leaving[out] @ matrix
                ).T
    return blocks


def _absorb(
    junction: Junction, entering: dict[int, tuple[int, Array]]
) -> dict[int, tuple[int, Array]]:
    return {
        out: (
            entering[charge][0],
            junction.after[out][:, None]
            * dense(field)
            * junction.before[charge]
            @ entering[charge][1],
        )
        for charge, (out, field) in junction.operator.items()
        if charge in entering
    }


def droplet_tensors(block: Block) -> Tensors:
    """A finite block, up to its norm. Each quasihole is absorbed into the orbital after it."""
    chain = WORKSPACE.chain(block, resolution(block.cylinder))
    first, last = chain.first, chain.last
    assert isinstance(first, Edge)
    assert isinstance(last, Edge)
    entering, orbitals = {first.charge: (0, dense(first.vector))}, []
    for bond in range(last.bond):
        for junction in chain.junctions.get(bond, []):
            entering = _absorb(junction, entering)
        site = chain.site(bond)
        leaving = {last.charge: dense(last.vector).T} if bond == last.bond - 1 else None
        orbitals.append(_blocks(site, entering, leaving))
        entering = {
            out: (entering[charge][0] + occupation, np.eye(len(dense(band))))
            for occupation, operator in enumerate(site.operators)
            for charge, (out, band) in operator.items()
            if charge in entering
        }
    return Tensors(orbitals)


def cell_tensors(block: Block) -> Tensors:
    """An infinite ground state's kM + r orbitals from orbital 0, in right-canonical form."""
    state, finest = block.cylinder.state, resolution(block.cylinder)
    chain = WORKSPACE.chain(block, finest)
    frames = []
    for bond in range(state.cell):
        left, right = opening(chain, chain, bond), opening(chain.reversed, chain.reversed, -bond)
        balanced = {
            key[0]: balance(
                factorize(dense(left[key]), 0), factorize(dense(right[key]), 0), finest.cutoff
            )
            for key in left.keys() & right.keys()
        }
        frames.append({charge: parts for charge, parts in balanced.items() if len(parts[0])})
    origin = min(frames[0], key=abs)
    orbitals, values = [], []
    for bond, frame in enumerate(frames):
        electrons = {c: (c - origin + 2 * state.cluster * bond) // (2 * state.cell) for c in frame}
        entering = {c: (electrons[c], embed / np.sqrt(s)) for c, (s, embed, _) in frame.items()}
        following = frames[(bond + 1) % state.cell]
        leaving = {c: (restrict * np.sqrt(s)).T for c, (s, _, restrict) in following.items()}
        orbitals.append(_blocks(chain.site(bond), entering, leaving))
        values.append({electrons[c]: s for c, (s, _, _) in frame.items()})
    return Tensors(orbitals, values)
