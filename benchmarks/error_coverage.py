"""Do the stated errors cover the true ones? Compares a low level with a converged one.

python benchmarks/error_coverage.py [LEVEL]
"""

import sys
import warnings

import numpy as np
from measuring import print_table

import quasihole as qh

STATES = ("laughlin", "moore-read", "gaffnian", "read-rezayi")
CONVERGED = {12: 10, 15: 11, 18: 12, 20: 13}
"""perimeter → a level whose error is negligible beside that of the low levels."""


def measurements(cylinder: qh.Cylinder, rng: np.random.Generator):
    """(result, the names of its measured fields)."""
    for sector in cylinder.state.sectors[:2]:
        yield qh.ground(cylinder, sector), ["correlation_length", "entropy"]
    probes = rng.uniform(-4, 4, (3, 2))
    block = cylinder.with_quasiholes([rng.random()])
    yield qh.density(block, probes), ["probes", "charge", "spin", "radius"]
    for separation in (0, 3, 7):
        yield qh.overlap(cylinder, [0, separation + 1j * rng.uniform(1, 6)]), ["matrix"]
    if cylinder.perimeter <= 15:
        yield qh.energy(cylinder), ["energy"]
        yield qh.screening(cylinder, separations=[5]), ["decay_lengths"]
        yield qh.braid(cylinder, steps=9), ["phases"]


def main() -> None:
    warnings.simplefilter("ignore", qh.AccuracyWarning)
    level = int(sys.argv[1]) if sys.argv[1:] else 6
    ratios: dict[str, list[float]] = {}
    for name in STATES:
        for perimeter, converged in CONVERGED.items():
            low, high = (
                list(
                    measurements(
                        qh.Cylinder(qh.state(name), perimeter, n), np.random.default_rng(perimeter)
                    )
                )
                for n in (level, converged)
            )
            for (rough, fields), (truth, _) in zip(low, high, strict=True):
                for field in fields:
                    stated = getattr(rough, field)
                    actual = np.abs(stated.value - getattr(truth, field).value).max()
                    ratios.setdefault(field, []).append(stated.error / max(actual, 1e-16))
    ratios["all"] = [ratio for own in ratios.values() for ratio in own]
    rows = [
        [
            field,
            f"{np.sum(np.array(own) >= 1)} of {len(own)}",
            f"{np.median(own):.1f}",
            f"{min(own):.2f}",
        ]
        for field, own in ratios.items()
    ]
    print_table(
        f"Stated error over true error, level {level}",
        ["Quantity", "Covered", "Median", "Least"],
        rows,
    )


if __name__ == "__main__":
    main()
