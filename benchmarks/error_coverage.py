"""Do the stated errors cover the true ones, and by how much? Prints Markdown.

python benchmarks/error_coverage.py [held-out] [tuning] [plane]

The rule for cylinders was fixed on the tuning half. Each half takes about half an hour.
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


def on_cylinders(half: int):
    chosen = (case for case in cases() if case.half == half)
    for reference, group in itertools.groupby(chosen, lambda case: case.reference):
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
        "held-out": functools.partial(on_cylinders, 1),
        "tuning": functools.partial(on_cylinders, 0),
    }
    for name in sys.argv[1:] or parts:
        report(f"Stated error over true error: {name}", list(parts[name]()))


if __name__ == "__main__":
    main()
