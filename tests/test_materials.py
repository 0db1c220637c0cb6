"""Form factors of real materials, and laboratory units."""

import itertools

import numpy as np
import pytest
from scipy.integrate import dblquad, quad
from scipy.special import eval_laguerre

import quasihole as qh
from quasihole.interactions.materials import material_of
from quasihole.interactions.one_body import potential_elements
from quasihole.interactions.traps import Trap

CYLINDER = qh.Cylinder(qh.state("laughlin"), 7, 4)


def test_graphene_s_pseudopotentials():
    interaction = qh.interaction("coulomb", 1, "Graphene")

    def integrand(q, m):
        return (
            q * interaction.projected(q) * np.exp(-(q**2) / 2) * eval_laguerre(m, q**2) / 2 / np.pi
        )

    found = [quad(integrand, 0, 12, (m,))[0] for m in (1, 3)]
    assert found == pytest.approx([0.491579, 0.293390], abs=1e-6)


@pytest.mark.parametrize(
    ("material", "same"),
    [("graphene", (0, None)), ("bilayer:0", (1, None)), (f"bilayer:{np.pi / 4}", (1, "graphene"))],
)
def test_materials_that_are_one_another(material, same):
    block, options = CYLINDER.blocks([0, 3])[0], {"potential": qh.Impurity(1j, 2)}
    found = qh.energy(block, material=material, **options).energy.value
    assert found == pytest.approx(
        qh.energy(block, "coulomb", same[0], material=same[1], **options).energy.value
    )


def across(z, width):
    return 2 / width * np.cos(np.pi * z / width) ** 2


@pytest.mark.parametrize(
    ("name", "gate"), [("screened:1.5", 1.5), ("screened:4", 4), ("coulomb", 80)]
)
@pytest.mark.parametrize("q", [0.2, 3.0])
def test_a_well_averages_the_gates_green_function(name, gate, q):
    def integrand(low, high):
        green = np.sinh(q * (gate + low)) * np.sinh(q * (gate - high)) / np.sinh(2 * q * gate)
        return 8 * np.pi / q * green * across(low, 3) * across(high, 3)

    expected = dblquad(integrand, -1.5, 1.5, -1.5, lambda high: high)[0]
    assert qh.interaction(name, material="well:3").potential(q) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("height", [0.7, 1.5, 4])
def test_an_impurity_in_and_above_a_well(height):
    """Its energy in the round orbital about it, and in one of a wide cylinder."""

    def energy(orbital):
        def integrand(k, z):
            return -np.exp(-k * abs(height - z) - k**2 / 4) * orbital(k) * across(z, 3)

        ends = sorted({-1.5, min(height, 1.5), 1.5})
        return sum(dblquad(integrand, *span, 0, 12)[0] for span in itertools.pairwise(ends))

    impurity, well = qh.Impurity(0, height), material_of("well:3")
    trap = Trap.of([impurity], well)
    found = trap.weights @ np.exp(-(trap.radii**2) / 2)
    assert found == pytest.approx(energy(lambda k: np.exp(-(k**2) / 4)), abs=1e-7)

    def thin(z):
        return impurity.harmonics(x, 1, 9, abs(height - z))[:, 0].real @ weights * across(z, 3)

    x = np.arange(-7, 7, 1e-3) + 5e-4
    weights = 1e-3 * np.exp(-(x**2)) / np.sqrt(np.pi)
    expected = quad(thin, -1.5, 1.5, points=[min(height, 1)])[0]
    assert potential_elements(impurity, 9, range(1), 0, well).item() == pytest.approx(
        expected, abs=1e-6
    )


def test_laboratory_units(command):
    line = "energy laughlin --perimeter 7 --level 4 --material well:1 --field 10 --dielectric 13"
    found, printed = command.json(*line.split()), command(*line.split()).out
    assert found["length_unit_nm"] == pytest.approx(25.6556 / 10**0.5, rel=1e-5)
    assert found["energy_unit_kelvin"] == pytest.approx(651.33 * 10**0.5 / 13, rel=1e-4)
    assert found["energy"]["value"] == qh.energy(CYLINDER, material="well:1").energy.value
    rows = {row.split()[1]: row.split()[2] for row in printed.splitlines() if "energy (" in row}
    kelvin = found["energy"]["value"] * found["energy_unit_kelvin"]
    assert [float(rows["(K)"]), float(rows["(meV)"])] == pytest.approx(
        [kelvin, kelvin / 11.6045], rel=1e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--material graphite", "graphene"),
        ("--material well", "well:W"),
        ("--material well:-1", "width"),
        ("--material bilayer:30", "radians"),
        ("--material bilayer:0.3 --landau-level 2", "orbital 1"),
        ("--material well:5 --interaction screened:2", "between gates"),
        ("--field 10", "dielectric"),
        ("--dielectric 13", "tesla"),
        ("--field 0 --dielectric 13", "tesla"),
    ],
)
def test_refusals(command, options, message):
    assert message in command("neutral", "laughlin", *options.split(), status=2).err


def test_a_study_converts_each_point_with_its_own_field(command, tmp_path):
    """A field of 0 fails its point, and leaves the others in the table."""
    study = tmp_path / "study.toml"
    study.write_text(
        'command = "energy"\nstate = "laughlin"\nperimeter = 7\nlevel = 4\ndielectric = 13\n'
        "[sweep]\nfield = [0, 4, 16]"
    )
    command("run", study, "--workers", 1, "--out", tmp_path / "study.nc", status=1)
    (table,) = qh.load(tmp_path / "study.nc").tables()
    column = table.headers.index("energy (K)")
    failed, *cells = (row[column].split()[0] for row in table.rows)
    kelvin = 651.33 / 13 * qh.energy(CYLINDER).energy.value
    assert failed == "–"
    assert [float(x) for x in cells] == pytest.approx([2 * kelvin, 4 * kelvin], rel=1e-3)
