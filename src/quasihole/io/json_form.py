"""A result as one JSON object."""

import dataclasses
import json
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.io.record import (
    COMPLEX_AXIS,
    FORMAT_VERSION,
    Record,
    Variable,
    header,
    real_form,
    result_class,
)
from quasihole.io.sweep import KIND, Sweep
from quasihole.results.measured import Measured
from quasihole.results.result import Result

_HEADER = ("format", "format_version", "package_version")


def _plain(value: Any) -> Any:
    """Nested lists, with a complex number as [re, im] and null for what JSON cannot hold."""
    if isinstance(value, Measured):
        by_entry = {"errors": _plain(value.errors)} if np.ndim(value) else {}
        return {"value": _plain(value.value), "error": _plain(value.error), **by_entry}
    array = real_form(value)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        array = np.where(np.isfinite(array), array.astype(object), np.array(None))
    return array.tolist()


def to_json(result: Result | Sweep, whole: bool = False) -> str:
    """Every field of a result. For a study: its counts, its summary quantities and their fits.

    The `whole` form is for files. It has their header, and all of a study.
    """
    fields: dict[str, Any]
    if isinstance(result, Result):
        fields = {"kind": result.kind, "inputs": result.inputs, "notes": result.notes}
        fields |= {"budget": result.budget} if result.budget else {}
        fields |= {name: _plain(value) for name, value, _ in result.quantities()}
        attributes = header(result.kind, {}, ())
    else:
        fields = {"kind": KIND, "inputs": result.inputs, **(result.counts or {})}
        fields["failures"] = result.failures
        fields["data"] = {
            name: {"axes": axes, "values": _plain(values), **labels}
            for name, (axes, values, labels) in result.record.variables.items()
            if whole or set(axes) <= {*result.axes, "eigenvalue"}
        }
        attributes = result.record.attributes
    return json.dumps({name: _plain(attributes[name]) for name in _HEADER if whole} | fields)


def from_json(text: str) -> Record:
    """The record in a file, or in what --json printed."""
    fields = json.loads(text)
    if "kind" not in fields or "inputs" not in fields:
        return Record({}, {})
    attributes = header(fields["kind"], fields["inputs"], fields.get("notes", ()))
    attributes |= {name: fields[name] for name in _HEADER if name in fields}
    attributes |= {"budget": json.dumps(fields["budget"])} if "budget" in fields else {}
    variables = {}
    if int(attributes["format_version"]) > FORMAT_VERSION:
        return Record({}, attributes)
    if fields["kind"] == KIND:
        for name, own in fields["data"].items():
            variables[name] = Variable(tuple(own.pop("axes")), _array(own.pop("values")), own)
        sizes = {
            a: n
            for x in variables.values()
            if x.values.size
            for a, n in zip(x.axes, x.values.shape, strict=True)
        }
        for name, (axes, values, own) in variables.items():
            if not values.size:  # An empty list hides the later axes.
                shape = tuple(({COMPLEX_AXIS: 2} | sizes).get(axis, 0) for axis in axes)
                variables[name] = Variable(axes, values.reshape(shape), own)
        return Record(variables, attributes)
    for field in dataclasses.fields(result_class(fields["kind"])):
        if "meaning" in field.metadata and field.name in fields:
            own = fields[field.name]
            parts = own if isinstance(own, dict) else {"value": own}
            for key, values in parts.items():
                axes = (*field.metadata["meaning"].axes, COMPLEX_AXIS)[: np.ndim(values)]
                name = field.name if key == "value" else f"{field.name}_{key}"
                variables[name] = Variable(axes, _array(values), {})
    return Record(variables, attributes)


def _array(values: Any) -> Array:
    array = np.array(values)
    return np.array(values, float) if array.dtype == object else array
