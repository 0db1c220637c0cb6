"""From a command's options to its result."""

import functools
import importlib
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from quasihole.driver.dry_run import plan
from quasihole.driver.task import Plan
from quasihole.errors import InputError
from quasihole.exact.insertions import Layout
from quasihole.interactions.given import interaction_of
from quasihole.interactions.one_body import Impurity
from quasihole.interactions.sample import Sample
from quasihole.interactions.spelling import spelled_out
from quasihole.io import diagham
from quasihole.jobs.commands import COMMANDS, Command
from quasihole.jobs.compare import compare_file
from quasihole.jobs.options import Options
from quasihole.jobs.systems import (
    RELAXED_UNDER,
    block_of,
    given,
    listing_of,
    quasiholes_of,
    run_measurement,
    state_of,
)
from quasihole.observables.blocks.overlap import overlap
from quasihole.observables.densities.density import density
from quasihole.observables.energies.energy import energy
from quasihole.observables.energies.splitting import splitting
from quasihole.observables.listings.catalogue import catalogue
from quasihole.results.inputs import without
from quasihole.results.laboratory import LABORATORY, Laboratory
from quasihole.results.result import Result
from quasihole.runtime.files import read_bytes
from quasihole.states.cylinder import Block, Cylinder, Types
from quasihole.states.fillings import total_filling_of
from quasihole.states.hall import FAMILIES
from quasihole.states.names import state
from quasihole.states.plane import Plane, refuse_on_plane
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
        """The job for these options, in magnetic lengths and with any file read from `folder`."""
        if "interaction" in options:
            options = options | {"interaction": spelled_out(options["interaction"], folder)}
        options = _with_sample(COMMANDS[command], options)
        laboratory = Laboratory.of(options)
        if (
            laboratory.field
            and not laboratory.dielectric
            and "interaction" in COMMANDS[command].specific
        ):
            raise InputError(
                "Energies in laboratory units need the permittivity. Give dielectric too."
            )
        lengths = without(options, "vector")
        options = options | {k: laboratory.in_magnetic_lengths(x) for k, x in lengths.items()}
        if command != "compare":
            return Job(command, options)
        if "vector" not in options:
            raise InputError("There is nothing to compare with. Give a vector file.")
        return Job(command, options, read_bytes(options["vector"], diagham.MAX_BYTES))

    def run(self) -> Result:
        """Compute the job's result."""
        return self.in_laboratory(self._measured())

    def in_laboratory(self, result: Result) -> Result:
        """A result, with this job's field and permittivity."""
        inputs = result.inputs | Laboratory.of(self.options).inputs
        sample = given(self.options, "density", "total_filling", "effective_mass")
        return replace(result, inputs=inputs | sample)

    @property
    def without_laboratory(self) -> "Job":
        """The job that gives the same numbers in any field and at any permittivity."""
        options = without(self.options, *LABORATORY)
        return replace(
            self, options=options if "mixing" in options else without(options, "total_filling")
        )

    def _measured(self) -> Result:
        options = self.without_laboratory.options
        if self.command == "states":
            if "filling" in options and "state" not in options:
                raise InputError("A filling belongs to one state. Give the state too.")
            names = [options["state"]] if "state" in options else [*FAMILIES, "jain"]
            return catalogue([state(name, options.get("filling")) for name in names])
        if self.command == "compare":
            return compare_file(options, self.attachment)
        command = COMMANDS[self.command]
        function = functools.partial(_call, command) if command.function else ADAPTERS[self.command]
        return run_measurement(function, options | {"plane": self.is_on_plane})

    @property
    def is_on_plane(self) -> bool:
        """Whether its perimeter and level only cap the cylinders on the way to the plane."""
        return COMMANDS[self.command].always_on_plane or bool(self.options.get("plane"))

    def plan(self) -> Plan:
        """What the job would cost. Checks all its input, and computes nothing."""
        return plan(self.run)


def _with_sample(command: Command, options: Options) -> Options:
    """The options, with the field, the Landau level and the mixing that their sample gives."""
    parts = given(options, *(each.name for each in fields(Sample)))
    named = given(options, "interaction", "landau_level", "material", "mixing", "effective_mass")
    if not (named or given(parts, "density", "total_filling")):
        return options
    chosen = state(options["state"], options.get("filling"))
    interacts = "interaction" in command.specific or (
        "interaction" in command.shared and (options.get("relax") or not chosen.is_model)
    )
    for name in () if interacts else named:
        raise InputError(f"No model state depends on '{name}'. Add relax, or leave that out.")
    text = options.get("interaction", "none")
    found = interaction_of("coulomb" if text == "none" else text, Sample.of(**parts), chosen)
    options = options | given(found.inputs, "field", "mixing")
    if "total_filling" in options:
        options["total_filling"] = str(total_filling_of(chosen, options["total_filling"]))
    if interacts and found.material.landau_level:
        options["landau_level"] = found.material.landau_level
    return options


def _density(options: Options, cylinder: Cylinder) -> Result:
    block = state_of({"at": [[0, 0]]} | options, cylinder)
    if "at" not in options and isinstance(block, Block) and (orbitals := Layout(block).orbitals):
        block = block.moved_to([complex((orbitals - 1) * cylinder.spacing / 2)])
    return density(
        block, options.get("probe", ()), **given(options, "radius_limit", "window", "wave_numbers")
    )


def _call(command: Command, options: Options, surface: Cylinder | Plane) -> Result:
    """Pass a command's options on to its public function, whose module is imported only now."""
    keywords = without(given(options, *command.specific), "plane", "electrons", "type", "impurity")
    keywords |= {"types": _types(options)} if "type" in options else {}
    keywords |= _hamiltonian(options) | given(options, "total_filling")
    result: Result = getattr(importlib.import_module("quasihole"), command.function)(
        surface, **keywords
    )
    return result


def _hamiltonian(options: Options) -> Options:
    """The keywords that differ from their options: no interaction, and the impurities."""
    keywords: Options = {"interaction": None} if options.get("interaction") == "none" else {}
    if listed := options.get("impurity"):
        impurities = listed if isinstance(listed[0], list) else [listed]
        keywords["potential"] = [Impurity((x, y), *others) for x, y, *others in impurities]
    return keywords


def _overlap(options: Options, cylinder: Cylinder) -> Result:
    centre = cylinder.centre(2)
    positions, types = quasiholes_of({"at": [[centre - 3, 0], [centre + 3, 0]]} | options)
    return overlap(cylinder, positions, options.get("outer"), options.get("bra_at"), types)


def _types(options: Options) -> Types:
    """The types of quasiholes that the measurement places itself."""
    types = options["type"].split(",") if "type" in options else [None]
    return types if types[1:] else types[0]


def _energy(options: Options, cylinder: Cylinder) -> Result:
    exclusive = list(given(options, "tree", "outer", "sector"))
    if options.get("plane"):
        refuse_on_plane(**given(options, "reference_separation", "impurity"))
    if len(exclusive) > 1:
        raise InputError(f"Both {' and '.join(exclusive)} choose the labels. Give one of them.")
    shared = given(options, *RELAXED_UNDER, "reference_separation")
    if "separations" in options or ("outer" in options and not options.get("at")):
        if extra := list(given(options, "at", "tree", "channel", "sector", "impurity")):
            raise InputError(
                f"A scan over separations places its own pair. Leave out '{extra[0]}'."
            )
        shared |= given(options, "outer", "separations")
        return splitting(cylinder, types=_types(options), **shared)
    positions, types = quasiholes_of(options)
    shared |= _hamiltonian(options)
    if "sector" in options:
        options = options | {"tree": [options["sector"]]}
    if "channel" in options:
        return energy(state_of(options, cylinder), **shared)
    fields = [cylinder.state.quasihole_type(name).field for name in types]
    if "tree" in options or (
        not exclusive and channel_counts(cylinder.state, fields, "1").total() == 1
    ):
        return energy(block_of(options, cylinder), **shared)
    return energy(cylinder.blocks(positions, options.get("outer"), types), **shared)


ADAPTERS = {"amplitudes": listing_of, "density": _density, "energy": _energy, "overlap": _overlap}
"""The commands that make their system from their options."""
