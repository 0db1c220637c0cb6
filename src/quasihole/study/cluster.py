"""A study's points on a Dask cluster. Jobs and records travel over its network alone."""

import contextlib
import json
import math
import os
import pickle
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from quasihole.errors import InputError, QuasiholeError, missing_extra
from quasihole.jobs.execute import Job
from quasihole.runtime.files import as_path, read_bytes
from quasihole.runtime.text import decode
from quasihole.study.workers import Outcome, Workers, run_point
from quasihole.version import __version__

_CONNECT_SECONDS = 5
_QUIET_SECONDS = 2
"""How long a study waits for workers before it says so."""


@dataclass(frozen=True)
class _Sealed:
    """A job that runs when it is unpickled, so that Dask itself carries only bytes.

    Then the scheduler needs no quasihole, and a worker without it reports that instead of dying.
    """

    job: Job

    def __reduce__(self) -> tuple[Any, ...]:
        return run_point, (self.job, __version__, True)


@dataclass
class _Submission:
    job: Job
    near: str | None
    task: Any
    """Dask's own future."""


class _Cluster:
    """Keeps jobs going while workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._pending: dict[Future[Outcome], _Submission] = {}
        self._idle_since: float | None = None

    def submit(self, job: Job, near: str | None) -> "Future[Outcome]":
        future: Future[Outcome] = Future()
        self._start(future, job, near)
        return future

    def _start(self, future: "Future[Outcome]", job: Job, near: str | None) -> None:
        place = {"workers": [near], "allow_other_workers": True} if near else {}
        sealed = pickle.dumps(_Sealed(job))
        with self._connected():
            task = self._client.submit(
                pickle.loads, sealed, key=f"quasihole-{uuid.uuid4()}", **place
            )
        self._pending[future] = _Submission(job, near, task)

    def watch(self) -> None:
        """Collect what has ended, and free what waits for a worker that is gone."""
        with self._connected():
            workers = set(self._client.nthreads())
            for future, submission in list(self._pending.items()):
                task = submission.task
                if task.status in ("finished", "error") and (outcome := _outcome(task)):
                    del self._pending[future]
                    future.set_result(outcome)
                elif task.status == "cancelled":
                    raise OSError
                # Once no worker is left, Dask never releases a task that prefers a dead one.
                elif submission.near not in {None, *workers} and task.status != "finished":
                    task.cancel()
                    self._start(future, submission.job, None)
        self._idle_since = None if workers else self._idle_since or time.monotonic()
        if self._idle_since and time.monotonic() - self._idle_since > _QUIET_SECONDS:
            self._idle_since = math.inf
            message = f"The study is waiting for workers to join the scheduler at {self._address}."
            warnings.warn(message, stacklevel=4)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except QuasiholeError:
            raise
        except Exception as error:  # Dask reports a lost connection in many ways.
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise QuasiholeError(
                f"The scheduler at {self._address} has stopped, or has dropped the study. Finished "
                "points are kept: start it again, and run the same study to resume."
            ) from error

    def cancel(self) -> None:
        """Leave nothing behind on a client that lives on."""
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.cancel([submission.task for submission in self._pending.values()])


def _outcome(task: Any) -> Outcome | None:
    """A task's outcome, or None if its worker has just gone and it will be computed again."""
    from distributed import KilledWorker

    try:
        outcome: Outcome = task.result(timeout=_CONNECT_SECONDS)
    except TimeoutError:
        return None
    except ImportError as error:
        raise InputError(
            f"A worker lacks the package quasihole, or has another version ({error}). "
            f"Install version {__version__} on every worker."
        ) from error
    except KilledWorker:
        return Outcome(failure="Several workers died while they ran it, out of memory or of time.")
    except Exception as error:
        if task.status != "error":
            raise
        return Outcome(failure=f"{type(error).__name__}: {error}")
    return outcome


@contextlib.contextmanager
def cluster_workers(scheduler: Any) -> Iterator[Workers]:
    """The workers of a scheduler, given by its address, its file, a cluster or a client."""
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("distributed", "cluster") from error
    with contextlib.ExitStack() as stack:
        if not isinstance(scheduler, Client):
            address = _address_of(scheduler)
            try:
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"Cannot reach the scheduler at {address}. Check that it runs, and give its "
                    "address as tcp://HOST:PORT, or its scheduler file."
                ) from error
            scheduler = stack.enter_context(client)
        elif scheduler.status != "running":
            raise InputError("The Dask client is closed. Open a new one.")
        cluster = _Cluster(scheduler)
        stack.callback(cluster.cancel)
        yield Workers(cluster.submit, math.inf, math.inf, cluster.watch)


def _address_of(scheduler: Any) -> str:
    if not isinstance(scheduler, str | os.PathLike):
        return str(getattr(scheduler, "scheduler_address", scheduler))
    if ":" in str(scheduler) and not os.path.isfile(as_path(scheduler)):  # noqa: PTH113
        return str(scheduler)
    try:  # Dask itself would wait for ever for a file that is missing.
        return str(json.loads(decode(read_bytes(scheduler, 1e7)))["address"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"Cannot reach the scheduler: {scheduler} is neither an address such as "
            "tcp://HOST:PORT nor a scheduler file. Check that the scheduler has written it."
        ) from error
