"""In a user's process a job races with nothing, forks nothing, and leaves nothing changed."""

import io
import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import quasihole as qh
from quasihole.accuracy.cost import Cost
from quasihole.runtime import progress_bars, threads
from quasihole.runtime.compiled import compiled
from quasihole.runtime.progress import reporting_to

CYLINDER = qh.Cylinder(qh.state("laughlin"), 8, 4)
COLD_START = """
import sys, threading
import numpy as np
import quasihole as qh

sys.setswitchinterval(1e-5)
barrier, found = threading.Barrier(4), []

def job(number):
    barrier.wait()
    cylinder = qh.Cylinder(qh.state("laughlin"), 7, 4, cache=False)
    if number % 2:
        qh.energy(cylinder.with_quasiholes([0]), None, potential=lambda x, y: np.exp(-x * x))
    found.append(qh.ground(cylinder).entropy.value)

jobs = [threading.Thread(target=job, args=(n,)) for n in range(4)]
[each.start() for each in jobs], [each.join() for each in jobs]
assert len(found) == 4 and np.ptp(found) < 1e-9, found
"""


def test_four_threads_may_all_be_the_first_to_measure():
    run = subprocess.run([sys.executable, "-c", COLD_START], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_a_potential_may_read_from_an_open_file_and_nothing_forks(tmp_path, monkeypatch):
    monkeypatch.setattr(Cost, "threads_within", lambda *_: 2)
    monkeypatch.delattr(os, "fork", raising=False)
    np.savez(tmp_path / "depth.npz", depth=0.5)
    block = CYLINDER.with_quasiholes([0])
    with np.load(tmp_path / "depth.npz") as stored:
        read = qh.energy(block, None, potential=lambda x, y: stored["depth"] * np.exp(-x * x))
    plain = qh.energy(block, None, potential=lambda x, y: np.exp(-x * x))
    assert read.energy.value == pytest.approx(plain.energy.value / 2)


def test_a_loop_is_compiled_with_a_notice_even_where_nothing_can_be_written(monkeypatch):
    import numba

    def njit(function, cache=False, **options):
        if cache:
            raise RuntimeError("no locator available")
        return plain(function, **options)

    plain, titles = numba.njit, []
    monkeypatch.setattr(numba, "njit", njit)
    with reporting_to(lambda title, *_: titles.append(title)):
        assert compiled(lambda x: x[0] + x[1])(np.array([2, 3])) == 5
    assert "Compiling" in titles[0]


def test_one_blas_is_limited_though_the_other_has_one_thread(monkeypatch):
    libraries = [{"num_threads": 4}, {"num_threads": 1}]

    def limit(limits):
        libraries[0]["num_threads"] = limits
        return SimpleNamespace(restore_original_limits=lambda: libraries[0].update(num_threads=4))

    blas = SimpleNamespace(info=lambda: libraries, limit=limit)
    monkeypatch.setattr(threads, "_blas", lambda: blas)
    monkeypatch.setattr(threads, "_from_any_thread", lambda change: change())
    with threads.shared_cores():
        assert libraries[0]["num_threads"] == 1
    assert libraries[0]["num_threads"] == 4


class Slow(qh.Measurement):
    def evaluate(self, system):
        time.sleep(0.05)
        return {"one": 1.0}


class Stream(io.StringIO):
    is_terminal = False

    def isatty(self):
        return self.is_terminal


@pytest.mark.parametrize(
    ("is_terminal", "wanted", "shown"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_progress_shows_in_a_terminal_unless_told_not_to(is_terminal, wanted, shown, monkeypatch):
    stream, before = Stream(), threading.active_count()
    stream.is_terminal = is_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress_bars, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress_bars, "_REFRESH_SECONDS", 0.01)
    monkeypatch.setattr(progress_bars, "_is_wanted", True)
    qh.show_progress(wanted)
    qh.measure(Slow(), CYLINDER)
    assert ("Runs" in stream.getvalue()) == bool(stream.getvalue()) == shown
    assert threading.active_count() <= before + 1
    assert "write" not in vars(stream)
