"""Report long loops to whoever listens, without knowing about terminals."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]
"""Called with a task's description, the steps done and the steps in all."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def is_heard() -> bool:
    """Whether the progress of this work has a listener."""
    return _listener.get() is not None


def report(description: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, how far a task has come."""
    if (listener := _listener.get()) is not None:
        listener(description, done, total)


def tracked(items: Collection[Item], description: str) -> Iterator[Item]:
    """Iterate over `items`, reporting each step."""
    for done, item in enumerate(items):
        report(description, done, len(items))
        yield item
    report(description, len(items), len(items))


class Progress(ExitStack):
    """A task whose description changes as it goes on. It ends with its context."""

    def show(self, description: str, done: int, total: int) -> None:
        """Report its progress. It may take more steps than were foreseen."""
        self.close()
        self.callback(report, description, 1, 1)
        report(description, done, max(total, done + 1))
