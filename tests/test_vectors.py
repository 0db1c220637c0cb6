"""Other programs' vectors, each written here from the Laughlin polynomial itself."""

import itertools
import math
import struct
from collections import Counter

import numpy as np
import pytest

import quasihole as qh
from quasihole.errors import InputError
from quasihole.io.vector_text import parse_vector

COUNT = 4


def monomials(power):
    """Π(zᵢ − zⱼ)^power on (anti)symmetric monomials, by their descending exponents."""
    terms = Counter({(0,) * COUNT: 1})
    for pair in power * list(itertools.combinations(range(COUNT), 2)):
        product = Counter()
        for exponents, value in terms.items():
            for index, sign in zip(pair, (1, -1), strict=True):
                product[tuple(x + (n == index) for n, x in enumerate(exponents))] += sign * value
        terms = product
    return {x: value for x, value in terms.items() if list(x) == sorted(x, reverse=True) and value}


def amplitudes(power, geometry):
    """The geometry is a name, or a cylinder's perimeter."""
    norms = {
        "sphere": lambda j: 1 / math.comb(3 * power, j),
        "disk": lambda j: 2**j * math.factorial(j),
    }
    norm = norms.get(
        geometry, lambda j: math.exp((2 * math.pi * (j - 1.5 * power) / geometry) ** 2)
    )
    state = {
        x: value
        * math.sqrt(math.prod(map(norm, x)) / math.prod(map(math.factorial, Counter(x).values())))
        for x, value in monomials(power).items()
    }
    return {x: value / math.hypot(*state.values()) for x, value in state.items()}


def full(state, flux, shift=0):
    """(basis state, component) in DiagHam's order."""
    moved = {tuple(j + shift for j in x): value for x, value in state.items()}
    repeats = any(len(set(x)) < COUNT for x in state)
    choose = itertools.combinations_with_replacement if repeats else itertools.combinations
    total = sum(next(iter(moved)))
    return [(x, moved.get(x, 0.0)) for x in choose(range(flux, -1, -1), COUNT) if sum(x) == total]


def squeezed(state, flux):
    root = np.cumsum(max(state))
    return [(x, value) for x, value in full(state, flux) if np.all(np.cumsum(x) <= root)]


def binary(rows):
    return struct.pack(f"<i{len(rows)}d", len(rows), *(value for _, value in rows))


def bits(x, flux=9):
    return "".join(str(x.count(j)) for j in range(flux + 1))


@pytest.fixture
def compare(command, tmp_path):
    def run(name, content, *options, status=0):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        filling = "1/2" if "boson" in name.lower() else "1/3"
        words = "compare", "laughlin", tmp_path / name, "--filling", filling, *options
        return command(*words, status=status).err if status else command.json(*words)

    return run


RATIO = math.sqrt(2 * math.pi * 10 * 0.8)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("fermions_cylinder_x_n_4_2s_9_ratio_0.800000_ky_0", full(amplitudes(3, RATIO), 9)),
        (
            "fermions_haldane_cylinder_perimeter_7.500000_x_n_4_2s_9_lz_0",
            squeezed(amplitudes(3, 7.5), 9),
        ),
        ("fermions_cylinder_perimeter_6_n_4_2s_13_lz_0", full(amplitudes(3, 6), 13, 2)),
        ("fermions_cylinder_perimeter_6_n_4_2s_12_lz_-4", full(amplitudes(3, 6), 12, 1)),
        ("fermions_disk_x_n_4_lz_18", full(amplitudes(3, "disk"), 15)),
        ("fermions_disk_x_n_4_lzmax_11_lz_18", full(amplitudes(3, "disk"), 11)),
        ("Run3_BOSONS_disk_x_n_4_lz_12", full(amplitudes(2, "disk"), 12)),
        ("fermions_sphere_unnormalized_n_4_2s_9_lz_0", full(monomials(3), 9)),
        ("bosons_haldane_disk_unnormalized_n_4_lzmax_6_lz_12", squeezed(monomials(2), 6)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_name_gives_the_geometry_and_the_normalization(compare, name, rows):
    result = compare(f"{name}.0.vec", binary(rows))
    assert (result["overlap"]["value"], result["notes"]) == (pytest.approx(1, abs=1e-12), [])


@pytest.mark.parametrize(
    ("name", "rows", "assumed"),
    [
        ("fermions_x_n_4_2s_9_lz_0", full(amplitudes(3, "sphere"), 9), "the sphere"),
        ("fermions_x_n_4_2s_9_lz_0", full(amplitudes(3, "disk"), 9), "the disk"),
        ("fermions_x_n_4_2s_9_lz_0", full(amplitudes(3, 16), 9), "perimeter 16 "),
        ("fermions_x_n_4_2s_11_lz_0", full(amplitudes(3, 7), 11, 1), "perimeter 7 "),
        ("bosons_unnormalized_n_4_2s_6_lz_0", squeezed(monomials(2), 6), "the sphere"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_geometry_that_nothing_gives_is_found_and_flagged(compare, name, rows, assumed):
    result = compare(f"{name}.0.vec", binary(rows))
    assert result["overlap"]["value"] == pytest.approx(1, abs=1e-10)
    assert assumed in result["notes"][0]


def test_no_perimeter_is_fitted_to_flatter_another_state(compare):
    rows = full(amplitudes(3, "sphere"), 9)
    rows[0] = rows[0][0], 0.2
    result = compare("fermions_coulomb_n_4_2s_9_lz_0.0.vec", binary(rows))
    assert result["overlap"]["value"] == pytest.approx(1.04**-0.5)
    assert "the sphere is assumed" in result["notes"][0]


def test_an_option_overrides_the_name_with_a_warning(compare):
    content = binary(full(amplitudes(3, 7), 9))
    result = compare("fermions_perimeter_9_n_4_2s_9_lz_0.0.vec", content, "--perimeter", 7)
    assert result["overlap"]["value"] == pytest.approx(1)
    assert "name gives the cylinder of perimeter 9" in result["notes"][0]


IN_ORDER = {
    "fortran": lambda n, x, v: f"  {v:.16E}".replace("E", "D"),
    "indexed": lambda n, x, v: f"{n} {v!r}",
    "from one": lambda n, x, v: f"{n + 1}\t{0.6 * v!r}\t{0.8 * v!r}",
    "savetxt": lambda n, x, v: f"{n:.18e},{v:.18e}",
    "numpy": lambda n, x, v: f" ({0.6 * v:.18e}{0.8 * v:+.18e}j)",
    "julia": lambda n, x, v: f"{0.6 * v!r} {'+-'[v < 0]} {0.8 * abs(v)!r}im",
    "two columns": lambda n, x, v: f"{0.6 * v!r} {0.8 * v!r}",
}
LABELLED = {
    "brackets": lambda n, x, v: f"{v!r} {list(x)}",
    "brackets first": lambda n, x, v: f"{sorted(x)} = ({v!r}, 0)",
    "show basis": lambda n, x, v: f"{' '.join(bits(x))}  : {v!r}",
    "with index": lambda n, x, v: f"{n} : {' '.join(bits(x))} : {v!r}",
    "no colon": lambda n, x, v: f"{' '.join(bits(x))} {v!r}",
    "bits": lambda n, x, v: f"{bits(x)} {v!r}",
    "bits last": lambda n, x, v: f"{v!r} {-v!r} {bits(x)}",
    "kets": lambda n, x, v: f"{v!r} |{bits(x)}>",
    "alternating": lambda n, x, v: f"{'16' * (not n)}\n{bits(x)}\n{v!r}",
}


@pytest.mark.parametrize("layout", IN_ORDER | LABELLED)
def test_text_layouts(compare, layout):
    state = amplitudes(3, "sphere")
    rows = full(state, 9) if layout in IN_ORDER else sorted(state.items(), key=lambda row: row[1])
    text = "\r\n".join((IN_ORDER | LABELLED)[layout](n, *row) for n, row in enumerate(rows))
    name = "fermions_n_4_2s_9_lz_0.0.vec" if layout in IN_ORDER else "state.txt"
    assert compare(name, text, "--geometry", "sphere")["overlap"]["value"] == pytest.approx(1)


def test_a_listing_may_leave_states_out(compare):
    *rows, (_, missing) = amplitudes(3, "sphere").items()
    text = "\n".join(f"{value} {list(x)}" for x, value in rows)
    result = compare("fermions_n_4_2s_9_lz_0.0.txt", text)
    assert result["overlap"]["value"] == pytest.approx(math.sqrt(1 - missing**2))


def test_rational_bosons_without_their_zeros(compare):
    text = "\n".join(f"{v}/7 {[j for j in x if j]}" for x, v in monomials(2).items())
    result = compare("bosons_unnormalized_n_4_2s_6_lz_0.0.txt", text)
    assert result["overlap"]["value"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("fermions_torus_n_4_2s_12_ratio_1.0_ky_0.0.vec", "1.0", "torus, which is not supported"),
        ("fermions_n_4_2s_9_lz_0.txt", "0.5 [9,6,3,0]\n0.5 [0,3,6,9]", "twice"),
        ("fermions_n_4_2s_9_lz_0.txt", "0.5 [9,6,3]", "do not have"),
        ("fermions_n_4_2s_9_lz_0.txt", "2 0.5\n7 0.5", "gaps"),
        ("fermions_n_4_2s_9_lz_0.txt", "0,5\n0,5", "decimal point"),
        ("fermions_n_4_2s_7_lz_0.txt", "1.0", "at flux 7"),
        ("fermions_n_4_2s_15_lz_0.txt", "1.0 [15,10,5,0]", "at flux 15"),
        ("state.txt", "1.0", "give the electrons"),
    ],
)
def test_what_cannot_be_read_is_refused(compare, name, content, message):
    assert message in compare(name, content, status=2)


@pytest.mark.parametrize(
    ("geometry", "name"),
    [
        ("cylinder", "fermions_haldane_cylinder_perimeter_7.000000_laughlin_n_4_2s_9_lz_0.0.vec"),
        ("disk", "fermions_haldane_disk_laughlin_n_4_lzmax_9_lz_18.0.vec"),
        ("sphere", "fermions_haldane_sphere_laughlin_n_4_2s_9_lz_0.0.vec"),
    ],
)
def test_real_states_are_written_real_and_with_full_names(tmp_path, geometry, name):
    listing = qh.amplitudes(qh.Cylinder(qh.state("laughlin"), 7, electrons=COUNT), geometry)
    (path,) = qh.write_diagham(listing, tmp_path, squeezed=True, full_names=True)
    expected = [v for _, v in squeezed(amplitudes(3, 7 if geometry == "cylinder" else geometry), 9)]
    _, *values = struct.unpack("<i16d", path.read_bytes())
    assert (path.name, abs(np.dot(values, expected))) == (name, pytest.approx(1))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("im,re\n0.1,0.5\n0.2,-0.25", [0.5 + 0.1j, -0.25 + 0.2j]),
        ("Imag Real index\n0.2 -0.25 1\n0.1 0.5 0", [0.5 + 0.1j, -0.25 + 0.2j]),
        ("amplitude,index\n0.5,0\n-0.25,1\n0.125,2", [0.5, -0.25, 0.125]),
        ("0\n(0.5,0.1)\n0.5 + 0.25j", [0, 0.5 + 0.1j, 0.5 + 0.25j]),
    ],
)
def test_titles_say_which_column_is_which(text, values):
    assert parse_vector("a.csv", text.encode()).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5\n(0.25)", "positive, or a spreadsheet's negative"),
        ("re,im\n,0.1\n-0.25,0.2", "Line 2 .* fewer numbers"),
        ("0,\n1,-0.25\n2,0.125", "Line 1 .* fewer numbers"),
        ("0.5,0\n-0.25,1\n0.125,2", "an index or a part"),
        ("abs,phase\n0.5,0.1\n0.25,3.1", "column 'abs'"),
        ("#DIV/0!\n0.5\n0.25", "Line 1"),
        ("n/a\n0.5\n0.25", "Line 1"),
    ],
)
def test_no_cell_is_dropped_or_taken_for_another(text, message):
    with pytest.raises(InputError, match=message):
        parse_vector("a.csv", text.encode())
