"""Programs that follow any release's user docs keep working, and its files keep opening.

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
from release_record import COMMAND_LINES, RELAXED, examples, numbers_in, output_of, spelled

import quasihole as qh
from quasihole.cli.arguments import build_parsers

DATA = Path(__file__).parent / "data"
RELEASES = {
    path.stem.removeprefix("release-"): json.loads(path.read_text("utf-8"))
    for path in sorted(DATA.glob("release-*.json"))
}
STORED = sorted(path.name for path in DATA.glob("*.nc"))
UNDOCUMENTED = {
    "state": "cell charge extra_weight family first_orbital flux_phase fundamental inputs is_model "
    "is_unitary jastrow_power quasielectron quasihole_type require_model sector shift spin "
    "spin_miss theory type_name types weight",
    "PlaneBlock": "lowest_angular_momentum only",
    "superpose": "check_reach",
    "half_braid": "middles_after",
    "quantity": "is_controlled",
    "Measurement": "field_kinds returns",
    "Prepared": "answers cell channel_decays cut_entropy cut_weights energies_of holonomies "
    "matrices occupation_correlations orthogonality_length overlap_scan pair_norms shared",
    "result": "controlled draw fields headline kinds meanings quantities tables",
    "study": "axes label record summary tables",
}
"""A record lists all that `dir` found. These were in no release's user docs, so they may change."""


def is_documented(owner, member):
    if owner.endswith(".nc"):
        owner = "study" if owner.endswith("study-v1.nc") else "result"
    return member not in UNDOCUMENTED.get(owner, "").split()


def released(part):
    return [item for release in RELEASES.values() for item in release.get(part, {}).items()]


def public(name):
    owner, _, member = name.partition(".")
    return getattr(getattr(qh, owner), member) if member else getattr(qh, owner)


def test_names_and_exceptions():
    for release in RELEASES.values():
        assert set(release["names"]) <= set(qh.__all__)
    for name, bases in released("bases"):
        assert set(bases) <= {base.__name__ for base in public(name).__mro__}


@pytest.mark.parametrize(
    ("name", "old"), [x for x in released("parameters") if is_documented(*x[0].partition(".")[::2])]
)
def test_parameters_keep_their_names_places_and_defaults(name, old):
    new = [spelled(each) for each in inspect.signature(public(name)).parameters.values()]
    # A default of None tells a level that was left out from the level 0, and otherwise means 0.
    if "landau_level=0" in old:
        new = ["landau_level=0" if each == "landau_level=None" else each for each in new]
    positional = [each for each in old if not each.startswith("*")]
    assert new[: len(positional)] == positional
    assert set(old) <= set(new)
    assert all("=" in each for each in set(new) - set(old))


@pytest.mark.parametrize(("name", "attributes"), released("attributes"))
def test_methods_and_fields(name, attributes):
    example = qh.load(DATA / name) if name.endswith(".nc") else examples()[name]
    assert [x for x in attributes if is_documented(name, x) and x not in dir(example)] == []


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


def of_every_release(part, job):
    """Version → what it recorded of the job."""
    return {version: x[part][job] for version, x in RELEASES.items() if job in x.get(part, {})}


JOBS = list(dict(released("numbers")))
NAMES = {line: name for name, line in COMMAND_LINES.items()}
SLOW = [
    *("plane-pair-density", "capped-creation", "pinned-pair", "plane-splitting", "pair"),
    *("paired-molecule", "pair-count", "creation", "quasielectron-energy"),
    *("relaxed-density", "relaxed-gap"),
]
CORRECTED = {
    # A pair's energy counted from two pinned anyons, whose truncation error happened to cancel the
    # pair's own. Since 0.7.0 it counts from walls, which need more than level 3.
    ("pinned-pair", "energy"): ["0.3.0", "0.6.0"],
}
"""A job's field → the releases whose error it has moved past. It must agree within both errors."""


def molecule_in_a_bare_trap():
    """Gates now screen every impurity. One that is meant to be bare is given as a function."""
    plane = qh.Plane(qh.state("laughlin", "1/2"), 2e-3)
    return qh.molecule(plane, 2, 2, "screened:1", potential=lambda r: 0.1 / np.hypot(r, 2))


CHANGED = {"molecule": molecule_in_a_bare_trap}
"""A job whose meaning was changed on purpose → its upgrade, which must give the old numbers."""


@pytest.mark.parametrize(("line", "outline"), [x for x in released("json") if x[0] not in JOBS])
def test_json_keeps_its_fields(line, outline, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA, tmp_path / "data"))
    Path("study.toml").write_text(
        'command = "ground"\nstate = "laughlin"\nlevel = 4\n[sweep]\nperimeter = [5, 6, 7]\n'
    )
    assert list(departures(outline, command.json(*shlex.split(line)))) == []


@pytest.mark.parametrize(
    "job", [pytest.param(job, marks=[pytest.mark.long] * (NAMES.get(job) in SLOW)) for job in JOBS]
)
def test_recorded_jobs_keep_their_fields_and_values(job, command, tmp_path):
    name = NAMES.get(job)
    if name in CHANGED:
        qh.save(CHANGED[name](), tmp_path / "upgraded.nc")
        output = command.json("show", tmp_path / "upgraded.nc")
    else:
        output = output_of(job)
    for outline in of_every_release("json", job).values():
        kept = {key: x for key, x in outline.items() if key != "inputs" or name not in CHANGED}
        assert list(departures(kept, output)) == []
    found = numbers_in(output)
    for version, numbers in of_every_release("numbers", job).items():
        for field, (values, error) in numbers.items():
            # Other sweeps reach a relaxed state by another path, so its digits differ.
            has_moved = name in RELAXED or version in CORRECTED.get((name, field), ())
            allowed = error + found[field][1] * has_moved
            assert np.isfinite(allowed)
            assert found[field][0] == pytest.approx(values, rel=0, abs=allowed), (version, field)


@pytest.mark.long
def test_the_corrected_pair_returns_to_the_released_values_at_a_higher_level():
    job = COMMAND_LINES["pinned-pair"]
    found, _ = numbers_in(output_of(f"{job} --level 5"))["energy"]
    for version in CORRECTED["pinned-pair", "energy"]:
        values, error = RELEASES[version]["numbers"][job]["energy"]
        assert found == pytest.approx(values, rel=0, abs=error)


@pytest.mark.parametrize(
    "name", sorted(path.name for x in ("json", "csv") for path in DATA.glob(f"*-v1.{x}"))
)
def test_stored_text_files_hold_what_the_netcdf_file_does(name, command):
    stored = command.json("show", DATA / name)
    assert stored == command.json("show", (DATA / name).with_suffix(".nc"))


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
        if not hasattr(result, variable) and variable.endswith("_errors"):
            return getattr(result, variable.removesuffix("_errors")).errors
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
