"""The table of states, with their sectors, root patterns and quasihole types."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.exact.auxiliary_space import Cut
from quasihole.exact.roots import root_path
from quasihole.results.canvas import Canvas
from quasihole.results.captions import proper_name, symbols
from quasihole.results.inputs import with_particles
from quasihole.results.quantities import quantity
from quasihole.results.result import Result
from quasihole.states.anyons import Anyons
from quasihole.states.hall import HallState
from quasihole.states.jain_anyons import JainAnyons
from quasihole.states.trees import channel_counts

_CAUTION = (
    "A filling does not name a state. The usual state at 2/3 is the particle-hole conjugate of "
    "laughlin 1/3, and not read-rezayi-4. Those at 2/5 and 3/5 of the lowest Landau level are "
    "jain at 2/5, and its conjugate."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Catalogue(Result, kind="states"):
    """One entry per state and label. A label names a sector, and a type of quasihole too.

    A Jain state has an entry for each anyon, and names them by their charges. Its sectors are all
    translates of `1`.

    The last fields need a single state. Its F matrices are those of two fundamental quasiholes with
    two channels: `Anyons` has all.
    """

    caution: str = quantity("states that share a filling")
    states: Array = quantity("state", "entry")
    fillings: Array = quantity("filling", "entry")
    particles: Array = quantity("particles", "entry")
    sectors: Array = quantity("label of the sector and of the quasihole type", "entry")
    root_patterns: Array = quantity("the sector's root pattern", "entry")
    type_charges: Array = quantity("the quasihole type's charge", "entry", units="e")
    type_spins: Array = quantity("the quasihole type's spin", "entry")
    topological_spins: Array = quantity("its h modulo 1: a full turn gives exp(2 pi i h)", "entry")
    quantum_dimensions: Array = quantity("quantum dimension", "entry")
    quasielectron_charge: str = quantity("the charge missing at a quasielectron", units="e")
    quasielectron_spin: str = quantity("the quasielectron's spin")
    fusion: Array = quantity("two labels and one of their fusion channels", "fusion")
    r_phases: Array = quantity("phase of the neutral R symbol", "fusion", units="pi")
    exchange_phases: Array = quantity(
        "phase of an exchange, with the charges", "fusion", units="pi"
    )
    f_trees: Array = quantity("the two orders of fusing three labels", "recoupling")
    f_symbols: Array = quantity("entry of the F matrix between them", "recoupling")

    def draw(self, canvas: Canvas) -> None:
        """The root patterns."""
        (panel,) = canvas.row(("orbital", ""))
        rows = dict.fromkeys(zip(self.states, self.sectors, self.root_patterns, strict=True))
        patterns = [np.resize(list(map(int, pattern)), 20) for *_, pattern in rows]
        panel.figure.colorbar(
            panel.imshow(patterns, cmap="Blues"), ax=panel, label="root pattern's occupation"
        )
        names = [f"{proper_name(state)} {symbols(label)}" for state, label, _ in rows]
        panel.set_yticks(range(len(names)), names, parse_math=False)
        panel.set_xticks(range(0, 20, 5))


def catalogue(states: Sequence[HallState]) -> Catalogue:
    """The exact data of some states."""
    rows, dimensions = [], []
    for state in states:
        particles = "fermions" if state.fermionic else "bosons"
        for label, charge, spin, weight in _types(state):
            pattern = "".join(map(str, root_path(Cut.default(state, label))[0]))
            rows.append(
                (state.name, state.filling, particles, label, pattern, charge, spin, weight % 1)
            )
            dimensions.append(state.theory.quantum_dimension(label))
    names, fillings, kinds, labels, patterns, charges, spins, weights = np.array(rows).astype(str).T
    return Catalogue(
        inputs=with_particles({"states": list(map(str, states))}),
        caution=_CAUTION if {"2/3", "2/5", "3/5"} & set(fillings) else None,  # type: ignore[arg-type]
        states=names,
        fillings=fillings,
        particles=kinds,
        sectors=labels,
        root_patterns=patterns,
        type_charges=charges,
        type_spins=spins,
        topological_spins=weights,
        quantum_dimensions=np.array(dimensions),
        **(_details(states[0]) if len(states) == 1 else {}),
    )


def _types(state: HallState) -> list[tuple[str, Fraction, Fraction, Fraction]]:
    """Each anyon's sector, charge, spin and conformal weight. A Jain state's last is a hole."""
    if jain := JainAnyons.of(state):
        return [
            ("1", jain.charge(n), jain.spin(n), jain.exchange_phase(n, n) / 2)
            for n in range(1, state.cell + 1)
        ]
    return [(a, state.charge(x), state.spin(x), state.weight(x)) for a, x in state.types.items()]


def _details(state: HallState) -> dict[str, Any]:
    if not (jain := JainAnyons.of(state)):
        return _algebra(Anyons(state)) | _quasielectron(state)
    pairs = list(itertools.combinations_with_replacement(jain.labels[1:], 2))
    phases = [jain.exchange_phase(*map(jain.number, pair)) for pair in pairs]
    return {
        "quasielectron_charge": str(jain.charge(-1)),
        "quasielectron_spin": str(jain.spin(-1)),
        "fusion": np.array([f"{a} x {b} -> {jain.fused(a, b)}" for a, b in pairs]),
        "exchange_phases": np.array([float(1 - (1 - phase) % 2) for phase in phases]),
    }


def _quasielectron(state: HallState) -> dict[str, Any]:
    if not state.is_unitary:
        return {}
    charge, spin = state.charge(state.quasielectron), state.spin(state.quasielectron)
    return {"quasielectron_charge": str(charge), "quasielectron_spin": str(spin)}


def _algebra(anyons: Anyons) -> dict[str, Any]:
    state, sigma = anyons.state, anyons.state.fundamental.field
    pairs = itertools.combinations_with_replacement(anyons.labels[1:] or anyons.labels, 2)
    rules = [(a, b, c) for a, b in pairs for c in anyons.fuse(a, b)]
    neutral = np.angle([anyons.r_symbol(*rule) for rule in rules]) / np.pi
    charged = neutral + [
        float(state.flux_phase(state.types[a], state.types[b])) for a, b, _ in rules
    ]
    symbols = {}
    for left in anyons.labels:
        for right, count in channel_counts(state, [sigma] * 2, left).items():
            if count > 1:
                recoupling = anyons.f_matrix(left, sigma, sigma, right)
                for (row, column), entry in np.ndenumerate(recoupling.matrix):
                    before = f"(({left} {sigma}) {recoupling.rows[row]} {sigma}) {right}"
                    symbols[f"{before} to channel {recoupling.columns[column]}"] = entry
    return {
        "fusion": np.array(["{} x {} -> {}".format(*rule) for rule in rules]),
        "r_phases": 1 - np.round(1 - neutral, 12) % 2,
        "exchange_phases": 1 - np.round(1 - charged, 12) % 2,
    } | (
        {"f_trees": np.array(list(symbols)), "f_symbols": np.array([*symbols.values()])}
        if symbols
        else {}
    )
