"""Speed beside release 0.8.0, on one core and on two, and how well a dry run foresees a job."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import Run, quasihole, timed, verdict
from releases import LAST_RELEASE, source_of

JOBS = [
    "density moore-read --perimeter 25 --level 13",
    "density read-rezayi --perimeter 25 --level 12",
    "braid read-rezayi --plane --separations 2:40:0.5",
    "entanglement moore-read --plane",
    "energy moore-read --perimeter 17 --level 10 --landau-level 1 --separations 2:10:1",
]
SEVEN_THIRDS = (
    "energy laughlin --relax --landau-level 1 --perimeter 17 --interaction screened:4 "
    "--tolerance 2e-5"
)
TARGETS = {
    "gap laughlin --relax --tolerance 5e-4": (3, np.inf),
    "gap jain --tolerance 2e-3": (4, 0.5),
    "energy jain --plane --tolerance 1e-4": (4, 0.5),
    "gap moore-read --relax --landau-level 1 --tolerance 5e-3": (5, 0.5),
    SEVEN_THIRDS: (4, 0.5),
}
"""Each job, how many times faster it should be, and the share of the memory that it may take."""
OTHERS = [
    *JOBS,
    "gap laughlin --tolerance 5e-4",
    "gap moore-read --landau-level 1 --interaction screened:4 --tolerance 3e-3",
    "pair moore-read --interaction screened:2",
    "molecule moore-read --anyons 3 --max-momentum 3 --interaction screened:2 --tolerance 1e-3",
    "braid moore-read --plane --separations 3:30:1",
    "ground laughlin",
    "density laughlin --plane",
    "density moore-read --plane",
    "density read-rezayi --plane",
    "energy moore-read --plane",
    "energy laughlin --plane --separations 2:12:0.5",
    "braid moore-read --perimeter 20 --level 12 --separation 10",
]
"""Jobs that should be no slower."""
FORESEEN = [
    "density moore-read --plane",
    "density read-rezayi --plane --type epsilon --tolerance 3e-3",
    "braid moore-read --plane --separation 12",
    "energy laughlin --plane --filling 1/2 --at 0,0",
    "entanglement laughlin --plane --filling 1/2",
    "energy moore-read --at 0,0 --impurity 0,0,1,-1 --interaction none --perimeter 18",
    "energy read-rezayi --at 0,0 --impurity 1,2,2 --interaction none --perimeter 20",
]
TWO, ONE = {"OMP_NUM_THREADS": "2"}, {"OMP_NUM_THREADS": "1"}


def cost(run: Run) -> str:
    return f"{'' if run.finished else 'over '}{run.seconds:.3g} s, {run.gigabytes:.2f} GB"


def disagreement(first: Run, second: Run) -> tuple[float, float]:
    """The largest difference over the two errors, and the largest ratio of the errors."""
    differences, ratios = [], []
    for name, old in first.json.items():
        if isinstance(old, dict) and old.get("error"):
            new = second.json[name]
            if np.shape(old["value"]) != np.shape(new["value"]):  # A spectrum may be shorter.
                continue
            change = np.abs(np.subtract(old["value"], new["value"])).max(initial=0)
            differences.append(change / (old["error"] + new["error"]))
            ratios.append(new["error"] / old["error"])
    return max(differences), max(ratios)


def foresight(line: str, run: Run, rate: float) -> str:
    """The dry run's time and memory over the real ones."""
    plan = quasihole(f"{line} --json --dry-run", repeats=1).json
    memory, seconds = plan["memory"] / run.gigabytes, plan["seconds"] * 100 / rate / run.seconds
    return f"{seconds:.2f}, {memory:.2f}: {verdict(memory >= 1 and 1 / 2 <= seconds <= 2)}"


FORESIGHT = "Dry run's time and memory over those"
BESIDE_HEADERS = [
    "Job",
    "0.8.0",
    "Now",
    "Faster by",
    "Memory",
    "Change over errors, errors by",
    FORESIGHT,
]


def beside_rows(targets: dict[str, tuple[float, float]], rate: float):
    with source_of(LAST_RELEASE) as source:
        for line, (target, memory_share) in targets.items():
            old, new = (
                quasihole(f"{line} --json", **TWO, **x) for x in ({"PYTHONPATH": source}, {})
            )
            speedup, (difference, errors) = old.seconds / new.seconds, disagreement(old, new)
            share = new.gigabytes / old.gigabytes
            yield [
                f"`{line}`",
                cost(old),
                cost(new),
                f"{speedup:.2f} of {target}: {verdict(speedup >= target)}",
                f"{share:.2f} of {memory_share}: {verdict(share <= memory_share)}",
                f"{difference:.2f}, {errors:.2f}: {verdict(difference <= 1)}",
                foresight(line, new, rate),
            ]


def core_rows():
    for line in [*JOBS, SEVEN_THIRDS]:
        two, one = (quasihole(line, **cores) for cores in (TWO, ONE))
        yield [f"`{line}`", cost(two), cost(one), f"{one.seconds / two.seconds:.2f}"]


def product_share(line: str) -> float:
    """The share of Linux perf's samples that are in BLAS and LAPACK, on one core."""
    with tempfile.TemporaryDirectory() as folder:
        samples = str(Path(folder, "samples"))
        record = ["perf", "record", "-q", "-F", "300", "-e", "cpu-clock", "-o", samples]
        timed([*record, sys.executable, "-m", "quasihole", *shlex.split(line)], **ONE)
        report = ["perf", "report", "-i", samples, "--stdio", "--sort", "dso"]
        table = subprocess.check_output(report, text=True, stderr=subprocess.DEVNULL)
    return sum(map(float, re.findall(r"([\d.]+)%\s+\S*(?:blas|mkl|lapack)", table))) / 100


def seconds_to_stop(line: str, after: float) -> float:
    words = [sys.executable, "-m", "quasihole", *shlex.split(line), "--no-cache"]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as job:
        time.sleep(after)
        job.send_signal(signal.SIGINT)
        began = time.perf_counter()
        if job.wait() != 130:
            raise SystemExit(f"This was not interrupted: {line}")
        return time.perf_counter() - began


def overhead_rows():
    for line in JOBS[:2] if shutil.which("perf") else ():
        share = product_share(line)
        yield [f"In BLAS and LAPACK, `{line}`", f"{share:.0%}", "60%", verdict(share >= 0.6)]
    for state, perimeter in [("moore-read", 18), ("read-rezayi", 20)]:
        system = f"{state} --at 0,0 --perimeter {perimeter}"
        energy = quasihole(f"energy {system} --impurity 0,0,1,-1 --interaction none")
        ratio = energy.seconds / quasihole(f"density {system}").seconds
        yield [
            f"An impurity over the density, `{system}`",
            f"{ratio:.2f}",
            "2",
            verdict(ratio <= 2),
        ]
    with tempfile.TemporaryDirectory() as folder:
        line = "energy laughlin --relax --perimeter 8"
        first, second = (quasihole(line, 1, NUMBA_CACHE_DIR=folder) for _ in range(2))
    yield [f"Compiling, `{line}`", f"{cost(first)}, then {cost(second)}", "", ""]
    slowest = max(seconds_to_stop(line, after) for line in JOBS[1:4] for after in (1.5, 3))
    yield ["Ctrl-C, the slowest of six", f"{slowest:.2f} s", "1 s", verdict(slowest <= 1)]


def dry_run_rows(rate: float):
    """No coefficient of the cost model was fitted to these jobs."""
    for line in FORESEEN:
        run = quasihole(line, **TWO)
        yield [f"`{line}`", cost(run), foresight(line, run, rate)]
