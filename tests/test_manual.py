"""The manual's examples run without a warning, its links hold, and its reference is complete."""

import doctest
import importlib
import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import quasihole as qh
from quasihole.cli.arguments import build_parsers
from quasihole.jobs.commands import COMMANDS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIALS, RECIPES = (sorted(DOCS.glob(f"{part}/*.md")) for part in ("tutorials", "recipes"))
LESSONS = [*TUTORIALS, *RECIPES, *sorted(DOCS.glob("explanations/*.md"))]
PAGES = [ROOT / "README.md", *DOCS.glob("*.md"), *LESSONS, *DOCS.glob("reference/*.md")]
SLOW_PAGES = "README", "graphene"
NUMBER = re.compile(r"-?\d+\.\d*(?:e-\d+)?")
MEASURED = re.compile(rf"({NUMBER.pattern}) ± ({NUMBER.pattern})")
TERMS = {
    "block": r"blocks?",
    "cft": r"CFT",
    "cutoff": r"cutoffs?",
    "droplet": r"droplets?",
    "f-and-r": r"F and R|(?<=column of )F",
    "fusion-channel": r"(?:fusion )?channels?",
    "fusion-tree": r"(?:fusion )?trees?",
    "holonomy-and-monodromy": r"holonomy|monodromy",
    "images": r"images",
    "level": r"(?<![Ee]nergy )(?<!Landau )(?<!-)levels?",
    "outer-labels": r"outer labels",
    "quantum-dimension": r"quantum dimension",
    "root-pattern": r"root patterns?",
    "screening": r"screening",
    "sector": r"sectors?",
    "sigma-and-psi": r"sigmas?|psi",
    "spin": r"spins?",
}
"""A glossary entry's anchor, and the words that must link to it where a page first uses one."""


def text_of(page):
    return page.read_text(encoding="utf-8")


def executed(page):
    return runpy.run_path(str(DOCS / "execute.py"))["executed"](page)


def command_lines(page):
    lines = re.findall(
        r"^ *quasihole (.*)",
        "".join(re.findall(r"```sh(.*?)```", text_of(page), re.DOTALL)),
        re.MULTILINE,
    )
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.long] * (page.stem in SLOW_PAGES))
        for page in (*TUTORIALS, *RECIPES, ROOT / "README.md")
        if "```python" in text_of(page)
    ],
)
def test_a_page_runs_without_a_warning_and_prints_what_it_shows(page):
    assert_prints_the_same(text_of(page), executed(page))


def assert_prints_the_same(*texts):
    """Up to the last digits, which depend on the machine. A measured number keeps to its error."""
    shown, printed = (" ".join(text.split()) for text in texts)
    assert NUMBER.sub("", printed).replace(" ", "") == NUMBER.sub("", shown).replace(" ", "")
    expected, found = ([float(x) for x in NUMBER.findall(text)] for text in (shown, printed))
    assert found == pytest.approx(expected, rel=0.02, abs=5e-4)
    for (value, error), (again, _) in zip(*map(MEASURED.findall, (shown, printed)), strict=True):
        assert float(again) == pytest.approx(float(value), rel=0, abs=float(error))


def test_the_tutorial_of_true_states_would_fail_with_no_relaxation():
    shown = text_of(DOCS / "tutorials/true-state.md")
    unrelaxed = re.sub(r"(?<=gain per particle )\d\S+", "0.0000000", shown)
    with pytest.raises(AssertionError):
        assert_prints_the_same(shown, unrelaxed)


@pytest.mark.parametrize("charge", [1 / 2, 1 / 3, 1 / 4, 1 / 5])
def test_the_recipe_s_bands_are_the_spectra_of_magnetic_translations(charge):
    """On a torus, exp(iG·R) is a clock matrix times a shift, with the phase of its ordering.

    Half of each shortest G does not commute, so the matrices know the sign of their products.
    """
    names = {"np": np}
    exec(re.search(r"def shapes.*?\n\n\n", text_of(DOCS / "recipes/band.md"), re.DOTALL)[0], names)
    size, a, b = 4 * round(1 / charge), 0.7, 1.9
    angle = 2 * np.pi / (4 * charge)  # The commutator of G₁·R/2 and G₂·R/2.
    clock, shift = np.diag(np.exp(1j * angle * np.arange(size))), np.roll(np.eye(size), 1, 0)
    halves = [np.exp(0.5j * a) * clock, np.exp(0.5j * b) * shift]
    halves.append(np.exp(-0.5j * angle) * halves[0] @ halves[1])
    terms = [half @ half + (half @ half).conj().T for half in halves]
    state = np.isclose(np.diag(clock @ clock), 1) * 1.0  # Of the phases a and b.
    found = [state @ sum(terms[:count]) @ state / (state @ state) for count in (2, 3)]
    assert found == pytest.approx(list(names["shapes"](a, b, charge)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_s_commands_are_accepted_and_its_links_hold(page, command):
    for words in command_lines(page):
        if words[0] in COMMANDS.keys() - {"states", "compare"}:
            assert command.json(*words, "--dry-run")["seconds"] > 0
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.mark.long
@pytest.mark.parametrize("words", command_lines(ROOT / "README.md"), ids=lambda words: words[0])
def test_the_readme_s_commands_do_not_warn(words, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command.json(*words)["notes"] == []


def first_use(text, pattern):
    """Where prose first has some words. Code, headings and links to other pages do not count."""
    hidden = r"```.*?```|`[^`]*`|^(?:#|    )[^\n]*|"
    hidden += r"!?\[[^\]]*\]\((?![^)]*glossary)[^)]*\)|(?<=\])\([^)]*\)"
    prose = re.sub(hidden, lambda x: "~" * len(x[0]), text, flags=re.DOTALL | re.MULTILINE)
    return re.search(rf"\b(?:{pattern})\b", prose.replace("\n", " "), re.IGNORECASE)


@pytest.mark.parametrize("page", LESSONS, ids=lambda page: page.stem)
def test_a_word_of_the_glossary_is_linked_at_its_first_use(page):
    text = text_of(page)
    for anchor, pattern in TERMS.items():
        if found := first_use(text, pattern):
            assert text[found.end() :].startswith(f"](../reference/glossary.md#{anchor})"), found[0]


def test_the_reference_and_the_front_page_list_everything():
    names = re.findall(r"`(\w+)`", text_of(DOCS / "reference" / "python.md"))
    assert set(qh.__all__) - set(names) == {"__version__"}
    assert all(
        f"| `{x}` |" in text_of(DOCS / "reference" / "commands.md") for x in build_parsers()[1]
    )
    assert all(f"({x.relative_to(DOCS).as_posix()})" in text_of(DOCS / "index.md") for x in LESSONS)


def public_callables():
    for owner in (getattr(qh, name) for name in qh.__all__ if name != "__version__"):
        yield owner
        members = vars(owner) if inspect.isclass(owner) else ()
        methods = (getattr(owner, name) for name in members if name[0] != "_")
        yield from filter(inspect.isfunction, methods)


@pytest.mark.parametrize("named", list(public_callables()), ids=lambda named: named.__qualname__)
def test_a_public_name_has_its_parameters_its_return_value_and_an_example(named):
    sections = re.split(r"^(\w+)\n-+\n", inspect.getdoc(named), flags=re.MULTILINE)
    sections = dict(zip(sections[1::2], sections[2::2], strict=True))
    is_error = inspect.isclass(named) and issubclass(named, Exception)
    parameters = set() if is_error else inspect.signature(named).parameters.keys() - {"self"}
    entries = re.findall(r"^\S.*(?= :)", sections.get("Parameters", ""), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(entries))) == parameters
    assert inspect.isclass(named) or "Returns" in sections
    assert ">>>" in sections["Examples"]


MODULES = {"quasihole", "quasihole.results.result", *(x.__module__ for x in public_callables())}


@pytest.mark.parametrize("module", sorted(MODULES))
def test_the_docstrings_examples_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted > outcome.failed == 0


EXAMPLES = {
    name: shlex.split(parser.format_help().splitlines()[-1])[1:]
    for name, parser in build_parsers()[1].items()
}


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "run"])
def test_the_example_that_ends_a_command_s_help(name, command, tmp_path, monkeypatch):
    """Two of them read the file that another one writes."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    if earlier := {"compare": "amplitudes", "show": "run"}.get(name):
        command(*EXAMPLES[earlier])
    assert EXAMPLES[name][0] == name
    printed = command(*EXAMPLES[name])
    assert printed.out
    assert "Warning" not in printed.err
