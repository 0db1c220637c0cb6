"""A long job's best value so far. Its progress shows that, and Ctrl-C gives it."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar

from quasihole.accuracy.estimate import Estimate
from quasihole.runtime.progress import Progress


class _Best(Progress):
    text, error = "", math.inf


_best: ContextVar[_Best | None] = ContextVar("best", default=None)


@contextlib.contextmanager
def best_so_far() -> Iterator[None]:
    """Keep the best that is offered, unless an outer job does. An interrupt gets it as a note."""
    if _best.get() is not None:
        yield
        return
    with _Best() as best:
        token = _best.set(best)
        try:
            yield
        except KeyboardInterrupt as interrupt:
            if best.text:
                interrupt.add_note(best.text)
            raise
        finally:
            _best.reset(token)


def offer(estimate: Estimate, where: str) -> None:
    """Show an estimate's first number, if no earlier estimate had a smaller error."""
    error = estimate.error if estimate.has_errors else math.inf
    numbers = {name: estimate.measured[name] for name in estimate.controlled}
    name = next((name for name, each in numbers.items() if each.ndim == 0), None)
    if (best := _best.get()) is None or name is None or error > best.error:
        return
    number = numbers[name]
    shown = f"{number}" if math.isfinite(error) else f"{number.value:.5g}, with no error yet,"
    best.text, best.error = f"Best so far: {name.replace('_', ' ')} {shown} {where}", error
    best.show(best.text, 0, 1)
