"""Results and points of a study that warn, are no fluid, or hold NaN."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

import quasihole as qh
from quasihole.io.record import to_record
from quasihole.io.sweep import Sweep
from quasihole.study.assemble import assemble
from quasihole.study.description import Study

DATA = Path(__file__).parent / "data"


def strictly(text):
    return json.loads(text, parse_constant=pytest.fail)


def unmeasured(result):
    fields = {
        name: qh.Measured.by_entry(np.asarray(x.value) * np.nan, np.full(x.shape, np.nan))
        for name, x, _ in result.quantities()
        if isinstance(x, qh.Measured)
    }
    if result.kind == "observation":
        fields = {"fields": result.fields | fields}
    return dataclasses.replace(result, **fields, is_fluid=False, budget={}, notes=("No fluid.",))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kind", ["ground", "entanglement", "neutral", "gap", "relaxed-density", "observation"]
)
def test_a_result_full_of_nan_is_stored_shown_and_drawn(kind, tmp_path, command):
    result = unmeasured(qh.load(DATA / f"{kind}-v1.nc"))
    for name in ("a.nc", "a.csv", "a.json"):
        qh.save(result, tmp_path / name)
        loaded = qh.load(tmp_path / name)
        assert loaded.is_fluid is False
        for _, x, _ in loaded.quantities():
            if isinstance(x, qh.Measured) and x.size:
                assert np.isnan([x.error, *x.errors.flat]).all()
    assert strictly((tmp_path / "a.json").read_text())["is_fluid"] is False
    drawn = () if kind == "gap" else ("--plot", tmp_path / "a.svg")
    shown = command("show", tmp_path / "a.nc", *drawn)
    assert ("nan ± nan" in shown.out, shown.err) == (True, "Warning: No fluid.\n")
    qh.save(result, tmp_path / "a.txt", quantity="is_fluid")
    assert np.loadtxt(tmp_path / "a.txt") == 0


def test_an_infinite_error_stays_infinite_in_json(tmp_path):
    result = dataclasses.replace(qh.load(DATA / "ground-v1.nc"), entropy=qh.Measured(1.0, math.inf))
    qh.save(result, tmp_path / "a.json")
    assert qh.load(tmp_path / "a.json").entropy.error == math.inf


def mixed_study():
    good = dataclasses.replace(qh.ground(qh.Cylinder(qh.state("laughlin"), 6, 4)), is_fluid=True)

    def point(entropy, error=0.01, **fields):
        return to_record(dataclasses.replace(good, entropy=qh.Measured(entropy, error), **fields))

    points = [
        point(0.1),
        point(0.2, notes=("The error is 1e-2.", "Another.")),
        point(0.3, notes=("The error is 2e-2.",)),
        point(0.9, is_fluid=False, notes=("No fluid.",)),
        to_record(unmeasured(good)),
        point(0.8, math.inf),
        "Too large.",
    ]
    study = Study("ground", {"state": "laughlin"}, {"perimeter": list(range(6, 13))}, None)
    return Sweep(assemble(study, points))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.nc", "a.json", "a.csv"])
def test_a_stored_study_names_and_marks_its_doubtful_points(name, tmp_path, command):
    qh.save(mixed_study(), tmp_path / name)
    shown = command("show", tmp_path / name, "--json")
    first, *others = shown.err.splitlines()
    assert first.startswith("Warning: At perimeter 7; perimeter 8: The error is 1e-2. These")
    assert others == [
        "Warning: At perimeter 7: Another.",
        "Warning: At perimeter 9; perimeter 10: No fluid.",
    ]
    fluids = strictly(shown.out)["data"]["is_fluid"]["values"]
    assert json.dumps(fluids) == "[true, true, true, false, false, true, null]"
    sweep = qh.load(tmp_path / name)
    assert "is_fluid" not in sweep.summary
    assert sweep.dataset.entropy_fit_limit.item() == pytest.approx(0.5)  # 0.1 L − 0.5
    figure = qh.plot(sweep, tmp_path / "a.svg")
    (panel,) = [x for x in figure.axes if x.get_ylabel() == "entropy"]
    marks = {x.get_label(): list(x.get_xdata()) for x in panel.lines if x.get_marker() != "None"}
    expected = {"warning": [7, 8], "no fluid": [9], "no fluid, no value": [10]}
    expected |= {"no error bound": [11], "failed, no value": [12]}
    assert {label: marks[label] for label in expected} == expected
    assert {text.get_text() for text in panel.get_legend().get_texts()} >= set(expected)


def test_computed_and_reused_points_warn(tmp_path, command):
    study = tmp_path / "study.toml"
    study.write_text(
        'command = "ground"\nstate = "laughlin"\nlevel = 3\ndielectric = 10\n'
        "[sweep]\nperimeter = [4, 14]\nfield = [4, 9]"
    )
    said = "At perimeter 14.0, field 4.0; perimeter 14.0, field 9.0: Level 3 is too low"
    assert said in command("run", study, "--workers", 1).err
    with pytest.warns(qh.AccuracyWarning) as caught:
        assert qh.run_study(study).counts["computed"] == 0
    assert (str(caught[0].message).startswith(said), caught[0].filename) == (True, __file__)

    shown = command.json("show", tmp_path / "study.nc", "--dielectric", 5)
    kelvin = shown["data"]["energy_unit_kelvin"]["values"][0]
    assert kelvin == pytest.approx([651.3 * 2 / 5, 651.3 * 3 / 5], rel=1e-3)
    assert "sweeps the field" in command("show", tmp_path / "study.nc", "--field", 5, status=2).err
