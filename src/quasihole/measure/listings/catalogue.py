"""The table of states, with their sectors, root patterns and quasihole types."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.auxiliary_space import Cut, root_pattern
from quasihole.results.quantities import quantity
from quasihole.results.result import Result
from quasihole.states.hall import HallState


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Catalogue(Result, kind="states"):
    """One entry per state and label. A label names a sector, and a type of quasihole too."""

    states: Array = quantity("state", "entry")
    fillings: Array = quantity("filling", "entry")
    particles: Array = quantity("particles", "entry")
    sectors: Array = quantity("label of the sector and of the quasihole type", "entry")
    root_patterns: Array = quantity("the sector's root pattern", "entry")
    type_charges: Array = quantity("the quasihole type's charge", "entry", units="e")
    type_spins: Array = quantity("the quasihole type's spin", "entry")


def catalogue(states: Sequence[HallState]) -> Catalogue:
    """The exact data of some states. A spin is QS/2 − h, for the charge Q and the weight h."""
    rows = []
    for state in states:
        for label, kind in state.types.items():
            charge = kind.flux * state.filling
            spin = charge * (state.shift - kind.flux) / 2 - state.theory.weight(label)
            pattern = "".join(map(str, root_pattern(Cut.default(state, label))))
            particles = "fermions" if state.fermionic else "bosons"
            rows.append((state.name, state.filling, particles, label, pattern, charge, spin))
    names, fillings, kinds, labels, patterns, charges, spins = np.array(rows).astype(str).T
    return Catalogue(
        inputs={"states": list(map(str, states))},
        states=names,
        fillings=fillings,
        particles=kinds,
        sectors=labels,
        root_patterns=patterns,
        type_charges=charges,
        type_spins=spins,
    )
