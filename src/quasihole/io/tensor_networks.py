"""Export to TeNPy, with the particle number as the one conserved charge."""

from typing import Any

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.compress.canonical import cell_tensors, droplet_tensors
from quasihole.errors import InputError, missing_extra
from quasihole.runtime.threads import shared_cores
from quasihole.states.cylinder import Block, Cylinder, as_block


def to_tenpy(system: Block | Cylinder) -> Any:
    """A normalized, canonical `tenpy.MPS` whose site j is orbital j.

    A finite block may hold quasiholes. An infinite one must be a ground state.
    """
    try:
        import tenpy
        from tenpy.linalg import np_conserved
    except ImportError as error:
        raise missing_extra("physics-tenpy", "tenpy") from error
    block = as_block(system)
    state, finite = block.cylinder.state, block.cylinder.electrons is not None
    if block.quasiholes and not finite:
        raise InputError("TeNPy's infinite MPS cannot hold quasiholes. Give a number of electrons.")
    Estimator(
        [block], Work(dense_held=12 * (block.cylinder.electrons or state.cell))
    )  # Refuses a level that does not fit, and warns of one that is too low.
    with shared_cores():
        tensors = droplet_tensors(block) if finite else cell_tensors(block)
    count = len(tensors.orbitals)
    fullest = max(occupation for blocks in tensors.orbitals for occupation, _ in blocks)
    site = tenpy.FermionSite("N") if state.fermionic else tenpy.BosonSite(max(fullest, 1), "N")

    # Across an infinite unit cell the count of electrons starts again.
    resets = [0] * (count - 1) + [0 if finite else state.cluster]
    sizes: list[dict[int, int]] = [{} for _ in range(count + finite)]
    for bond, blocks in enumerate(tensors.orbitals):
        for (occupation, electrons), matrix in blocks.items():
            following = sizes[(bond + 1) % len(sizes)]
            sizes[bond][electrons], following[electrons + occupation - resets[bond]] = matrix.shape
    charges = [np.repeat(sorted(each), [each[n] for n in sorted(each)]) for each in sizes]
    legs = [np_conserved.LegCharge.from_qflat(site.leg.chinfo, each).bunch()[1] for each in charges]

    arrays = []
    for bond, blocks in enumerate(tensors.orbitals):
        after = (bond + 1) % len(sizes)
        flat = np.zeros(
            (len(charges[bond]), site.dim, len(charges[after])), np.result_type(*blocks.values())
        )
        for (occupation, electrons), matrix in blocks.items():
            columns = charges[after] == electrons + occupation - resets[bond]
            flat[:, occupation][np.ix_(charges[bond] == electrons, columns)] = matrix
        own_legs = [legs[bond], site.leg, legs[after].conj()]
        arrays.append(
            np_conserved.Array.from_ndarray(
                flat, own_legs, qtotal=[resets[bond]], labels=["vL", "p", "vR"]
            )
        )
    if tensors.schmidt_values is None:
        values = [np.ones(len(each)) for each in charges]
    else:
        values = [
            np.concatenate([s[n] for n in sorted(own)])
            for s, own in zip(tensors.schmidt_values, sizes, strict=True)
        ]
    boundary, form = ("finite", None) if finite else ("infinite", "B")
    mps = tenpy.MPS([site] * count, arrays, values, boundary, form, unit_cell_width=count)
    if finite:
        mps.canonical_form_finite(cutoff=1e-13)
    return mps
