"""Pseudopotentials are read as they were meant, or refused."""

import contextlib
import csv
import io
from random import Random

import pandas as pd
import pytest

import quasihole as qh
from quasihole.interactions.pseudopotentials import read_pseudopotentials
from quasihole.interactions.spelling import spelled_out

V = [0.886, 0.443, 0.332]


def read(text, tmp_path):
    (tmp_path / "v.txt").write_text(text, "utf-8")
    return read_pseudopotentials(tmp_path / "v.txt")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (pd.Series(V).to_csv(), V),
        (pd.Series(V, name="V").to_csv(index=False), V),
        (pd.DataFrame([V]).to_csv(index=False), V),
        (pd.DataFrame({"V": V, "m": range(3)}).to_csv(index=False), V),
        ("0 1 2\n0.886 0.443 0.332", V),
        ("m,1,3\nV,1,0.1", [0, 1, 0, 0.1]),
        ("V1,V3,V5\n1,0.1,0.01", [0, 1, 0, 0.1, 0, 0.01]),
        ("# V1 V3\n1 0.1", [0, 1, 0, 0.1]),
        ("V1 = 1\nV3 = 0.1", [0, 1, 0, 0.1]),
        ("[[0, 0.886], [1, 0.443]]", V[:2]),
        ("[0.886 0.443\n 0.332 0.1]", [*V, 0.1]),
        ("0\n1\n0\n0.1", [0, 1, 0, 0.1]),
        ("Pseudopotentials = 0 1\nOnebodypotentials = 0 0 0", [0, 1]),
        ("Pseudopotentials = 0 1 \\\n 0 0.3", [0, 1, 0, 0.3]),
        ("[(1,1.0),(3,0.3)]", [0, 1, 0, 0.3]),
        ("((1, 1.0),\n (3, 0.3))", [0, 1, 0, 0.3]),
        ("[[1.  1. ]\n [3.  0.3]]", [0, 1, 0, 0.3]),
        ("# V1, V3, V5\n1\n0.3\n0.1", [0, 1, 0, 0.3, 0, 0.1]),
        ("# Coulomb, in the lowest level\n# m V\n1.0e+00 0.443", [0, 0.443]),
        ("V m\n0.5 1\n0.25 3", [0, 0.5, 0, 0.25]),
        ("m;V\n1;0.5", [0, 0.5]),
        ("0.5, 0.25,\n0.125", [0.5, 0.25, 0.125]),
        ("[[3, 0.5]]", [0, 0, 0, 0.5]),
        ("[(1, 0.5)]", [0, 0.5]),
        ("[3, 0.5]", [3, 0.5]),
        ("[[0.886, 0.443]]", V[:2]),
        ("0 1", [0, 1]),
        ("1.0, 0.5", [1, 0.5]),
        ("Pseudopotentials = 1 0.5", [1, 0.5]),
        ("# V₁, V₃, V₅\n1\n0.3\n0.1", [0, 1, 0, 0.3, 0, 0.1]),
        ("# $V_{1}$ $V_{3}$\n1 0.3", [0, 1, 0, 0.3]),
        ("V[1];V[3];source\n1;0,3;a fit", [0, 1, 0, 0.3]),
        ("Odd m, from a fit\n\nV₁ = 1\nV₃ = 0,3", [0, 1, 0, 0.3]),
        ("V\n8,86E-01\n4,43E-01\n3,32E-01", V),
        ("sep=;\n8,86E-01\n4,43E-01\n3,32E-01", V),
        ("0,886\n0,443\n0,332", V),
        ("0,886;0,443;0,332", V),
        ("1;0,443\n3;0,277", [0, 0.443, 0, 0.277]),
        ("V,0.886,0.443,0.332", V),
        ("Coulomb\nV\n0.886\n0.443\n0.332", V),
        (pd.DataFrame({"m": [1], "V": [0.443], "error": [0.01]}).to_csv(), [0, 0.443]),
        ("# m,V,remark\n1,0.443,largest", [0, 0.443]),
        ("V,m\n1,1", [0, 1]),
        ("m;V;level\n1;1;1", [0, 1]),
        ('m,V\n1,"0,443"', [0, 0.443]),
        ("m  V (e²/εℓ)\n1  0.443", [0, 0.443]),
        ("| m | V |\n|---|---|\n| 1 | 0.443 |", [0, 0.443]),
        ("At 4 K\nm V remark\n1 0.443 the largest\nSource: table 2", [0, 0.443]),
        ("Coulomb;;\nm;1;3\nV;0,443;0,277", [0, 0.443, 0, 0.277]),
        ('"m";"V";\n1;0.443;\n;;\n', [0, 0.443]),
        ("   m     V\n0  1  0.41\n1  3  0.19\n", [0, 0.41, 0, 0.19]),
        ("m V remark\n1 0.41 from run 12\n3 0.19\n", [0, 0.41, 0, 0.19]),
    ],
)
def test_a_layout_is_read(text, values, tmp_path):
    assert read(text, tmp_path) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pd.Series(V).to_csv(index=False), "header of pandas"),
        (pd.DataFrame([[1, 1.0], [3, 0.1]]).to_csv(index=False), "header of pandas"),
        ("V,error\n0.886,0.01\n0.443,0.01", "not m and V"),
        ("0.886 0.01\n0.443 0.01\n0.332 0.01", "V and its error"),
        ("1 3\n2 0.1", "first column .* or with m in the first row"),
        (
            "Pseudopotentials = 0 1\nThreebodyPseudopotentials = 0 0 0 1",
            "ThreebodyPseudopotentials",
        ),
        ("Onebodypotentials = 0.1 0\nPseudopotentials = 0 1", "Onebodypotentials"),
        ("Pseudopotentials = 0 1\n0 0.3", "has no name"),
        ("Pseudopotentials = 0 1\nPseudopotentials = 0 0 0 1", "cannot be used"),
        ("V0,V1,V2,V3\n,1.0,,0.3", "empty"),
        (",1.0,,0.3", "empty"),
        ("0.0\t1.0\t\t0.3", "empty"),
        ("0.886\n\n0.332", "empty"),
        (pd.Series([0.5, None, 0.25], name="V").to_csv(index=False), "empty"),
        ("m,V (meV)\n1,5.2\n3,3.1", "no units"),
        ("r V\n1 1.0\n2 0.5", "not m and V"),
        ("q,V\n1,1.0\n2,0.5", "not m and V"),
        ("energy\n1.0\n0.5", "not m and V"),
        ("# r V\n1 1.0\n2 0.5", "comment"),
        ("# m V (meV)\n1 5.2\n3 3.1", "no units"),
        ("# odd m only\n1.0\n0.3", "comment"),
        ("1.0  # V1\n0.3  # V3", "comment"),
        ("# V1, V3\n1.0\n0.3\n0.1", "differ in length"),
        ("m,V_m\n1,\n3,\n5,", "Fill in"),
        ("# M  V(m)\n1\n3", "Fill in"),
        ("m\n1\n3", "not m and V"),
        ("0,0.5\n1,\n2,0.25", "Fill in"),
        ("0,5\n0,25", "decimal"),
        ("m,V\n", "holds no pseudo"),
        ("[(1, 1.0), 0.3]", "not m and V"),
        ("8,86E-01\n4,43E-01\n3,32E-01", "V0 = 0.886.* or .*V3 = 3.2"),
        ("8,86E-01", "V0 = 0.886.* or .*V0 = 8"),
        ("Pseudopotentials = 0,5", "decimal"),
        ("1, 0.443,\n3, 0.277", "V0 = 1.* or .*V1 = 0.443"),
        ("3 0.5", "V0 = 3.* or .*V3 = 0.5"),
        ("1, 0.443, 3, 0.277", "one list .* or as pairs"),
        ("[[3.  0.5]]", "one pair .* or as one list"),
        ("[[0, 1]]", "one pair .* or as one list"),
        ("# V₁, V₃, …\n1\n0.3", "comment"),
        ("# m = 1, 3\n[1.0, 0.3]", "comment"),
        ("# 1 3 5\n1.0 0.3 0.1", "comment"),
        ("Odd m only\nV\n1.0\n0.3", "title"),
        ("0.886\n#N/A\n0.332", "where a number belongs"),
        ("V,m\n#DIV/0!,1\n0.277,3", "where a number belongs"),
        ('""\n0.443\n0.332', "empty"),
        ("V\n\n0.443", "empty"),
        ("1,\n3,\n5,", "holds no pseudo"),
        ("0,886, 0,443", "decimal"),
        ("0.886\n# 0.443\n0.332", "comment"),
        ("\t1.0", "empty"),
        ("In kelvin\nm,V\n1,5.2", "no units"),
        ("m,V,unit\n1,5.2,meV", "no units"),
        ("m V\n1 5.2 meV", "no units"),
        ("V1 = 5.2 meV\nV3 = 3.1 meV", "no units"),
        ("m V (a.u.)\n1 5.2", "not m and V"),
        ("m V in percent\n1 5.2", "not m and V"),
        ("m,V,V\n1,0.443,0.415", "under 'V', or those under 'V'"),
        ("m,V,screened\n1,0.443,0.3", "under 'V', or those under 'screened'"),
        ("m,V\n1,0.443,0.3", "no name"),
        ("m,V,remark\n1,0,443", "two cells, or one number"),
        ("m,V\n1,0.443\n3 0.277", "each m once"),
        ("m,V\n1,0.443\n\nr,U\n2,0.5", "each m once"),
        ("1,0.443\nm,V\n3,0.277", "above its header"),
        ("m  V     error\n1  0.41  0.01\n3        0.02\n", "lacks a cell"),
    ],
)
def test_a_doubtful_layout_is_refused(text, message, tmp_path):
    with pytest.raises(qh.InputError, match=f"{message}.* A good file has"):
        read(text, tmp_path)


def test_a_header_decides_whatever_surrounds_it(tmp_path):
    random = Random(1)
    for _ in range(300):
        momenta = random.sample(range(8), random.randint(1, 4))
        values = [round(random.uniform(-1, 9), 3) * (m in momenta) for m in range(max(momenta) + 1)]
        separator, mark = random.choice([",.", ";.", ";,", "\t.", "\t,"])
        form = random.choice([".3f", ".3E"])
        columns = [
            ["m", *momenta],
            [random.choice(["V", "V_m", "Vₘ"])]
            + [format(values[m], form).replace(".", mark) for m in momenta],
            [""] * (len(momenta) + 1),
            ["remark", *random.choices(["", "see page 12", "a, b; c", "odd"], k=len(momenta))],
        ]
        columns = columns[:2] + random.sample(columns[2:], random.randint(0, 2))
        random.shuffle(columns)
        titles = random.choice([[], [["Pseudopotentials"]], [["Sample 7, at 10 T"], []]])
        stream = io.StringIO(random.choice(["", f"sep={separator}\n"]))
        stream.seek(0, io.SEEK_END)
        rows = [*titles, *zip(*columns, strict=True)]
        csv.writer(stream, delimiter=separator).writerows(rows)
        assert read(stream.getvalue(), tmp_path) == values, stream.getvalue()


def test_no_number_that_slips_into_a_file_is_ever_dropped(tmp_path):
    random = Random(0)
    for text in ["m,V\n1,0.5\n3,0.25", "V1 = 0.5\nV3 = 0.25", "Pseudopotentials = 0.5 0.25"]:
        for _ in range(60):
            place = random.choice([len(text), *(n for n, x in enumerate(text) if x in " ,\n")])
            spoiled = text[:place] + random.choice(" ,;\t\n") + "0.125" + text[place:]
            with contextlib.suppress(qh.InputError):
                assert {0.5, 0.25, 0.125} <= set(read(spoiled, tmp_path)), spoiled


def test_keys_are_angular_momenta():
    given = {1: 1.0, 3: 0.1}
    assert spelled_out(pd.Series(given)) == spelled_out(given) == "pseudo:0.0,1.0,0.0,0.1"
    minimum = qh.neutral(qh.Plane(qh.state("laughlin"), 0.1), given).minimum
    assert abs(minimum.value - 0.488) < minimum.error < 0.1
    for unordered in ({1.0, 0.1}, {"a": 1}, {0.5: 1}, pd.DataFrame({"V": V})):
        with pytest.raises(qh.InputError):
            spelled_out(unordered)


def test_the_first_that_were_read_are_printed(command, tmp_path):
    (tmp_path / "v.csv").write_text("V1,V3\n1,0.25")
    words = "energy", "laughlin", "--perimeter", 7, "--level", 4
    printed = command(*words, "--interaction", f"pseudo:{tmp_path}/v.csv").out
    assert "V1 = 1, V3 = 0.25" in " ".join(printed.split())
