"""What a result was measured on, as plain data for its file and its caption."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from quasihole.errors import InputError
from quasihole.states.cylinder import Block, Cylinder
from quasihole.states.hall import HallState, ratio_in
from quasihole.states.names import state
from quasihole.states.plane import PlaneBlock
from quasihole.states.superposition import Superposition

Inputs = dict[str, Any]


def pairs_of(points: Sequence[complex]) -> list[list[float]]:
    """Positions as [x, y]."""
    return [[float(point.real), float(point.imag)] for point in points]


def cylinder_inputs(cylinder: Cylinder) -> Inputs:
    """The state, the geometry and the resolution."""
    names = "perimeter", "level", "electrons", "translation", "cutoff"
    return cylinder.state.inputs | {name: getattr(cylinder, name) for name in names}


def _states_in(inputs: Inputs) -> list[HallState]:
    """The one state of a result, or all those of a study or of the table of states."""
    sweep = inputs.get("sweep") or {}
    choices = (sweep.get(name, [inputs.get(name)]) for name in ("state", "filling"))
    listed = [str(each).split()[:2] for each in inputs.get("states", ())]
    found = []
    for name, filling in listed or itertools.product(*choices):
        with contextlib.suppress(InputError):  # A study's impossible state has failed its points.
            found += [state(name, filling)] if name else []
    return list(dict.fromkeys(found))


def with_particles(inputs: Inputs) -> Inputs:
    """Inputs that name any bosons. A study's options do not, nor do files from before 0.9."""
    states = _states_in(inputs)
    if not (bosonic := [str(each) for each in states if not each.fermionic]):
        return inputs
    where = "" if len(bosonic) == len(states) else f" at {' and '.join(bosonic)}"
    return inputs | {"particles": f"bosons{where}"}


def quasihole_inputs(system: Block | PlaneBlock | Superposition) -> Inputs:
    """The positions, types and labels of a block, or of all the blocks of a superposition."""
    if not isinstance(system, Superposition):
        return {"at": pairs_of(system.positions), "types": system.types, "tree": list(system.tree)}
    first = quasihole_inputs(system.blocks[0])
    if system.coefficients == (1,) and not system.channel:
        return first
    terms = [
        {"coefficient": pairs_of([coefficient])[0], **quasihole_inputs(block)}
        for block, coefficient in zip(system.blocks, system.coefficients, strict=True)
    ]
    return of_all_channels(first) | {"channel": system.channel, "superposition": terms}


def without(inputs: Inputs, *names: str) -> Inputs:
    """All inputs but some."""
    return {name: value for name, value in inputs.items() if name not in names}


def filling_of_holes(inputs: Inputs) -> Fraction | None:
    """The state's filling, if the total filling makes its particles a full level's holes."""
    under = inputs.get("relaxed_under") or {}
    if not (total := ratio_in(str(inputs.get("total_filling") or under.get("total_filling")))):
        return None
    own, *others = {each.filling for each in _states_in(inputs)} or {Fraction(0)}
    of_holes, of_electrons = (abs(math.remainder(total + x, 1)) for x in (own, -own))
    return own if not others and of_holes < of_electrons - 1e-9 else None


def of_all_channels(inputs: Inputs) -> Inputs:
    """A block's inputs, for a measurement of every block between its outer labels."""
    return without(inputs, "tree") | {"outer": [inputs["tree"][0], inputs["tree"][-1]]}


def of_ground_state(inputs: Inputs) -> Inputs:
    """A block's inputs, for a measurement that never has quasiholes. A cylinder has a sector."""
    sector = {} if inputs.get("plane") else {"sector": inputs["tree"][0]}
    return without(inputs, "at", "types", "tree") | sector
