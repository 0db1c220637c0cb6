"""Do the stated errors cover the true ones, and by how much? Prints Markdown.

python benchmarks/error_coverage.py [held-out] [tuning] [larger] [plane]

The rule for cylinders was fixed on the tuning half. `larger` holds Z₄ and Z₅.
Each half takes 25 minutes, and the others 5 each.
"""

import functools
import itertools
import sys
import warnings
from typing import NamedTuple

import numpy as np
from coverage_cases import cases
from measuring import print_table, verdict

import quasihole as qh

ROUNDING = 1e-13

# state, filling, the tolerances to try, and that of a reference if one is affordable
PLANE_STATES = [
    ("laughlin", "1/3", (1e-2, 1e-3, 2e-4), 2e-5),
    ("laughlin", "1/2", (1e-2, 2e-4), 2e-5),
    ("laughlin", "1/4", (1e-2, 2e-3), 2e-4),
    ("laughlin", "1/5", (3e-2, 5e-3, 1e-3), None),
    ("moore-read", "1/2", (1e-2, 5e-4), 1.5e-4),
    ("moore-read", "1", (1e-2, 2e-4), None),
    ("read-rezayi", "3/2", (1e-2,), None),
]
# the measurement, its fields, and its tolerance over a density's
PLANE_MEASUREMENTS = [
    (lambda plane: qh.density(plane.with_quasiholes([0])), ("profile", "radius"), 1),
    (lambda plane: qh.braid(plane, separations=[2, 3.3, 5, 8]), ("channel_phases",), 1),
    (qh.energy, ("energy", "structure_factor", "pair_correlation"), 0.05),
]


class Comparison(NamedTuple):
    name: str
    ratio: float
    """The stated error over the true one."""
    entries: float
    """The share of the entries that their own errors cover."""
    case: str


def compared(name: str, stated: qh.Measured, truth: qh.Measured, case: str) -> list[Comparison]:
    """Nothing if the reference is too coarse to tell the true error."""
    misses = np.abs(stated.value - truth.value)
    if misses.max() < max(truth.error, ROUNDING):
        return []
    covered = np.mean(misses <= stated.errors + truth.errors)
    return [Comparison(name, stated.error / misses.max(), covered, case)]


def on_cylinders(half: str):
    for reference, group in itertools.groupby(cases(half), lambda case: case.reference):
        own = list(group)  # These share a basis at each level.
        truths = [case.measure(reference) for case in own]
        for level, (case, truth) in itertools.product(own[0].levels, zip(own, truths, strict=True)):
            label = f"{reference.state}, perimeter {reference.perimeter}, level {level}"
            try:
                result = case.measure(case.cylinder(level))
            except qh.InputError:  # Nothing of the block is left at so low a level.
                continue
            for field in case.fields:
                exact = qh.Measured(1 / reference.state.cell, 0)
                stated = getattr(result, field)
                true = exact if field == "charge" else getattr(truth, field)
                yield from compared(f"{case.kind}: {field}", stated, true, label)


def on_the_plane():
    """Spins and charges against exact values, and the rest against a far smaller tolerance."""
    for name, filling, tolerances, finest in PLANE_STATES:
        state = qh.state(name, filling)
        planes = [qh.Plane(state, tolerance) for tolerance in tolerances]
        for kind, plane in itertools.product(state.types, planes):
            result, own = qh.density(plane.with_quasiholes([0], types=kind)), state.types[kind]
            charge = own.flux * state.filling
            spin = charge * (state.shift - own.flux) / 2 - state.theory.weight(kind)
            label = f"{state}, type {kind}, tolerance {plane.tolerance:g}"
            for field, exact in [("charge", charge), ("spin", spin)]:
                yield from compared(
                    field, getattr(result, field), qh.Measured(float(exact), 0), label
                )
        for measure, fields, share in PLANE_MEASUREMENTS if finest else ():
            truth = measure(qh.Plane(state, share * finest))
            for tolerance in tolerances:
                result, label = (
                    measure(qh.Plane(state, share * tolerance)),
                    f"{state}, tolerance {tolerance:g}",
                )
                for field in fields:
                    yield from compared(field, getattr(result, field), getattr(truth, field), label)


def report(title: str, comparisons: list[Comparison]) -> None:
    groups = {
        name: list(own) for name, own in itertools.groupby(sorted(comparisons), lambda x: x.name)
    }
    rows = []
    for name, own in (groups | {"all": comparisons}).items():
        ratios = np.array([each.ratio for each in own])
        entries = np.mean([each.entries for each in own])
        covered = f"{np.sum(ratios >= 1)} of {len(own)}"
        rows.append(
            [name, covered, f"{np.median(ratios):.1f}", f"{ratios.min():.2f}", f"{entries:.0%}"]
        )
    print_table(title, ["Quantity", "Covered", "Median", "Least", "Entries covered"], rows)
    print(f"\n95% covered: {verdict(np.mean(ratios >= 1) >= 0.95)}.", end=" ")
    print(f"Median at most 6: {verdict(np.median(ratios) <= 6)}.", end=" ")
    print(f"None understated more than fourfold: {verdict(ratios.min() >= 0.25)}.")
    for each in sorted(comparisons, key=lambda each: each.ratio)[:5]:
        print(f"- {each.ratio:.2f} for {each.name}, {each.case}")


def main() -> None:
    warnings.simplefilter("ignore", qh.AccuracyWarning)
    parts = {
        "held-out": functools.partial(on_cylinders, "held-out"),
        "tuning": functools.partial(on_cylinders, "tuning"),
        "larger": functools.partial(on_cylinders, "larger"),
        "plane": on_the_plane,
    }
    for name in sys.argv[1:] or parts:
        report(f"Stated error over true error: {name}", list(parts[name]()))


if __name__ == "__main__":
    main()
