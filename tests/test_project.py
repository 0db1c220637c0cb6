"""Imports go one way, and the pages on the code point at what exists."""

import ast
import graphlib
import re
from pathlib import Path

import quasihole as qh
from quasihole.driver.prepared import Prepared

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
    "dmrg",
    "results",
    "accuracy",
    "energies",
    "sources",
    "driver",
    "observables",
    "io",
    "figures",
    "jobs",
    "study",
    "cli",
]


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


def test_no_observable_knows_how_a_state_is_relaxed():
    names = (x for source in (PACKAGE / "observables").rglob("*.py") for x in imported_by(source))
    assert not [name for name in names if name.startswith("quasihole.dmrg")]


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
    text = (ROOT / "docs" / "explanations" / "method.md").read_text(encoding="utf-8")
    places = re.findall(r"`(\w+/[\w/]+\.py)`(?:: `(?:\w+\.)?(\w+)`)?", text)
    assert len(places) > 10
    for path, name in places:
        assert name in (PACKAGE / path).read_text(encoding="utf-8")


def test_our_observables_ask_their_system_only_what_the_manual_lists():
    text = "".join(x.read_text("utf-8") for x in (PACKAGE / "observables").rglob("*.py"))
    asked = set(re.findall(r"(?:system|sector)\.(\w+)", text)) & {
        *dir(Prepared),
        "mixture",
        "chains",
    }
    listed = re.findall(r"`(\w+)[`(]", (ROOT / "docs/recipes/operators.md").read_text("utf-8"))
    assert len(asked) > 10
    assert asked <= set(listed)
