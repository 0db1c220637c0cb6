"""What the sweeps do at a cutoff: their operator, and the memory they may take."""

import math

import numpy as np

from quasihole import tuning
from quasihole.dmrg.hamiltonian import SweptOperator
from quasihole.dmrg.sweep import Rules, Sweep
from quasihole.errors import MemoryLimitError
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.memory import job_memory, memory_limit
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Cylinder

BASE_BYTES = 2.15e8
"""The memory of a process that sweeps a tiny state."""
_SMALL_BYTES = 3e7
"""Stopping a smaller sweep saves nothing, if it is a first run's compiler that fills the memory."""


def _operator(cylinder: Cylinder, cutoff: float, is_rough: bool) -> SweptOperator:
    gate = max(tuning.OPERATOR_GATE, tuning.GATE_SHARE * cylinder.perimeter)
    gate += max(math.log10(1e-8 / cutoff), 0)
    cut = min(tuning.OPERATOR_CUT * math.sqrt(cutoff) * (10 if is_rough else 1), 2e-2)
    kind = np.float32 if cutoff >= tuning.SINGLE_CUTOFF else np.float64
    interaction = as_relaxed(cylinder.state).interaction.felt_by(cylinder.state.fermionic)
    return SweptOperator(cylinder, interaction, cut, gate / (2 if is_rough else 1), kind)


_operators = Shared(_operator, most=16)


def rules_at(cylinder: Cylinder, cutoff: float, is_rough: bool) -> Rules:
    """Those of a stage and of its anyons. A rough operator is cut far more."""
    operator = _operators(Cylinder(cylinder.state, cylinder.perimeter), cutoff, is_rough)
    return Rules(operator, cutoff, cylinder.state.fermionic)


def checked_bytes(sweep: Sweep, cutoff: float, memory: float) -> float:
    """The memory that a sweep needs, by count. It is stopped if that, or the job's, is too much."""
    environments, tensors = sweep.held_bytes()
    update = tuning.UPDATE_ENVIRONMENTS * max(environments)
    own = tuning.ALLOCATOR_SLACK * (sum(environments) + update) + tuning.TENSOR_COPIES * tensors
    check_memory(BASE_BYTES + own, cutoff, memory)
    if own > _SMALL_BYTES:  # Earlier cylinders leave memory behind, which no count here knows.
        check_memory(job_memory() + update + tuning.TENSOR_COPIES * tensors / 2, cutoff, memory)
    return BASE_BYTES + own


def memory_for_sweeps(gigabytes: float | None) -> float:
    """The bytes that the process may take in all. The free ones come on top of what it has now."""
    return memory_limit(gigabytes) + (0 if gigabytes else BASE_BYTES)


def check_memory(needed: float, cutoff: float, memory: float) -> None:
    """Stop sweeps that need too much."""
    if needed > memory:
        raise MemoryLimitError(
            f"Relaxing at the cutoff {cutoff:g} needs more than {memory / 1e9:.3g} GB of "
            "memory. Allow more, or take a narrower cylinder."
        )
