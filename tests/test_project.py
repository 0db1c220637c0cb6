"""The manual's code runs, the reference is complete, and imports go one way."""

import ast
import re
from pathlib import Path

import pytest

import quasihole as qh
from quasihole.jobs.options import COMMANDS, OPTIONS

ROOT = Path(__file__).parents[1]
LAYERS = [
    "runtime",
    "cft",
    "states",
    "tensors",
    "exact",
    "compress",
    "contract",
    "interactions",
    "accuracy",
    "measure",
    "io",
    "figures",
    "jobs",
    "study",
    "cli",
]


@pytest.mark.parametrize(
    ("page", "made"), [("tutorial", "braid.nc"), ("files", None), ("energies", None)]
)
def test_the_manual_s_code_runs(page, made, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert capsys.readouterr().out
    assert made is None or (tmp_path / made).exists()


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    flags = ["--" + name.replace("_", "-") for name in OPTIONS if name not in ("state", "vector")]
    assert [name for name in (*qh.__all__, *COMMANDS, *flags) if f"`{name}" not in text] == []
    assert all(getattr(qh, name) for name in qh.__all__)


def test_imports_go_one_way():
    upward = []
    for rank, layer in enumerate(LAYERS):
        for source in (ROOT / "src" / "quasihole" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
                parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
                if parts[:1] == ["quasihole"] and set(parts[1:2]) & set(LAYERS[rank + 1 :]):
                    upward.append((source.name, node.module))
    assert upward == []
