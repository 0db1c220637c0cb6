"""The benchmark: python benchmarks/run.py [PART ...] [--diagham FOLDER]. Prints Markdown."""

import argparse
import shlex
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import relaxed
import releases
import speed
from measuring import best_seconds, matrix_rate, print_table, quasihole, timed, verdict

import quasihole as qh
from quasihole.compress.chain import opening
from quasihole.compress.resolution import resolution
from quasihole.compress.sites import cross, step
from quasihole.compress.workspace import ModelChains, Workspace
from quasihole.runtime.products import compiled_loop
from quasihole.runtime.threads import shared_cores
from quasihole.tensors.plans import plan_of


class Target(NamedTuple):
    """Seconds are for a machine that multiplies matrices at 100 GFlop/s."""

    line: str
    seconds: float
    gigabytes: float | None = None
    shown: str = "spin"
    exact: tuple[float, float] | None = None


JOBS = [
    Target("density moore-read --perimeter 20 --level 12", 8, 1),
    Target("density moore-read --perimeter 25 --level 13", 60 / 5, 1),
    Target("density read-rezayi --perimeter 25 --level 12", 133 / 5, 2),
    Target("ground gaffnian --perimeter 15 --level 10", 50 / 30, None, "correlation_length"),
    Target("ground read-rezayi --perimeter 15 --level 10", 300 / 100, None, "correlation_length"),
    Target("braid moore-read --perimeter 20 --level 12 --separation 10", 30, 2, "phases"),
    Target("energy laughlin --perimeter 20 --level 13", 30, None, "energy"),
]
PLANE_JOBS = [
    Target("density laughlin --plane", 3, 4, "spin", (1 / 3, 1e-3)),
    Target("density moore-read --plane", 10, 4, "spin", (1 / 4, 1e-3)),
    Target("density read-rezayi --plane", 90, 4, "spin", (1 / 5, 1e-3)),
    Target("braid read-rezayi --plane --separations 2:40:0.5", 60, None, "gate_distance"),
    Target("energy moore-read --plane", 5, None, "energy"),
]
ANYON_JOBS = [
    Target("entanglement laughlin --plane", 20, None, "topological_entropy", (0.5493, 2e-3)),
    Target("entanglement moore-read --plane", 60, None, "topological_entropy", (1.0397, 1e-2)),
    Target("entanglement read-rezayi --plane", 180, None, "topological_entropy", (1.4477, 3e-2)),
    Target("density read-rezayi-4 --plane --tolerance 1e-2", 600, 16, "spin", (1 / 6, 1e-2)),
    Target("braid read-rezayi-4 --plane --tolerance 1e-2 --separation 60", 600, 16, "phases"),
]
MOLECULE_JOBS = [
    Target("pair laughlin --interaction screened:2", 52 / 4, None, "energy"),
    Target("pair moore-read --interaction screened:2", 480 / 4, None, "energy"),
    Target("pair read-rezayi --interaction screened:2 --tolerance 5e-4", 900, 16, "energy"),
    Target("molecule laughlin --anyons 3 --interaction screened:2", 120, None, "energy"),
]
QUASIELECTRON_JOBS = [
    Target("gap laughlin --tolerance 5e-4", 20, None, "gap"),
    Target("gap moore-read --landau-level 1 --tolerance 1e-3", 120, 2, "gap"),
    Target(
        "density read-rezayi --plane --type quasielectron --tolerance 3e-3",
        180,
        3,
        "spin",
        (-2 / 5, 3e-3),
    ),
]
RELAXED_DEFAULTS = [
    f"{command} {state} {options}".strip()
    for state in (
        "laughlin --relax",
        "jain",
        "laughlin --relax --landau-level 1",
        "moore-read --relax --landau-level 1",
    )
    for command, options in [
        *((x, "") for x in ("energy", "ground", "entanglement", "neutral", "gap")),
        *((x, "--plane") for x in ("energy", "entanglement", "density")),
        ("molecule", "--anyons 1 --impurity 0,0,2,-0.1"),
    ]
]
"""With no tolerance, each should end within five minutes."""
DIGIT_JOBS = [
    Target(f"density {name} --plane --tolerance 1e-4", 600, None, "spin", (spin, 1e-4))
    for name, spin in [("laughlin", 1 / 3), ("moore-read", 1 / 4), ("read-rezayi", 1 / 5)]
]
LARGE_MOLECULES = [
    Target(f"molecule {line} --interaction screened:2", 600, None, "binding_energy")
    for line in (
        "laughlin --anyons 4 --max-momentum 12 --tolerance 2e-3",
        "read-rezayi --anyons 3 --max-momentum 3 --tolerance 5e-4",
    )
]
LONG_JOBS = [
    Target("density moore-read --perimeter 28 --level 23", 1800, 16, "spin", (1 / 4, 2e-3)),
    Target("density laughlin --filling 1/5 --perimeter 32 --level 28", 1800, 16),
]
DIAGHAM = {"gaffnian": ("--k-2 --r-index 3", 30), "read-rezayi": ("--rr-3", 100)}
DIAGHAM_OPTIONS = (
    "--p-truncation 10 --trim-qsector -c --cylinder-perimeter 15 --use-nonrational "
    "--diagonal-block --fixed-qsector --nbr-eigenstates 3 --ematrix-memory 0 "
    "--arnoldi-precision 1e-10 -o e.dat"
)


def job_rows(targets: list[Target], rate: float):
    for target in targets:
        run = quasihole(f"{target.line} --json")
        allowed, result = target.seconds * 100 / rate, run.json[target.shown]
        met = run.seconds <= allowed and run.gigabytes <= (target.gigabytes or np.inf)
        met &= not target.exact or abs(result["value"] - target.exact[0]) <= target.exact[1]
        yield [
            f"`{target.line}`",
            f"{run.seconds:.3g} s, {run.gigabytes:.2f} GB",
            f"{allowed:.3g} s" + (f", {target.gigabytes} GB" if target.gigabytes else ""),
            speed.foresight(target.line, run, rate),
            f"{target.shown} {np.round(result['value'], 5)} ± {result['error']:.1g}",
            verdict(met),
        ]


def jobs(targets: list[Target], rate: float) -> None:
    headers = ["Job", "Measured", "Target", speed.FORESIGHT, "Result", ""]
    print_table("Jobs", headers, job_rows(targets, rate))


def beside(targets: dict[str, tuple[float, float]], rate: float) -> None:
    print_table("Beside release 0.8.0", speed.BESIDE_HEADERS, speed.beside_rows(targets, rate))


def race(races: list[releases.Race]) -> None:
    print_table("Beside release 0.1.0", releases.HEADERS, releases.race_rows(races))


def default_rows():
    for line in RELAXED_DEFAULTS:
        run = quasihole(line)
        yield [f"`{line}`", speed.cost(run), "300 s", verdict(run.seconds <= 300)]


def kernel_rows(rate: float):
    """Only the products' own operations count, in double precision."""
    block = qh.Cylinder(qh.state("moore-read"), 25, 13, cache=False).with_quasiholes([0])
    with compiled_loop(), shared_cores():
        chain = ModelChains(Workspace(), resolution(block.cylinder)).of(block)
        ((bond, quasiholes),) = chain.quasiholes.items()
        dense, site = cross(opening(chain, chain, bond), quasiholes, quasiholes), chain.site(bond)
        tilings = dense.tiling, *(y.tiling for x in site.operators for y in (x, x.T))
        terms = tuple((0, n, 0, n + 1) for n in range(1, len(tilings), 2))
        flops = 2 * plan_of(tilings, terms, (), False).products[:, :3].prod(axis=1).sum()
        share = flops / best_seconds(lambda: step(dense, site, site), 30) / 1e9 / rate
    yield [
        "The kernel, Moore-Read at perimeter 25 and level 13",
        f"{share:.0%} of the rate",
        "60%",
        verdict(share >= 0.6),
    ]
    seconds = quasihole("--help").seconds
    yield ["`quasihole --help`", f"{seconds:.2f} s", "0.3 s", verdict(seconds <= 0.3)]


def scaling_rows():
    pair = "moore-read --perimeter 14 --level 10 --at 0,0 --at {},1"
    for line, size in [
        (f"density {pair} --tree 1,sigma,1", 10),
        (f"overlap {pair}", 10),
        ("density moore-read --perimeter 14 --level 10 --electrons {}", 100),
    ]:
        usual, large = (quasihole(line.format(n) + " --json") for n in (size, 10 * size))
        met = large.seconds <= 10 * usual.seconds and large.gigabytes <= 10 * usual.gigabytes
        cells = [f"{run.seconds:.1f} s, {run.gigabytes:.2f} GB" for run in (usual, large)]
        yield [f"`{line.format(size)}`", *cells, verdict(met)]


def study_rows():
    """Bookkeeping is a study's time on one worker, less that of the same points in a plain loop."""

    def study_seconds(points: int, level: int, workers: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "study.toml")
            path.write_text(
                f'command = "ground"\nstate = "laughlin"\nlevel = {level}\n'
                f"[sweep]\nperimeter = {np.linspace(8, 12, points).tolist()}"
            )
            return quasihole(f"run {path} --workers {workers} --out study.nc").seconds

    for points in (100, 1000):
        began = time.perf_counter()
        for perimeter in np.linspace(8, 12, points):
            qh.ground(qh.Cylinder(qh.state("laughlin"), perimeter, 4, cache=False))
        plain = time.perf_counter() - began
        extra = (study_seconds(points, 4, 1) - plain) / points * 1e3
        yield [
            f"Bookkeeping per point, {points} points",
            f"{extra:.0f} ms",
            "50 ms",
            verdict(extra < 50),
        ]
    speedup = study_seconds(200, 10, 1) / study_seconds(200, 10, 2)
    yield [
        "Two workers against one, 200 small points",
        f"{speedup:.2f} times",
        "1.6",
        verdict(speedup >= 1.6),
    ]


def diagham_rows(folder: Path):
    program = next(folder.resolve().rglob("FQHEMPSEMatrix"), None)
    if program is None:
        raise SystemExit(f"There is no FQHEMPSEMatrix in {folder}.")
    for name, (flags, factor) in DIAGHAM.items():
        theirs = timed([str(program), *shlex.split(f"{flags} {DIAGHAM_OPTIONS}")], timeout=300)
        ours = quasihole(f"ground {name} --perimeter 15 --level 10 --json")
        bound, ratio = "" if theirs.finished else "over ", theirs.seconds / ours.seconds
        cells = [f"{bound}{theirs.seconds:.0f} s", f"{ours.seconds:.2f} s", f"{bound}{ratio:.0f}"]
        yield [
            f"`ground {name} --perimeter 15 --level 10`",
            *cells,
            str(factor),
            verdict(ratio >= factor),
        ]


def main() -> None:
    single = ["Measure", "Measured", "Target", ""]
    parts = {
        "jobs": lambda rate: jobs(JOBS, rate),
        "plane": lambda rate: jobs(PLANE_JOBS, rate),
        "anyons": lambda rate: jobs(ANYON_JOBS, rate),
        "molecules": lambda rate: jobs(MOLECULE_JOBS, rate),
        "release": lambda rate: race(releases.RACES),
        "release-long": lambda rate: race(releases.LONG_RACES),
        "last-release": lambda rate: beside(speed.TARGETS, rate),
        "no-slower": lambda rate: beside(dict.fromkeys(speed.OTHERS, (0.9, np.inf)), rate),
        "quasielectrons": lambda rate: jobs(QUASIELECTRON_JOBS, rate),
        "tenpy": lambda rate: print_table("Beside TeNPy", relaxed.HEADERS, relaxed.rows()),
        "relaxed-defaults": lambda rate: print_table(
            "Relaxed states with no tolerance", single, default_rows()
        ),
        "digits": lambda rate: jobs(DIGIT_JOBS, rate),
        "large-molecules": lambda rate: jobs(LARGE_MOLECULES, rate),
        "cores": lambda rate: print_table(
            "Cores", ["Job", "Two", "One", "Gain"], speed.core_rows()
        ),
        "overhead": lambda rate: print_table("Overheads", single, speed.overhead_rows()),
        "dry-run": lambda rate: print_table(
            "Dry runs",
            ["Job", "Measured", speed.FORESIGHT],
            speed.dry_run_rows(rate),
        ),
        "long": lambda rate: jobs(LONG_JOBS, rate),
        "scaling": lambda rate: print_table(
            "Scaling", ["Job", "As shown", "Ten times the size", ""], scaling_rows()
        ),
        "kernel": lambda rate: print_table("Kernel and start-up", single, kernel_rows(rate)),
        "study": lambda rate: print_table("Studies", single, study_rows()),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--diagham", type=Path, help="a folder that holds DiagHam's FQHEMPSEMatrix")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    rate = matrix_rate()
    print(f"Matrix multiplication: {rate:.0f} GFlop/s. Targets in seconds are scaled to it.")
    if arguments.diagham:
        print_table(
            "Beside DiagHam",
            ["Job", "DiagHam", "quasihole", "Ratio", "Target", ""],
            diagham_rows(arguments.diagham),
        )
    for name in arguments.parts or parts:
        parts[name](rate)


if __name__ == "__main__":
    main()
