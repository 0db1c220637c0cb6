"""The manual's code runs, the reference is complete, and imports go one way."""

import ast
import doctest
import graphlib
import importlib
import re
from pathlib import Path

import pytest

import quasihole as qh
from quasihole.jobs.commands import COMMANDS
from quasihole.jobs.options import OPTIONS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "quasihole"
LAYERS = [
    "runtime",
    "cft",
    "states",
    "tensors",
    "exact",
    "compress",
    "contract",
    "interactions",
    "results",
    "accuracy",
    "driver",
    "observables",
    "io",
    "figures",
    "jobs",
    "study",
    "cli",
]


@pytest.mark.parametrize(
    ("page", "made"),
    [("tutorial", "braid.nc"), ("files", None), ("energies", None), ("observables", None)],
)
def test_the_manual_s_code_runs(page, made, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert capsys.readouterr().out
    assert made is None or (tmp_path / made).exists()


@pytest.mark.long
def test_the_docstrings_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modules = {getattr(getattr(qh, name), "__module__", "quasihole") for name in qh.__all__}
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in sorted(modules)]
    assert sum(each.attempted for each in outcomes) > 50
    assert sum(each.failed for each in outcomes) == 0


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    flags = ["--" + name.replace("_", "-") for name in OPTIONS if name not in ("state", "vector")]
    assert [name for name in (*qh.__all__, *COMMANDS, *flags) if f"`{name}" not in text] == []
    assert all(getattr(qh, name) for name in qh.__all__)


def imported_by(source):
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_go_one_way():
    """No package imports from a later one, nor from the face that imports them all."""
    upward = []
    for rank, layer in enumerate(LAYERS):
        later = {"", *qh.__all__, *LAYERS[rank + 1 :]}
        for source in (PACKAGE / layer).rglob("*.py"):
            for name in imported_by(source):
                package, first, *_ = f"{name}.".split(".")
                if package == "quasihole" and first in later:
                    upward.append((source.name, name))
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    """Not even for annotations alone."""
    sources = {
        ".".join(("quasihole", *path.relative_to(PACKAGE).with_suffix("").parts)): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {x for name in imported_by(path) for x in (name, name.rpartition(".")[0])}
        for module, path in sources.items()
    }
    assert set(sources) <= set(graphlib.TopologicalSorter(graph).static_order())


def test_every_package_is_a_layer_in_the_contributors_table():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    text = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    assert packages == set(LAYERS)
    assert re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE) == LAYERS


def test_the_method_page_points_at_what_exists():
    text = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    places = re.findall(r"`(\w+/[\w/]+\.py)`(?:: `(?:\w+\.)?(\w+)`)?", text)
    assert len(places) > 10
    for path, name in places:
        assert name in (PACKAGE / path).read_text(encoding="utf-8")
