"""A release's record: its public surface, and the numbers of a spread of small jobs.

python tests/release_record.py record     writes the record and the files of this version
python tests/release_record.py [WORD ...] prints how far the jobs have moved since the last record

Moves are in units of the recorded errors. Code that was only moved must leave them at rounding.
"""

import contextlib
import inspect
import io
import json
import os
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import quasihole as qh
from quasihole.cli.arguments import build_parsers
from quasihole.cli.main import main

DATA = Path(__file__).parent / "data"
SAMPLES = 12
BOSONS = "laughlin --filling 1/2"
CAPPED = "--plane --perimeter 8 --level 4 --tolerance 1"
RELAX = "--relax --perimeter 8 --cutoff 1e-6 --interaction screened:2"
NO_FLUID = "pseudo:0,0.443,0,0.277,0,0.218"
COMMAND_LINES = {
    "density": "density moore-read --perimeter 8 --level 5 --at 0.3,1 --probe 1,2 --radius-limit 3",
    "wide-density": "density laughlin --perimeter 14 --level 6 --cutoff 1e-9 --window 9"
    " --radius-limit 3",
    "channel-density": "density mr --perimeter 6 --level 4 --at 0,0 --at 3,1 --channel psi"
    " --radius-limit 2",
    "droplet-density": "density laughlin --perimeter 7 --level 5 --electrons 16 --radius-limit 3",
    "sphere-amplitudes": "amplitudes laughlin --electrons 3 --geometry sphere",
    "block-amplitudes": "amplitudes moore-read --perimeter 6 --level 6 --electrons 4 --at 1,0"
    " --at 3,1 "
    "--tree 1,sigma,1",
    "gaffnian": "ground gaffnian --perimeter 9 --level 6 --sector sigma --modes 2",
    "ground-tolerance": "ground laughlin --perimeter 10 --level 4 --tolerance 1e-4",
    "entanglement": "entanglement moore-read --perimeter 7 --level 5 --position 0.2",
    "orbital-cut": "entanglement laughlin --perimeter 7 --level 5 --electrons 4 --cut orbital",
    "overlap": "overlap read-rezayi --perimeter 8 --level 4 --at 0,0 --at 3,1",
    "droplet-overlap": "overlap laughlin --perimeter 8 --level 5 --electrons 4 --at 2,0"
    " --bra-at 2.5,0.5",
    "screening": "screening moore-read --perimeter 6 --level 4 --separations 2,4 --offsets 0,1",
    "braid": "braid moore-read --perimeter 6 --level 4 --steps 7",
    "braid-tolerance": "braid laughlin --perimeter 8 --level 6 --steps 7 --separation 3"
    " --tolerance 5e-3",
    "ground-energy": "energy moore-read --perimeter 7 --level 5 --landau-level 1",
    "channels": "energy moore-read --perimeter 5 --level 3 --at 0,0 --at 3,1 --outer sigma,sigma",
    "impurity": "energy laughlin --perimeter 6 --level 4 --at 0,0 --interaction none"
    " --impurity 1,0,2",
    "droplet-energy": "energy laughlin --perimeter 6 --level 5 --electrons 4 --at 3,0"
    " --interaction screened:1",
    "splitting": "energy moore-read --perimeter 5 --level 3 --separations 3:9:0.5",
    "plane-density": f"density {BOSONS} --plane --tolerance 3e-3 --radius-limit 4 --probe 1,1",
    "plane-pair-density": f"density moore-read {CAPPED} --at 0,0 --at 2,2 --tree 1,sigma,psi"
    " --radius-limit 2",
    "plane-braid": f"braid moore-read {CAPPED} --separation 4 --word '1 1'",
    "exchange": f"braid {BOSONS} --plane --tolerance 1e-2 --separations 2,5",
    "plane-energy": "energy moore-read --plane --tolerance 1e-2 --perimeter 10 --level 5",
    "capped-creation": f"energy {BOSONS} {CAPPED} --at 0,0 --interaction screened:1",
    "pinned-pair": f"energy moore-read --filling 1 {CAPPED} --level 3 --at 0,0 --at 3,0"
    " --interaction pseudo:1",
    "plane-splitting": f"energy {BOSONS} {CAPPED} --separations 3,4",
    "pair": f"pair {BOSONS} {CAPPED} --interaction screened:1 --separation 3",
    "plane-entanglement": f"entanglement {BOSONS} --plane --tolerance 2e-2",
    "capped-entanglement": "entanglement moore-read --plane --perimeter 9 --level 4 --tolerance 1",
    "plane-plan": "density read-rezayi --plane --dry-run",
    "plan": "braid moore-read --perimeter 20 --level 12 --dry-run",
    "molecule": f"molecule {BOSONS} --max-momentum 2 --interaction screened:1 --impurity 0,0,2,-0.1"
    " --tolerance 2e-3",
    "neutral": "neutral laughlin --material well:2 --tolerance 2e-3 --field 10 --dielectric 13",
    "trapped-quasihole": "molecule laughlin --anyons 1 --impurity 0,0,2,-0.1 --tolerance 3e-4",
    "paired-molecule": "molecule moore-read --filling 1 --max-momentum 0"
    " --interaction screened:1 --tolerance 2e-3",
    "pair-count": f"pair {BOSONS} --count 2 --interaction screened:1 --tolerance 1e-3",
    "creation": f"energy {BOSONS} --plane --at 0,0 --interaction screened:1 --tolerance 3e-4",
    "bilayer": "energy laughlin --perimeter 8 --level 7 --material bilayer:0.7",
    "moore-read-quasihole": "density moore-read --plane --tolerance 3e-3 --radius-limit 6",
    "gap": "gap laughlin --tolerance 1e-2 --material well:20nm --field 10T --dielectric 13",
    "quasielectron": f"density {BOSONS} --plane --type quasielectron --tolerance 1e-2"
    " --radius-limit 4",
    "quasielectron-energy": f"energy {BOSONS} --plane --at 0,0 --type quasielectron"
    " --interaction pseudo:1"
    " --tolerance 1e-2",
    "trapped-quasielectron": "molecule laughlin --anyons 1 --type quasielectron"
    " --impurity 0,0,2,0.1 --tolerance 1e-2",
    "bilayer-degrees": "energy laughlin --perimeter 8 --level 6 --material bilayer:45deg",
    "sample": "energy laughlin --perimeter 8 --level 6 --interaction screened:30nm,inf --mixing 1"
    " --density 1e11 --total-filling 1/3 --dielectric 12.9",
    "gated-impurity": "energy laughlin --perimeter 6 --level 4 --at 0,0 --interaction screened:3,4"
    " --impurity 1,0,2",
    "graphene": "energy laughlin --perimeter 8 --level 6 --material graphene --mixing 0.5",
    "wave-numbers": f"density {BOSONS} --plane --tolerance 1e-2 --radius-limit 4"
    " --wave-numbers 0.5,1",
    "relaxed-ground": f"ground laughlin {RELAX}",
    "relaxed-energy": f"energy laughlin {RELAX} --material well:2 --mixing 0.5",
    "jain": "energy jain --perimeter 9 --cutoff 1e-6 --interaction screened:2",
    "relaxed-density": f"density {BOSONS} --relax --plane --interaction screened:1 --tolerance 0.2"
    " --radius-limit 4",
    "relaxed-gap": f"gap {BOSONS} --relax --interaction screened:1 --tolerance 2e-2",
}
"""Name → job. The records hold the lines, so add a job and never edit one."""
RELAXED = ["relaxed-ground", "relaxed-energy", "jain", "relaxed-density", "relaxed-gap"]
STORED = {
    name: COMMAND_LINES[name]
    for name in (
        *("plane-density", "plane-braid", "plane-energy", "plane-splitting", "exchange", "pair"),
        *("entanglement", "plane-entanglement", "molecule", "neutral", "gap", "quasielectron"),
        *("sample", "wave-numbers", *RELAXED),
    )
} | {
    "relaxed-entanglement": f"entanglement laughlin {RELAX}",
    "relaxed-neutral": f"neutral {BOSONS} --relax --interaction screened:1 --tolerance 2e-2",
    "no-fluid": f"ground laughlin --relax --perimeter 10 --cutoff 1e-5 --interaction {NO_FLUID}",
}
STORED_AS_TEXT = ["pair", "sample", "relaxed-energy", "no-fluid"]
STUDY = """command = "{}"\nstate = "laughlin"\nfilling = "1/2"\nplane = true\ntolerance = 1
perimeter = 8\n{}\n[sweep]\nlevel = [3, 4]\n"""
STUDIES = {
    "exchange-study": STUDY.format("braid", "separations = [2, 5]"),
    "pair-study": STUDY.format("pair", 'interaction = "screened:1"\nseparation = 3'),
    "entanglement-study": STUDY.format("entanglement", ""),
    "nanometre-study": """command = "energy"\nstate = "laughlin"\nperimeter = 7\nlevel = 4
field = 10\ndielectric = 13\n[sweep]\nmaterial = ["well:10nm", "well:15nm", "well:40nm"]\n""",
    "no-fluid-study": f"""command = "ground"\nstate = "laughlin"\nrelax = true\nperimeter = 10
cutoff = 1e-5\n[sweep]\ninteraction = ["screened:2", "{NO_FLUID}"]\n""",
    "sample-study": """command = "energy"\nstate = "laughlin"\nperimeter = 7\nlevel = 4\nmixing = 1
total_filling = "1/3"\ndielectric = 13\n[sweep]\ndensity = [1e11, 2e11]
interaction = ["screened:30nm", "screened:60nm"]\n""",
}


def _block():
    return qh.Cylinder(qh.state("moore-read"), 8, 5).with_quasiholes([0.3])


def _loop():
    path = [[0, 3 * np.exp(2j * np.pi * n / 21)] for n in range(22)]
    return qh.transport(qh.Cylinder(qh.state("laughlin"), 9, 4), path).holonomy


class Core(qh.Measurement):
    def evaluate(self, system):
        radii = np.array([0.5, 1, 2])
        values = {
            "profile": system.density(system.positions[0] + radii),
            "hops": system.density_matrix([0, 1]),
            "occupation": system.expectation([(1, [0], [0])]),
        }
        return qh.Numbers(values, exact={"radius": radii, "label": "a quasihole's core"})


PYTHON_JOBS = {
    "observation": lambda: qh.measure(Core(), _block()).profile,
    "expectation": lambda: qh.expectation(_block(), [(1, [0, 3], [2, 1]), (1j, [1], [2])]),
    "density_matrix": lambda: qh.density_matrix(_block(), range(-2, 2)),
    "transport": _loop,
}


def printed(line):
    """What a command prints with --json."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert main([*shlex.split(line), "--json"]) == 0
    return json.loads(out.getvalue())


def output_of(job):
    """A job's JSON, or the same form of a measured number."""
    if job not in PYTHON_JOBS:
        return printed(job)
    found = PYTHON_JOBS[job]()
    return {"number": {"value": np.abs(found.value), "error": found.error}}


def numbers_in(output):
    """field → (some of its entries, its error)."""
    numbers = {}
    for name, field in output.items():
        if name == "amplitudes":
            field = {"value": field, "error": output["error"]}
        if isinstance(field, dict) and "error" in field and np.size(field["value"]):
            values = np.ravel(field["value"])
            if name == "schmidt_weights":  # The smallest come and go with the cutoff.
                values = np.sort(values)[::-1][:SAMPLES]
            chosen = np.unique(np.linspace(0, len(values) - 1, SAMPLES).astype(int))
            numbers[name] = [values[chosen].tolist(), field["error"]]
    return numbers


def outline_of(value):
    """JSON with each number or text replaced by its type, and each list by its first entry."""
    if isinstance(value, dict):
        return {name: outline_of(each) for name, each in value.items()}
    if isinstance(value, list):
        return [outline_of(each) for each in value[:1]]
    return "number" if type(value) in (int, float) else type(value).__name__


def spelled(parameter):
    star = "*" * (parameter.kind == parameter.KEYWORD_ONLY)
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return star + parameter.name + default


class Spy(qh.Measurement):
    """Gives the system that a user's measurement gets."""

    def evaluate(self, system):
        self.system = system
        return {"one": 1.0}

    def result(self, fields, inputs):
        return self.system


def examples():
    """An instance of each public class that no result file holds."""
    cylinder = qh.Cylinder(qh.state("laughlin"), 5, 4, electrons=2)
    plane = qh.Plane(cylinder.state)
    return {
        "state": cylinder.state,
        "Cylinder": cylinder,
        "Block": cylinder.with_quasiholes([0]),
        "Plane": plane,
        "PlaneBlock": plane.with_quasiholes([0]),
        "Anyons": qh.Anyons(cylinder.state),
        "f_matrix": qh.Anyons(cylinder.state).f_matrix("1", "1", "1", "1"),
        "superpose": qh.superpose([cylinder.with_quasiholes([0])], [1]),
        "Impurity": qh.Impurity(0, 1),
        "Measured": qh.Measured(1, 0),
        "quantity": qh.quantity("a length", units="length"),
        "Numbers": qh.Numbers({}),
        "Work": qh.Work([cylinder.with_quasiholes([0])]),
        "Prepared": qh.measure(Spy(), cylinder),
        "half_braid": qh.half_braid(cylinder.state),
        "matrices": qh.matrices(cylinder),
        "tensor": qh.matrices(cylinder).tensors[0],
    }


def surface():
    def visible(thing):
        return [name for name in dir(thing) if not name.startswith("_")]

    public = {name: getattr(qh, name) for name in qh.__all__}
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    errors = {name: each for name, each in classes.items() if issubclass(each, Exception)}
    functions = {name: x for name, x in public.items() if callable(x) and name not in errors}
    for name in classes.keys() - errors.keys():
        methods = inspect.getmembers(classes[name], inspect.isfunction)
        functions |= {f"{name}.{method}": x for method, x in methods if not method.startswith("_")}
    files = {path.name: qh.load(path) for path in sorted(DATA.glob("*.nc"))}
    return {
        "names": qh.__all__,
        "parameters": {
            name: list(map(spelled, inspect.signature(each).parameters.values()))
            for name, each in sorted(functions.items())
        },
        "bases": {name: [x.__name__ for x in each.__mro__[1:-2]] for name, each in errors.items()},
        "attributes": {name: visible(each) for name, each in (examples() | files).items()},
        "flags": {
            name: sorted(flag for action in parser._actions for flag in action.option_strings)
            for name, parser in build_parsers()[1].items()
        },
    }


def store_files():
    """Write a file of each kind that has none yet."""
    for name, line in STORED.items():
        for suffix in ("nc", "json", "csv") if name in STORED_AS_TEXT else ("nc",):
            if not (path := DATA / f"{name}-v1.{suffix}").exists():
                printed(f"{line} --out {path}")
    for suffix in ("nc", "json", "csv"):
        if not (path := DATA / f"observation-v1.{suffix}").exists():
            qh.save(qh.measure(Core(), _block()), path)
    if not (path := DATA / "relaxed-function-v1.nc").exists():
        state = qh.relax(qh.state("laughlin"), lambda q: 2 * np.pi / np.hypot(q, 1))
        qh.save(qh.ground(qh.Cylinder(state, 8, cutoff=1e-5)), path)
    for name, text in STUDIES.items():
        if not (path := DATA / f"{name}-v1.nc").exists():
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "study.toml").write_text(text)
                qh.run_study(Path(folder, "study.toml"))
                shutil.copy(Path(folder, "study.nc"), path)


def record():
    store_files()
    lines = list(COMMAND_LINES.values())
    outputs = {job: output_of(job) for job in (*lines, *PYTHON_JOBS)}
    parts = surface() | {
        "json": {line: outline_of(outputs[line]) for line in lines},
        "inputs": {line: outputs[line]["inputs"] for line in lines},
        "numbers": {job: numbers_in(output) for job, output in outputs.items()},
    }

    def one_entry_a_line(part):
        if isinstance(part, list):
            return json.dumps(part)
        return "{\n" + ",\n".join(f"  {json.dumps({k: v})[1:-1]}" for k, v in part.items()) + "\n }"

    text = ",\n".join(f' "{name}": {one_entry_a_line(part)}' for name, part in parts.items())
    with (DATA / f"release-{qh.__version__}.json").open("x", encoding="utf-8") as stream:
        stream.write(f"{{\n{text}\n}}\n")


def compare(words):
    """For each job that has all the words: the largest move of a value, and of an error."""
    release = json.loads(max(DATA.glob("release-*.json")).read_text("utf-8"))
    print("value moved  error ratios  job")
    for job, fields in release["numbers"].items():
        if all(word in job for word in words):
            output = output_of(job)
            now, moves, ratios = numbers_in(output), [0.0], []
            for name, (values, error) in fields.items():
                moves.append(np.abs(np.subtract(now[name][0], values)).max() / error)
                ratios.append(now[name][1] / error)
            inputs = release["inputs"].get(job, {})
            changed = [
                name for name in inputs if output["inputs"].get(name, "lost") != inputs[name]
            ]
            ends = f"{min(ratios, default=1):.4f} {max(ratios, default=1):.4f}"
            print(f"{max(moves):11.1e}  {ends}  {job}", *(f"[{name}]" for name in changed))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qh.AccuracyWarning)
    with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
        record() if sys.argv[1:] == ["record"] else compare(sys.argv[1:])
