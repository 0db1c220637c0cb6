"""The neutral theories. Up to Z₃ they are data: the paper's "Operator product expansions"."""

import cmath
from math import gamma, pi, sqrt

from quasihole.cft.minimal import Constants, MinimalTheory
from quasihole.cft.parafermion_modes import ParafermionTheory


def _both_ways(constants: Constants) -> Constants:
    """The constants of a field that is its own conjugate."""
    return constants | {(out, into): value for (into, out), value in constants.items()}


TRIVIAL = MinimalTheory(
    model=(2, 3),
    weights={"1": "0"},
    electron=("1", {("1", "1"): 1}),
    quasihole=("1", {("1", "1"): 1}),
)

ISING = MinimalTheory(
    model=(3, 4),
    weights={"1": "0", "psi": "1/2", "sigma": "1/16"},
    electron=("psi", _both_ways({("1", "psi"): 1, ("sigma", "sigma"): sqrt(1 / 2)})),
    quasihole=("sigma", _both_ways({("1", "sigma"): 1, ("psi", "sigma"): sqrt(1 / 2)})),
)

_C1 = ((sqrt(5) - 1) / 2) ** (1 / 4) * gamma(4 / 5) / sqrt(gamma(2 / 5) * gamma(6 / 5))

GAFFNIAN = MinimalTheory(
    model=(3, 5),
    weights={"1": "0", "psi": "3/4", "sigma": "-1/20", "phi": "1/5"},
    electron=("psi", _both_ways({("1", "psi"): 1, ("sigma", "phi"): sqrt(1 / 2)})),
    quasihole=(
        "sigma",
        _both_ways({("1", "sigma"): 1, ("psi", "phi"): sqrt(1 / 2), ("sigma", "phi"): _C1}),
    ),
    phases=dict.fromkeys([("sigma", "phi"), ("phi", "sigma")], cmath.exp(1j * pi / 4)),
)

_C2 = sqrt(gamma(1 / 5) / gamma(4 / 5) * (gamma(3 / 5) / gamma(2 / 5)) ** 3) / 2

PARAFERMION = MinimalTheory(
    model=(5, 6),
    weights={
        "1": "0",
        "psi1": "2/3",
        "psi2": "2/3",
        "sigma1": "1/15",
        "sigma2": "1/15",
        "epsilon": "2/5",
        "W": "3",
        "phi": "7/5",
    },
    bound={"1": "W", "epsilon": "phi"},
    electron=(
        "psi1",
        {
            ("1", "psi1"): 1,
            ("W", "psi1"): sqrt(26) / 9,
            ("psi1", "psi2"): 2 / sqrt(3),
            ("psi2", "1"): 1,
            ("psi2", "W"): -sqrt(26) / 9,
            ("sigma1", "epsilon"): sqrt(2 / 3),
            ("sigma1", "phi"): -sqrt(7 / 2) / 3,
            ("epsilon", "sigma2"): sqrt(2 / 3),
            ("phi", "sigma2"): sqrt(7 / 2) / 3,
            ("sigma2", "sigma1"): 1 / sqrt(3),
        },
    ),
    quasihole=(
        "sigma1",
        {
            ("1", "sigma1"): 1,
            ("W", "sigma1"): 1 / (9 * sqrt(26)),
            ("psi1", "epsilon"): sqrt(2 / 3),
            ("psi1", "phi"): sqrt(7 / 2) / 3,
            ("psi2", "sigma2"): 1 / sqrt(3),
            ("sigma1", "psi1"): 1 / sqrt(3),
            ("sigma1", "sigma2"): sqrt(2 * _C2),
            ("sigma2", "1"): 1,
            ("sigma2", "W"): -1 / (9 * sqrt(26)),
            ("sigma2", "epsilon"): sqrt(_C2),
            ("sigma2", "phi"): -sqrt(_C2 / 21),
            ("epsilon", "psi2"): sqrt(2 / 3),
            ("epsilon", "sigma1"): sqrt(_C2),
            ("phi", "psi2"): -sqrt(7 / 2) / 3,
            ("phi", "sigma1"): sqrt(_C2 / 21),
        },
    ),
)

PARAFERMIONS = {k: ParafermionTheory(k) for k in range(2, 7)}
"""Z_k from its own algebra. For k = 2 and 3 it is a second route to the theories above."""
