"""The overlap matrix between the conformal blocks of a set of quasiholes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quasihole.accuracy.estimate import Estimator
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.observables.blocks.elements import cosines, elements, levelled, sweep_work
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH, quantity
from quasihole.results.result import Result, inputs_of_channels, pairs_of
from quasihole.states import checks
from quasihole.states.checks import Position
from quasihole.states.cylinder import Cylinder, Types, as_cylinder
from quasihole.states.trees import Labels

_LARGEST_LOG = 300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Overlap(Result, kind="overlap"):
    """⟨row|column⟩ is e^log_scale · matrix, up to one positive factor that no position changes."""

    trees: Array = quantity("fusion trees", "row", "label")
    positions: Array = quantity("the ket's quasihole positions x + iy", "quasihole", units=LENGTH)
    matrix: Measured = quantity("overlap matrix", "row", "column")
    log_scale: float = quantity("logarithm of a factor on the matrix, 0 unless that would overflow")
    cosines: Measured = quantity("overlap of the normalized blocks", "row", "column")


def overlap(
    cylinder: Cylinder,
    positions: Iterable[Position],
    outer: Labels | None = None,
    bra_positions: Iterable[Position] | None = None,
    types: Types = None,
) -> Overlap:
    """The overlaps between all blocks with quasiholes at `positions`, between two `outer` labels.

    The bra's quasiholes may sit elsewhere, at `bra_positions`. Then there are no `cosines`.
    """
    types = checks.listed(types, "type") if checks.is_several(types) else types  # Read twice.
    kets = as_cylinder(cylinder).blocks(positions, outer, types)
    bras = kets if bra_positions is None else cylinder.blocks(bra_positions, outer, types)
    if [block.tree for block in bras] != [block.tree for block in kets]:
        raise InputError(
            "The bra and the ket need the same quasiholes. Give as many positions for each."
        )
    cylinder.check_span(bras[0].positions + kets[0].positions)
    estimator = Estimator([bras[0], kets[0]], sweep_work(kets))
    request = (levelled(kets),) * 2 if bras == kets else (bras, kets)
    outcomes = estimator.repeat(lambda resolution: elements([request], resolution)[0])
    log_scale = outcomes[0].log_scale if abs(outcomes[0].log_scale) > _LARGEST_LOG else 0.0
    factors = [math.exp(min(x.log_scale - log_scale, 2 * _LARGEST_LOG)) for x in outcomes]
    values = [{"matrix": factor * x.overlap} for factor, x in zip(factors, outcomes, strict=True)]
    for own, outcome in zip(values, outcomes, strict=True) if bras == kets else ():
        own["cosines"] = cosines(outcome.overlap)
    noise = estimator.finest.precision.overlap_noise
    solver = {
        "matrix": noise * max(factors[0], np.abs(values[0]["matrix"]).max()),
        "cosines": noise,
    }
    inputs = inputs_of_channels(kets, bra_at=None if bras == kets else pairs_of(bras[0].positions))
    return Overlap(
        inputs=inputs,
        notes=estimator.notes,
        trees=np.array([block.tree for block in kets]),
        positions=np.array(kets[0].positions, complex),
        log_scale=log_scale,
        **estimator.fields(values, solver=solver),
    )
