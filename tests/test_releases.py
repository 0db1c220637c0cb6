"""Programs and files from every release keep working.

Each release wrote its own files in `data`. Never regenerate or edit them: they stand for what users
have written and stored.
"""

import inspect
import json
import shlex
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import quasihole as qh
from quasihole.cli.arguments import build_parsers

DATA = Path(__file__).parent / "data"
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(DATA.glob("release-*.json"))]
STORED = sorted(path.name for path in DATA.glob("*.nc"))


def released(part):
    return [item for release in RELEASES for item in release[part].items()]


def public(name):
    owner, _, member = name.partition(".")
    return getattr(getattr(qh, owner), member) if member else getattr(qh, owner)


def spelled(parameter):
    star = "*" * (parameter.kind == parameter.KEYWORD_ONLY)
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return star + parameter.name + default


def test_names_and_exceptions():
    assert {name for release in RELEASES for name in release["names"]} <= set(qh.__all__)
    for name, bases in released("bases"):
        assert set(bases) <= {base.__name__ for base in public(name).__mro__}


@pytest.mark.parametrize(("name", "old"), released("parameters"))
def test_parameters_keep_their_names_places_and_defaults(name, old):
    new = [spelled(each) for each in inspect.signature(public(name)).parameters.values()]
    positional = [each for each in old if not each.startswith("*")]
    assert new[: len(positional)] == positional
    assert set(old) <= set(new)
    assert all("=" in each for each in set(new) - set(old))


@pytest.mark.parametrize(("name", "attributes"), released("attributes"))
def test_methods_and_fields(name, attributes):
    cylinder = qh.Cylinder(qh.state("laughlin"), 5, 4, electrons=2)
    examples = {
        "state": lambda: cylinder.state,
        "Cylinder": lambda: cylinder,
        "Block": lambda: cylinder.with_quasiholes([0]),
        "Impurity": lambda: qh.Impurity(0, 1),
        "Measured": lambda: qh.Measured(1, 0),
        "half_braid": lambda: qh.half_braid(cylinder.state),
        "matrices": lambda: qh.matrices(cylinder),
        "tensor": lambda: qh.matrices(cylinder).tensors[0],
    }
    example = examples[name]() if name in examples else qh.load(DATA / name)
    assert [each for each in attributes if not hasattr(example, each)] == []


@pytest.mark.parametrize(("name", "flags"), released("flags"))
def test_commands_keep_their_flags(name, flags):
    actions = build_parsers()[1][name]._actions
    assert set(flags) <= {flag for action in actions for flag in action.option_strings}


def departures(outline, value, where=""):
    """Where JSON lacks a field of the outline, or holds another type or depth of list there."""
    if isinstance(outline, dict) and isinstance(value, dict):
        for key, own in outline.items():
            if key in value:
                yield from departures(own, value[key], f"{where}/{key}")
            else:
                yield f"{where}/{key}"
    elif isinstance(outline, list) and isinstance(value, list):
        for own, first in zip(outline, value, strict=False):
            yield from departures(own, first, where)
    elif outline != ("number" if type(value) in (int, float) else type(value).__name__):
        yield where


@pytest.mark.parametrize(("line", "outline"), released("json"))
def test_json_keeps_its_fields(line, outline, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "data"))
    Path("study.toml").write_text(
        'command = "ground"\nstate = "laughlin"\nlevel = 4\n[sweep]\nperimeter = [5, 6, 7]\n'
    )
    assert list(departures(outline, command.json(*shlex.split(line)))) == []


def test_the_guard_sees_a_lost_or_changed_field():
    outline = {"spin": {"value": "number", "error": "number"}, "x": ["number"]}
    assert list(departures(outline, {"spin": {"value": 1}, "x": [[1]]})) == ["/spin/error", "/x"]


@pytest.mark.parametrize("name", STORED)
def test_stored_files_open_whole(name, command):
    """Every variable that plain h5py finds is in what `load` returns."""
    result = qh.load(DATA / name)

    def loaded(variable):
        if hasattr(result, "dataset"):
            return result.dataset[variable].values
        if not hasattr(result, variable):
            return getattr(result, variable.removesuffix("_error")).error
        value = getattr(result, variable)
        value = np.asarray(value.value if isinstance(value, qh.Measured) else value)
        return np.stack((value.real, value.imag), -1) if np.iscomplexobj(value) else value

    with h5py.File(DATA / name) as stored:
        assert result.inputs == json.loads(stored.attrs["inputs"])
        variables = {key: x for key, x in stored.items() if "long_name" in x.attrs}
        assert variables
        for key, variable in variables.items():
            values = variable.asstr()[()] if variable.dtype == object else variable[()]
            np.testing.assert_array_equal(loaded(key), values)
    assert command("show", DATA / name).out
