"""Progress bars on a terminal's standard error, for work that takes more than a moment."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from quasihole.runtime.progress import reporting_to

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def progress_bars() -> Iterator[None]:
    """Show one bar for each kind of task under way."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    tasks: dict[str, TaskID] = {}
    began, lock = time.monotonic(), threading.Lock()

    def listener(description: str, done: int, total: int) -> None:
        with lock:
            if time.monotonic() - began > _QUIET_SECONDS or description == "Study":
                bars.start()
            if description not in tasks:
                tasks[description] = bars.add_task(description)
            bars.update(tasks[description], completed=done, total=total)
            if done >= total:
                bars.remove_task(tasks.pop(description))

    try:
        with reporting_to(listener):
            yield
    finally:
        bars.stop()
