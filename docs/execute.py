"""Run the Python of a page. As a script, renew what the pages show of its output.

python docs/execute.py docs/tutorials/*.md
"""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib

import quasihole as qh

CELL = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:```text\n(?P<text>.*?)```\n|!\[[^\]]*\]\((?P<figure>[^)]*)\)\n)?",
    re.DOTALL,
)
"""Some code, and what stands right below it: what it prints, or what it draws."""


def executed(page: Path, draw: bool = False) -> str:
    """The page, with what its code prints today. Any of the package's warnings is an error."""
    matplotlib.use("agg")
    page, names = page.resolve(), {}

    def run(cell: re.Match) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(cell["code"], names)
        if cell["figure"] and draw:
            names["figure"].savefig(page.parent / cell["figure"], dpi=110)
        if cell["text"] is None:
            return cell[0]
        return f"```python\n{cell['code']}```\n```text\n{printed.getvalue()}```\n"

    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error", qh.AccuracyWarning)
        return CELL.sub(run, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(executed(path, draw=True), encoding="utf-8")
