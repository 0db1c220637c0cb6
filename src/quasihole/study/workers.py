"""Where a study's points run: in processes on this machine, or on a Dask cluster."""

import contextlib
import math
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from quasihole.errors import AccuracyWarning, InputError, QuasiholeError, missing_extra
from quasihole.io.record import to_record
from quasihole.jobs.execute import Job
from quasihole.runtime.memory import available_memory
from quasihole.runtime.threads import allowed_threads, usable_cores
from quasihole.version import __version__

_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS")
_CONNECT_SECONDS = 5
_one_point = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """A point's record, or why there is none, and the Dask worker that it ran on."""

    record: bytes = b""
    failure: str = ""
    worker: str | None = None


@dataclass(frozen=True)
class Workers:
    """`submit` starts a job, near a worker if it can. The other two bound what runs at once."""

    submit: Callable[[Job, str | None], "Future[Outcome]"]
    slots: float
    memory: float


def run_point(job: Job, version: str, on_cluster: bool) -> Outcome:
    """Run one point. Its warnings travel in its record."""
    if version != __version__:
        return Outcome(failure=f"A worker has quasihole {__version__}. Install {version} there.")
    worker = None
    if on_cluster:
        from distributed import get_worker

        worker = get_worker().address
    # A point uses all of a process's threads, and its memory check assumes that it is alone.
    with _one_point, warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        try:
            return Outcome(to_record(job.run()).to_bytes(), worker=worker)
        except QuasiholeError as error:
            return Outcome(failure=str(error))


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local_workers(requested: int | None, points: int) -> Iterator[Workers]:
    """Processes whose number times their BLAS threads stays within the cores."""
    import loky

    count = max(min(requested or usable_cores(), usable_cores(), points), 1)
    threads = min(allowed_threads(), usable_cores() // count)
    settings = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_SETTINGS}
    pools: list[Any] = []

    def submit(job: Job, near: str | None) -> "Future[Outcome]":
        # This is the same pool each time, or a new one if a worker has died.
        pool = loky.get_reusable_executor(
            count, timeout=None, initializer=_start_worker, initargs=(os.getpid(),), env=settings
        )
        pools[:] = [pool]
        future: Future[Outcome] = pool.submit(run_point, job, __version__, False)
        return future

    try:
        yield Workers(submit, count, available_memory())
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """A Dask cluster. Jobs and records travel over its network: no file system is shared."""
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("distributed", "cluster") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach the scheduler at {address}. Check that it runs, and give its address "
            "as tcp://HOST:PORT."
        ) from error

    def submit(job: Job, near: str | None) -> "Future[Outcome]":
        place = {"workers": [near], "allow_other_workers": True} if near else {}
        future: Future[Outcome] = client.get_executor(pure=False, **place).submit(
            run_point, job, __version__, True
        )
        return future

    with client:
        yield Workers(submit, math.inf, math.inf)
