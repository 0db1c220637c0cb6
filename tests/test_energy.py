import functools
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from brute_force import density, inner, one_body, orbitals_at, two_body, vector
from scipy.integrate import quad_vec
from scipy.interpolate import CubicSpline, interp1d
from scipy.special import erfc, erfcx, eval_laguerre, hyp1f1

import quasihole as qh
from quasihole.interactions.images import self_energy
from quasihole.interactions.materials import material_of
from quasihole.interactions.one_body import PERIODIC, RolledUp, potential_elements
from quasihole.observables.energies.splitting import damped_wave


def gated(q):
    return 2 * np.pi * np.tanh(2 * q) / q


def yukawa(q):
    return 2 * math.pi / math.sqrt(q * q + 1)  # Not vectorized, on purpose.


@pytest.mark.parametrize(
    ("name", "filling", "positions", "outer", "interaction", "landau_level", "potential"),
    [
        ("laughlin", "1/3", [2 + 1j], "1,1", "screened:2", 0, gated),
        ("laughlin", "1/2", [-1, 2 + 1j], "1,1", yukawa, 0, np.vectorize(yukawa)),
        (
            "moore-read",
            "1/2",
            [0.5, 2.2 + 2j, 4 - 1j],
            "1,sigma",
            "screened:2",
            1,
            lambda q: gated(q) * (1 - q**2 / 2) ** 2,
        ),
        (
            "laughlin",
            "1/3",
            [1],
            "1,1",
            "screened:2",
            2,
            lambda q: gated(q) * (1 - q**2 + q**4 / 8) ** 2,
        ),
        (
            "read-rezayi",
            "3/2",
            [0.2, 2 + 1j],
            "1,sigma2",
            "pseudo:1,0,0.5",
            0,
            lambda q: 4 * np.pi * (1.5 - q**2 + q**4 / 4),
        ),
    ],
)
def test_finite_energies_are_brute_force(
    name, filling, positions, outer, interaction, landau_level, potential
):
    cylinder = qh.Cylinder(qh.state(name, filling), 7, 8, electrons=4)
    blocks = cylinder.blocks(positions, outer)
    states = [vector(block) for block in blocks]
    hamiltonian = np.array([[two_body(a, b, cylinder, potential) for b in states] for a in states])
    gram = np.array([[inner(a, b) for b in states] for a in states])
    expected = scipy.linalg.eigvalsh(hamiltonian, gram)
    assert qh.energy(blocks, interaction, landau_level).energy.value == pytest.approx(
        expected, abs=1e-6
    )
    single = qh.energy(blocks[-1], interaction, landau_level).energy.value
    assert single == pytest.approx((hamiltonian[-1, -1] / gram[-1, -1]).real, abs=1e-6)


def test_one_body_energy_is_brute_force():
    cylinder = qh.Cylinder(qh.state("moore-read"), 7, 8, electrons=4)
    blocks = cylinder.blocks([0.5, 2.2 + 2j, 4 - 1j], "1,sigma")
    states = [vector(block) for block in blocks]

    def potential(x, y):
        return np.exp(-((x - 2) ** 2) / 3 + np.sin(cylinder.spacing * y + 0.4))

    x, y = (a.ravel() for a in np.meshgrid(np.arange(-7, 14, 0.1), np.arange(70) / 10))
    matrices = [[one_body(a, b, True) for b in states] for a in states]
    waves = orbitals_at(cylinder, len(matrices[0][0]), x + 1j * y)
    hamiltonian = np.sum(matrices * ((waves.conj() * potential(x, y)) @ waves.T / 100), axis=(2, 3))
    expected = scipy.linalg.eigvalsh(hamiltonian, [[inner(a, b) for b in states] for a in states])
    assert qh.energy(blocks, None, potential=potential).energy.value == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("landau_level", [0, 1])
def test_impurity_is_the_sum_over_its_images(landau_level):
    images = 9.0 * np.arange(-400, 401)

    def summed(x, y):
        total = sum(1 / np.sqrt((x - 1) ** 2 + (y - 2 + shift) ** 2 + 4) for shift in images)
        return -0.5 * (total - np.sum(1 / abs(images[images != 0])))

    series, direct = (
        potential_elements(potential, 9, range(2), 4, material_of(None, landau_level))
        for potential in (qh.Impurity((1, 2), height=2, charge=0.5), RolledUp(summed, 0, PERIODIC))
    )
    assert series == pytest.approx(direct, abs=1e-6)


def test_an_impurity_s_error_covers_the_ripples_that_its_window_cuts_off():
    """Here the coarser run's window agrees with the finest one's by chance."""
    impurity = qh.Impurity(0.437 - 0.542j, 2.897)
    usual, wide = (
        qh.energy(cylinder.with_quasiholes([0]), None, potential=impurity).energy
        for cylinder in (qh.Cylinder(qh.state("mr"), 9.6, 7, cutoff=x) for x in (None, 1e-13))
    )
    assert 3 * wide.error < abs(usual.value - wide.value) < usual.error < 2e-6


@pytest.mark.long
def test_a_negative_impurity_binds_a_quasihole_by_its_charge():
    cylinder = qh.Cylinder(qh.state("laughlin"), 16, 10)
    result = qh.energy(cylinder.with_quasiholes([0]), None, potential=qh.Impurity(0, 8, -1))
    uniform = 2 / 16 * (math.log(2 * 16 / 8) - np.euler_gamma)
    assert result.energy.value == pytest.approx(-uniform / 3, rel=0.12)


def test_laughlin_has_no_v1_energy():
    cylinder = qh.Cylinder(qh.state("laughlin"), 10, 8)
    droplet = qh.Cylinder(cylinder.state, 8, 7, electrons=15).with_quasiholes([12, 15 + 2j])
    for system in (cylinder, cylinder.with_quasiholes([0, 3 + 1j]), droplet):
        result = qh.energy(system, "pseudo:0,1").energy
        assert abs(result.value) < min(result.error, 1e-4)
    assert qh.energy(cylinder, "pseudo:0,0,0,1").energy.value > 0.5


def test_laughlin_coulomb_energy_and_sum_rules():
    result = qh.energy(qh.Cylinder(qh.state("laughlin"), 20, 13))
    assert result.energy.value == pytest.approx(-0.4098, abs=5e-4)
    k, structure = result.k[1], result.structure_factor.value
    assert structure[1] == pytest.approx(k**2 / 2, rel=0.01)
    assert result.pair_correlation.value[[0, -1]] == pytest.approx([0, 1], abs=2e-3)


def test_image_energy_is_the_sum_in_real_space():
    # The Fourier transform of exp(−0.3 r)/r.
    near, far = (
        self_energy(qh.interaction(lambda q: 2 * np.pi / np.hypot(q, 0.3)), x) for x in (6, 11)
    )
    for energy, perimeter in [(near, 6), (far, 11)]:
        distances = perimeter * np.arange(1, 50)
        assert energy == pytest.approx(2 * np.sum(np.exp(-0.3 * distances) / distances), abs=1e-10)


@pytest.mark.parametrize(("name", "filling"), [("moore-read", "1"), ("gaffnian", "2/5")])
def test_energy_per_particle_is_the_growth_of_a_droplet_s(name, filling):
    """Two routes: correlation functions without ends, and the operator on a finite cylinder."""
    state, interaction = qh.state(name, filling), "pseudo:0.7,1,0.4,0.3"
    short, long = (
        qh.energy(qh.Cylinder(state, 7, 6, electrons=n), interaction).energy.value for n in (30, 32)
    )
    assert (long - short) / 2 == pytest.approx(
        qh.energy(qh.Cylinder(state, 7, 6), interaction).energy.value, abs=1e-4
    )


@pytest.mark.long
def test_infinite_pair_energy_is_a_long_droplet_s():
    state, interaction = qh.state("moore-read"), "screened:1"
    droplet = qh.Cylinder(state, 8, 6, electrons=56)
    start = 48 * droplet.spacing
    near, far = (
        qh.energy(
            droplet.blocks([start, start + d, start + 2 * d], "1,sigma"), interaction
        ).energy.value
        for d in (3, 6)
    )
    infinite = qh.Cylinder(state, 8, 6).blocks([start, start + 3, start + 6], "1,sigma")
    result = qh.energy(infinite, interaction, reference_separation=6)
    assert result.energy.value == pytest.approx(near - far.mean(), abs=2e-4)


def test_a_scan_is_the_energies_one_by_one():
    cylinder = qh.Cylinder(qh.state("moore-read"), 9, 6)
    scan = qh.splitting(cylinder, separations=[3, 6], reference_separation=6)
    single = qh.energy(cylinder.blocks([0, 3]), reference_separation=6)
    assert scan.energy.value[0] == pytest.approx(single.energy.value, abs=1e-7)
    assert scan.energy.value[1].sum() == pytest.approx(0, abs=1e-9)
    assert abs(scan.splitting.value[0]) <= single.splitting.value


def test_damped_wave_fit():
    d = np.linspace(2, 12, 21)
    assert damped_wave(d, np.exp(-d / 2.3) * np.cos(0.8 * d + 1), 4) == pytest.approx(
        [2.3, 0.8], rel=1e-4
    )


@pytest.mark.parametrize(
    ("interaction", "message"),
    [
        ("colomb", "Did you mean 'coulomb'"),
        ("screened:0", "gate distance"),
        ("screened", "malformed"),
        ("pseudo:1,x", "malformed"),
        (lambda q: np.sqrt(q - 1), "gives nan"),
        (lambda q: q**-2, "diverges"),
        ("coulomb", "diverges"),
    ],
)
def test_bad_interactions(interaction, message):
    with pytest.raises(qh.InputError, match=message):
        qh.energy(qh.Cylinder(qh.state("laughlin"), electrons=4), interaction)


def square_well(q, exp=np.exp):
    """Coulomb in a well of width 2, with the form factor as textbooks print it."""
    x, c = 2 * q, 4 * math.pi**2
    form = (3 * x + 2 * c / x - 2 * c**2 * (1 - exp(-x)) / (x**2 * (x**2 + c))) / (x**2 + c)
    return 2 * math.pi / q * form


def square_well_by_quadrature(q):
    """The same from its definition, in which nothing cancels."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = (nodes + 1) / 2
    pairs = (1 - u) * (2 + np.cos(2 * np.pi * u)) + 3 * np.sin(2 * np.pi * u) / (2 * np.pi)
    return 2 * np.pi / q * (np.exp(-2 * q[..., None] * u) @ (weights * pairs) / 2)


@pytest.mark.parametrize(
    ("written", "stable"),
    [
        (square_well, square_well_by_quadrature),
        (lambda q: square_well(q, math.exp), square_well_by_quadrature),
        (lambda q: (np.exp(-q) - 1 + q - q**2 / 2) / -(q**4), lambda q: hyp1f1(1, 4, -q) / 6 / q),
        (lambda q: np.exp(4 * q**2) * erfc(2 * q) / q, lambda q: erfcx(2 * q) / q),
        (lambda q: (1 - np.exp(-3 * q)) / q, lambda q: -np.expm1(-3 * q) / q),
    ],
)
def test_form_factors_that_cancel_or_overflow(written, stable):
    cylinder = qh.Cylinder(qh.state("laughlin"), 12, 8)
    found, expected = (qh.energy(cylinder, each).energy.value for each in (written, stable))
    assert found == pytest.approx(expected, abs=1e-7)
    assert written is not square_well or found == pytest.approx(-0.35006, abs=1e-5)
    at_zero = [qh.interaction(each).at_zero for each in (written, stable)]
    assert at_zero[0] == pytest.approx(at_zero[1], rel=1e-5)


@pytest.mark.parametrize(
    "potential", [lambda q: 2 * np.pi / q**2, lambda q: square_well(q) / q**0.5]
)
def test_a_confining_interaction_is_refused_everywhere(potential):
    cylinder = qh.Cylinder(qh.state("laughlin"), 8, 4)
    for measure in (qh.energy, qh.splitting):
        with pytest.raises(qh.InputError, match="faster than 1/q"):
            measure(cylinder, potential)


@pytest.mark.parametrize("landau_level", [1, 2, 3])
def test_a_wave_s_elements_carry_the_landau_level_s_form_factor(landau_level):
    def wave(x, y):
        return np.cos(0.9 * x + 2 * np.pi * y / 9)

    lowest, higher = (elements_of(wave, n) for n in (0, landau_level))
    factor = eval_laguerre(landau_level, (0.9**2 + (2 * np.pi / 9) ** 2) / 2)
    assert higher == pytest.approx(factor * lowest, abs=1e-10)


def elements_of(potential, landau_level):
    return potential_elements(
        RolledUp(potential, 0, PERIODIC), 9, range(2), 4, material_of(None, landau_level)
    )


def yukawa_pseudopotentials(count):
    def integrand(q):
        return q / np.hypot(q, 1) * eval_laguerre(np.arange(count), q * q) * np.exp(-q * q)

    return quad_vec(integrand, 0, 12, epsabs=1e-14)[0].tolist()


@pytest.mark.parametrize(
    "layout",
    [
        lambda values: "# Yukawa\nName = a\nPseudopotentials = " + " ".join(map(repr, values)),
        lambda values: "\r\n".join(f"{x:.16E}".replace("E", "D") for x in values),
        lambda values: "m,V\n" + "\n".join(f"{m},{x!r}" for m, x in enumerate(values)),
    ],
)
def test_a_hundred_pseudopotentials_from_a_file_are_their_interaction(layout, command, tmp_path):
    (tmp_path / "Yukawa.dat").write_text(layout(yukawa_pseudopotentials(100)), "utf-16")
    options = "--interaction", f"pseudo:{tmp_path}/Yukawa.dat", "--perimeter", 7, "--level", 7
    cylinder = qh.Cylinder(qh.state("laughlin"), 7, 7)
    # V(q) comes with a background and with images, and pseudopotentials do not.
    images = np.sum(np.exp(-7.0 * np.arange(1, 9)) / (7 * np.arange(1, 9)))
    expected = qh.energy(cylinder, yukawa).energy.value + 1 / 6 - images
    found = command.json("energy", "laughlin", *options)["energy"]["value"]
    assert found == pytest.approx(expected, abs=1e-6)
    droplet = qh.energy(replace(cylinder, electrons=4), yukawa).energy.value
    found = command.json("energy", "laughlin", *options, "--electrons", 4)["energy"]["value"]
    assert found == pytest.approx(droplet, abs=1e-6)


@pytest.mark.long
def test_one_high_pseudopotential_by_two_routes():
    state, interaction = qh.state("laughlin"), [0] * 31 + [1]
    short, long = (
        qh.energy(qh.Cylinder(state, 7, 8, electrons=n), interaction).energy.value for n in (30, 31)
    )
    per_particle = qh.energy(qh.Cylinder(state, 7, 8), interaction).energy.value
    assert long - short == pytest.approx(per_particle, abs=1e-5)


@pytest.mark.parametrize(
    ("height", "laps"), [(0, 0), (4, 0), (6.5, 0), (-1000, 0), (2, 3), (90, -10)]
)
def test_a_localized_potential_anywhere_is_its_integral_with_the_density(height, laps):
    block = qh.Cylinder(qh.state("laughlin"), 9, 7, electrons=4).with_quasiholes([(3, height)])

    def bump(x, y):
        return np.exp(-((x - 3) ** 2 + (y - height - 9 * laps - 1) ** 2) / 8)

    x, y = (a.ravel() for a in np.meshgrid(np.arange(-7, 16, 0.4), np.arange(-14, 16, 0.4)))
    y = y + height + 9 * laps
    expected = bump(x, y) @ density(block, x + 1j * y) * 0.4**2 / (2 * np.pi)
    result = qh.energy(block, None, potential=lambda x, y: bump(x, y) + 2)
    assert result.energy.value == pytest.approx(expected + 2 * 4, abs=1e-6)
    assert "localized" in result.convention
    assert not result.notes


@pytest.mark.filterwarnings("ignore:U.x, y. is neither")
def test_a_trap_follows_the_quasihole_and_says_so():
    def energy(height):
        block = qh.Cylinder(qh.state("laughlin"), 8, 6, electrons=3).with_quasiholes([(2, height)])
        return qh.energy(block, None, potential=lambda x, y: (y - height) ** 2)

    with pytest.warns(qh.AccuracyWarning, match="one period from y = 6 to 14"):
        assert energy(10).energy.value == pytest.approx(energy(0).energy.value)


def test_impurities_add_up(command):
    def energy(*impurities):
        line = "energy laughlin --perimeter 8 --level 5 --electrons 4 --interaction none"
        return command.json(*line.split(), *(f"--impurity={x}" for x in impurities))["energy"]

    parts = [energy(each)["value"] for each in ("1,0,2", "4+3j,1,-2")]
    assert energy("1,0,2", "4,3,1,-2")["value"] == pytest.approx(sum(parts))


@pytest.mark.parametrize(
    "table_of",
    [
        functools.partial(interp1d, kind="cubic"),
        functools.partial(interp1d, bounds_error=False, fill_value=0),
        CubicSpline,
        lambda q, values: lambda x: np.interp(x, q, values),
    ],
)
@pytest.mark.parametrize(
    ("potential", "whole"),
    [
        (lambda q: 2 * np.pi * np.tanh(30 * q) / q, -0.398218),
        (lambda q: 2 * np.pi / q / (1 + 3 * q), -0.203966),  # Keldysh's.
    ],
)
def test_what_a_table_leaves_out_is_in_the_error(table_of, potential, whole):
    """The `whole` energies are those of the formulas themselves."""
    plane, q = qh.Plane(qh.state("laughlin"), 0.1), np.geomspace(0.05, 60, 2000)
    with pytest.warns(qh.AccuracyWarning, match=r"from q = 0 to 0\.0[56]"):
        found = qh.energy(plane, table_of(q, potential(q))).energy
    assert abs(found.value - whole) < found.error < 0.04


def test_a_long_table_is_as_good_as_its_formula_and_a_steep_one_is_refused():
    plane, q = qh.Plane(qh.state("laughlin"), 1e-4), np.geomspace(1e-6, 60, 2000)
    found = qh.energy(plane, interp1d(q, 2 * np.pi * np.tanh(30 * q) / q, "cubic")).energy
    assert found.value == pytest.approx(qh.energy(plane, "screened:30").energy.value, abs=1e-7)
    assert found.error < 1e-4
    with pytest.raises(qh.InputError, match=r"from q = 0 to 0\.0[56]"):
        qh.interaction(interp1d(q[q > 0.05], q[q > 0.05] ** -2))
    with pytest.raises(qh.InputError, match="table must reach"):
        qh.interaction(CubicSpline(q[q < 3], 1 / q[q < 3]))


@pytest.mark.parametrize(
    ("filling", "interaction", "expected"),
    [
        ("1/3", {61: 1}, 2 / 3),
        ("1/3", lambda q: 4 * np.pi * eval_laguerre(41, q**2), 2 / 3 - 1 / 3),  # With a background.
        ("1/2", {40: 1}, 1),
        ("1/2", {41: 1}, 0),
    ],
)
def test_a_pseudopotential_that_reaches_around_the_cylinder(filling, interaction, expected):
    """So far apart particles are uncorrelated: each allowed m holds 2ν pairs per particle."""
    found = qh.energy(qh.Plane(qh.state("laughlin", filling), 0.1), interaction).energy
    assert abs(found.value - expected) < found.error < 0.01


def test_an_anyon_s_energy_in_such_a_pseudopotential():
    """Each of the Q missing electrons had 4ν distant partners."""
    found = qh.energy(qh.Plane(qh.state("laughlin"), 0.3).with_quasiholes([0]), {41: 1})
    assert abs(found.energy.value + 4 / 9) < found.energy.error < 0.3


def test_a_creation_energy_says_what_the_background_adds():
    hole = qh.Plane(qh.state("laughlin"), 0.1).with_quasiholes([0])
    bare, neutral = (qh.energy(hole, x) for x in ({1: 1}, lambda q: 4 * np.pi * (1 - q**2)))
    assert "adds 2 times the filling times the missing charge" in bare.convention
    assert "background neutralizes" in neutral.convention
    assert neutral.energy.value - bare.energy.value == pytest.approx(2 / 9, abs=1e-3)


@pytest.mark.parametrize("interaction", ["pseudo:0,0,0,1e300", lambda q: 1e200 / q])
def test_an_absurd_strength_is_refused(interaction):
    with pytest.raises(qh.InputError, match="stronger than"):
        qh.plan(lambda: qh.gap(qh.Plane(qh.state("laughlin")), interaction))
