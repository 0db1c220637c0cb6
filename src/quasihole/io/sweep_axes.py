"""The numbers on a study's axis whose points are text, such as well:10nm and well:15nm."""

import re

import numpy as np

from quasihole.io.record import Record, Variable
from quasihole.results.quantities import ENERGY, LENGTH

_NUMBER = re.compile(r"""(-?\d*\.?\d+(?:e[-+]?\d+)?) ?(nm|deg|°|)"?""")
_BY_KIND = {
    "screened:": ("gate_distance", LENGTH),
    "well:": ("well_width", LENGTH),
    "bilayer:": ("mixing_angle", "rad"),
}
_BY_PLACE = {
    "impurity": [
        *(("impurity_" + name, LENGTH) for name in ("x", "y", "height")),
        ("impurity_charge", "e"),
    ]
}


def numeric_axis(record: Record, axis: str) -> tuple[str, Variable]:
    """The one number in which an axis's points differ, with its unit. Or else the axis itself."""
    own = record.variables[axis]
    labels = [str(label).replace('"', "") for label in own.values]
    frames = {_NUMBER.sub("#", label) for label in labels}
    if own.values.dtype.kind in "biuf" or len(frames) > 1:
        return axis, own
    places = list(zip(*map(_NUMBER.findall, labels), strict=True))
    varying = [n for n, place in enumerate(places) if len(set(place)) > 1 or len(places) == 1]
    if len(varying) != 1:
        return axis, own
    (frame,), (place,) = frames, varying
    written = {unit.replace("°", "deg") for number, unit in places[place] if float(number)}
    name, units = _BY_KIND.get(frame.partition(":")[0] + ":", (f"{axis}_nm", ""))
    if axis == "interaction":
        before = [*_NUMBER.finditer(labels[0])][place].start()
        if active := re.search(r"v(\d+) ?: ?$", labels[0][:before].lower()):
            name, units = f"pseudopotential_v{active[1]}", ENERGY
        elif labels[0][:before].lower().endswith("v"):  # The M of vM.
            return axis, own
    if axis in _BY_PLACE and len(places) <= len(_BY_PLACE[axis]):
        name, units = _BY_PLACE[axis][place]
    units = "".join(written) or units
    if len(written) > 1 or not units:
        return axis, own
    values = np.array([float(number) for number, _ in places[place]])
    return name, Variable((axis,), values, {"long_name": name.replace("_", " "), "units": units})
