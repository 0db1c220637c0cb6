"""Whatever shows or stores a state of bosons says so."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
import xarray

import quasihole as qh

SMALL = "--perimeter", 6, "--level", 4


@pytest.mark.parametrize(
    "state", ["jain --filling 2/3", "laughlin --filling 0.5", "pf --filling 1", "jain", "laughlin"]
)
def test_dry_runs_and_the_table_of_states(state, command):
    for words in (["ground", *state.split(), "--dry-run"], ["states", *state.split()]):
        assert ("bosons" in command(*words).out.splitlines()[0]) == ("filling" in state)
        assert ("particles" in command.json(*words)["inputs"]) == ("filling" in state)


@pytest.mark.parametrize("is_old", [False, True])
def test_captions_figures_and_files(is_old, tmp_path):
    result = qh.ground(qh.Cylinder(qh.state("laughlin", "1/2"), 6, 4))
    assert result.inputs["particles"] == "bosons"
    if is_old:
        inputs = {name: x for name, x in result.inputs.items() if name != "particles"}
        result = dataclasses.replace(result, inputs=inputs)
    assert "bosons" in result._repr_html_()
    assert "ν = 1/2, bosons" in qh.plot(result, tmp_path / "a.svg").get_suptitle()
    for name in ("a.nc", "a.json", "a.csv"):
        qh.save(result, tmp_path / name)
        assert qh.load(tmp_path / name).inputs["particles"] == "bosons"
    assert xarray.load_dataset(tmp_path / "a.nc").particles == "bosons"
    for name in ("b.csv", "b.txt"):
        qh.save(result, tmp_path / name, quantity="entropy")
    assert pd.read_csv(tmp_path / "b.csv").particles.tolist() == ["bosons"]
    assert "# bosons" in (tmp_path / "b.txt").read_text("utf-8")
    assert np.loadtxt(tmp_path / "b.txt").tolist() == [result.entropy.value, result.entropy.error]


def test_a_study_says_which_of_its_points_are_bosons(tmp_path, command):
    study = tmp_path / "study.toml"
    study.write_text(
        'command = "ground"\nstate = "laughlin"\nlevel = 4\nperimeter = 6\n'
        '[sweep]\nfilling = ["1/2", "1/3"]'
    )
    assert "bosons at laughlin 1/2" in command("run", study, "--dry-run").out
    printed = command("run", study, "--workers", 1).out
    assert "1/2 (bosons)" in printed
    assert "1/3 (bosons)" not in printed
    sweep = qh.load(tmp_path / "study.nc")
    points = [json.loads(text) for text in sweep.dataset.point_inputs.values]
    assert [each.get("particles") for each in points] == ["bosons", None]
    figure = qh.plot(sweep, tmp_path / "a.svg")
    assert "bosons at Laughlin 1/2" in figure.get_suptitle()
    assert [x.get_text() for x in figure.axes[0].get_xticklabels()] == ["1/2 (bosons)", "1/3"]
