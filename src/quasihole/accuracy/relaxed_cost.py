"""Guesses at a relaxed state's bond dimension, memory and time, from its cylinder alone.

They are fits to the stages of eight states under Coulomb's interaction, at perimeters from 9 to 25.
"""

import math

from quasihole.accuracy.cost import COMPILER_BYTES, START_SECONDS, Cost
from quasihole.accuracy.work import Work
from quasihole.dmrg.anyon import half_width
from quasihole.dmrg.rules import BASE_BYTES
from quasihole.exact.auxiliary_space import unit_cell
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import walls_of
from quasihole.interactions.relaxed import as_relaxed
from quasihole.states.cylinder import Cylinder
from quasihole.tuning import (
    ALLOCATOR_SLACK,
    SPARE_ENVIRONMENT_BYTES,
    TENSOR_COPIES,
    UPDATE_ENVIRONMENTS,
)

_CAVEAT = "For a relaxed state these are guesses: its bond dimension is not known before."
_REMEDY = "The memory may be too little. You then get the last stage that fits."
_UPDATE_SECONDS, _BYTE_SECONDS = 1.5e-3, 3.3e-9
"""An update on two cores: what any takes, and what each byte of an environment adds."""


def guessed_dimension(cylinder: Cylinder, cutoff: float) -> float:
    """The bond dimension at a cutoff. It is usually right to a quarter, and at worst to a half."""
    state, decades = as_relaxed(cylinder.state), -math.log10(cutoff)
    width = math.log(max(cylinder.perimeter, 9))
    kind = (1.57 if state.cluster > 1 else 1) * (2.14 if state.is_in_higher_level else 1)
    growth = math.exp(5.65 - 1.46 * width + (0.669 * width - 1.23) * decades)
    return float(kind * float(state.filling) ** 0.63 * growth)


def guessed_cost(work: Work, cutoff: float) -> Cost:
    """The cost of some work whose last stage has a cutoff."""
    cylinder, state = work.blocks[0].cylinder, as_relaxed(work.blocks[0].cylinder.state)
    dimension = guessed_dimension(cylinder, cutoff)
    environment = 16 * dimension**1.92  # Bytes.
    update = _UPDATE_SECONDS + _BYTE_SECONDS * environment
    sectors = len({unit_cell(cut) for x in work.blocks for cut in Layout(x).outer_cuts})
    # All earlier stages together take as long as the last one does without its products.
    stage = 30 / cylinder.spacing * (update + _BYTE_SECONDS * environment / 3 + 3 * _UPDATE_SECONDS)
    # Longer correlations take more sweeps to settle. An anyon's stages are long in any case.
    settling = 1 + 3 * state.is_in_higher_level * _BYTE_SECONDS * environment / update
    seconds = sectors * settling * stage + work.banded_steps * update / 40
    held = ALLOCATOR_SLACK * (state.cell + 5 + UPDATE_ENVIRONMENTS) * environment
    if work.uncompressed_steps:  # A cut in real space exchanges each orbital with each other one.
        seconds += 6e-6 * (state.cell // 2 + 1) * cylinder.perimeter**2 * dimension**1.5
    if kinds := {each.type for block in work.blocks for each in block.quasiholes}:
        length = math.inf if state.is_in_higher_level else 0
        orbitals = 2 * half_width(cylinder, cutoff, length) / cylinder.spacing
        walls = sum(len(walls_of([kind], cylinder).states) for kind in kinds)
        seconds += 2 * sectors * stage + (walls + sectors) * 3.5 * orbitals * update
        kept = min(orbitals * environment, 2 * SPARE_ENVIRONMENT_BYTES)
        window = (2 * math.sqrt(orbitals) + UPDATE_ENVIRONMENTS) * environment
        tensors = TENSOR_COPIES * orbitals * environment / 30
        held = max(held, min(walls, 2) * (ALLOCATOR_SLACK * (kept + window) + tensors))
    return Cost(
        round(dimension),
        round(dimension),
        BASE_BYTES - COMPILER_BYTES + held,
        # The coarser runs add a half, where a model's add one and a half.
        START_SECONDS + 2 * seconds / 3,
        seconds / 3,
        repr((state.digest, cylinder.perimeter)),
        remedy=_REMEDY,
        caveat=_CAVEAT,
        needs_compiler=True,
    )
