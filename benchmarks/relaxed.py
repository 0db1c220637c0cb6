"""Relaxed states beside TeNPy's iDMRG at the same energy, on one core each."""

import runpy
import sys
from typing import NamedTuple

from measuring import quasihole, timed, verdict
from releases import ROOT

PEER = ROOT / "tests" / "tenpy_dmrg.py"
ALONE = """
import sys, time
import quasihole as qh
name, perimeter, landau_level, cutoff = sys.argv[1], *map(float, sys.argv[2:])
class Nothing(qh.Measurement):
    def work(self, system):
        return qh.Work(system.blocks, repeated=False)
    def evaluate(self, system):
        return {"bonds": len(system.chains.of(system.block).site(0).bond)}
state = qh.relax(qh.state(name), "screened:4", int(landau_level))
began = time.process_time()
qh.measure(Nothing(), qh.Cylinder(state, perimeter, cutoff=cutoff))
print(time.process_time() - began)
"""


class Case(NamedTuple):
    """TeNPy's bond dimension and our cutoff give about one energy."""

    name: str
    root: str
    perimeter: int
    landau_level: int
    dimension: int
    cutoff: float
    target: float
    """How many times faster the whole command should be."""


CASES = [
    Case("laughlin", "010", 16, 0, 170, 4e-8, 3),
    Case("jain", "01010", 14, 0, 200, 5e-8, 3),
    Case("moore-read", "0110", 16, 1, 450, 4e-7, 20),
]
HEADERS = ["Case", "Energy: TeNPy's, ours", "TeNPy", "The state alone", "The whole command"]


def line_of(case: Case) -> str:
    return (
        f"energy {case.name} --relax --interaction screened:4 --perimeter {case.perimeter} "
        f"--landau-level {case.landau_level} --cutoff {case.cutoff:g}"
    )


def rows(cases: list[Case] = CASES):
    own_images = runpy.run_path(str(PEER))["own_images"]
    for case in cases:
        sizes = case.perimeter, case.dimension, case.landau_level
        peer = timed(
            [sys.executable, str(PEER), case.root, *map(str, sizes)], OMP_NUM_THREADS="1"
        ).json
        numbers = map(str, (case.perimeter, case.landau_level, case.cutoff))
        alone = timed([sys.executable, "-c", ALONE, case.name, *numbers], OMP_NUM_THREADS="1")
        whole = quasihole(f"{line_of(case)} --json", OMP_NUM_THREADS="1")
        ratio = peer["seconds"] / whole.seconds
        theirs = peer["energy"] + own_images(case.perimeter)
        yield [
            f"`{line_of(case)}`",
            f"{theirs:.7f}, {whole.json['energy']['value']:.7f}",
            f"{peer['seconds']:.0f} s",
            f"{peer['seconds'] / float(alone.output):.1f}",
            f"{ratio:.1f} of {case.target}: {verdict(ratio >= case.target)}",
        ]
