from fractions import Fraction

import numpy as np
import pytest

from quasihole.cft import theories
from quasihole.cft.boson import partition_count, vertex_matrix
from quasihole.cft.locality import exchange_sign
from quasihole.cft.virasoro import primary_matrix

THEORIES = {"ising": theories.ISING, "gaffnian": theories.GAFFNIAN, "z3": theories.PARAFERMION}

# The paper's counters N(e, c, n) = floor((n + offset)/k), by (c, e). None stands for N = 0.
# Its tables of B^c_e are their first steps: B = −1 where N(e, c, 1) = 1.
OFFSETS = {
    "ising": {("1", "sigma"): 0, ("sigma", "psi"): 0, ("psi", "sigma"): 1, ("sigma", "1"): 1},
    "gaffnian": {
        ("1", "sigma"): 0, ("phi", "psi"): 0, ("psi", "phi"): 1, ("sigma", "1"): 1,
        ("sigma", "phi"): None, ("phi", "sigma"): None,
    },
    "z3": {
        ("1", "sigma1"): 0, ("sigma1", "psi1"): 0, ("sigma2", "epsilon"): 0,
        ("psi1", "epsilon"): 1, ("epsilon", "psi2"): 1, ("sigma1", "sigma2"): 1,
        ("psi2", "sigma2"): 2, ("sigma2", "1"): 2, ("epsilon", "sigma1"): 2,
    },
}  # fmt: skip


@pytest.mark.parametrize("name", THEORIES)
def test_signs_and_counters_are_the_paper_s(name):
    theory = THEORIES[name]
    k = len(theory.orbit("1"))
    field = theory.quasihole, Fraction(1, k)
    assert {(c, e) for c in theory.labels for e in theory.fuse(theory.quasihole, c)} == set(
        OFFSETS[name]
    )
    for pair, offset in OFFSETS[name].items():
        assert exchange_sign(theory, *field, *pair) == (-1 if offset == k - 1 else 1)
        for n in range(-7, 8):
            assert theory.anticommuting_count(*field, *pair, n) == (
                0 if offset is None else (n + offset) // k
            )


def test_characters():
    assert [theories.ISING.dimension("1", n) for n in range(9)] == [1, 0, 1, 1, 2, 2, 3, 3, 5]
    assert [theories.ISING.dimension("sigma", n) for n in range(9)] == [1, 1, 1, 2, 2, 3, 4, 5, 6]
    assert [theories.PARAFERMION.dimension("1", n) for n in range(6)] == [1, 0, 1, 2, 3, 4]
    assert partition_count(20) == 627


@pytest.mark.parametrize(
    ("name", "out", "field", "into"),
    [
        ("ising", "psi", "sigma", "sigma"),
        ("ising", "sigma", "psi", "sigma"),
        ("gaffnian", "phi", "sigma", "sigma"),
        ("gaffnian", "1", "psi", "psi"),
        ("z3", "epsilon", "psi1", "sigma1"),
    ],
)
def test_ward_identity_and_virasoro_algebra_at_level_20(name, out, field, into):
    theory, top = THEORIES[name], 20
    bra, ket, weight = theory.modules[out], theory.modules[into], float(theory.weight(field))

    def matrix(row, column):
        return primary_matrix(bra, weight, ket, row, column)

    # The recursion never lowers the lower level, nor uses one mode alone.
    for row, column, mode in [(top, top, 1), (top - 3, top, 2), (top, top - 1, 5), (7, top, 3)]:
        commutator = bra.level(row).lowering[mode] @ matrix(row, column)
        commutator -= matrix(row - mode, column - mode) @ ket.level(column).lowering[mode]
        gap = mode * weight + float(bra.weight - ket.weight) + row - mode - column
        assert np.abs(commutator - gap * matrix(row - mode, column)).max() < 1e-10
    high, low = ket.level(top), ket.level(top - 2)
    commutator = high.lowering[2] @ high.raising[2] - low.raising[2] @ low.lowering[2]
    expected = 4 * (float(ket.weight) + top - 2) + ket.central_charge / 2
    assert np.abs(commutator - expected * np.eye(len(commutator))).max() < 1e-10
    assert (high.metric < 0).any() == (name == "gaffnian")


def test_two_vertex_operators_give_their_binomial():
    top = 12
    first, second = (vertex_matrix(q, top, tuple(range(1, top + 1))) for q in (0.7, -1.3))
    levels = np.repeat(range(top + 1), [partition_count(n) for n in range(top + 1)])
    assert np.sum(second[0] * 0.1**levels * first[:, 0]) == pytest.approx(
        0.9 ** (0.7 * -1.3), abs=1e-12
    )


@pytest.mark.parametrize("theory", [*THEORIES.values(), *theories.PARAFERMIONS.values()])
def test_the_electron_s_transpose_is_its_mirror_image(theory):
    for into in theory.labels:
        out = theory.add_electrons(into, 1)
        mirrored = theory.matrix(
            theory.electron, theory.conjugate(into), theory.conjugate(out), 4, 6
        )
        signs = np.outer(theory.mirror_signs(into, 4), theory.mirror_signs(out, 6))
        assert (
            pytest.approx(signs * mirrored, abs=1e-12)
            == theory.matrix(theory.electron, out, into, 6, 4).T
        )


def test_fusing_with_an_electron_gives_epsilon_the_constant_that_crossing_gives_it():
    # ⟨sigma2|epsilon|psi1⟩ is the paper's ⟨sigma2|psi1|epsilon⟩.
    constant = theories.PARAFERMION.matrix("epsilon", "sigma2", "psi1", 0, 0).item()
    assert abs(constant) == pytest.approx((2 / 3) ** 0.5)
