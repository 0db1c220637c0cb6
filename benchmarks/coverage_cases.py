"""The cases on which stated errors are compared with true ones. Each half has a seed."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

import quasihole as qh
from quasihole.observables.listings.compare import compare

# state, filling, the range of perimeters, and the highest level that a reference may take
FAMILIES = [
    ("laughlin", "1/3", (9, 21), 22),
    ("moore-read", "1/2", (9, 17), 15),
    ("read-rezayi", "3/5", (9, 15), 12),
    ("gaffnian", "2/5", (9, 16), 13),
    ("laughlin", "1/2", (8, 16), 19),
    ("laughlin", "1/5", (12, 22), 20),
    ("moore-read", "1", (7, 12), 13),
    ("read-rezayi", "3/2", (6, 10), 11),
]
LARGER = [("read-rezayi-4", "2/3", (9, 15), 10), ("read-rezayi-5", "5/7", (9, 15), 10)]
BANDS = 4
"""Each half has a cylinder of each family in each of this many bands of perimeters."""
SEEDS = {"tuning": 2027, "held-out": 2028, "larger": 2029}
COSTLY = ("braid", "pair energy")


@dataclass(frozen=True)
class Case:
    kind: str
    measure: Callable[[qh.Cylinder], object]
    fields: tuple[str, ...]
    reference: qh.Cylinder
    levels: tuple[int, ...]

    def cylinder(self, level: int) -> qh.Cylinder:
        return replace(self.reference, level=level, cutoff=None)


def measurements(cylinder: qh.Cylinder, band: int, rng: np.random.Generator):
    """(kind, measurement, its fields). The costly kinds run on the narrower cylinders only."""
    state, perimeter = cylinder.state, cylinder.perimeter
    sector = str(rng.choice(state.sectors))
    probes, place = rng.uniform(-4, 4, (3, 2)), complex(*rng.uniform(-2, 2, 2))
    pair = [0, complex(rng.uniform(2.5, 7), rng.uniform(-4, 4))]
    close = [0, complex(rng.uniform(0.4, 1.2), rng.uniform(0.5, 5))]
    interaction = str(rng.choice(["coulomb", "screened:2", "pseudo:1,0.5,0.2,0.3"]))
    landau_level, steps = int(rng.integers(2)), int(rng.choice([9, 15]))
    yield "ground", lambda c: qh.ground(c, sector), ("correlation_length", "entropy")
    yield (
        "energy",
        lambda c: qh.energy(c, interaction, landau_level),
        ("energy", "structure_factor"),
    )
    yield (
        "density",
        lambda c: qh.density(c.with_quasiholes([place]), probes),
        ("probes", "map", "charge", "spin", "radius"),
    )
    yield "overlap", lambda c: qh.overlap(c, pair), ("matrix",)
    yield "close pair", lambda c: qh.overlap(c, close), ("matrix",)
    if band < 3:
        yield (
            "screening",
            lambda c: qh.screening(c, separations=[3, 6]),
            ("norms", "decay_lengths"),
        )
    if band < 2:
        yield "density", lambda c: qh.density(c.blocks(pair)[-1], probes), ("probes",)
        yield "close pair", lambda c: qh.density(c.blocks(close)[0], probes), ("probes",)
    if band == 0 or (band == 1 and state.cluster == 1):
        yield (
            "braid",
            lambda c: qh.braid(c, 0.45 * perimeter, steps=31 if c.cutoff else steps),
            ("phases", "holonomy"),
        )
    if band == 0:
        if state.cluster % 2 and state.fermionic:
            yield "pair energy", lambda c: qh.energy(c.blocks(pair), "screened:2"), ("energy",)
        elif state.cluster < 3:
            yield (
                "pair energy",
                lambda c: qh.splitting(c, separations=[3, 5], reference_separation=6),
                ("channel_energy",),
            )
        middle = replace(cylinder, electrons=20).centre(1)
        yield (
            "droplet",
            lambda c: qh.density(
                replace(c, electrons=20).with_quasiholes([middle + place]),
                probes + np.array([middle, 0]),
            ),
            ("probes", "occupations"),
        )
    if band < 2:

        def small(c: qh.Cylinder) -> qh.Cylinder:
            return replace(c, electrons=2 * state.cluster + 2)

        inside = [1.0, 1 + pair[1] / 2]
        yield "droplet", lambda c: qh.overlap(small(c), inside), ("matrix",)
        yield "droplet", lambda c: qh.energy(small(c).blocks(inside), "screened:2"), ("energy",)
        if state.cluster < 3:
            yield "listing", lambda c: listed(small(c).blocks(inside)[0]), ("amplitudes", "overlap")


def listed(block):
    """A listing's amplitudes on its lowest states, and its overlap with an even vector there."""
    listing = qh.amplitudes(block)
    lowest = qh.amplitudes(block.at_level(3)).occupied
    comparison = compare(listing, lowest, np.ones(len(lowest)))
    amplitudes = qh.Measured(comparison.model, listing.error)
    return SimpleNamespace(amplitudes=amplitudes, overlap=comparison.overlap)


def cases(half: str):
    rng = np.random.default_rng(SEEDS[half])
    families = LARGER if half == "larger" else FAMILIES
    for band, (name, filling, (least, most), top) in itertools.product(range(BANDS), families):
        perimeter = round(least + (most - least) * (band + rng.random()) / BANDS, 1)
        highest = min(top, math.ceil(0.045 * perimeter**2) + 6)
        fine = qh.Cylinder(qh.state(name, filling), perimeter, highest, cutoff=1e-15)
        rough = replace(fine, level=max(min(highest - 2, top - 4), 7), cutoff=1e-14)
        choices, drawn = rng.random(3), list(measurements(fine, band, rng))
        for reference in (fine, rough):
            thirds = np.array_split(np.arange(3, reference.level - 1), 3)
            levels = tuple(int(x[int(u * len(x))]) for x, u in zip(thirds, choices, strict=True))
            for kind, measure, fields in drawn:
                if (kind in COSTLY) == (reference is rough):
                    yield Case(kind, measure, fields, reference, levels)
