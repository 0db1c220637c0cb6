"""What people type: each form gives the plain one's result, or a clear error."""

import contextlib
from fractions import Fraction

import numpy as np
import pytest
import xarray

import quasihole as qh

SMALL = "--perimeter", 6, "--level", 4
LAUGHLIN = qh.Cylinder(qh.state("laughlin"), 6, 4)


@pytest.mark.parametrize("level", [4.0, np.float32(4), np.array(4), xarray.DataArray(4.0)])
def test_whole_numbers_in_any_type(level):
    assert qh.Cylinder(qh.state("laughlin"), np.array(6.0), level) == LAUGHLIN


@pytest.mark.parametrize("kind", [complex, np.complex64])
def test_a_complex_grid_is_never_read_as_pairs(kind):
    grid = np.array([[1 + 2j, 3 - 1j], [0.5j, 2]], kind)
    for attempt in (LAUGHLIN.with_quasiholes, lambda probes: qh.density(LAUGHLIN, probes)):
        with pytest.raises(qh.InputError, match="ravel"):
            attempt(grid)
    assert LAUGHLIN.with_quasiholes(grid.real).positions == [2j, 1 + 3j]
    assert LAUGHLIN.with_quasiholes([np.array(1 + 2j)]).positions == [1 + 2j]


@pytest.mark.parametrize("written", ["-1+2j", "-1 + 2i", "(-1+2J),flux", "−1+2j"])
def test_complex_positions_on_the_command_line(command, written):
    inputs = command.json("density", "laughlin", "--at", written, "--probe", "3j", *SMALL)["inputs"]
    assert (inputs["at"], inputs["probes"]) == ([[-1, 2]], [[0, 3]])


@pytest.mark.parametrize(
    ("name", "written", "field", "flux"),
    [
        ("laughlin", "1/3", "1", 1),
        ("laughlin", "1", "1", 1),
        ("laughlin", 1, "1", 1),
        ("laughlin", "3/3", "1", 3),
        ("laughlin", "1e", "1", 3),
        ("laughlin", Fraction(1), "1", 3),
        ("laughlin", Fraction(2, 3), "1", 2),
        ("laughlin", "4e/3", "1", 4),
        ("moore-read", "1/4", "sigma", 1 / 2),
        ("moore-read", "e/4", "sigma", 1 / 2),
        ("moore-read", 0.25, "sigma", 1 / 2),
        ("moore-read", "1e", "1", 2),
        ("read-rezayi", "4/5 e", "psi2", 4 / 3),
    ],
)
def test_types_by_charge(name, written, field, flux):
    cylinder = qh.Cylinder(qh.state(name))
    block = cylinder.with_quasiholes([0], types=written)
    (quasihole,) = block.quasiholes
    assert (quasihole.type.field, float(quasihole.type.flux)) == (field, flux)
    assert cylinder.with_quasiholes([0], types=iter(block.types)) == block


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("1/2", "Give flux or psi"),
        ("-1/2", "give -1/4, or quasielectron"),
        ("1/3", "from 1/4, 1/2, 1e"),
    ],
)
def test_a_charge_that_names_no_one_type(written, message):
    with pytest.raises(qh.InputError, match=message):
        qh.Cylinder(qh.state("moore-read")).with_quasiholes([0], types=written)


def test_the_charge_asked_for_is_the_charge_measured(command):
    output = command.json("density", "laughlin", "--type", "1e", "--perimeter", 9, "--level", 8)
    assert output["charge"]["value"] == pytest.approx(1, abs=1e-4)


def test_other_names_of_the_states():
    assert {qh.state(name).name for name in ("Pfaffian", "MR")} == {"moore-read"}
    assert {qh.state(name).name for name in ("RR", "Z3", "Z₃", "z_3")} == {"read-rezayi"}
    for name, message in [("pfafian", "mean 'moore-read'"), ("anti-Pfaffian", "conjugate")]:
        with pytest.raises(qh.InputError, match=message):
            qh.state(name)


@pytest.mark.parametrize(
    ("filling", "meant"),
    [("5/2", "moore-read"), ("7/3", "laughlin"), ("12/5", "read-rezayi"), (2.6, "read-rezayi")],
)
def test_fillings_of_the_second_landau_level_point_to_their_state(filling, meant):
    for arguments in [("gaffnian", filling), (filling,)]:
        with pytest.raises(qh.InputError, match=f"se {meant}.*--landau-level 1"):
            qh.state(*arguments)


@pytest.mark.parametrize("word", [np.array([-1]), np.array([-1.0]), -1, np.int8(-1), iter([-1])])
def test_words_in_any_form(word):
    assert qh.braid(LAUGHLIN, word=word, steps=5).inputs["word"] == "-1"


def test_a_block_in_place_of_a_cylinder():
    cylinder = qh.Cylinder(qh.state("moore-read"), 6, 4)
    by_block = qh.ground(cylinder.with_quasiholes(tree=["sigma"]))
    assert by_block.entropy.value == qh.ground(cylinder, "sigma").entropy.value
    block = cylinder.with_quasiholes([0])
    for measure in (qh.ground, qh.braid, qh.screening, qh.splitting, lambda x: qh.overlap(x, [0])):
        with pytest.raises(qh.InputError, match=r"\.cylinder"):
            measure(block)


def test_a_tilde_is_the_home_folder(command, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    outputs = "--out=~/a.nc", "--plot=~/a.png", "--diagham=~"
    command("amplitudes", "laughlin", "--electrons", 3, *outputs)
    (tmp_path / "s.toml").write_text(
        'command = "compare"\nstate = "laughlin"\n'
        'vector = "~/fermions_laughlin_n_3_2s_6_lz_0.0.vec"'
    )
    with pytest.warns(qh.AccuracyWarning, match="geometry is not given"):
        assert qh.run_study("~/s.toml", "~/s.nc").dataset.overlap == pytest.approx(1)
    assert qh.load("~/a.nc").orbitals == 7
    assert {"a.png", "s.nc"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("name", "meant"), [("Ising", "moore-read"), ("Fibonacci anyons", "read-rezayi")]
)
def test_anyons_names_lead_to_their_states(name, meant):
    assert qh.state(name) == qh.state(meant)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ground laughlin --filling 2/3", "conjugate of laughlin at 1/3"),
        ("ground 2/3", "The usual one is the particle-hole conjugate"),
        ("ground laughlin --filling 0.8", "conjugate of laughlin at 1/5"),
        ("ground read-rezayi --filling 2/5", "conjugate of read-rezayi at 3/5"),
        ("ground read-rezayi --filling 12/5", "conjugate of 13/5"),
        ("ground anti-Pfaffian", "conjugate of moore-read"),
        ("ground halperin", "not covered"),
        ("ground laughlin --filling 3/7", "use jain"),
        ("energy laughlin --plane --at 0,0 --impurity 0,0,2", "molecule"),
        ("braid ising --word 2 --anyons 2", "from 3"),
        ("braid ising --plane --anyons 4", "cylinder"),
    ],
)
def test_a_refusal_points_the_way(command, line, message):
    refusal = command(*line.split(), status=2).err
    assert message in refusal
    assert "potential" not in refusal


@pytest.mark.parametrize(("filling", "first"), [("1/3", "laughlin"), ("3/5", "read-rezayi")])
def test_a_filling_in_place_of_a_state_names_the_states_there(filling, first):
    with pytest.raises(qh.InputError, match=f"are: {first}[.;]"):
        qh.state(filling)


def test_a_block_cannot_be_moved_out_of_its_order():
    block = qh.Cylinder(qh.state("moore-read")).with_quasiholes([0, 3], "1,sigma,psi")
    with pytest.raises(qh.InputError, match="order of x"):
        block.moved_to([3, 0])


def test_a_repeated_material_is_refused(command):
    twice = "--material", "graphene", "--material", "well:2"
    assert "graphene and as well:2" in command("energy", "laughlin", *twice, status=2).err


@pytest.fixture(params=["unyt", "pint", "astropy.units"])
def unit(request):
    """A name → that unit, in one of three packages."""
    package = pytest.importorskip(request.param)
    return package.UnitRegistry().Unit if request.param == "pint" else package.Unit


def test_no_package_s_unit_is_dropped(unit):
    nm, result = unit("nm"), qh.ground(LAUGHLIN)
    block, pair = LAUGHLIN.with_quasiholes([0]), np.array([3.0, 4.0])
    for attempt in [
        lambda: qh.Cylinder(LAUGHLIN.state, 20 * nm),
        lambda: qh.Impurity(0, 20 * nm),
        lambda: LAUGHLIN.with_quasiholes(pair * nm),
        lambda: LAUGHLIN.with_quasiholes([(3 * nm, 0)]),
        lambda: qh.splitting(LAUGHLIN, separations=pair * nm),
        lambda: qh.transport(LAUGHLIN, np.array([[0.0], [1], [0]]) * nm),
        lambda: qh.wave_function(qh.Cylinder(LAUGHLIN.state, electrons=2), pair * nm),
        lambda: qh.energy(LAUGHLIN, pair * unit("meV")),
        lambda: qh.energy(LAUGHLIN, lambda q: 1 / q * unit("meV")),
        lambda: qh.energy(block, None, potential=lambda x, y: x * unit("meV")),
        lambda: result.with_laboratory_units(9000 * unit("mT")),
        lambda: qh.Measured(2 * nm, 0.1),
        lambda: result.entropy * (2 * nm),
    ]:
        with pytest.raises(qh.InputError, match="unit"):
            attempt()
    for product in (lambda x: x * nm, lambda x: nm * x, lambda x: (2 * nm) * x):
        with contextlib.suppress(qh.InputError):  # pint keeps both the unit and the error.
            assert product(result.entropy).magnitude.error > 0


def test_xarray_s_units_are_heeded():
    with pytest.raises(qh.InputError, match="unit nm"):
        qh.Cylinder(LAUGHLIN.state, xarray.DataArray(20.0, attrs={"units": "nm"}))
    ours = xarray.DataArray(6.0, attrs={"units": "magnetic length"})
    assert qh.Cylinder(LAUGHLIN.state, ours, 4) == LAUGHLIN
