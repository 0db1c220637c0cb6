"""Warnings about accuracy, which a caller can hold back until it knows which ones apply."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

from quasihole.errors import AccuracyWarning


@dataclass
class Held:
    """What some measurements would have warned of, and the largest error that they reached."""

    notes: list[str] = field(default_factory=list)
    error: float = 0.0
    obstacle: str = ""
    """Why no finer cylinder can help one of them."""


# Python's filters of warnings are shared by all of the user's threads, and this is not.
_held: ContextVar[Held | None] = ContextVar("held", default=None)


@contextlib.contextmanager
def held_warnings() -> Iterator[Held]:
    """Collect this thread's notes, in place of warning of them."""
    token = _held.set(held := Held())
    try:
        yield held
    finally:
        _held.reset(token)


def warn(notes: Iterable[str], error: float = 0.0, obstacle: str = "") -> None:
    """Warn of a measurement's notes, or hand them and the rest to whoever holds them back."""
    if held := _held.get():
        held.notes += notes
        held.error, held.obstacle = max(held.error, error), held.obstacle or obstacle
        return
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=4)


def shortfall(error: float, tolerance: float, obstacle: str) -> tuple[str, ...]:
    """The note for a tolerance that was not reached, if it was not."""
    note = f"The tolerance {tolerance:g} was not reached: the error is {error:.1e}, and {obstacle}."
    return (note,) if error >= tolerance else ()
