"""Exact matrix product states for fractional quantum Hall states with non-Abelian quasiholes.

import quasihole as qh

cylinder = qh.Cylinder(qh.state("moore-read"), perimeter=20, level=12)
block = cylinder.with_quasiholes([-4, 4], tree=["sigma", "psi", "sigma"])
qh.plot(qh.density(block))
"""

import importlib
from typing import TYPE_CHECKING

from quasihole.errors import AccuracyWarning, ConvergenceError, InputError
from quasihole.version import __version__

if TYPE_CHECKING:
    from quasihole.accuracy.converge import converge
    from quasihole.accuracy.plan import plan
    from quasihole.figures.plot import plot
    from quasihole.interactions.one_body import Impurity
    from quasihole.io.diagham import read_diagham, write_diagham
    from quasihole.io.storage import load, save
    from quasihole.io.tensor_networks import to_quimb, to_tenpy
    from quasihole.observables.blocks.braid import braid, transport
    from quasihole.observables.blocks.overlap import overlap
    from quasihole.observables.blocks.screening import screening
    from quasihole.observables.densities.density import density
    from quasihole.observables.energies.energy import energy
    from quasihole.observables.energies.pair import pair
    from quasihole.observables.energies.splitting import splitting
    from quasihole.observables.entanglement import entanglement
    from quasihole.observables.expectation import density_matrix, expectation
    from quasihole.observables.ground import ground, topological_entropy
    from quasihole.observables.listings.amplitudes import amplitude, amplitudes
    from quasihole.observables.listings.matrices import matrices
    from quasihole.observables.listings.wave_function import wave_function
    from quasihole.results.measured import Measured
    from quasihole.states.anyons import Anyons, half_braid
    from quasihole.states.cylinder import Block, Cylinder
    from quasihole.states.hall import state
    from quasihole.states.plane import Plane
    from quasihole.states.superposition import in_channel, superpose
    from quasihole.study.run import run_study

__all__ = [
    "AccuracyWarning",
    "Anyons",
    "Block",
    "ConvergenceError",
    "Cylinder",
    "Impurity",
    "InputError",
    "Measured",
    "Plane",
    "__version__",
    "amplitude",
    "amplitudes",
    "braid",
    "converge",
    "density",
    "density_matrix",
    "energy",
    "entanglement",
    "expectation",
    "ground",
    "half_braid",
    "in_channel",
    "load",
    "matrices",
    "overlap",
    "pair",
    "plan",
    "plot",
    "read_diagham",
    "run_study",
    "save",
    "screening",
    "splitting",
    "state",
    "superpose",
    "to_quimb",
    "to_tenpy",
    "topological_entropy",
    "transport",
    "wave_function",
    "write_diagham",
]

# Each name is imported when first used, so that the command starts at once.
_MODULES = {
    "figures.plot": ("plot",),
    "interactions.one_body": ("Impurity",),
    "io.diagham": ("read_diagham", "write_diagham"),
    "io.storage": ("load", "save"),
    "io.tensor_networks": ("to_quimb", "to_tenpy"),
    "observables.energies.pair": ("pair",),
    "observables.entanglement": ("entanglement",),
    "observables.expectation": ("density_matrix", "expectation"),
    "states.superposition": ("in_channel", "superpose"),
    "observables.listings.amplitudes": ("amplitude", "amplitudes"),
    "observables.blocks.braid": ("braid", "transport"),
    "accuracy.converge": ("converge",),
    "observables.densities.density": ("density",),
    "observables.energies.energy": ("energy",),
    "observables.ground": ("ground", "topological_entropy"),
    "observables.listings.matrices": ("matrices",),
    "states.anyons": ("Anyons", "half_braid"),
    "observables.blocks.overlap": ("overlap",),
    "accuracy.plan": ("plan",),
    "results.measured": ("Measured",),
    "observables.blocks.screening": ("screening",),
    "observables.energies.splitting": ("splitting",),
    "observables.listings.wave_function": ("wave_function",),
    "states.cylinder": ("Block", "Cylinder"),
    "states.hall": ("state",),
    "states.plane": ("Plane",),
    "study.run": ("run_study",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
