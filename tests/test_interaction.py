"""An interaction is a value: its algebra, its sums' energies, and users' functions as tables."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special

import quasihole as qh
from quasihole.interactions.images import self_energy
from quasihole.results.captions import caption

LAUGHLIN, BOSONS = qh.state("laughlin"), qh.state("laughlin", "1/2")
SMALL, DROPLET = qh.Cylinder(LAUGHLIN, 7, 5), qh.Cylinder(LAUGHLIN, 7, 6, electrons=4)
PLANE = qh.Plane(LAUGHLIN, 50, perimeter=9, level=4)
COULOMB, V1 = qh.interaction(), qh.interaction("v1:1")
Q = np.geomspace(1e-9, 30, 3001)


def yukawa(q):
    return 2 * np.pi / np.hypot(q, 1)


def energy(system, *interaction, **sample):
    return qh.energy(system, *interaction, **sample).energy.value


def test_values_compare_hash_pickle_and_combine():
    second = qh.interaction("coulomb", 1, "well:2", 0.5)
    same = [
        qh.interaction("Coulomb + V1:-5e-2 + v3:1e+0", 1, "well:2", 0.5),
        qh.interaction("v3:1") + second - 0.05 * V1,
        sum(
            [second / 2, np.float64(-0.05) * V1, second * np.array(0.5), qh.interaction("v3:1", 2)]
        ),
    ]
    assert len({*same, *map(pickle.loads, map(pickle.dumps, same))}) == 1
    assert eval("qh." + repr(same[0])) == same[0]
    assert 2 * qh.interaction([0, 1]) + qh.interaction({3: 1}) == qh.interaction("pseudo:0,2,0,1,0")
    assert COULOMB + V1 - V1 == COULOMB == qh.interaction("screened:inf,inf", 0, mixing=0)
    assert qh.interaction(yukawa) == qh.interaction(lambda q: yukawa(q))
    different = [COULOMB, 2 * COULOMB, V1, second, qh.interaction(yukawa), qh.interaction([0, 1])]
    different += [qh.interaction(x) for x in ("screened:2", "screened:2,3", "v3:1")]
    assert len({x.digest for x in different}) == len(set(different)) == len(different)
    with pytest.raises(AttributeError):
        COULOMB.terms = ()
    for factor in (True, 1j, math.nan, V1, np.ones(2)):
        with pytest.raises(qh.InputError, match="factor"):
            factor * COULOMB


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coulomb+screened:2", "may begin with one"),
        ("v1:1+coulomb", "may begin with one"),
        ("coulomb-v1:0.1", "Add it"),
        ("coulomb+v1:", "malformed"),
        ("coulomb+v1:1,2", "malformed"),
        ("coulomb+v1:inf", "malformed"),
        ("coulomb+v200:1", "0 to 199"),
        ("coulomb+", "Unknown"),
        ("screened:20nm+v1:1", "field"),
    ],
)
def test_bad_sums(text, message):
    with pytest.raises(qh.InputError, match=message):
        qh.interaction(text)


def test_a_file_s_name_keeps_its_meaning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("A+v1:2", "B"):
        (tmp_path / name).write_text("0.5 0.25")
    listed = qh.interaction([0.5, 0.25])
    assert qh.interaction("A+v1:2") == qh.interaction("pseudo:A+v1:2") == listed
    assert qh.interaction("B+v1:2") == qh.interaction("pseudo:B+v1:2") == listed + 2 * V1


MEASURES = {
    "cylinder": lambda x: energy(SMALL, x),
    "pinned": lambda x: energy(SMALL.with_quasiholes([0, 3]), x),
    "plane": lambda x: energy(PLANE, x),
    "gap": lambda x: np.array([y.value for y in qh.gap(PLANE, x).controlled().values()]),
    "neutral": lambda x: qh.neutral(PLANE, x).gap.value,
    "pair": lambda x: qh.pair(PLANE, x, count=1).energy.value,
}


@pytest.mark.filterwarnings("ignore:The (gap is negative|mode's energy is|energy still falls)")
@pytest.mark.parametrize("name", MEASURES)
def test_the_energy_under_a_sum_is_the_sum_of_the_energies(name):
    """One with a background, one on contact, and one that reaches around the cylinder."""
    terms = [0.7 * qh.interaction("coulomb", 1, mixing=0.5)]
    terms += [qh.interaction("v3:0.2"), qh.interaction("v9:0.1")]
    total = sum(map(MEASURES[name], terms))
    assert MEASURES[name](sum(terms)) == pytest.approx(total, abs=2e-5)


def test_a_term_vm_is_the_same_in_any_sample_and_has_no_background(command):
    sample = {"landau_level": 1, "material": "well:2", "mixing": 0.7}
    added = energy(SMALL, "screened:3+v3:0.1", **sample) - energy(SMALL, "screened:3", **sample)
    assert added == pytest.approx(energy(SMALL, {3: 0.1}), abs=1e-10)
    line = "energy laughlin --perimeter 7 --level 5 --landau-level 2 --interaction v3:0.1"
    assert command.json(*line.split())["energy"]["value"] == pytest.approx(added, abs=1e-10)
    convention = qh.energy(PLANE.with_quasiholes([0]), "coulomb+v1:0.5").convention
    assert "neutralizes the fluid, in all terms but" in convention
    assert "adds 1 times" in convention


def test_a_measurement_sees_each_value_of_a_function_s_parameter():
    class Three(qh.Measurement):
        def evaluate(self, system):
            strength = [0]

            def potential(q):
                return strength[0] * yukawa(q)

            found = []
            for strength[0] in (1, 2, 3):
                found.append(system.energy(potential))
            return {"energies": found, "value": system.energy(2 * qh.interaction(yukawa))}

    result, one = qh.measure(Three(), SMALL), energy(SMALL, yukawa)
    assert result.energies.value == pytest.approx([one, 2 * one, 3 * one])
    assert result.value.value == pytest.approx(2 * one)


def test_a_relaxed_state_forgets_what_it_was_given_and_pickles():
    values = np.array([0, 1, 0, 0.1])
    states = [qh.relax(LAUGHLIN, values), qh.relax(LAUGHLIN, lambda q: values[3] * yukawa(q))]
    before = [x.interaction.projected(Q) for x in states]
    values[3] = -0.1
    for state, expected in zip(states, before, strict=True):
        copy = pickle.loads(pickle.dumps(state))
        assert copy == state
        assert copy.digest == state.digest
        assert (qh.interaction(copy.interaction, 0).projected(Q) == expected).all()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, {}),
        ({"mixing": 0.68}, {"mixing": 0.68}),
        ({"mixing": 0}, {"mixing": 0}),
        ({"landau_level": 0}, {"landau_level": 0, "total_filling": "1/3"}),
        ({"material": "well:1"}, {"material": "well:1"}),
        ({"total_filling": "8/3"}, {"total_filling": "8/3"}),
    ],
)
def test_each_argument_replaces_only_its_own_part(given, expected):
    own = {"landau_level": 1, "material": "well:2", "mixing": 0.3, "total_filling": "7/3"}
    state = qh.relax(LAUGHLIN, "screened:3+v1:0.3", 1, "well:2", 0.3)
    cylinder = qh.Cylinder(state, 5, cutoff=1e-5)
    found = qh.energy(cylinder, **given)
    assert found.inputs.items() >= (own | expected).items()
    assert found.energy.value == energy(cylinder, "screened:3+v1:0.3", **own | expected)
    assert "material" not in qh.energy(cylinder, "coulomb").inputs


@pytest.mark.parametrize(
    ("function", "accuracy"),
    [
        (lambda q: 2 * np.pi * np.tanh(30 * q) / q / (1 + 3 * q), 1e-11),
        (lambda q: 1 / q + abs(q - 1.3), 1e-11),
        (lambda q: np.where(q < 2.5, 1 / q, 0.1), 1e-11),
        (lambda q: np.interp(q, Q[::3], yukawa(Q[::3])), 1e-8),
        (lambda q: yukawa(q).astype(np.float32), 1e-6),
        (lambda q: 1 / q + 1e-3 / ((q - 2) ** 2 + 1e-3), 1e-11),
    ],
)
def test_a_table_is_its_function_and_its_integrals_are_within_their_error(function, accuracy):
    value = qh.interaction(function)
    assert value.potential(Q) == pytest.approx(function(Q), rel=accuracy)

    def integrand(q):
        return function(np.hypot([q], 1))[0] * np.exp(-(q**2 + 1) / 2) / (2 * np.pi**2)

    corners = np.sqrt(np.array([1.3, 2, 2.5]) ** 2 - 1)
    expected = integrate.quad(integrand, 0, 9, points=corners, epsabs=1e-7, epsrel=0, full_output=1)
    found = value.couplings(2 * np.pi, np.ones(1), np.zeros(1)).item()
    assert abs(found - expected[0]) < value.unresolved(projected=True) + 1e-6


@pytest.mark.parametrize(
    ("function", "place"),
    [
        (lambda q: 2 * np.pi / q + 0.2 * np.pi * (1 - q**2) / (1 - q**2 / 2) ** 2, "1.414"),
        (lambda q: 2 * np.pi / q + 1 / ((1 - q**2 / 2) ** 2 + 1e-10), "1.4"),
        (lambda q: 1 / q + 1e-5 / (q - 0.003), "0.003"),
        (lambda q: 1 / q + 1 / (q - 1), "1"),
        (lambda q: 1 / (q - 10), "10"),
        (lambda q: math.log(abs(q - 2.2)), "2.2"),
        (np.tan, r"\d"),
    ],
)
def test_a_pole_is_refused_by_name(function, place):
    with pytest.raises(qh.InputError, match=f"(pole.* near|gives .*inf at) q = {place}"):
        qh.interaction(function, 1)


@pytest.mark.parametrize("scale", [2e-21, 1e6])
def test_nothing_depends_on_the_overall_scale(scale):
    def scaled(function):
        return lambda q: scale * function(q)

    found, one = (qh.energy(SMALL, x).energy for x in (scaled(lambda q: 2 * np.pi / q), "coulomb"))
    assert found.value / scale == pytest.approx(one.value, rel=1e-10)
    assert qh.relax(LAUGHLIN, scale * COULOMB).interaction.at_zero == math.inf
    assert qh.interaction(scaled(yukawa)).at_zero / scale == pytest.approx(2 * np.pi)
    with pytest.raises(qh.InputError, match="faster than 1/q"):
        qh.interaction(scaled(lambda q: q**-1.5))
    with pytest.raises(qh.InputError, match="long-ranged"):
        energy(DROPLET, scale * COULOMB)
    with pytest.raises(qh.InputError, match="own images"):
        self_energy(qh.interaction(scaled(lambda q: special.eval_laguerre(41, q**2))), 7)


def test_what_the_particles_cannot_feel_is_left_out():
    whole = qh.interaction("pseudo:1e8,1,5,0.15+v2:7+v5:0.01")
    assert whole.felt_by(True) == qh.interaction("pseudo:0,1,0,0.15+v5:0.01")
    assert whole.felt_by(False) == qh.interaction("pseudo:1e8,0,5+v2:7")
    for spread in (qh.interaction([1, 1], 1), qh.interaction([1, 1], material="well:1"), COULOMB):
        assert spread.felt_by(True) == spread
    for system in (SMALL, DROPLET, PLANE.with_quasiholes([0])):
        found, sharp = (qh.energy(system, x) for x in (whole, "pseudo:0,1,0,0.15+v5:0.01"))
        assert (found.energy.value, found.energy.error) == (sharp.energy.value, sharp.energy.error)
        assert found.inputs["interaction"] == "pseudo:100000000,1,5,0.15+v2:7+v5:0.01"
    qh.relax(LAUGHLIN, [1e9, 1e-3])
    for state, unfelt in [
        (LAUGHLIN, [1e-20, 0, 1e-20]),
        (BOSONS, "v1:1"),
        (LAUGHLIN, np.ones_like),
    ]:
        with pytest.raises(qh.InputError, match="do not feel"):
            qh.relax(state, unfelt)


def test_a_flattened_tail_is_that_between_gates_and_pseudopotentials_stay():
    others = V1 + qh.interaction([0, 0.3, 0.2], 1)
    found = (qh.interaction("coulomb", 1) + others).flattened(4)
    expected = qh.interaction("screened:4", 1) + others
    assert found.projected(Q) == pytest.approx(expected.projected(Q), rel=1e-10)
    assert others.flattened(4) == others


def test_an_impurity_needs_one_material():
    block, impurity = SMALL.with_quasiholes([0, 3]), qh.Impurity(0, 1)
    both = COULOMB + qh.interaction("screened:2", 1)
    assert qh.energy(block, both).inputs["interaction"] == "coulomb+screened:2[landau_level=1]"
    with pytest.raises(qh.InputError, match="differ in their gates"):
        qh.energy(block, both, potential=impurity)
    alone = energy(block, "v3:0+v1:0", landau_level=1, potential=impurity)
    assert alone == pytest.approx(energy(block, None, landau_level=1, potential=impurity))


def test_captions_and_files_name_every_term(tmp_path):
    gated = qh.interaction("screened:20nm", field=9)
    total = (
        2 * gated - qh.interaction(yukawa, 1, mixing=0.5) / 4 + qh.interaction("pseudo:0,1+v3:2")
    )
    result = qh.energy(SMALL, total)
    (words,) = (x for x in caption(result.inputs, typeset=True)[1] if "×" in x)
    assert set(words.split(", plus ")) == {
        "2 × Coulomb interaction with gates at 2.339 ℓ",
        "−0.25 × custom interaction (Landau level 1, mixing κ = 0.5 in the static RPA, "
        "total filling 7/3)",
        "pseudopotentials V1 = 1",
        "δV₃ = 2",
    }
    assert "gate distance 2.339 ℓ = 20 nm" in caption(result.inputs)[1]
    for name in ("a.nc", "a.json", "a.csv"):
        qh.save(result, tmp_path / name)
        stored = qh.load(tmp_path / name)
        assert stored.inputs == result.inputs
        assert "random-phase" in stored.approximation
