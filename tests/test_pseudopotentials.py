"""Pseudopotentials are read as they were meant, or refused."""

import contextlib
from random import Random

import pandas as pd
import pytest

import quasihole as qh
from quasihole.interactions.pseudopotentials import read_pseudopotentials
from quasihole.interactions.two_body import spelled_out

V = [0.886, 0.443, 0.332]


def read(text, tmp_path):
    (tmp_path / "v.txt").write_text(text)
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
        ('"m";"V";\n1;0.443;\n;;\n', [0, 0.443]),
    ],
)
def test_a_layout_is_read(text, values, tmp_path):
    assert read(text, tmp_path) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pd.Series(V).to_csv(index=False), "V0 or the header"),
        (pd.DataFrame([[1, 1.0], [3, 0.1]]).to_csv(index=False), "V0 or the header"),
        ("V,error\n0.886,0.01\n0.443,0.01", "errors"),
        ("0.886 0.01\n0.443 0.01\n0.332 0.01", "V and its error"),
        ("1 3\n2 0.1", "first column or the first row"),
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
        ("# m V (meV)\n1 5.2\n3 3.1", "comment"),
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
    ],
)
def test_a_doubtful_layout_is_refused(text, message, tmp_path):
    with pytest.raises(qh.InputError, match=f"{message}.* A good file has"):
        read(text, tmp_path)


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
