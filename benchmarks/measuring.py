"""Time and peak memory of whole processes, each with an empty cache."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str
    finished: bool

    @property
    def json(self) -> dict:
        return json.loads(self.output)


def timed(words: list[str], timeout: float | None = None) -> Run:
    """Run a program in a scratch folder. It is unfinished if it had to be stopped."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "output").open("w+") as output:
        environment = os.environ | {"XDG_CACHE_HOME": folder}
        began = time.perf_counter()
        process = subprocess.Popen(
            words, stdout=output, stderr=subprocess.DEVNULL, cwd=folder, env=environment
        )
        timer = threading.Timer(timeout or 1e6, process.kill)
        timer.daemon = True
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and seconds < (timeout or 1e6):
            raise SystemExit(f"This failed with status {process.returncode}: {shlex.join(words)}")
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Run(seconds, usage.ru_maxrss * unit / 1e9, output.read(), not process.returncode)


def quasihole(line: str) -> Run:
    """Run the command. A short run is repeated, and the median is kept."""
    words = [sys.executable, "-m", "quasihole", *shlex.split(line)]
    runs = [timed(words)]
    if runs[0].seconds < 3:
        runs += [timed(words) for _ in range(4)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def best_seconds(work, repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def matrix_rate() -> float:
    """GFlop/s of one large product in double precision, on all allowed threads."""
    matrix = np.random.default_rng(0).random((2000, 2000))
    return 2 * 2000**3 / best_seconds(lambda: matrix @ matrix) / 1e9


def print_table(title: str, headers: list[str], rows) -> None:
    """A Markdown table, each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
