"""Export to TeNPy, with the particle number as the one conserved charge, and to quimb."""

from typing import Any

import numpy as np

from quasihole.accuracy.cost import Work
from quasihole.accuracy.estimate import Estimator
from quasihole.compress.canonical import Tensors, cell_tensors, droplet_tensors
from quasihole.errors import InputError, missing_extra
from quasihole.observables.blocks.elements import elements, mean_in
from quasihole.runtime.threads import shared_cores
from quasihole.states.superposition import Superposition, System, as_superposition

MAX_DENSE_ENTRIES = 2e8


def _tensors(state: Superposition) -> Tensors:
    cylinder, blocks = state.cylinder, state.blocks
    # This refuses a level that does not fit, and warns of one that is too low.
    held = 12 * len(blocks) ** 2 * (cylinder.electrons or cylinder.state.cell)
    finest = Estimator(blocks, Work(dense_held=held)).finest
    with shared_cores():
        if len(blocks) > 1:  # This refuses a sum that cancels.
            gram = elements([(blocks, blocks)], finest)[0].overlap
            mean_in(state.coefficients, gram, gram)
        return droplet_tensors(state) if cylinder.electrons else cell_tensors(blocks[0])


def to_tenpy(system: System) -> Any:
    """A normalized, canonical `tenpy.MPS` whose site j is orbital j.

    A finite state may hold quasiholes. An infinite one must be a ground state.
    """
    try:
        import tenpy
        from tenpy.linalg import np_conserved
    except ImportError as error:
        raise missing_extra("physics-tenpy", "tenpy") from error
    state = as_superposition(system)
    finite = state.cylinder.electrons is not None
    if state.positions and not finite:
        raise InputError("TeNPy's infinite MPS cannot hold quasiholes. Give a number of electrons.")
    tensors = _tensors(state)
    count, fermionic = len(tensors.orbitals), state.cylinder.state.fermionic
    site = tenpy.FermionSite("N") if fermionic else tenpy.BosonSite(tensors.occupations - 1, "N")
    charges = tensors.electrons
    legs = [np_conserved.LegCharge.from_qflat(site.leg.chinfo, each).bunch()[1] for each in charges]
    arrays = [
        np_conserved.Array.from_ndarray(
            tensors.dense(bond),
            [legs[bond], site.leg, legs[(bond + 1) % len(legs)].conj()],
            qtotal=[tensors.reset * (bond == count - 1)],
            labels=["vL", "p", "vR"],
        )
        for bond in range(count)
    ]
    if tensors.schmidt_values is None:
        values = [np.ones(len(each)) for each in charges]
    else:
        values = [
            np.concatenate([s[n] for n in np.unique(own)])
            for s, own in zip(tensors.schmidt_values, charges, strict=True)
        ]
    boundary, form = ("finite", None) if finite else ("infinite", "B")
    mps = tenpy.MPS([site] * count, arrays, values, boundary, form, unit_cell_width=count)
    if finite:
        mps.canonical_form_finite(cutoff=1e-13)
    return mps


def to_quimb(system: System) -> Any:
    """A finite state as a normalized `quimb.tensor.MatrixProductState` whose site j is orbital j.

    A site's index is its occupation, and the entries are the `amplitudes`, up to one phase.
    """
    state = as_superposition(system)
    if state.cylinder.electrons is None:
        raise InputError("quimb's MPS is finite. Give a number of electrons.")
    try:
        import quimb.tensor
    except ImportError as error:
        raise missing_extra("quimb", "quimb") from error
    tensors = _tensors(state)
    sizes = np.array([len(each) for each in tensors.electrons])
    if (entries := tensors.occupations * sizes[:-1] @ sizes[1:]) > MAX_DENSE_ENTRIES:
        raise InputError(
            f"quimb's tensors are dense, and these would hold {entries:.1e} entries; the limit is "
            f"{MAX_DENSE_ENTRIES:.0e}. Raise the cutoff, use fewer electrons, or use to_tenpy."
        )
    arrays = list(map(tensors.dense, range(len(tensors.orbitals))))
    arrays[0] = arrays[0][0]
    arrays[-1] = arrays[-1][..., 0]
    mps = quimb.tensor.MatrixProductState(arrays, shape="lpr")
    mps.normalize()
    return mps
