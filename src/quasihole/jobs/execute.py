"""From a command's options to its result."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quasihole.accuracy.converge import converge
from quasihole.accuracy.plan import Plan, plan
from quasihole.accuracy.result import Result
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.interactions.one_body import Impurity
from quasihole.interactions.two_body import spelled_out
from quasihole.io import diagham
from quasihole.jobs.options import Options
from quasihole.measure.blocks.braid import braid
from quasihole.measure.blocks.overlap import overlap
from quasihole.measure.blocks.screening import screening
from quasihole.measure.density import density
from quasihole.measure.energies.energy import energy
from quasihole.measure.energies.splitting import splitting
from quasihole.measure.ground import ground
from quasihole.measure.listings.amplitudes import Amplitudes, amplitudes, listing_level
from quasihole.measure.listings.catalogue import catalogue
from quasihole.measure.listings.compare import compare
from quasihole.runtime.files import read_bytes
from quasihole.states import checks
from quasihole.states.cylinder import DEFAULT_PERIMETER, Block, Cylinder
from quasihole.states.hall import FAMILIES, state
from quasihole.states.trees import channel_counts


@dataclass(frozen=True)
class Job:
    """A command with everything that it needs, so that it can run on another machine."""

    command: str
    options: Options
    attachment: bytes = field(default=b"", repr=False)
    """The content of the file that the options name."""

    @staticmethod
    def of(command: str, options: Options, folder: Path = Path()) -> "Job":
        """The job for these options, with any file read in, from `folder`."""
        if "interaction" in options:
            options = options | {"interaction": spelled_out(options["interaction"], folder)}
        if command != "compare":
            return Job(command, options)
        if "vector" not in options:
            raise InputError("There is nothing to compare with. Give a vector file.")
        return Job(command, options, read_bytes(options["vector"], diagham.MAX_BYTES))

    def run(self) -> Result:
        """The result."""
        options = self.options
        if self.command == "states":
            if "filling" in options and "state" not in options:
                raise InputError("A filling belongs to one state. Give the state too.")
            names = [options["state"]] if "state" in options else FAMILIES
            return catalogue([state(name, options.get("filling")) for name in names])
        if self.command == "compare":
            return _compare(options, self.attachment)
        return _measure(_MEASUREMENTS[self.command], options)

    def plan(self) -> Plan:
        """What the job would cost. Checks all its input, and computes nothing."""
        return plan(self.run)


def _measure(measurement: Callable[[Options, Cylinder], Result], options: Options) -> Result:
    cylinder = Cylinder(
        state(options["state"], options.get("filling")),
        options.get("perimeter", DEFAULT_PERIMETER),
        cache=not options.get("no_cache"),
        **_given(options, "level", "electrons", "translation", "cutoff", "max_memory"),
    )
    measure = functools.partial(measurement, options)
    if "tolerance" in options:
        return converge(measure, cylinder, options["tolerance"])
    return measure(cylinder)


def _given(options: Options, *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _quasiholes(options: Options) -> tuple[list[complex], list[str | None]]:
    placed = options.get("at", [])
    names = options["type"].split(",") if "type" in options else [None]
    if len(names) not in (1, len(placed)):
        raise InputError(
            f"There are {len(names)} types for {len(placed)} positions. Give one, or one each."
        )
    types = [each[2] if each[2:] else name for each, name in zip(placed, itertools.cycle(names))]
    return [complex(*each[:2]) for each in placed], types


def _block(options: Options, cylinder: Cylinder) -> Block:
    positions, types = _quasiholes(options)
    return cylinder.with_quasiholes(positions, options.get("tree"), types)


def _density(options: Options, cylinder: Cylinder) -> Result:
    block = _block({"at": [[0, 0]]} | options, cylinder)
    if "at" not in options and (orbitals := Layout(block).orbitals):
        block = block.moved_to([complex((orbitals - 1) * cylinder.spacing / 2)])
    return density(block, options.get("probe", ()), **_given(options, "radius_limit"))


def _amplitudes(options: Options, cylinder: Cylinder) -> Result:
    block = _block(options, cylinder)
    if "level" not in options:
        level = max(listing_level(block, options.get("geometry", "cylinder")), cylinder.level)
        block = block.at_level(level)
    return amplitudes(block, **_given(options, "geometry"))


def _ground(options: Options, cylinder: Cylinder) -> Result:
    return ground(cylinder, **_given(options, "sector", "modes"))


def _overlap(options: Options, cylinder: Cylinder) -> Result:
    centre = cylinder.centre(2)
    positions, types = _quasiholes({"at": [[centre - 3, 0], [centre + 3, 0]]} | options)
    return overlap(cylinder, positions, options.get("outer"), options.get("bra_at"), types)


def _screening(options: Options, cylinder: Cylinder) -> Result:
    return screening(cylinder, **_given(options, "outer", "separations", "offsets"))


def _braid(options: Options, cylinder: Cylinder) -> Result:
    return braid(cylinder, **_given(options, "separation", "word", "outer", "steps"))


def _energy(options: Options, cylinder: Cylinder) -> Result:
    exclusive = list(_given(options, "tree", "outer", "sector"))
    if len(exclusive) > 1:
        raise InputError(f"Both {' and '.join(exclusive)} choose the labels. Give one of them.")
    shared = _given(options, "interaction", "landau_level", "reference_separation")
    positions, types = _quasiholes(options)
    if "separations" in options or ("outer" in options and not positions):
        if extra := list(_given(options, "at", "type", "tree", "sector", "impurity")):
            raise InputError(
                f"A scan over separations places its own pair. Leave out '{extra[0]}'."
            )
        return splitting(cylinder, **shared, **_given(options, "outer", "separations"))
    if options.get("interaction") == "none":
        shared["interaction"] = None
    if given := options.get("impurity"):
        impurities = given if isinstance(given[0], list) else [given]
        shared["potential"] = [Impurity((x, y), *others) for x, y, *others in impurities]
    if "sector" in options:
        options = options | {"tree": [options["sector"]]}
    fields = [cylinder.state.quasihole_type(name).field for name in types]
    if "tree" in options or (
        not exclusive and channel_counts(cylinder.state, fields, "1").total() == 1
    ):
        return energy(_block(options, cylinder), **shared)
    return energy(cylinder.blocks(positions, options.get("outer"), types), **shared)


def _compare(options: Options, data: bytes) -> Result:
    name = Path(options["vector"]).name
    values = diagham.components(name, data)
    named = None if "electrons" in options else diagham.Sector.from_name(name)

    def measurement(own: Options, cylinder: Cylinder) -> Result:
        electrons = checks.whole_number(
            cylinder.electrons, "number of electrons", *checks.ELECTRONS
        )
        flux = (Layout(_block(own, cylinder)).orbitals or 0) - 1
        twice_lz = own.get("lz", named.twice_lz if named else 0)
        sector = diagham.Sector(electrons, flux, twice_lz, cylinder.state.fermionic)
        if named and (named.flux, named.fermionic) != (flux, sector.fermionic):
            particles = ("bosons", "fermions")
            raise InputError(
                f"{name} has {particles[named.fermionic]} at flux {named.flux}, but this model has "
                f"{particles[sector.fermionic]} at flux {flux}. Check the state, the filling and "
                "the quasiholes."
            )
        model = _amplitudes(own, cylinder)
        assert isinstance(model, Amplitudes)
        basis = diagham.with_basis(name, values, sector, diagham.root_of(model, sector))
        return compare(model, basis, values, vector=name, lz=twice_lz)

    return _measure(measurement, options | {"electrons": named.electrons} if named else options)


_MEASUREMENTS = {
    "amplitudes": _amplitudes,
    "braid": _braid,
    "density": _density,
    "energy": _energy,
    "ground": _ground,
    "overlap": _overlap,
    "screening": _screening,
}
