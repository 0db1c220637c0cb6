"""Laughlin's ν = 1/3 on the sphere by exact diagonalization. It uses nothing of the package."""

import functools
import itertools

import numpy as np
import scipy.sparse.linalg


def configurations(count, top, total):
    """Strictly descending tuples of orbitals from 0 to `top`, with a given sum."""
    if not count:
        return [()] * (total == 0)
    firsts = range(-(-total // count), min(top, total) + 1)
    return [(j, *rest) for j in firsts for rest in configurations(count - 1, j - 1, total - j)]


@functools.cache
def pair_state(flux, total, relative):
    """Clebsch-Gordan coefficients by the first particle's orbital, from diagonalizing S₁·S₂."""
    first = np.arange(max(total - flux, 0), min(total, flux) + 1)
    second, spin = total - first, flux / 2
    flips = np.sqrt((flux - first) * (first + 1) * second * (flux - second + 1))[:-1] / 2
    product = np.diag((first - spin) * (second - spin)) + np.diag(flips, 1) + np.diag(flips, -1)
    vectors = np.linalg.eigh(product)[1][:, ::-1]
    return dict(zip(first, vectors[:, relative], strict=True)) if relative < len(first) else {}


def pseudopotential(basis, flux, relative):
    """The projector on one relative angular momentum, summed over all pairs."""
    rows, entries = {}, []
    for column, occupied in enumerate(basis):
        for (i, a), (j, b) in itertools.combinations(enumerate(occupied), 2):
            rest = occupied[:i] + occupied[i + 1 : j] + occupied[j + 1 :]
            size = (-1) ** (i + j) * np.sqrt(2) * pair_state(flux, a + b, relative).get(a, 0)
            entries.append((size, rows.setdefault(rest, len(rows)), column))
    sizes, *places = zip(*entries, strict=True)
    half = scipy.sparse.linalg.aslinearoperator(scipy.sparse.csr_array((sizes, places)))
    return half.T @ half


@functools.cache
def zero_modes(electrons, quasiholes, momentum):
    """V₃ and the occupations between the zero modes of V₁, with the quasiholes near orbital 0."""
    flux = 3 * (electrons - 1) + quasiholes
    basis = configurations(electrons, flux, electrons * (flux + quasiholes) // 2 - momentum)
    contact = pseudopotential(basis, flux, 1)
    guesses = np.random.default_rng(0).normal(size=(momentum + 2, len(basis)))
    modes = [x - scipy.sparse.linalg.cg(contact, contact @ x, rtol=1e-10)[0] for x in guesses]
    modes = scipy.linalg.orth(np.transpose(modes), 1e-6)
    occupations = np.array([np.bincount(x, minlength=flux + 1) for x in basis])
    return (
        modes.T @ (pseudopotential(basis, flux, 3) @ modes),
        np.einsum("sa,sj,sb->abj", modes, occupations, modes, optimize=True),
    )


def energy_levels(quasiholes, momentum, trap=np.zeros_like):
    """In V₃ and a trap(orbital), from infinite separation, on a line in 1/N through two sizes."""

    def at(electrons):
        interaction, occupations = zero_modes(electrons, quasiholes, momentum)
        one, none = (zero_modes(electrons, count, 0)[0].item() for count in (1, 0))
        strengths = trap(np.arange(occupations.shape[-1]))
        levels = np.linalg.eigvalsh(interaction + occupations @ strengths) - strengths.sum() / 3
        return levels - quasiholes * one + (quasiholes - 1) * none

    return 7 * at(7) - 6 * at(6)
