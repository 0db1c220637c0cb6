"""Share the cores between blocks, not inside them.

Most blocks are too small for BLAS to thread well. During a measurement each BLAS call therefore
runs on one thread, and as many calls run side by side as the user's BLAS settings allow.
"""

import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Output = TypeVar("Output")

_lock = threading.Lock()
_resources = ExitStack()
_users = 0
_pool: ThreadPoolExecutor | None = None
_WORKER = "quasihole-worker"


@functools.cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """The threads BLAS may use now, as set by OMP_NUM_THREADS, threadpoolctl and the like."""
    return min((int(library["num_threads"]) for library in _blas().info()), default=1)


@contextmanager
def shared_cores() -> Iterator[None]:
    """Let `parallel_map` use the allowed threads. Nests, and restores the BLAS settings."""
    global _users, _pool
    with _lock:
        if _users == 0 and (threads := allowed_threads()) > 1:
            _resources.enter_context(_blas().limit(limits=1))
            _pool = ThreadPoolExecutor(threads, thread_name_prefix=_WORKER)
            _resources.callback(_pool.shutdown, cancel_futures=True)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _pool = None
                _resources.close()


def parallel_map(function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
    """`function` on each item, started in order: put the largest first. Nested calls are serial."""
    if _pool is None or threading.current_thread().name.startswith(_WORKER):
        return [function(item) for item in items]
    return list(_pool.map(function, items))
