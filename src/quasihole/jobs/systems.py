"""From options to cylinders, blocks and listings."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

from quasihole.driver.converge import converge
from quasihole.errors import InputError
from quasihole.interactions.relaxed import relax
from quasihole.jobs.options import Options
from quasihole.observables.listings.amplitudes import Amplitudes, amplitudes, listing_level
from quasihole.results.inputs import without
from quasihole.results.result import Result
from quasihole.states.cylinder import DEFAULT_PERIMETER, Block, Cylinder
from quasihole.states.hall import refuse_quasielectrons
from quasihole.states.names import state
from quasihole.states.plane import Plane, PlaneBlock, refuse_on_plane
from quasihole.states.superposition import Superposition, in_channel

RELAXED_UNDER = "interaction", "landau_level", "material", "mixing", "total_filling"


def run_measurement(measurement: Callable[[Options, Any], Result], options: Options) -> Result:
    """Measure on the cylinder or the plane that the options describe, to any tolerance."""
    chosen = state(options["state"], options.get("filling"))
    if options.get("relax") or not chosen.is_model:
        chosen = relax(chosen, **given(options, *RELAXED_UNDER))
        options = without(options, *RELAXED_UNDER)  # The state brings them along.
    if options.get("plane"):
        refuse_on_plane(**given(options, "electrons", "translation", "outer", "sector"))
        plane = Plane(
            chosen,
            cache=not options.get("no_cache"),
            **given(options, "tolerance", "perimeter", "level", "cutoff", "max_memory"),
        )
        return measurement(options, plane)
    cylinder = Cylinder(
        chosen,
        options.get("perimeter", DEFAULT_PERIMETER),
        cache=not options.get("no_cache"),
        **given(options, "level", "electrons", "translation", "cutoff", "max_memory"),
    )
    measure = functools.partial(measurement, options)
    if "tolerance" in options:
        return converge(measure, cylinder, options["tolerance"])
    return measure(cylinder)


def given(options: Options, *names: str) -> dict[str, Any]:
    """The named options, as far as they are set."""
    return {name: options[name] for name in names if name in options}


def quasiholes_of(options: Options) -> tuple[list[complex], list[str | None]]:
    """The positions and the types."""
    placed = options.get("at", [])
    names = options["type"].split(",") if "type" in options else [None]
    if len(names) not in (1, len(placed)):
        raise InputError(
            f"There are {len(names)} types for {len(placed)} positions. Give one, or one each."
        )
    types = [each[2] if each[2:] else name for each, name in zip(placed, itertools.cycle(names))]
    return [complex(*each[:2]) for each in placed], types


def block_of(options: Options, cylinder: Cylinder) -> Block:
    """The one block that the options describe."""
    positions, types = quasiholes_of(options)
    if not positions and "type" in options:
        refuse_quasielectrons([cylinder.state.quasihole_type(options["type"])])
    return cylinder.with_quasiholes(positions, options.get("tree"), types)


def state_of(options: Options, cylinder: Cylinder) -> Block | Superposition | PlaneBlock:
    """The block that the options describe, or their pair in a channel."""
    if "channel" not in options:
        if "outer" in options:
            raise InputError("Outer labels alone name no state. Give a channel too, or a tree.")
        return block_of(options, cylinder)
    if "tree" in options:
        raise InputError("Both tree and channel choose the labels. Give one of them.")
    positions, types = quasiholes_of(options)
    return in_channel(cylinder, positions, options["channel"], options.get("outer"), types)


def listing_of(options: Options, cylinder: Cylinder) -> Amplitudes:
    """A block's amplitudes, by default at a level that suits them."""
    block = block_of(options, cylinder)
    if "level" not in options:
        level = max(listing_level(block, options.get("geometry", "cylinder")), cylinder.level)
        block = block.at_level(level)
    return amplitudes(block, **given(options, "geometry"))
