"""Share tasks between copies of this process, where threads would only queue for the interpreter.

A copy shares all memory that neither side writes to, and needs no import, pickle or main guard to
start. Only Linux can copy a process safely once BLAS has run in it.
"""

import contextlib
import ctypes
import functools
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import BinaryIO, NoReturn, TypeVar

from quasihole.runtime.progress import reporting_to
from quasihole.runtime.threads import measuring_threads

Item = TypeVar("Item")
Output = TypeVar("Output")

_SET_PARENT_DEATH_SIGNAL = 1


def can_fork() -> bool:
    """Whether a copy is safe. It would wait for ever for what another thread was computing."""
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and measuring_threads() <= 1


def forked_map(
    function: Callable[[Item], Output], items: Sequence[Item], count: int
) -> list[Output]:
    """`function` on each item, in up to `count` processes. Give the largest items first.

    What a copy fails at, or would warn of, is done again here, so that the user gets to see it.
    """
    count = min(count, len(items)) if can_fork() else 1
    # Back and forth, as in 0 1 1 0, which evens the shares out.
    owners = [min(n % (2 * count), ~n % (2 * count)) for n in range(len(items))]
    shares = [[n for n, owner in enumerate(owners) if owner == each] for each in range(count)]

    def run(share: list[int]) -> dict[int, Output]:
        return {n: function(items[n]) for n in share}

    if count > 1:  # Free pages of the heap would be copied as soon as either side reused them.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    with contextlib.ExitStack() as cleanup:
        pipes = [_start(functools.partial(run, share), cleanup) for share in shares[1:]]
        outputs = run(shares[0])
        for share, pipe in zip(shares[1:], pipes, strict=True):
            outputs |= _received(pipe) or run(share)
    return [outputs[n] for n in range(len(items))]


def _start(task: Callable[[], object], cleanup: contextlib.ExitStack) -> BinaryIO | None:
    """The pipe from a copy that runs a task, unless the system refuses one."""
    parent = os.getpid()
    try:
        reading, writing = os.pipe()
        pipe = cleanup.enter_context(os.fdopen(reading, "rb"))
        with os.fdopen(writing, "wb") as outlet, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # A progress bar has a thread.
            if (child := os.fork()) == 0:
                _serve(task, outlet, parent)
            cleanup.callback(_end, child)
    except OSError:
        return None
    return pipe


def _serve(task: Callable[[], object], outlet: BinaryIO, parent: int) -> NoReturn:
    try:
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        if os.getppid() == parent:
            with warnings.catch_warnings(record=True) as warned, reporting_to(lambda *_: None):
                output = task()
            if not warned:
                pickle.dump(output, outlet)
                outlet.flush()
    finally:
        os._exit(0)  # The parent's buffers, files and exit handlers are not this copy's.


def _received(pipe: BinaryIO | None) -> dict[int, Output] | None:
    try:
        return pickle.load(pipe) if pipe else None
    except (EOFError, pickle.UnpicklingError):
        return None


def _end(child: int) -> None:
    with contextlib.suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
