import itertools
import math

import pytest

import quasihole as qh
from quasihole.exact.auxiliary_space import Cut, bond_dimension, root_pattern, unit_cells
from quasihole.states.hall import FAMILIES, HallState

MOORE_READ = qh.Cylinder(qh.state("moore-read"), 10, 4)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("power", range(5))
def test_sectors_are_the_admissible_root_patterns(name, power):
    state = HallState(name, power)
    k, r, _ = FAMILIES[name]
    patterns = [root_pattern(cut) for cell in unit_cells(state) for cut in cell]
    # The torus degeneracy: (k + 1)(kM + 2)/2 for r = 2, and 2(2M + 3) for the Gaffnian.
    assert len(set(map(tuple, patterns))) == state.cell * (k + r - 1) // 2
    for pattern in patterns:
        orbitals = [j for j, count in enumerate(3 * pattern) for _ in range(count)]
        assert sum(pattern) == k
        assert all(b - a >= power for a, b in itertools.pairwise(orbitals))


def test_bond_dimensions_are_the_prototype_s():
    state = qh.state("moore-read")
    assert [bond_dimension(Cut.default(state, s), 13) for s in ("1", "sigma")] == [3313, 4525]


def test_trees_are_counted_by_fibonacci_numbers():
    cylinder = qh.Cylinder(qh.state("read-rezayi"))
    assert [len(cylinder.blocks(range(n), "1,1")) for n in (3, 6, 9)] == [1, 5, 21]
    assert [x.tree for x in cylinder.blocks([0, 1])] == [
        ("sigma1", x, "epsilon") for x in ("psi1", "sigma2")
    ]


def test_names_in_any_case_and_alphabet():
    assert qh.state("Moore_Read", 0.25) == qh.state("moore–read", "1/4")
    cylinder = qh.Cylinder(qh.state("READ-REZAYI"))
    assert cylinder.with_quasiholes([2, (0, 1)], "σ₁, Ψ1,ε").tree == ("sigma1", "psi1", "epsilon")
    assert cylinder.with_quasiholes([2, (0, 1)], "1,sigma1,psi1").positions == [1j, 2]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: qh.state("more-read"), "Did you mean 'moore-read'"),
        (lambda: qh.state("laughlin", "2/5"), "filling 2/5 .* 1/3"),
        (lambda: qh.state("laughlin", "1/0"), "filling"),
        (lambda: qh.Cylinder("laughlin"), "quasihole.state"),
        (lambda: qh.Cylinder(qh.state("laughlin"), -3), "perimeter"),
        (lambda: qh.Cylinder(qh.state("laughlin"), math.nan), "perimeter"),
        (lambda: qh.Cylinder(qh.state("laughlin"), level=6.5), "level"),
        (lambda: qh.Cylinder(qh.state("laughlin"), electrons=0), "electrons"),
        (lambda: MOORE_READ.with_quasiholes([0], "1,sigam"), "Did you mean 'sigma'"),
        (lambda: MOORE_READ.with_quasiholes([0, 1]), "1,sigma,1  1,sigma,psi"),
        (lambda: MOORE_READ.with_quasiholes([0, 1], "1,psi,1"), "fusion rules.*1,sigma,psi"),
        (lambda: MOORE_READ.with_quasiholes([0, 1], "1,sigma"), "need 3"),
        (lambda: MOORE_READ.with_quasiholes([0, 10j], "1,sigma,1"), "coincide"),
        (lambda: MOORE_READ.with_quasiholes([0, 1e9], "1,sigma,1"), "separation"),
        (lambda: MOORE_READ.with_quasiholes([math.nan]), "position"),
        (lambda: MOORE_READ.with_quasiholes(3), "list"),
        (lambda: MOORE_READ.blocks([0, 1], "1,sigma"), "No tree"),
        (lambda: MOORE_READ.blocks(range(40)), "trees; the limit"),
        (lambda: qh.amplitudes(MOORE_READ), "electrons"),
        (
            lambda: qh.amplitudes(qh.Cylinder(qh.state("laughlin"), electrons=13)),
            "too many to list",
        ),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(qh.InputError, match=message):
        attempt()
