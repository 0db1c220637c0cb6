"""Result files, DiagHam's vectors and TeNPy's states."""

import dataclasses
import errno
import itertools
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
import xarray
from brute_force import inner, one_body, vector

import quasihole as qh
from quasihole.io.json_form import to_json
from quasihole.observables.listings.compare import on_basis
from quasihole.runtime.text import decode

DATA = Path(__file__).parent / "data"
CYLINDER = qh.Cylinder(qh.state("moore-read"), 7, 4)
DROPLET = qh.Cylinder(qh.state("moore-read"), 8, 10, electrons=6)
MEASUREMENTS = {
    "density": lambda: qh.density(CYLINDER.with_quasiholes([1j])),
    "amplitudes": lambda: qh.amplitudes(DROPLET),
    "ground": lambda: qh.ground(CYLINDER),
    "overlap": lambda: qh.overlap(CYLINDER, [0, 3 + 1j]),
    "screening": lambda: qh.screening(CYLINDER, separations=range(2, 8), offsets=[0, 1]),
    "braid": lambda: qh.braid(CYLINDER),
    "energy": lambda: qh.energy(CYLINDER),
    "channels": lambda: qh.energy(CYLINDER.blocks([0, 3])),
    "splitting": lambda: qh.splitting(CYLINDER, separations=range(2, 12)),
    "fit": lambda: qh.topological_entropy(CYLINDER, [6, 7, 8]),
}


@pytest.mark.parametrize("name", MEASUREMENTS)
@pytest.mark.filterwarnings("ignore:The radius")
def test_every_result_is_saved_loaded_printed_and_drawn(name, tmp_path, command):
    result = MEASUREMENTS[name]()
    qh.save(result, tmp_path / "result.nc")
    assert to_json(qh.load(tmp_path / "result.nc")) == to_json(result)
    assert (
        "moore-read"
        in command("show", tmp_path / "result.nc", "--plot", tmp_path / "figure.png").out
    )
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:The radius")
def test_plain_xarray_and_h5py_read_a_result(tmp_path):
    result = MEASUREMENTS["density"]()
    qh.save(result, tmp_path / "result.nc")
    with xarray.open_dataset(tmp_path / "result.nc") as dataset:
        assert dataset["map"].sel(x=0, y=1, method="nearest") == result.map.value[60, 18]
        assert (dataset.x.units, dataset.spin_error) == ("magnetic length", result.spin.error)
    with h5py.File(tmp_path / "result.nc") as stored:
        assert stored["charge"][()] == result.charge.value
        assert stored.attrs["package_version"] == qh.__version__


def test_format_version_1_still_opens():
    """Never regenerate these two files: they stand for what users have stored."""
    overlap = qh.load(DATA / "overlap-v1.nc")
    assert overlap.trees.tolist() == [["sigma", "1", "sigma"], ["sigma", "psi", "sigma"]]
    assert abs(overlap.cosines.value[0, 1]) == pytest.approx(0.016705532, abs=overlap.cosines.error)
    assert overlap.inputs["at"] == [[-3, 1], [3, -2]]
    study = qh.load(DATA / "study-v1.nc").dataset
    assert study.entropy.sel(perimeter=12, sector="sigma") == pytest.approx(1.878484006, abs=1e-6)


def test_bad_files_are_refused_by_name(tmp_path):
    whole = (DATA / "overlap-v1.nc").read_bytes()
    (tmp_path / "short.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.nc").write_text("hello")
    xarray.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc")
    for name, change in [("newer", {"format_version": 2}), ("edited", {"kind": "os"})]:
        xarray.load_dataset(DATA / "overlap-v1.nc").assign_attrs(change).to_netcdf(
            tmp_path / f"{name}.nc"
        )
    expected = {
        "short": "truncated",
        "text": "not a NetCDF",
        "foreign": "not written by",
        "newer": "Upgrade",
    }
    for name, message in (expected | {"edited": "damaged", "missing": "Cannot read"}).items():
        with pytest.raises(qh.InputError, match=message):
            qh.load(tmp_path / f"{name}.nc")


def test_a_full_disk_damages_no_result(tmp_path, monkeypatch):
    def full(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    result = qh.load(DATA / "overlap-v1.nc")
    qh.save(result, tmp_path / "result.nc")
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(qh.InputError, match="No space left"):
        qh.save(result, tmp_path / "result.nc")
    assert [to_json(qh.load(path)) for path in tmp_path.iterdir()] == [to_json(result)]


@pytest.mark.parametrize(("squeezed", "size"), [(False, 18), (True, 16)])
def test_vectors_have_diagham_s_order(tmp_path, command, squeezed, size):
    (path,) = qh.write_diagham(qh.amplitudes(DROPLET), tmp_path, squeezed)
    assert path.name == "fermions_mooreread_n_6_2s_9_lz_0.0.vec"
    count, *values = struct.unpack(f"<i{size}d", path.read_bytes())
    # The first components of DiagHam's own vector.
    expected = [0, 0, 0.72030484324211, -0.4195241724176, 0.17788867946421, -0.4195241724176]
    assert count == size
    assert values[: size - 12] == pytest.approx(
        np.sign(sum(values[:3])) * np.array(expected[18 - size :]), abs=1e-12
    )
    assert command.json("compare", "moore-read", path, "--perimeter", 8)["overlap"][
        "value"
    ] == pytest.approx(1)
    assert command.json("compare", "moore-read", path, "--perimeter", 12)["overlap"]["value"] < 0.9


@pytest.mark.parametrize("filling", ["1/3", "1/2"])
def test_a_quasihole_s_vectors_add_up_to_it(tmp_path, filling):
    listing = qh.amplitudes(
        qh.Cylinder(qh.state("laughlin", filling), 7, electrons=3).with_quasiholes([2 + 1j])
    )
    with pytest.raises(qh.InputError, match="mixes 4 momenta"):
        qh.write_diagham(listing, tmp_path / "one.vec")
    read = [qh.read_diagham(path) for path in qh.write_diagham(listing, tmp_path)]
    found = {
        tuple(state): value
        for states, values in read
        for state, value in zip(states, values, strict=True)
        if value
    }
    assert [found.get(tuple(x), 0) for x in listing.occupied] == pytest.approx(listing.amplitudes)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.vec", struct.pack("<i4d", 2, 1, 2, -0.5, 0)),
        ("a.VEC", struct.pack("<iq4d", -1, 2, 1, 2, -0.5, 0)),
        ("a.txt", b"(1,2)\n(-0.5,0)\n"),
        ("a.txt", "( 1, 2 )\r\n\r\n-5E-1 [2,1]\r\n".encode("utf-16")),
    ],
)
def test_every_form_of_a_vector(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    occupied, values = qh.read_diagham(tmp_path / name, electrons=2, flux=3)
    assert (occupied.tolist(), values.tolist()) == ([[0, 3], [1, 2]], [1 + 2j, -0.5])
    (tmp_path / name).write_bytes(data[:-9])
    with pytest.raises(qh.InputError, match=name):
        qh.read_diagham(tmp_path / name, electrons=2, flux=5)


@pytest.mark.parametrize("filling", ["1/2", "1"])
def test_tenpy_droplet(filling):
    cylinder = qh.Cylinder(qh.state("moore-read", filling), 7, 9, electrons=4)
    block = cylinder.with_quasiholes([-1 + 1j, 1.5 - 2j, 3], "1,sigma,psi,sigma")
    mps, state = qh.to_tenpy(block), vector(block)
    expected = one_body(state, state, cylinder.state.fermionic) / inner(state, state)
    names = ("Cd", "C") if cylinder.state.fermionic else ("Bd", "B")
    assert mps.correlation_function(*names) == pytest.approx(expected, abs=1e-7)
    assert mps.get_total_charge(only_physical_legs=True).tolist() == [4]

    halves = [(tuple(j for j in x if j < 3), tuple(j for j in x if j >= 3)) for x in state]
    rows, columns = (
        [sorted(set(side)).index(x) for x in side] for side in zip(*halves, strict=True)
    )
    matrix = np.zeros((max(rows) + 1, max(columns) + 1), complex)
    matrix[rows, columns] = list(state.values())
    weights = np.linalg.svd(matrix / np.linalg.norm(matrix), compute_uv=False) ** 2 + 1e-300
    assert mps.entanglement_entropy(bonds=[3]) == pytest.approx(
        [-weights @ np.log(weights)], abs=1e-7
    )


@pytest.mark.parametrize(
    ("name", "sector"), [("laughlin", "1"), ("moore-read", "sigma"), ("gaffnian", "1")]
)
def test_tenpy_infinite_ground_state(name, sector, tmp_path):
    from tenpy.tools import hdf5_io

    block = qh.Cylinder(qh.state(name), 9, 7).with_quasiholes(tree=[sector])
    hdf5_io.save({"mps": qh.to_tenpy(block)}, str(tmp_path / "mps.h5"))
    mps = hdf5_io.load(str(tmp_path / "mps.h5"))["mps"]
    density = qh.density(block)
    assert mps.expectation_value("N") == pytest.approx(
        density.occupations.value[density.orbital >= 0][: mps.L], abs=1e-8
    )
    assert mps.entanglement_entropy().mean() == pytest.approx(
        qh.ground(block.cylinder, sector).entropy.value, abs=1e-8
    )
    assert mps.norm_test().max() < 1e-6


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "tenpy", None)
    with pytest.raises(qh.InputError, match=r"pip install '\.\[tenpy\]'"):
        qh.to_tenpy(DROPLET)


def test_the_files_of_a_job_array_join(tmp_path, command):
    for perimeter, sector in itertools.product((6, 5), ("1", "sigma")):
        out = tmp_path / f"{perimeter}{sector}.nc"
        command(
            "energy", "mr", "--perimeter", perimeter, "--sector", sector, "--level", 4, "--out", out
        )
    parts = [
        xarray.load_dataset(path).expand_dims(["perimeter", "tree"]) for path in tmp_path.iterdir()
    ]
    joined = xarray.combine_by_coords(parts, combine_attrs="drop_conflicts", compat="equals")
    assert (
        joined.energy.sel(perimeter=6, tree="sigma") == qh.load(tmp_path / "6sigma.nc").energy.value
    )
    assert (joined.level, joined.state, joined.perimeter.units) == (
        4,
        "moore-read",
        "magnetic length",
    )


@pytest.mark.parametrize("suffix", ["json", "CSV"])
@pytest.mark.parametrize("name", sorted(path.name for path in DATA.glob("*.nc")))
def test_text_formats_hold_the_whole_result(tmp_path, name, suffix):
    result = qh.load(DATA / name)
    qh.save(result, tmp_path / f"result.{suffix}")
    text = (tmp_path / f"result.{suffix}").read_text()
    assert text.startswith('{"format": "quasihole"' if suffix == "json" else "quantity,")
    (tmp_path / "renamed.nc").write_text(text.replace("\n", "\r\n"), "utf-16")
    assert to_json(qh.load(tmp_path / "renamed.nc"), True) == to_json(result, True)


def test_a_csv_file_is_a_plain_table(tmp_path, command):
    command("show", DATA / "study-v1.nc", "--out", tmp_path / "study.csv")
    table = pandas.read_csv(tmp_path / "study.csv")
    row = table.query("quantity == 'entropy' and perimeter == 12 and sector == 'sigma'")
    assert abs(row.value.item() - 1.878484006) < row.error.item() + 1e-9 < 1e-3
    command("states", "rr", "--out", tmp_path / "states.csv")
    assert "'-1/5" in pandas.read_csv(tmp_path / "states.csv").text.tolist()


def test_netcdf_under_another_suffix_still_opens(tmp_path):
    (tmp_path / "old.json").write_bytes((DATA / "overlap-v1.nc").read_bytes())
    assert qh.load(tmp_path / "old.json").kind == "overlap"


@pytest.mark.parametrize("suffix", ["nc", "json", "csv"])
def test_each_entry_s_error_is_stored(tmp_path, suffix):
    result = MEASUREMENTS["screening"]()
    qh.save(result, tmp_path / f"result.{suffix}")
    loaded = qh.load(tmp_path / f"result.{suffix}")
    assert np.array_equal(loaded.matrix.errors, result.matrix.errors)
    assert loaded.matrix.errors.min() < loaded.matrix.errors.max() == loaded.matrix.error
    assert loaded.budget == result.budget != {}


def exactly_read(path):
    """pandas' own parser may lose the last digit."""
    return pandas.read_csv(path, converters={"value": lambda cell: float(cell or "nan")})


def shuffled(table):
    return table.sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "resave",
    [
        lambda table, path: shuffled(table).to_csv(path),
        lambda table, path: table.sort_values("value").to_csv(
            path, sep=";", decimal=",", index=False
        ),
        lambda table, path: table.iloc[:, ::-1].rename(columns=str.title).to_csv(path, sep="\t"),
    ],
)
@pytest.mark.parametrize("name", ["exchange-study", "screening", "states"])
def test_a_table_that_was_sorted_or_saved_again_is_the_same_result(tmp_path, name, resave):
    result, path = qh.load(DATA / f"{name}-v1.nc"), tmp_path / "result.csv"
    if name == "screening":  # The order of an axis is the user's.
        result = dataclasses.replace(result, separation=result.separation[::-1])
    qh.save(result, path)
    resave(exactly_read(path), path)
    assert to_json(qh.load(path), True) == to_json(result, True)


def test_a_sorted_table_of_an_earlier_release(tmp_path):
    table = exactly_read(DATA / "pair-v1.csv")
    shuffled(table).to_csv(tmp_path / "pair.csv")
    assert to_json(qh.load(tmp_path / "pair.csv")) == to_json(qh.load(DATA / "pair-v1.nc"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows, n: rows[:n] + rows[n + 1 :], "pair_level = 1 is missing"),
        (lambda rows, n: [*rows, rows[n]], "doubled"),
        (lambda rows, n: [*rows[:n], rows[n - 1], *rows[n + 1 :]], "missing"),
        (lambda rows, n: rows[:n], "'layout'"),
    ],
)
def test_missing_and_doubled_rows_are_refused(tmp_path, edit, message):
    rows = (DATA / "pair-v1.csv").read_text().splitlines()
    second = 1 + next(n for n, row in enumerate(rows) if row.startswith("energy,"))
    (tmp_path / "pair.csv").write_text("\n".join(edit(rows, second)))
    with pytest.raises(qh.InputError, match=message):
        qh.load(tmp_path / "pair.csv")


@pytest.mark.parametrize(("name", "filling", "electrons"), [("laughlin", None, 1), ("mr", 1, 2)])
def test_a_droplet_of_one_orbital_is_exported(name, filling, electrons):
    droplet = qh.Cylinder(qh.state(name, filling), 5, 4, electrons=electrons)
    mps = qh.to_tenpy(droplet)
    assert (mps.L, mps.expectation_value("N")[0]) == pytest.approx((1, electrons))
    assert abs(qh.to_quimb(droplet).to_dense().ravel()[electrons]) == pytest.approx(1)


def test_two_exports_of_bosons_have_an_overlap():
    thin, wide = (qh.Cylinder(qh.state("laughlin", "1/2"), x, 12, electrons=6) for x in (3, 8))
    first, second = qh.amplitudes(thin), qh.amplitudes(wide)
    expected = abs(np.vdot(on_basis(first, second.occupied), second.amplitudes))
    assert abs(qh.to_tenpy(thin).overlap(qh.to_tenpy(wide))) == pytest.approx(expected, abs=1e-6)
    assert abs(qh.to_quimb(thin).H @ qh.to_quimb(wide)) == pytest.approx(expected, abs=1e-6)
    infinite = (qh.to_tenpy(qh.Cylinder(thin.state, x, level)) for x, level in [(3, 2), (8, 6)])
    assert len({mps.sites[0].dim for mps in infinite}) == 1


def test_one_quantity_as_a_plain_table(command, tmp_path):
    line = ["density", "laughlin", "--perimeter", 8, "--level", 4, "--radius-limit", 2]
    found = command.json(*line, "--quantity", "Profile", "--out", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("r (magnetic length),profile,error\n")
    columns = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1).T.tolist()
    assert columns == [found["r"], found["profile"]["value"], found["profile"]["errors"]]

    refusal = command(*line, "--quantity", "profil", "--out", tmp_path / "b.txt", status=2).err
    assert "Did you mean 'profile'" in refusal
    assert not (tmp_path / "b.txt.nc").exists()  # It was refused before the job.
    command(*line, "--quantity", "form_factor", "--out", tmp_path / "b.txt", status=2)
    command("show", tmp_path / "b.txt.nc", "--quantity", "map", "--out", tmp_path / "b.txt")
    x, y, density, _ = np.loadtxt(tmp_path / "b.txt").T
    assert density.reshape(len(set(x)), len(set(y))).tolist() == found["map"]["value"]


@pytest.mark.parametrize(
    ("name", "quantity", "header"),
    [
        ("braid", "holonomy", "row,column,holonomy_real,holonomy_imag,error"),
        ("pair", "energy", "channel,pair_level,energy (e^2/(epsilon l)),error"),
        ("states", "type_spins", "states,fillings,particles,sectors"),
        ("ground", "entropy", "entropy,error"),
        ("study", "entropy", "perimeter"),
    ],
)
def test_any_quantity_is_a_table(name, quantity, header, tmp_path):
    qh.save(qh.load(Path(__file__).parent / "data" / f"{name}-v1.nc"), tmp_path / "a.csv", quantity)
    first, *rows = (tmp_path / "a.csv").read_text().splitlines()
    assert header in first
    assert {row.count(",") for row in rows} == {first.count(",")}


@pytest.mark.parametrize(
    "text",
    [
        "0.5",
        "−0.5\n",
        "m;V;Bemerkung\n1;0,443;größer\n",
        "für\n1;0,443\n",
        'out = "résultats.nc"\n',
        "# V₁, V₃, V₅\n1\n0.3\n0.1\n",
        "# coding: latin-1, é\n1 2\n",
        '{"units": "e²/(εℓ)"}',
        "0.5\n" * 5000 + "# ±1°\n",
    ],
    ids=range(9),
)
def test_text_is_the_same_however_it_was_saved(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        if (data := text.encode(encoding, "ignore")).decode(encoding) == text:
            assert decode(data) == text, encoding


def test_any_bytes_give_some_text():
    random = np.random.default_rng(0)
    for mark in (b"", b"\xef\xbb\xbf", b"\xff\xfe", b"\xff\xfe\0\0"):
        for size in range(20):
            assert "\r" not in decode(mark + random.bytes(size))
