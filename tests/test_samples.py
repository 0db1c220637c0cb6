"""Real samples: unequal gates, screening by the other Landau levels, and a density."""

import math

import numpy as np
import pytest
from scipy import integrate, special

import quasihole as qh

LAUGHLIN, MOORE_READ = qh.state("laughlin"), qh.state("moore-read")
Q = np.array([0.1, 0.5, 1, 2, 3, 4])
SMALL = qh.Cylinder(LAUGHLIN, 7, 5)
PLANE = qh.Plane(LAUGHLIN, 0.5, perimeter=9, level=5)


def strength(q, state=LAUGHLIN, material=None, level=0, total=None):
    """2πΠ/(κq)."""
    mixing = qh.relax(state, "coulomb", level, material, 0.7, total).interaction.material.mixing
    return 2 * np.pi * mixing.polarizability(q) / (0.7 * q)


def overlap(m, n, q):
    """⟨m|exp(iqx)|n⟩, without its phase."""
    low, jump, x = np.minimum(m, n), np.abs(m - n), q**2 / 2
    logs = special.gammaln(low + 1) - special.gammaln(low + jump + 1) + jump * np.log(x) - x
    return np.exp(logs / 2) * special.eval_genlaguerre(low, jump, x)


def test_the_polarizability_has_its_tabulated_values_and_its_limits():
    third = [0.03321, 0.1518, 0.2305, 0.1662, 0.06382, 0.02447]
    assert strength(Q) == pytest.approx(third, rel=4e-4)
    five_halves = [0.2487, 1.0978, 1.5148, 0.9494, 0.4603, 0.2009]
    assert strength(Q, MOORE_READ, level=1) == pytest.approx(five_halves, rel=3e-4)
    graphene = [0.1760, 0.8349, 1.4306, 1.7696, 1.6781, 1.6164]
    assert strength(Q, material="graphene") == pytest.approx(graphene, rel=6e-4)
    # Kohn's theorem, free particles, and the Dirac sea without a field.
    assert strength(np.array(1e-6), level=2, total="14/3") == pytest.approx(14e-6 / 3, rel=1e-9)
    assert strength(np.array(100.0), total="4/3") == pytest.approx(16 / 3e6, rel=1e-3)
    assert strength(np.array(100.0), material="graphene") == pytest.approx(np.pi / 2, rel=1e-5)


@pytest.mark.parametrize("q", [0.7, 4.0])
def test_graphene_s_polarizability_is_the_sum_over_its_levels(q):
    """Each hole's sum over the electrons ends by itself. That over the holes is extrapolated."""
    m, n = np.arange(1, 801)[:, None], np.arange(1, 1301)
    with np.errstate(all="ignore"):
        near = np.abs(m - n) < 60 + 2 * q * np.sqrt(m)
        m, n = (np.broadcast_to(x, near.shape)[near] for x in (m, n))
        squares = (overlap(m, n, q) - overlap(m - 1, n - 1, q)) ** 2 / 4
    by_hole = np.bincount(m, squares / (np.sqrt(2 * m) + np.sqrt(2 * n))).cumsum()
    levels = np.arange(1, 100)
    zero = np.sum(overlap(0, levels, q) ** 2 / 2 / np.sqrt(2 * levels))
    counts = np.arange(300, 801)
    powers = np.power.outer(300 / (counts + 0.5), [0, 0.5, 1.5, 2.5, 3.5])
    limit = np.linalg.lstsq(powers, by_hole[counts])[0][0]
    assert strength(np.array(q), material="graphene") == pytest.approx(
        8 * (limit + zero) / q, rel=2e-5
    )


def between_gates(r, z, source, above, below):
    """A unit charge's potential, from its mirror images."""
    n = np.arange(-4000, 4001) * 2 * (above + below)
    r = np.asarray(r)[..., None]
    direct, mirrored = source + n - z, 2 * above - source + n - z
    return np.sum(1 / np.hypot(r, direct) - 1 / np.hypot(r, mirrored), axis=-1)


def green(q, z, source, above, below):
    top, bottom = max(z, source), min(z, source)
    sides = np.sinh(q * (above - top)) * np.sinh(q * (below + bottom))
    return 4 * np.pi / q * sides / np.sinh(q * (above + below))


def test_unequal_gates_in_a_well():
    def profile(z):
        return np.cos(np.pi * z / 3) ** 2 / 1.5

    def averaged(q):
        def integrand(z, source):
            return profile(z) * profile(source) * green(q, z, source, 1.5, 5)

        return 2 * integrate.dblquad(integrand, -1.5, 1.5, -1.5, lambda source: source)[0]

    for name in ("screened:1.5,5", "SCREENED: 5, 1.5"):
        found = qh.interaction(name, material="well:3").potential(Q[::2])
        assert found == pytest.approx(list(map(averaged, Q[::2])), rel=1e-7)
    assert qh.interaction("screened:2,inf").potential(Q) == pytest.approx(
        -2 * np.pi / Q * np.expm1(-4 * Q)
    )


@pytest.mark.parametrize("material", [None, "well:2"])
@pytest.mark.parametrize("names", [("screened:3", "screened:3,3"), ("coulomb", "screened:inf,inf")])
def test_equal_gates_are_those_of_one_distance(names, material):
    first, second = (qh.energy(SMALL, x, material=material).energy.value for x in names)
    assert first == second


def trapped(potential, interaction, **options):
    return qh.molecule(PLANE, 1, 2, interaction, potential=potential, **options).energy.value


def test_gates_screen_a_trap_as_its_mirror_images_do():
    found = trapped(qh.Impurity(0, 1.2, -0.02), "screened:2,5")
    expected = trapped(lambda r: 0.02 * between_gates(r, 0, 1.2, 2, 5), None)
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"material": "well:1", "landau_level": 1}])
def test_one_gate_gives_an_impurity_on_a_cylinder_one_mirror_image(options):
    block, place = SMALL.with_quasiholes([0.3j, 3]), 0.7 - 1.1j
    found = qh.energy(block, "screened:2,inf", potential=qh.Impurity(place, 0.6), **options)
    both = [qh.Impurity(place, 0.6), qh.Impurity(place, 3.4, -1)]
    images = qh.energy(block, None, potential=both, **options).energy.value
    pair = qh.energy(block, "screened:2,inf", **options).energy.value
    assert found.energy.value == pytest.approx(pair + images, abs=2e-6)


def test_mixing_divides_the_interaction_and_an_impurity_by_one_factor():
    def permittivity(q):
        return 1 + 0.8 * strength(q, total="2/3")

    options = {"mixing": 0.8, "total_filling": 2 / 3}
    found = qh.energy(SMALL, **options)
    expected = qh.energy(SMALL, lambda q: 2 * np.pi / q / permittivity(q))
    assert found.energy.value == pytest.approx(expected.energy.value, abs=1e-9)
    assert "three-body" in found.approximation
    assert expected.approximation is None
    q = np.linspace(1e-9, 20, 4001)
    waves = 0.02 * np.exp(-1.5 * q) / permittivity(q)

    def screened(r):
        return integrate.simpson(special.j0(np.multiply.outer(r, q)) * waves, x=q)

    levels = trapped(qh.Impurity(0, 1.5, -0.02), None, **options)
    assert levels == pytest.approx(trapped(screened, None), rel=1e-6)


def test_a_relaxed_state_keeps_its_mixing(command):
    line = "jain", "--filling=2/3", "--perimeter=6", "--cutoff=1e-5", "--mixing=1"
    state = qh.relax(qh.state("jain", "2/3"), mixing=1)
    found = qh.energy(qh.Cylinder(state, 6, cutoff=1e-5))
    assert command.json("energy", *line)["energy"]["value"] == found.energy.value
    assert found.inputs["relaxed_under"]["mixing"] == found.inputs["mixing"] == 1
    assert "random-phase" in command.json("ground", *line)["approximation"]


@pytest.mark.long
def test_graphene_s_gap_is_that_of_an_independent_program():
    found = qh.gap(qh.Plane(LAUGHLIN), "screened:8", material="graphene", mixing=0.46).gap
    assert abs(found.value - 0.07523) < found.error + 4e-5


@pytest.mark.parametrize("density", ["1e11", "1E11 /cm2", "1e11cm^-2", "1e15 m⁻²"])
def test_a_density_gives_the_field(density, command, tmp_path):
    line = "energy laughlin --perimeter 7 --level 5 --total-filling 2/3 --dielectric 13"
    words = *line.split(), "--interaction", "screened:20nm,inf", "--density", density
    inputs = command.json(*words, "--out", tmp_path / "a.nc")["inputs"]
    assert inputs["field"] == pytest.approx(4.135668 * 1.5)
    gate = 20e-9 * math.sqrt(2 * math.pi * 1.5e15)  # 2πℓ²n = ν
    assert float(inputs["interaction"][9:-4]) == pytest.approx(gate)
    assert "gate distance 1.942 ℓ = 20 nm" in command("show", tmp_path / "a.nc").out


@pytest.mark.parametrize(
    ("swept", "label"), [("field = [4, 9]", "field / T"), ("density = [1e11, 2e11]", "density")]
)
def test_a_sweep_of_the_field_is_drawn_in_kelvin(swept, label, tmp_path, command):
    lines = ['command = "energy"', 'state = "laughlin"', "perimeter = 7", "level = 5"]
    lines += ['interaction = "screened:20nm,40nm"', "mixing = 0.5", 'total_filling = "1/3"']
    (tmp_path / "s.toml").write_text("\n".join([*lines, "dielectric = 4", "[sweep]", swept]))
    assert "to compute" in command("run", tmp_path / "s.toml", "--dry-run").out
    assert command.json("run", tmp_path / "s.toml", "--dry-run")["to_compute"] == 2
    sweep = qh.run_study(tmp_path / "s.toml", workers=1)
    (panel,) = qh.plot(sweep, tmp_path / "s.png").axes
    data = sweep.dataset
    assert panel.lines[0].get_ydata() == pytest.approx(
        (data.energy * data.energy_unit_kelvin).values
    )
    assert panel.get_ylabel().endswith("K")
    assert panel.get_xlabel().startswith(label)
    assert data.energy[0] != data.energy[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mixing -0.5", "from 0 to"),
        ("--mixing nan", "from 0 to"),
        ("--mixing 1 --interaction pseudo:0,1", "Pseudopotentials"),
        ("--mixing 1 --material graphene --landau-level 1", "lambda q"),
        ("--mixing 1 --material bilayer:45deg", "lambda q"),
        ("--mixing 1 --material graphene --total-filling 7/3", "outside graphene's level 0"),
        ("--mixing 1 --total-filling 7/3 --landau-level 0", "Landau level 1"),
        ("--mixing 1 --total-filling 0.4", "no total filling"),
        ("--mixing 1 --total-filling third", "Give a fraction"),
        ("--density 1e11 --total-filling 1/3 --landau-level 1", "not in 1"),
        ("--density 1e11 --total-filling 7/3 --interaction pseudo:0,1", "may already hold"),
        ("--density 1e11 --total-filling 13/3 --material bilayer:1", "−4 to 4"),
        ("--effective-mass 0.067", "only with the magnetic field"),
        ("--effective-mass 0.067 --mixing 1", "one of them"),
        ("--effective-mass 0.067 --material graphene", "no effective mass"),
        ("--density 1e11 --dielectric 4", "only with the total filling"),
        ("--density 1e15 --total-filling 1/3 --dielectric 4", "1e+15/m2"),
        ("--density=-1e11 --total-filling 1/3 --dielectric 4", "opposite signs"),
        ("--density 1e11 --field 9 --total-filling 1/3 --dielectric 4", "one of them"),
        ("--interaction screened:1,9 --material well:3", "does not fit"),
        ("--interaction screened:0,9", "gate distance"),
        ("--interaction screened:2,-inf", "gate distance"),
        ("--interaction screened:1,2,3", "malformed"),
        ("--interaction screened:20nm,inf", "magnetic field"),
        ("--interaction screened:20,40nm --field 9 --dielectric 4", "screened:20nm,40nm"),
        ("--interaction screened:2,9 --impurity 0,0,3 --at 0,0", "behind the gate"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message, command):
    assert message in command("energy", "laughlin", *options.split(), "--dry-run", status=2).err


def test_an_attraction_whose_screening_diverges_is_refused():
    with pytest.raises(qh.InputError, match="diverges"):
        qh.energy(SMALL, lambda q: -2 * np.pi / q, mixing=10)


def test_the_gates_of_one_distance_screen_an_impurity_too():
    found = trapped(qh.Impurity(0, 1.5, -0.02), "screened:3")
    expected = trapped(lambda r: 0.02 * between_gates(r, 0, 1.5, 3, 3), None)
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("material", "total", "level"),
    [
        ("well:1", "7/3", 1),
        ("well:1", "-13/3", 2),
        ("well:1", "5/3", 0),
        ("graphene", "-5/3", 0),
        ("graphene", "17/3", 1),
        ("graphene", "19/3", 2),
        ("bilayer:0.4", "10/3", 0),
    ],
)
def test_the_total_filling_sets_the_landau_level(material, total, level, command):
    line = f"energy laughlin --perimeter 7 --level 5 --dielectric 13 --material {material}"
    density = math.copysign(3e11, float(total.partition("/")[0]))
    found = command.json(*line.split(), "--density", density, "--total-filling", total)
    assert found["inputs"]["landau_level"] == level
    expected = qh.energy(SMALL, "coulomb", level, material=material).energy.value
    value = qh.interaction(material=material, total_filling=total, density=density)
    assert found["energy"]["value"] == qh.energy(SMALL, value).energy.value == expected


@pytest.mark.parametrize(
    ("options", "of_holes"),
    [
        ("--density 1e11 --dielectric 13 --total-filling 2/3", True),
        ("--density 1e11 --dielectric 13 --total-filling 4/3", False),
        ("--material graphene --mixing 0.5 --total-filling -1/3", True),
        ("--mixing 0.5 --total-filling 8/3", True),
    ],
)
def test_a_result_says_if_its_numbers_are_the_holes(options, of_holes, command, tmp_path):
    line = "energy laughlin --perimeter 7 --level 5 " + options
    printed = " ".join(command(*line.split(), "--out", tmp_path / "a.nc").out.split())
    assert ("(holes at 1/3)" in printed) == ("To conjugate them" in printed) == of_holes
    assert bool(qh.load(tmp_path / "a.nc").hole_convention) == of_holes


def test_bosons_take_no_density_or_total_filling_but_still_mix(command):
    for options in ("--density 1e11", "--mixing 1 --total-filling 2/3"):
        assert (
            "conjugate" in command("gap", "jain", "--filling=2/3", *options.split(), status=2).err
        )
    bosons = qh.Cylinder(qh.state("laughlin", "1/2"), 6, 5)
    with pytest.raises(qh.InputError, match=r"bosons.*conjugate"):
        qh.energy(bosons, mixing=1, total_filling="1/2")
    assert qh.energy(bosons, mixing=1).energy.value != qh.energy(bosons).energy.value


def test_python_takes_nanometres_and_a_mass_as_the_command_does(command):
    line = "energy laughlin --perimeter 7 --level 5 --interaction screened:60nm+v3:0.01 --material "
    line += "well:30nm --density 1e11 --total-filling 1/3 --dielectric 12.9 --effective-mass 0.067"
    expected = command.json(*line.split())
    sample = {"material": "well:30nm", "dielectric": 12.9, "effective_mass": 0.067}
    value = qh.interaction("screened:60nm+v3:0.01", density=1e11, total_filling=1 / 3, **sample)
    found = qh.energy(SMALL, value)
    assert found.inputs == expected["inputs"]
    assert found.energy.value == expected["energy"]["value"]
    assert found.energy_unit_kelvin == expected["energy_unit_kelvin"]
    cyclotron_kelvin = 1.343428 * found.inputs["field"] / 0.067
    assert found.inputs["mixing"] == pytest.approx(found.energy_unit_kelvin / cyclotron_kelvin)
    assert qh.interaction(value, field=4) == qh.interaction(
        "screened:60nm+v3:0.01", field=4, total_filling="1/3", **sample
    )
    true = qh.Cylinder(qh.relax(LAUGHLIN, value), 5, cutoff=1e-5)
    assert qh.ground(true).length_unit_nm == found.length_unit_nm


def test_a_sweep_of_the_field_takes_each_point_s_mixing_from_the_mass(tmp_path):
    lines = ['command = "energy"', 'state = "laughlin"', "perimeter = 7", "level = 5"]
    lines += ["effective_mass = 0.067", "dielectric = 12.9", "[sweep]", "field = [4, 16]"]
    lines += ['interaction = ["screened:9+v3:0.1", "screened:9+v3:0.2"]']
    (tmp_path / "s.toml").write_text("\n".join(lines))
    sweep = qh.run_study(tmp_path / "s.toml", workers=1)
    data = sweep.dataset
    with pytest.raises(qh.InputError, match="effective mass"):
        sweep.with_laboratory_units(None, 13)
    expected = [
        qh.energy(SMALL, "screened:9+v3:0.2", mixing=2.518 / x).energy.value for x in (2, 4)
    ]
    assert data.energy[:, 1].values == pytest.approx(expected, abs=2e-5)


def test_a_total_filling_alone_sets_the_level_and_names_holes(command):
    line = "energy laughlin --perimeter 8 --level 4"
    upper, named = (
        command.json(*f"{line} {x}".split()) for x in ("--total-filling 8/3", "--landau-level 1")
    )
    assert upper["energy"] == named["energy"]
    assert "holes" in upper["hole_convention"]
    cylinder = qh.Cylinder(qh.state("laughlin"), 8, 4)
    own = qh.energy(cylinder, total_filling="8/3")
    assert own.energy.value == pytest.approx(named["energy"]["value"])
    assert own.hole_convention


def test_a_study_marks_the_points_that_are_holes(tmp_path):
    lines = [
        'command = "ground"',
        'state = "laughlin"',
        "perimeter = 8",
        "level = 4",
        "density = 1e11",
    ]
    (tmp_path / "a.toml").write_text(
        "\n".join([*lines, "[sweep]", 'total_filling = ["1/3", "2/3"]'])
    )
    table = qh.run_study(tmp_path / "a.toml", tmp_path / "a.nc", 1).tables()[0]
    assert [row[0] for row in table.rows] == ["1/3", "2/3 (holes)"]


def test_a_sum_s_terms_each_follow_a_new_field_as_they_were_given():
    def energy(interaction):
        return qh.energy(qh.Cylinder(qh.state("laughlin"), 8, 4), interaction).energy.value

    real = qh.interaction("screened:30nm", material="well:18nm", field=7, dielectric=12.5)
    fixed = qh.interaction(real.name, material=real.inputs["material"], field=7, dielectric=12.5)
    assert real != fixed
    assert energy(real) == pytest.approx(energy(fixed))
    for terms in ([real, fixed], [fixed, real], [real, qh.interaction([0, 0, 0, 0.1])]):
        apart = sum(energy(qh.interaction(x, field=12)) for x in terms)
        assert energy(qh.interaction(sum(terms), field=12)) == pytest.approx(apart, abs=1e-6)


def test_a_value_with_an_effective_mass_is_spelled_out_and_stays_in_its_laboratory():
    sample = {"density": 1e11, "total_filling": "1/3", "dielectric": 12.5, "effective_mass": 0.07}
    gaas = qh.interaction("screened:25nm", material="well:18nm", **sample)
    assert eval(f"qh.{gaas!r}") == gaas
    with pytest.raises(qh.InputError, match="effective mass"):
        qh.energy(qh.Cylinder(qh.state("laughlin"), 8, 4), gaas).with_laboratory_units(12, 12.5)
