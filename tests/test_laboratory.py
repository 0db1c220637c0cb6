"""Lengths in nanometres, angles in degrees, and results in meV and kelvin."""

import itertools
import math
import re
import shlex
import warnings
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import quasihole as qh
from quasihole.io.record import to_record
from quasihole.io.sweep import Sweep
from quasihole.results.quantities import ENERGY, LENGTH
from quasihole.study.assemble import assemble
from quasihole.study.description import read_study

NANOMETRES = 25.65564 / 3
"""The magnetic length at 9 tesla."""
SMALL = shlex.split("energy laughlin --perimeter 7 --level 4 --at 0,0 --dielectric 13")


@pytest.mark.parametrize(
    ("option", "written", "plain"),
    [
        ("--interaction", "screened:20nm", f"screened:{20 / NANOMETRES}"),
        ("--material", "Well:30 NM", f"well:{30 / NANOMETRES}"),
        ("--material", "bilayer:30deg", f"bilayer:{math.pi / 6}"),
        ("--impurity", "5nm,0,15nm,-1", f"{5 / NANOMETRES},0,{15 / NANOMETRES},-1"),
    ],
)
def test_a_unit_gives_what_the_plain_number_does(option, written, plain, command):
    found = command.json(*SMALL, "--at", "30nm,0", option, written, "--field", "9T")
    expected = command.json(*SMALL, "--at", f"{30 / NANOMETRES},0", option, plain, "--field", 9)
    assert found["energy"]["value"] == pytest.approx(expected["energy"]["value"], rel=1e-5)


def test_lengths_are_printed_in_both_units_and_need_the_field(command):
    printed = " ".join(command(*SMALL, "--interaction", "screened:20", "--field", 9).out.split())
    assert "gate distance 20 ℓ = 171 nm" in printed
    assert "--field" in command(*SMALL[:-2], "--interaction", "screened:20nm", status=2).err
    with pytest.raises(qh.InputError, match="magnetic lengths"):
        qh.energy(qh.Cylinder(qh.state("laughlin"), 7, 4), material="well:30nm")


def test_a_study_computes_once_for_all_laboratories(command, tmp_path):
    study = tmp_path / "study.toml"
    head = 'command = "energy"\nstate = "laughlin"\nperimeter = 7\nlevel = 4\n'
    study.write_text(head + 'dielectric = 13\n[sweep]\nfield = [4, "9T"]')
    sweep = qh.run_study(study, workers=1)
    assert sweep.counts == {"computed": 1, "reused": 1, "failed": 0}
    assert sweep.dataset.length_unit_nm.values == pytest.approx([1.5 * NANOMETRES, NANOMETRES])
    study.write_text(head + "field = 4\ndielectric = 5")
    assert qh.run_study(study, workers=1).counts["computed"] == 0
    shown = command.json("show", tmp_path / "study.nc", "--field", "9T")
    assert shown["data"]["length_unit_nm"]["values"] == pytest.approx(NANOMETRES)
    study.write_text(head + 'dielectric = 5\nmaterial = "well:30nm"\n[sweep]\nfield = [4, 9]')
    wide, wider = qh.run_study(study, workers=1).dataset.energy.values
    assert wide < wider


def test_a_stored_result_can_be_shown_in_any_laboratory(command, tmp_path):
    command("energy", "laughlin", "--perimeter", 7, "--level", 4, "--out", tmp_path / "e.nc")
    result = qh.load(tmp_path / "e.nc")
    assert "meV" in command("show", tmp_path / "e.nc", "--field", 9, "--dielectric", 13).out
    found = result.with_laboratory_units(9, 13).in_units("energy", "meV")
    assert found.value == pytest.approx(result.energy.value * 56.13 * 3 / 13, rel=1e-3)
    with pytest.raises(qh.InputError, match="field, dielectric"):
        result.with_laboratory_units(9).in_units("energy", "K")


@pytest.mark.parametrize("kind", ["density", "neutral"])
def test_laboratory_axes_overlap_nothing_and_stay_in_the_figure(kind, tmp_path):
    plane = qh.Plane(qh.state("laughlin"), 0.1)
    result = qh.neutral(plane) if kind == "neutral" else qh.density(plane.with_quasiholes([0]))
    figure = qh.plot(result.with_laboratory_units(9, 13), tmp_path / "figure.png")
    FigureCanvasAgg(figure).draw()
    extra = [x for x in figure.axes[0].child_axes if x.get_ylabel()]
    boxes = [x.yaxis.get_tightbbox() for x in extra]
    assert boxes
    assert all(box.x1 <= figure.bbox.x1 + 1 for box in boxes)
    assert not any(box.overlaps(other) for box, other in itertools.pairwise(boxes))


@pytest.mark.parametrize(
    ("charge", "expected"),
    [
        (1, ["repels the anyon", "barrier's height .* the neutral gap"]),
        (0.1, ["repels the anyon"]),
        (-0.1, []),
        (-1, ["trap's depth .* the neutral gap"]),
    ],
)
def test_a_trap_that_repels_or_nears_the_neutral_gap_says_so(charge, expected):
    plane = qh.Plane(qh.state("laughlin"), 0.1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        qh.molecule(plane, 1, 1, potential=qh.Impurity(0, 2, charge))
    for warning, words in zip(caught, expected, strict=True):
        assert re.search(words, str(warning.message))


@pytest.mark.parametrize(
    ("option", "written", "both"),
    [
        ("--separations", "10,20,30nm", "10nm,20nm,30nm for nanometres, or 10,20,30 for"),
        ("--separations", "10:30:5nm", "10nm:30nm:5nm for nanometres, or 10:30:5 for"),
        ("--at", "10,20nm", "10nm,20nm for"),
        ("--impurity", "5,0,20nm,-1", "5nm,0nm,20nm for"),
    ],
)
def test_a_list_of_lengths_has_one_unit(option, written, both, command):
    assert both in command(*SMALL, "--field", 9, option, written, status=2).err


def test_so_has_an_axis_of_a_study(tmp_path):
    text = 'command = "braid"\nstate = "laughlin"\nfield = 9\n[sweep]\nseparation = [20, "30nm"]'
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(qh.InputError, match="20nm,30nm"):
        qh.run_study(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("axis", "name", "units"),
    [
        ('material = ["well:10nm", "well:15 NM", "well:40nm"]', "well_width", "nm"),
        ('material = ["bilayer:10deg", "bilayer:15°", "bilayer:40deg"]', "mixing_angle", "deg"),
        ('interaction = ["screened:10", "screened:15", "screened:40"]', "gate_distance", LENGTH),
        (
            'interaction = ["screened:2+v1:10", "screened:2+v1:15", "screened:2+v1:40"]',
            "pseudopotential_v1",
            ENERGY,
        ),
        ('impurity = ["0,0,10nm", "0,0,15nm", "0,0,40nm"]', "impurity_height", "nm"),
        ('reference_separation = ["10nm", "15nm", "40nm"]', "reference_separation_nm", "nm"),
    ],
)
def test_a_study_s_axis_is_numbers_and_its_table_has_kelvin(axis, name, units, tmp_path):
    head = 'command = "energy"\nstate = "laughlin"\nfield = 9\ndielectric = 13\n[sweep]\n'
    (tmp_path / "s.toml").write_text(head + axis)
    point = to_record(qh.load(Path(__file__).parent / "data" / "plane-energy-v1.nc"))
    sweep = Sweep(assemble(read_study(tmp_path / "s.toml"), [point] * 3))
    assert (sweep.dataset[name].values.tolist(), sweep.dataset[name].units) == ([10, 15, 40], units)
    panel = qh.plot(sweep, tmp_path / "s.svg").axes[0]
    assert panel.lines[0].get_xdata().tolist() == [10, 15, 40]
    qh.save(sweep, tmp_path / "s.csv", "energy")
    table = pd.read_csv(tmp_path / "s.csv")
    assert table[f"{name} ({units})"].tolist() == [10, 15, 40]
    kelvin = 651.3 * 3 / 13 * sweep.dataset.energy.values
    assert table["energy (K)"].tolist() == pytest.approx(kelvin, rel=1e-3)
