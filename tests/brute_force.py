"""Observables from listed amplitudes, in the plainest way, with no matrix products."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.integrate import quad_vec

import quasihole as qh


def vector(block):
    listing = qh.amplitudes(block)
    values = listing.amplitudes * np.exp(listing.log_scale)
    return dict(zip(map(tuple, listing.occupied.tolist()), values, strict=True))


def inner(bra, ket):
    return sum(np.conj(value) * ket.get(state, 0) for state, value in bra.items())


def annihilate(orbital, state, fermionic):
    image = defaultdict(complex)
    for occupied, value in state.items():
        if orbital in occupied:
            at = occupied.index(orbital)
            factor = (-1) ** at if fermionic else np.sqrt(occupied.count(orbital))
            image[occupied[:at] + occupied[at + 1 :]] += factor * value
    return image


def orbital_count(*states):
    return 1 + max(max(occupied) for state in states for occupied in state)


def one_body(bra, ket, fermionic):
    """⟨bra|c†ⱼ cₖ|ket⟩."""
    orbitals = range(orbital_count(bra, ket))
    bras, kets = ([annihilate(j, state, fermionic) for j in orbitals] for state in (bra, ket))
    return np.array([[inner(row, column) for column in kets] for row in bras])


def orbitals_at(cylinder, count, points):
    centres = cylinder.spacing * np.arange(count)[:, None]
    z = np.asarray(points, complex)
    waves = np.exp(1j * centres * z.imag - (z.real - centres) ** 2 / 2)
    return waves / np.sqrt(np.sqrt(np.pi) * cylinder.perimeter)


def density(block, points):
    state = vector(block)
    matrix = one_body(state, state, block.cylinder.state.fermionic) / inner(state, state)
    waves = orbitals_at(block.cylinder, len(matrix), points)
    return 2 * np.pi * np.einsum("jp,jk,kp->p", waves.conj(), matrix, waves).real


def two_body(bra, ket, cylinder, potential):
    """⟨bra| ½ Σ V c†ₐ c†_b c_c c_d |ket⟩ for V(q), by adaptive quadrature."""
    count, spacing, fermionic = orbital_count(bra, ket), cylinder.spacing, cylinder.state.fermionic
    steps = spacing * np.arange(count)

    def integrand(qx):
        q = np.hypot(qx, steps)[:, None]
        return potential(q) * np.exp(-(q**2) / 2) * np.cos(qx * steps)

    table = quad_vec(integrand, 0, 14, epsabs=1e-12)[0] / (np.pi * cylinder.perimeter)
    pairs = list(itertools.product(range(count), repeat=2))
    bras, kets = (
        {(c, d): annihilate(c, annihilate(d, state, fermionic), fermionic) for c, d in pairs}
        for state in (bra, ket)
    )
    return sum(
        table[abs(a - d), abs(a - c)] * inner(bras[b, a], kets[c, d]) / 2
        for (a, b), (c, d) in itertools.product(pairs, repeat=2)
        if a + b == c + d
    )
