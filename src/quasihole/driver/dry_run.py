"""Dry runs. `plan` takes any function, which it can only stop from within."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import replace

from quasihole.accuracy.cost import START_SECONDS
from quasihole.driver.task import Plan
from quasihole.errors import InputError

_dry_run: ContextVar[list[Plan] | None] = ContextVar("dry_run", default=None)


class _DryRunEnded(BaseException):
    """Unwinds the user's function. As with Ctrl-C, `except Exception` lets it pass."""


def end_any_dry_run(make_plan: Callable[[], Plan]) -> None:
    """If this is a dry run, hand it its plan and stop."""
    if (plans := _dry_run.get()) is not None:
        plans.append(make_plan())
        raise _DryRunEnded


def plan(measure: Callable[[], object]) -> Plan:
    """Estimate memory and time from counting alone. The input is checked, and nothing is run.

    Parameters
    ----------
    measure : callable
        Takes no argument, and makes a measurement. It is stopped at its first.

    Returns
    -------
    Plan
        The expected `memory` in GB and `seconds` on two cores, for an empty cache. If that is
        above the `memory_limit`, also the `highest_level` that fits. Its `notes` say what will
        not work. For `run_study` it has the time of all missing points and the largest memory.

    Examples
    --------
    >>> import quasihole as qh
    >>> cylinder = qh.Cylinder(qh.state("moore-read"), perimeter=25, level=16)
    >>> qh.plan(lambda: qh.ground(cylinder)).memory < 4
    True
    """
    plans: list[Plan] = []
    token = _dry_run.set(plans)
    try:
        measure()
    except (_DryRunEnded, Exception):
        if not plans:  # Otherwise the function has only stumbled over being stopped.
            raise
    finally:
        _dry_run.reset(token)
    if not plans:
        raise InputError("There is nothing to plan. Give a function that makes a measurement.")
    return plans[0]


def one_after_another(plans: Iterable[Plan]) -> Plan:
    """The memory of the last of some growing cylinders that fits, and the time of all up to it."""
    first, *later = plans
    fitting = [first, *(each for each in later if each.caveat or each.memory <= each.memory_limit)]
    seconds = START_SECONDS + sum(each.seconds - START_SECONDS for each in fitting)
    return replace(fitting[-1], seconds=float(f"{seconds:.2g}"))
