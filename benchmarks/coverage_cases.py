"""The cases on which stated errors are compared with true ones. Each half has a seed."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

import quasihole as qh
from quasihole.observables.listings.compare import compare

SEEDS = {"tuning": 3101, "held-out": 3108}

# state, filling, the range of perimeters, and the highest level of a reference with quasiholes
FAMILIES = [
    ("laughlin", "1/3", (9, 22), 20),
    ("moore-read", "1/2", (9, 20), 14),
    ("read-rezayi", "3/5", (9, 17), 12),
    ("gaffnian", "2/5", (9, 18), 13),
    ("laughlin", "1/2", (8, 16), 17),
    ("laughlin", "1/5", (12, 24), 19),
    ("moore-read", "1", (7, 12), 12),
    ("read-rezayi", "3/2", (6, 10), 10),
    ("read-rezayi-4", "2/3", (9, 15), 10),
    ("read-rezayi-5", "5/7", (9, 14), 9),
    ("read-rezayi-6", "3/4", (9, 13), 8),
]
SHAPE = "profile", "radius", "form_factor", "far_form_factor"
BANDS = 3
"""Each half has cylinders of each family in each of this many bands of perimeters."""


@dataclass(frozen=True)
class Case:
    """Some fields of a measurement, and how to get their truth."""

    kind: str
    measure: Callable[[object], object]
    fields: tuple[str, ...]
    exact: tuple[float | None, ...] = ()
    """The fields' values where they are known. The others come from the reference."""


@dataclass(frozen=True)
class Group:
    """Cases that run on the same cylinders or planes, and so share their bases."""

    cases: list[Case]
    surfaces: list[qh.Cylinder | qh.Plane]
    reference: qh.Cylinder | qh.Plane | None


def named(**fields):
    return SimpleNamespace(**fields)


def spectrum(result):
    """Runs list different Schmidt states, so the largest weights are compared in their order."""
    largest = np.argsort(-result.schmidt_weights.value, kind="stable")[:4]
    return named(**vars(result) | {"schmidt_weights": result.schmidt_weights[largest]})


def shape(plane, kind):
    """The form factor's errors grow with k, so it is judged up to 1.5, and from there to 2.7."""
    result = qh.density(plane.with_quasiholes([0], types=kind))
    near, far = (
        result.form_factor[(a <= result.k) & (result.k <= b)] for a, b in [(0, 1.5), (1.5, 2.7)]
    )
    return named(**vars(result) | {"form_factor": near, "far_form_factor": far})


def random_operator(rng, cylinder):
    """Pair hoppings that conserve momentum, of any range at which they still matter."""
    reach, terms = round(3.5 / cylinder.spacing), []
    for _ in range(2):
        first, gap, hop = int(rng.integers(-reach, reach)), *rng.integers(1, reach + 1, 2).tolist()
        terms.append(
            (rng.normal(), [first, first + gap + 2 * hop], [first + gap + hop, first + hop])
        )
    return terms


def ground_cases(cylinder, rng):
    sector, landau_level = str(rng.choice(cylinder.state.sectors)), int(rng.integers(2))
    interaction = str(rng.choice(["coulomb", "screened:2", "pseudo:1,0.5,0.2,0.3"]))
    terms = random_operator(rng, cylinder)

    def state(c):
        return c.with_quasiholes(tree=[sector])

    yield Case(
        "ground",
        lambda c: spectrum(qh.ground(c, sector)),
        ("correlation_length", "entropy", "schmidt_weights", "decay_lengths"),
    )
    yield Case(
        "ground energy",
        lambda c: qh.energy(state(c), interaction, landau_level),
        ("energy", "structure_factor", "pair_correlation"),
    )
    yield Case("ground operator", lambda c: named(mean=qh.expectation(state(c), terms)), ("mean",))


def entanglement_cases(cylinder, rng):
    sector, position = str(rng.choice(cylinder.state.sectors)), rng.uniform(-1, 1)
    yield Case(
        "entanglement",
        lambda c: spectrum(qh.entanglement(c, sector, position=position)),
        ("entropy", "schmidt_weights"),
    )


def quasihole_cases(cylinder, rng):
    probes, place = rng.uniform(-4, 4, (3, 2)), complex(*rng.uniform(-2, 2, 2))
    pair = [0, complex(rng.uniform(2.5, 7), rng.uniform(-4, 4))]
    close = [0, complex(rng.uniform(0.4, 1.2), rng.uniform(0.5, 5))]
    terms, reach = random_operator(rng, cylinder), round(5 / cylinder.spacing)
    hopping = [(1, *([j] for j in rng.integers(-reach, reach, 2).tolist()))]
    yield Case(
        "density",
        lambda c: qh.density(c.with_quasiholes([place]), probes),
        ("charge", "probes", "map", "spin", "radius"),
        (1 / cylinder.state.cell,),
    )
    yield Case("overlap", lambda c: qh.overlap(c, pair), ("matrix",))
    yield Case("close overlap", lambda c: qh.overlap(c, close), ("matrix",))
    yield Case(
        "operator",
        lambda c: named(
            one_body=qh.expectation(c.with_quasiholes([place]), hopping),
            two_body=qh.expectation(c.with_quasiholes([place]), terms),
            density_matrix=qh.density_matrix(c.with_quasiholes([place]), range(-reach, reach)),
        ),
        ("one_body", "two_body", "density_matrix"),
    )


def pair_cases(cylinder, rng):
    probes, separation = rng.uniform(-4, 4, (3, 2)), 0.45 * cylinder.perimeter
    pair = [0, complex(rng.uniform(0.5, 5), rng.uniform(-4, 4))]
    steps = int(rng.choice([9, 15]))
    yield Case(
        "screening", lambda c: qh.screening(c, separations=[3, 6]), ("norms", "decay_lengths")
    )
    yield Case("pair density", lambda c: qh.density(c.blocks(pair)[-1], probes, 3), ("probes",))
    yield Case(
        "braid",
        lambda c: qh.braid(c, separation, steps=27 if c.cutoff else steps),
        ("phases", "holonomy"),
    )


def energy_cases(cylinder, rng):
    pair = [0, complex(rng.uniform(2, 5), rng.uniform(-3, 3))]
    impurity = qh.Impurity(complex(*rng.uniform(-1, 1, 2)), rng.uniform(1, 3))
    yield Case(
        "quasiholes' energy",
        lambda c: qh.energy(c.blocks(pair), "screened:2", reference_separation=6),
        ("energy",),
    )
    yield Case(
        "impurity",
        lambda c: qh.energy(c.with_quasiholes([0]), None, potential=impurity),
        ("energy",),
    )


def droplet_cases(cylinder, rng):
    state, inside = cylinder.state, [1.0, complex(rng.uniform(2, 4.5), rng.uniform(-2, 2))]
    middle = replace(cylinder, electrons=20).centre(1) + complex(*rng.uniform(-2, 2, 2))

    def small(c):
        return replace(c, electrons=2 * state.cluster + 2, cutoff=None)  # Its default is finer.

    yield Case(
        "droplet",
        lambda c: qh.density(
            replace(c, electrons=20).with_quasiholes([middle]), middle + np.arange(3)
        ),
        ("probes", "occupations"),
    )
    yield Case("droplet", lambda c: qh.overlap(small(c), inside), ("matrix",))
    yield Case("droplet", lambda c: qh.energy(small(c).blocks(inside), "screened:2"), ("energy",))
    if state.cluster < 3:
        yield Case(
            "listing", lambda c: listed(small(c).blocks(inside)[0]), ("amplitudes", "overlap")
        )


def listed(block):
    """A listing's amplitudes on its lowest states, and its overlap with an even vector there."""
    listing = qh.amplitudes(block)
    lowest = qh.amplitudes(block.at_level(3)).occupied
    comparison = compare(listing, lowest, np.ones(len(lowest)))
    return named(
        amplitudes=qh.Measured(comparison.model, listing.error), overlap=comparison.overlap
    )


# the cases, the bands that they run in, the highest k, and the levels that their reference adds
DRAWS = [
    (ground_cases, (0, 1, 1, 2, 2), 6, 1),
    (entanglement_cases, (0, 1, 2), 6, -1),
    (quasihole_cases, (0, 1, 2), 6, -1),
    (pair_cases, (0, 1), 3, -3),
    (energy_cases, (0,), 4, -4),
    (droplet_cases, (0,), 3, -1),
]


def on_cylinders(half):
    """Each group has up to four levels, from far too low on, and one loose cutoff."""
    rng = np.random.default_rng(SEEDS[half])
    for (draw, bands, most_k, further), family in itertools.product(DRAWS, FAMILIES):
        name, filling, (least, most), top = family
        state = qh.state(name, filling)
        for band in bands if state.cluster <= most_k else ():
            perimeter = round(least + (most - least) * (band + rng.random()) / BANDS, 1)
            level = min(max(top + further, 7), math.ceil(0.04 * perimeter**2) + 6)
            reference = qh.Cylinder(state, perimeter, level, cutoff=1e-13)
            quarters = [x for x in np.array_split(np.arange(3, level - 1), 4) if len(x)]
            surfaces = [qh.Cylinder(state, perimeter, int(rng.choice(x))) for x in quarters]
            loose = 10.0 ** -(7 + round(10 * perimeter) % 3)
            surfaces.append(qh.Cylinder(state, perimeter, level - 1, cutoff=loose))
            yield Group(list(draw(reference, rng)), surfaces, reference)


def spin_case(state, name):
    """The exact spin is QS/2 − h."""
    kind = state.quasihole_type(name)
    charge = state.charge(kind)
    return Case(
        "plane quasielectron" if charge < 0 else "plane",
        lambda plane: qh.density(plane.with_quasiholes([0], types=name), radius_limit=2),
        ("charge", "spin"),
        (float(charge), float(charge * state.shift / 2 - state.weight(kind))),
    )


def entropy_case(state):
    """D² is the sum of d² over all sectors, which are (kM + r)/k for each label."""
    total = sum(state.theory.quantum_dimension(x) ** 2 for x in state.sectors) / state.filling
    return Case("plane", qh.entanglement, ("topological_entropy",), (math.log(total) / 2,))


def on_planes(half):
    """Spins, charges and entropies against exact values, and the rest against a finer run."""
    rng = np.random.default_rng(SEEDS[half])

    def planes(state, *tolerances):
        return [qh.Plane(state, float(f"{x * rng.uniform(0.6, 1.6):.2g}")) for x in tolerances]

    # state, filling, the types, and the tolerances of their spins and of the entropy
    for name, filling, kinds, spins, entropies in [
        ("laughlin", "1/3", ["1"], (1e-2, 1e-3, 3e-4), (3e-2, 1e-2)),
        ("laughlin", "1/4", ["1"], (1e-2, 2e-3), (3e-2,)),
        ("laughlin", "1/5", ["1"], (3e-2, 3e-3), (5e-2,)),
        ("moore-read", "1/2", ["sigma", "psi", "1"], (2e-2, 4e-3), (5e-2,)),
        ("moore-read", "1", ["sigma", "psi"], (1e-2, 1e-3), (3e-2,)),
        ("read-rezayi", "3/5", ["sigma1"], (3e-2, 1e-2, 3e-3), (0.15,)),
        ("read-rezayi", "3/5", ["sigma2", "psi1", "epsilon"], (3e-2, 5e-3), ()),
        ("read-rezayi", "3/2", ["sigma1"], (1e-2, 2e-3), (0.1,)),
        ("read-rezayi-4", "2", ["sigma1"], (3e-2,), ()),
        ("read-rezayi-4", "2/3", ["sigma1"], (0.1,), ()),
    ]:
        state = qh.state(name, filling)
        kinds += ["quasielectron"] if state.fundamental.field in kinds else []
        yield Group([spin_case(state, kind) for kind in kinds], planes(state, *spins), None)
        yield Group([entropy_case(state)], planes(state, *entropies), None)

    gate, separations = rng.uniform(1, 3), np.sort(rng.uniform(2, 9, 4))
    screened, level = f"screened:{gate:.2f}", int(rng.integers(2))
    smooth = [
        Case("plane", lambda x: shape(x, "fundamental"), SHAPE),
        Case("plane quasielectron", lambda x: shape(x, "quasielectron"), SHAPE),
        Case("plane", functools.partial(qh.braid, separations=separations), ("channel_phases",)),
        Case(
            "plane neutral",
            lambda x: qh.neutral(x, screened, level),
            ("gap", "minimum", "minimum_k"),
        ),
    ]
    energy = Case("plane", lambda x: qh.energy(x, screened, level), ("energy", "structure_factor"))
    for name, filling, finest in [
        ("laughlin", "1/3", 1e-4),
        ("laughlin", "1/2", 3e-5),
        ("moore-read", "1/2", 2e-4),
        ("moore-read", "1", 2e-4),
    ]:
        state = qh.state(name, filling)
        yield Group(smooth, planes(state, 2e-2, 8 * finest), qh.Plane(state, finest))
        yield Group([energy], planes(state, 1e-3, finest), qh.Plane(state, finest / 10))

    energies = "gap", "quasihole_energy", "quasielectron_energy"
    gap = Case("plane gap", lambda x: qh.gap(x, screened, level), energies)
    trap = qh.Impurity(0, gate, -0.2)

    def molecule(anyons, momentum):
        fields = "energy", "spin", "profile", "binding_energy"
        return Case(
            "plane molecule",
            lambda x: qh.molecule(x, anyons, momentum, screened, potential=trap),
            fields,
        )

    apart = rng.uniform(2, 4)

    def pair_at(plane):
        charge = plane.state.charge(plane.state.fundamental)
        return qh.pair(plane, screened, count=2, separation=apart / charge**0.5)

    pair = Case("plane pair", pair_at, ("energy", "weight"))
    # state, filling, the case, the tolerances, and the reference's
    for name, filling, case, tolerances, finest in [
        *(("laughlin", x, gap, (1e-2, 1e-4), 4e-6) for x in ("1/3", "1/2")),
        ("laughlin", "1/4", gap, (1e-2, 3e-4), 2e-5),
        ("moore-read", "1/2", gap, (1e-2,), 1.5e-5),
        *(
            ("laughlin", x, y, (1e-2, 5e-4), 4e-5)
            for x in ("1/3", "1/2")
            for y in (pair, molecule(3, 3))
        ),
        ("moore-read", "1/2", pair, (1e-2, 1e-3), 1e-4),
        ("moore-read", "1/2", molecule(3, 1), (1e-2,), 6e-5),
        ("moore-read", "1", molecule(2, 0), (1e-2,), 4e-5),
        ("read-rezayi", "3/5", molecule(2, 0), (1e-2,), 5e-5),
    ]:
        state = qh.state(name, filling)
        yield Group([case], planes(state, *tolerances), qh.Plane(state, finest))
    # In its own interaction, Laughlin's quasihole costs exactly nothing.
    for filling, own in [
        ("1/2", [1]),
        ("1/3", [0, 1]),
        ("1/4", [1, 0, 0.4]),
        ("1/5", [0, 1, 0, 0.4]),
    ]:
        case = Case(
            "plane creation",
            lambda x, own=own: qh.energy(x.with_quasiholes([0]), own),
            ("energy",),
            (0,),
        )
        yield Group([case], planes(qh.state("laughlin", filling), 1e-2, 2e-4), None)


def _drawn_relaxed(rng, name, filling, level=0):
    gate, width = rng.uniform(1.5, 5), rng.choice([0, rng.uniform(1, 3)])
    interaction = "coulomb" if rng.random() < 0.4 else f"screened:{gate:.2f}"
    material = f"well:{width:.2f}" if width else None
    return qh.relax(qh.state(name, filling), interaction, level, material)


def true_anyons(half):
    """Against a finer plane. The spin is left out, since its error is widened to cover it."""
    rng = np.random.default_rng([SEEDS[half], 2])

    def shape(kind, plane):
        looser = replace(plane, tolerance=150 * plane.tolerance)
        return qh.density(looser.with_quasiholes([0], types=kind))

    def trapped(plane):
        return qh.molecule(plane, 1, 2, potential=qh.Impurity(0, 1.5, -0.1))

    cases = [
        Case("true gap", qh.gap, ("gap", "quasihole_energy", "quasielectron_energy")),
        Case("true trap", trapped, ("energy",)),
        *(
            Case("true shape", functools.partial(shape, kind), ("profile", "radius", "form_factor"))
            for kind in ("fundamental", "quasielectron")
        ),
    ]
    for filling, finest, widest in [("1/3", 2e-4, 18.6)] * 2 + [("1/2", 1.5e-4, 15.2)] * 2:
        state = _drawn_relaxed(rng, "laughlin", filling)
        tolerances = [float(f"{x * rng.uniform(0.7, 1.4):.2g}") for x in (3e-3, 6e-4)]
        reference = qh.Plane(state, finest, perimeter=widest)
        yield Group(cases, [qh.Plane(state, x) for x in tolerances], reference)


def relaxed(half):
    """Planes, and loose cutoffs against a far finer one on cylinders where that is quick."""
    rng = np.random.default_rng([SEEDS[half], 1])
    spectra = "entropy", "entropies", "correlation_length"
    cases = [
        Case("relaxed", qh.energy, ("energy", "pair_correlation", "structure_factor")),
        Case("relaxed", qh.ground, spectra),
        Case(
            "relaxed hop",
            lambda x: SimpleNamespace(mean=qh.expectation(x, [(1, [0, 3], [2, 1])])),
            ("mean",),
        ),
    ]
    fidelity = Case("relaxed", qh.ground, ("fidelity",))
    cut = Case("relaxed cut", qh.entanglement, ("entropy",))

    drawn = functools.partial(_drawn_relaxed, rng)

    for filling, tolerances, finest in [("1/3", (2e-3, 2e-4), 3e-5), ("1/2", (2e-3, 1e-4), 1e-5)]:
        state = drawn("laughlin", filling)
        planes = [qh.Plane(state, float(f"{x * rng.uniform(0.6, 1.6):.2g}")) for x in tolerances]
        energy = Case(
            "relaxed plane", qh.energy, ("energy", "pair_correlation", "structure_factor")
        )
        yield Group([energy], planes, qh.Plane(state, finest))
    # state, filling, Landau level, the range of perimeters, and the reference's cutoff
    for name, filling, level, perimeters, finest in [
        ("moore-read", "1/2", 1, (10, 12), 1e-9),
        ("moore-read", "1", 0, (6, 7.5), 1e-9),
        ("read-rezayi", "3/5", 1, (9, 10.5), 1e-9),
        ("jain", "3/7", 0, (11, 13), 1e-9),
        ("jain", "2/5", 0, (10, 13.5), 1e-9),
        ("jain", "2/3", 0, (7, 9), 1e-9),
        ("laughlin", "1/3", 1, (10, 13), 1e-9),
        ("laughlin", "1/3", 0, (12, 16), 1e-9),
        ("laughlin", "1/3", 0, (7, 12), 1e-10),
        ("laughlin", "1/5", 0, (11, 15), 1e-9),
        ("laughlin", "1/2", 0, (8, 12), 1e-10),
    ]:
        state, perimeter = drawn(name, filling, level), round(rng.uniform(*perimeters), 1)
        own = cases + [fidelity] * (name != "jain") + [cut] * (finest < 1e-9)
        loose = [qh.Cylinder(state, perimeter, cutoff=x) for x in (1e-5, 1e-6, 1e-7)]
        yield Group(own, loose, qh.Cylinder(state, perimeter, cutoff=finest))
