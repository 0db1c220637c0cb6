"""Know before you wait: what a measurement would cost, without running it."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass

from quasihole.accuracy.cost import Cost, Work, cost_of, highest_level
from quasihole.compress.bulk import needs
from quasihole.compress.resolution import is_small, resolution
from quasihole.errors import AccuracyWarning, InputError, MemoryLimitError
from quasihole.results.quantities import quantity
from quasihole.results.result import Result, inputs_of
from quasihole.runtime.memory import GIGABYTE, available_memory
from quasihole.states.cylinder import Block

_planning = ContextVar("planning", default=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Result, kind="plan"):
    """Estimates from counting alone, for an empty cache."""

    bond_dimension: int = quantity("bond dimension")
    compressed_dimension: int = quantity("expected bond dimension after compression")
    memory: float = quantity("expected peak memory", units="GB")
    seconds: float = quantity("rough time on two cores", units="s")
    memory_limit: float = quantity("memory that the job may take", units="GB")
    highest_level: int = quantity("highest level that fits in it, if this one does not")

    basis: str = ""
    """The same for measurements that share their fixed points, and empty if there are none."""


class _Planned(Exception):
    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def plan(measure: Callable[[], object]) -> Plan:
    """The cost of the first measurement that `measure()` makes, which is checked but not run."""
    token = _planning.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            measure()
    except _Planned as planned:
        return planned.plan
    finally:
        _planning.reset(token)
    raise InputError("There is nothing to plan. Give a function that makes a measurement.")


def is_planning() -> bool:
    """Whether this is a dry run."""
    return _planning.get()


def conclude_plan(plan: Plan) -> None:
    """End a dry run."""
    raise _Planned(plan)


def admit(block: Block, work: Work) -> Cost:
    """The gate before all long work: it refuses what does not fit, and ends a dry run."""
    cylinder, cost = block.cylinder, cost_of(block, work)
    limit = cylinder.max_memory * GIGABYTE if cylinder.max_memory else available_memory()
    highest = highest_level(block, work, limit) if cost.memory > limit else None
    if is_planning():
        shares = work.compressed and not is_small(cylinder)
        conclude_plan(
            Plan(
                inputs=inputs_of(cylinder),
                bond_dimension=cost.bond_dimension,
                compressed_dimension=cost.compressed_dimension,
                memory=float(f"{cost.memory / GIGABYTE:.3g}"),
                seconds=float(f"{cost.seconds:.2g}"),
                memory_limit=float(f"{limit / GIGABYTE:.3g}"),
                highest_level=highest,  # type: ignore[arg-type]
                basis=repr((cylinder.perimeter, resolution(cylinder), needs(block))) * shares,
            )
        )
    if cost.memory > limit:
        remedy = (
            f"The highest level that fits is {highest}."
            if highest
            else "No level fits: allow more memory."
        )
        raise MemoryLimitError(
            f"At level {cylinder.level} this needs about {cost.memory / GIGABYTE:.3g} GB of "
            f"memory, and may take {limit / GIGABYTE:.3g} GB. {remedy}"
        )
    return cost
