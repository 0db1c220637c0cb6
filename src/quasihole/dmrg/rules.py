"""What the sweeps do at a cutoff: their operator, and the memory they may take."""

import math

import numpy as np

from quasihole import tuning
from quasihole.dmrg.hamiltonian import SweptOperator
from quasihole.dmrg.sweep import Rules, Sweep
from quasihole.errors import MemoryLimitError
from quasihole.interactions.relaxed import as_relaxed
from quasihole.runtime.team import Shared
from quasihole.states.cylinder import Cylinder

BASE_BYTES = 2.15e8
"""The memory of a process that sweeps a tiny state."""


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


def bytes_needed(sweep: Sweep) -> float:
    """The memory of the process during an update, which takes some more environments."""
    environments, tensors = sweep.held_bytes()
    held = sum(environments) + tuning.UPDATE_ENVIRONMENTS * max(environments)
    return BASE_BYTES + tuning.ALLOCATOR_SLACK * held + tuning.TENSOR_COPIES * tensors


def check_memory(needed: float, cutoff: float, memory: float) -> None:
    """Stop sweeps that need too much."""
    if needed > memory:
        raise MemoryLimitError(
            f"Relaxing at the cutoff {cutoff:g} needs more than {memory / 1e9:.3g} GB of "
            "memory. Allow more, or take a narrower cylinder."
        )
