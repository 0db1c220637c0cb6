"""Share the cores between matrix products, not inside them.

Most products are too small for BLAS to thread well. During a measurement each BLAS call therefore
runs on one thread, and as many calls run side by side as the user's BLAS settings allow.
"""

import collections
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from quasihole.runtime import lapack
from quasihole.runtime.blas_flags import without_false_alarms

Item = TypeVar("Item")
Output = TypeVar("Output")

_lock = threading.Lock()
_limits: list[Any] = []
_users = 0
_pool: ThreadPoolExecutor | None = None
_helpers = 0
_inside = ContextVar("inside_parallel_map", default=False)


@functools.cache
def _blas() -> Any:
    lapack.library()  # SciPy's own BLAS must be loaded before it can be limited.
    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """The threads BLAS may use now, as set by OMP_NUM_THREADS, threadpoolctl and the like."""
    if libraries := _blas().info():
        return min(int(library["num_threads"]) for library in libraries)
    # Apple's Accelerate can be neither asked nor limited once it is loaded.
    settings = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    return next((max(int(each), 1) for each in settings if each.isdigit()), 0) or usable_cores()


def _from_any_thread(change: Callable[[], Output]) -> Output:
    """Change BLAS's threads, and leave another thread free to change them back.

    From release 3.8 on, threadpoolctl heeds only the thread that has set a limit, until that
    leaves a context of limits. An empty context does for that.
    """
    with _blas().select(internal_api="none").limit():
        return change()


def _one_blas_thread() -> Any:
    return _from_any_thread(lambda: _blas().limit(limits=1))


@contextmanager
def shared_cores(worthwhile: bool = True) -> Iterator[None]:
    """Let `parallel_map` use the allowed threads, if `worthwhile`.

    It nests, and may overlap between a user's threads. BLAS gets its threads back afterwards.
    """
    global _users, _pool, _helpers
    limit = None
    with _lock:
        if (threads := allowed_threads()) > 1:
            _limits.append(limit := _one_blas_thread())
            if worthwhile and _users == 0:
                _helpers = threads - 1
                # MKL and OpenMP keep a limit for each thread, which ends with the thread.
                _pool = ThreadPoolExecutor(_helpers, initializer=_one_blas_thread)
        _users += 1
    try:
        with without_false_alarms():
            yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0 and _pool is not None:
                pool, _pool = _pool, None
                pool.shutdown(cancel_futures=True)
            # One limit is that of the process, and the last to leave lifts it. There are several
            # only if each thread has its own.
            if limit is not None and len(_limits) > 1:
                _from_any_thread(limit.restore_original_limits)
            elif _users == 0 and len(_limits) == 1:
                _from_any_thread(_limits[0].restore_original_limits)
            if _users == 0:
                _limits.clear()


def has_helpers() -> bool:
    """Whether a `parallel_map` would have other threads here."""
    return _pool is not None and not _inside.get()


def parallel_map(
    function: Callable[[Item], Output], items: Iterable[Item], worthwhile: bool = True
) -> list[Output]:
    """`function` on each item, started in order: put the largest first. Nested calls are serial."""
    if not worthwhile or _pool is None or _inside.get():
        return list(map(function, items))
    pending = collections.deque(enumerate(items))
    if len(pending) < 2:
        return [function(item) for _, item in pending]
    outputs: dict[int, Output] = {}

    def work() -> None:
        _inside.set(True)
        try:
            while (task := _take(pending)) is not None:
                outputs[task[0]] = function(task[1])
        finally:  # After an error or Ctrl-C, start nothing more.
            pending.clear()

    # The caller works too: waking a sleeping thread costs as much as a small product.
    helpers = [
        _pool.submit(copy_context().run, work) for _ in range(min(_helpers, len(pending) - 1))
    ]
    copy_context().run(work)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [outputs[index] for index in range(len(outputs))]


def _take(pending: collections.deque[Item]) -> Item | None:
    try:
        return pending.popleft()
    except IndexError:
        return None


def usable_cores() -> int:
    """The cores that this process may run on, within any container's quota."""
    import loky  # Slow to import, and seldom needed.

    return int(loky.cpu_count())
