"""Speed beside release 0.3.0, on one core and on two, and how well a dry run foresees a job."""

import math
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
    "density read-rezayi --plane",
    "braid read-rezayi --plane --separations 2:40:0.5",
    "entanglement moore-read --plane",
    "energy moore-read --perimeter 17 --level 10 --landau-level 1 --separations 2:10:1",
]
HEAVY = "density read-rezayi --plane --type psi2"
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
            change = np.abs(np.subtract(old["value"], new["value"])).max(initial=0)
            differences.append(change / (old["error"] + new["error"]))
            ratios.append(new["error"] / old["error"])
    return max(differences), max(ratios)


def speed_rows():
    """Amdahl's law gives the serial share from the two times, and from that the gain of 16."""
    speedups = []
    with source_of(LAST_RELEASE) as source:
        for line in JOBS:
            old = quasihole(f"{line} --json", PYTHONPATH=source, **TWO)
            two, one = (quasihole(f"{line} --json", **cores) for cores in (TWO, ONE))
            speedups.append(old.seconds / two.seconds)
            gain, growth = one.seconds / two.seconds, two.gigabytes / old.gigabytes
            serial, (difference, errors) = 2 / gain - 1, disagreement(old, two)
            yield [
                f"`{line}`",
                cost(old),
                cost(two),
                f"{speedups[-1]:.2f}: {verdict(speedups[-1] >= 1.7)}",
                f"{growth:.2f}: {verdict(growth <= 1.25)}",
                f"{difference:.2f}, {errors:.2f}: {verdict(difference <= 1)}",
                f"{one.seconds:.3g} s",
                f"{gain:.2f}: {verdict(gain >= 1.6)}",
                f"{serial:.0%}, {1 / (serial + (1 - serial) / 16):.1f}",
            ]
    mean = math.prod(speedups) ** (1 / len(speedups))
    yield ["Geometric mean", "", "", f"{mean:.2f}: {verdict(mean >= 2.5)}", *[""] * 5]


SPEED_HEADERS = [
    *("Job", "0.3.0", "Now", "Faster by", "Memory by", "Change over errors, errors by"),
    *("One core", "Two against one", "Serial share, gain of 16 cores"),
]


def heavy_rows():
    """The old release is stopped once it has taken three times as long."""
    new = quasihole(f"{HEAVY} --json", **TWO)
    with source_of(LAST_RELEASE) as source:
        words = [sys.executable, "-m", "quasihole", *shlex.split(HEAVY)]
        old = timed(words, timeout=3 * new.seconds, PYTHONPATH=source, **TWO)
    spin, met = new.json["spin"], not old.finished and new.gigabytes <= 8
    found = f"{spin['value']:.5f} ± {spin['error']:.1g}"
    yield [f"`{HEAVY}`", cost(old), cost(new), found, verdict(met)]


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
    slowest = max(seconds_to_stop(line, after) for line in JOBS[1:4] for after in (3, 8))
    yield ["Ctrl-C, the slowest of six", f"{slowest:.2f} s", "1 s", verdict(slowest <= 1)]


def dry_run_rows(rate: float):
    """No coefficient of the cost model was fitted to these jobs."""
    for line in FORESEEN:
        plan, run = quasihole(f"{line} --json --dry-run").json, quasihole(line, **TWO)
        memory, seconds = plan["memory"] / run.gigabytes, plan["seconds"] * 100 / rate / run.seconds
        met = 1 / 2 <= memory <= 2 and 1 / 3 <= seconds <= 3
        yield [f"`{line}`", cost(run), f"{seconds:.2f}", f"{memory:.2f}", verdict(met)]
