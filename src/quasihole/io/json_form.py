"""A result as one JSON object."""

import json
from typing import Any

import numpy as np

from quasihole.io.record import real_form
from quasihole.io.sweep import Sweep
from quasihole.results.measured import Measured
from quasihole.results.result import Result


def _plain(value: Any) -> Any:
    """Nested lists, with a complex number as [re, im] and null for what JSON cannot hold."""
    if isinstance(value, Measured):
        return {"value": _plain(value.value), "error": _plain(value.error)}
    array = real_form(value)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def to_json(result: Result | Sweep) -> str:
    """Every field of a result. For a study: its counts, its summary quantities and their fits."""
    fields: dict[str, Any]
    if isinstance(result, Result):
        fields = {"kind": result.kind, "inputs": result.inputs, "notes": result.notes}
        fields |= {name: _plain(value) for name, value, _ in result.quantities()}
    else:
        fields = {
            "kind": "study",
            "inputs": result.inputs,
            **(result.counts or {}),
            "failures": result.failures,
        }
        fields["data"] = {
            name: {"axes": variable.axes, "values": _plain(variable.values)}
            for name, variable in result.record.variables.items()
            if set(variable.axes) <= {*result.axes, "eigenvalue"}
        }
    return json.dumps(fields)
