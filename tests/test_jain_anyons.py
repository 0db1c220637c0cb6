"""The anyons of Jain's states, against the lattice of their K matrices."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import quasihole as qh

K_MATRICES = {
    "2/5": [[3, 2], [2, 3]],
    "3/7": [[3, 2, 2], [2, 3, 2], [2, 2, 3]],
    "4/9": [[3, 2, 2, 2], [2, 3, 2, 2], [2, 2, 3, 2], [2, 2, 2, 3]],
    "2/7": [[3, 4], [4, 3]],
    "2/9": [[5, 4], [4, 5]],
    "2/3": [[2, 1], [1, 2]],
    "3/4": [[2, 1, 1], [1, 2, 1], [1, 1, 2]],
}


def turn(share):
    return pytest.approx(np.exp(2j * np.pi * float(share)))


def numbers(texts):
    return [float(Fraction(text)) for text in texts]


@pytest.mark.parametrize("filling", K_MATRICES)
def test_the_listing_has_every_anyon_of_the_k_matrix(filling, command):
    matrix, state = np.array(K_MATRICES[filling]), qh.state("jain", filling)
    inverse, count = np.linalg.inv(matrix), round(abs(np.linalg.det(matrix)))
    assert inverse.sum() == pytest.approx(float(state.filling))
    listed = command.json("states", "jain", "--filling", filling)
    charges = numbers(listed["type_charges"])
    assert charges == pytest.approx(np.arange(1, count + 1) / count)

    # Any vector with an anyon's charge will do.
    rng, vectors = np.random.default_rng(1), {}
    for n, name in enumerate(listed["type_charges"], 1):
        others = rng.integers(-3, 4, len(matrix) - 1)
        vectors[name] = vector = np.append(others, n - others.sum())
        charge, weight = (inverse @ vector).sum(), vector @ inverse @ vector / 2
        assert charge == pytest.approx(charges[n - 1])
        assert turn(Fraction(listed["topological_spins"][n - 1])) == np.exp(2j * np.pi * weight)
    anyons = qh.Anyons(state)
    assert len(anyons.labels) == count
    assert len(listed["fusion"]) == count * (count - 1) // 2
    for rule, phase in zip(listed["fusion"], listed["exchange_phases"], strict=True):
        a, _, b, _, c = rule.split()
        electrons = inverse @ (vectors[a] + vectors[b] - vectors[c])
        assert electrons == pytest.approx(np.round(electrons))
        assert anyons.fuse(a, b) == (c,)
        assert anyons.r_symbol(a, b, c) == turn(phase / 2)
        mutual = vectors[a] @ inverse @ vectors[b]
        assert np.exp(2j * np.pi * phase) == turn(mutual)
        assert a != b or np.exp(1j * np.pi * phase) == turn(mutual / 2)

    # The spins that measurements are checked by, and that of a flux quantum, νS/2 − ν/2.
    spins = list(map(Fraction, listed["type_spins"]))
    assert (spins[0] - state.spin(state.fundamental)).denominator == 1
    assert (Fraction(listed["quasielectron_spin"]) - state.spin(state.quasielectron)) % 1 == 0
    assert spins[len(matrix) - 1] == state.filling * (state.shift - 1) / 2


@pytest.mark.parametrize("filling", ["2/3", "3/4", "2/5"])
def test_the_hexagon_holds_up_to_the_sign_of_an_electron(filling):
    anyons = qh.Anyons(qh.state("jain", filling))
    power = 2 if anyons.state.fermionic else 1

    def r(a, b):
        return anyons.r_symbol(a, b, *anyons.fuse(a, b))

    def f(a, b, c):
        return anyons.f_matrix(a, b, c, *anyons.fuse(*anyons.fuse(a, b), c)).matrix.item()

    for a, b, c in itertools.product(anyons.labels, repeat=3):
        one = r(c, a) * f(a, c, b) * r(c, b)
        other = f(c, a, b) * r(c, *anyons.fuse(a, b)) * f(a, b, c)
        assert one**power == pytest.approx(other**power)


def test_the_table_of_all_states_and_a_relaxed_state_have_them_too(command):
    listed = command.json("states")
    of_jain = np.array(listed["type_charges"])[np.array(listed["states"]) == "jain"]
    assert of_jain.tolist() == ["1/5", "2/5", "3/5", "4/5", "1"]
    anyons = qh.Anyons(qh.relax(qh.state("jain"), "screened:2"))
    assert anyons.labels == ("1", "1/5", "2/5", "3/5", "4/5")
    with pytest.raises(qh.InputError, match="Choose from: 1, 1/5"):
        anyons.quantum_dimension("1/3")
