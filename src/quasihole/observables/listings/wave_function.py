"""The first-quantized wave function of a finite block."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.observables.listings.amplitudes import amplitudes, log_multiplicities
from quasihole.states import checks
from quasihole.states.superposition import System, as_superposition

MAX_BOSONS = 14


def wave_function(system: System, electrons: Iterable[Iterable[checks.Position]]) -> Array:
    """Evaluate a droplet's wave function in the Landau gauge.

    It keeps the block's own normalization, and is as accurate as `amplitudes` says.

    Parameters
    ----------
    system : Cylinder, Block or Superposition
        With a finite number of electrons.
    electrons : iterable of lists of complex
        Each list has one position for each electron.

    Returns
    -------
    numpy.ndarray
        Ψ(z₁, …, z_N) for each list.

    Examples
    --------
    >>> import quasihole as qh
    >>> droplet = qh.Cylinder(qh.state("laughlin"), 8, 6, electrons=3)
    >>> first, swapped = qh.wave_function(droplet, [[0, 2 + 1j, 4], [2 + 1j, 0, 4]])
    >>> round(float((first / swapped).real), 6)
    -1.0
    """
    cylinder = as_superposition(system).cylinder
    configurations = [
        checks.points(each, "electron position")
        for each in checks.listed(electrons, "configuration")
    ]
    if not cylinder.state.fermionic and (cylinder.electrons or 0) > MAX_BOSONS:
        raise InputError(f"Permanents are limited to {MAX_BOSONS} bosons. Use fewer electrons.")
    listing = amplitudes(system)
    count = listing.occupied.shape[1]
    if any(len(each) != count for each in configurations):
        raise InputError(f"Give {count} electron positions in each configuration.")

    weights = listing.amplitudes * np.exp(-log_multiplicities(listing.occupied) / 2)
    weights /= math.sqrt(math.factorial(count))
    centres = cylinder.spacing * np.arange(listing.orbitals)[:, None]
    symmetrize = np.linalg.det if cylinder.state.fermionic else _permanents
    values = []
    for z in map(np.array, configurations):
        logs = 1j * centres * z.imag - (z.real - centres) ** 2 / 2
        largest = logs.real.max(axis=0)
        total = weights @ symmetrize(np.exp(logs - largest)[listing.occupied])
        log_norm = count * math.log(math.sqrt(math.pi) * cylinder.perimeter) / 2
        values.append(total * np.exp(listing.log_scale + largest.sum() - log_norm))
    return np.array(values, complex)


def _permanents(matrices: Array) -> Array:
    """Glynn's formula, for a stack of matrices."""
    size = matrices.shape[-1]
    total = np.zeros(len(matrices), complex)
    for signs in itertools.product((1.0, -1.0), repeat=size - 1):
        total += math.prod(signs) * (matrices @ np.array((1.0, *signs))).prod(axis=1)
    return np.asarray(total / 2 ** (size - 1))
