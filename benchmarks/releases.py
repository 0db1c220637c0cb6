"""Today's source beside earlier releases, which are taken from the git history."""

import compileall
import contextlib
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import quasihole, verdict

ROOT, FIRST_RELEASE, LAST_RELEASE = Path(__file__).parents[1], "72c0857", "ec78145"


class Race(NamedTuple):
    line: str
    speedup: float = 1
    field: str = "spin"
    within: float = np.inf
    memory_share: float = np.inf


PAPER = "density moore-read --perimeter 25 --level 13"
RACES = [
    Race(PAPER, 3, "map", 5e-4),
    Race("density read-rezayi --perimeter 25 --level 12", 3, "map", 5e-4),
    Race("braid read-rezayi --perimeter 20 --level 11", 3, "phases", 2e-3),
    Race("density moore-read --perimeter 20 --level 12"),
    Race("ground gaffnian --perimeter 15 --level 10", field="correlation_length"),
    Race("ground read-rezayi --perimeter 15 --level 10", field="correlation_length"),
    Race("braid moore-read --perimeter 20 --level 12 --separation 10", field="phases"),
    Race("energy laughlin --perimeter 20 --level 13", field="energy"),
]
LONG_RACES = [
    Race("braid read-rezayi --perimeter 25 --level 12", 3, "phases", 2e-3),
    Race(
        "energy moore-read --perimeter 18 --level 11 --outer sigma,sigma --landau-level 1",
        3,
        "splitting",
        3e-5,
    ),
    Race("density moore-read --perimeter 25 --level 18", 4, memory_share=1 / 3),
    Race("density read-rezayi --perimeter 24 --level 16", 4, memory_share=1 / 3),
]
HEADERS = ["Job", "0.1.0", "Now", "`--dry-run`", "Faster by", "Target", "Change", ""]


@contextlib.contextmanager
def source_of(commit: str):
    """A folder with that commit's package."""
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for source in (Path(folder), ROOT):  # As an installation does.
            compileall.compile_dir(source / "src", quiet=1)
        yield str(Path(folder, "src"))


def race_rows(races: list[Race]):
    with source_of(FIRST_RELEASE) as source:
        for race in races:
            old = quasihole(f"{race.line} --json", PYTHONPATH=source)
            new, plan = (quasihole(f"{race.line} --json {extra}") for extra in ("", "--dry-run"))
            values = (run.json[race.field]["value"] for run in (old, new))
            change, speedup = np.abs(np.subtract(*values)).max(), old.seconds / new.seconds
            met = speedup >= race.speedup and change <= race.within
            yield [
                f"`{race.line}`",
                *(f"{run.seconds:.3g} s, {run.gigabytes:.2f} GB" for run in (old, new)),
                f"{plan.json['seconds']:g} s, {plan.json['memory']:.2f} GB",
                f"{speedup:.2f}",
                f"{race.speedup:g}",
                f"{race.field} {change:.1e}",
                verdict(met and new.gigabytes <= race.memory_share * old.gigabytes),
            ]
