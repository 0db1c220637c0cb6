"""A result as one JSON object."""

import json
from typing import Any

import numpy as np

from quasihole.arrays import Array
from quasihole.io.record import (
    COMPLEX_AXIS,
    FORMAT_VERSION,
    STUDY,
    Record,
    Variable,
    header,
    labels_of,
    real_form,
    result_class,
    strict_json,
)
from quasihole.io.sweep import IS_FLUID, Sweep
from quasihole.results.inputs import with_particles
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


def _strict(data: Any) -> Any:
    return json.loads(strict_json(data))


def to_json(result: Result | Sweep, whole: bool = False) -> str:
    """Every field of a result. For a study: its counts, its summary quantities and their fits.

    The `whole` form is for files. It has their header, and all of a study.
    """
    fields: dict[str, Any]
    inputs = _strict(with_particles(result.inputs))
    if isinstance(result, Result):
        fields = {"kind": result.kind, "inputs": inputs, "notes": result.notes}
        fields |= {"budget": _strict(result.budget)} if result.budget else {}
        fields |= {name: _plain(value) for name, value, _ in result.quantities()}
        if not result.meanings():  # A user's fields, which no class declares.
            fields["axes"] = {name: meaning.axes for name, _, meaning in result.quantities()}
            fields["meanings"] = {name: labels_of(x, True) for name, _, x in result.quantities()}
        attributes = header(result.kind, {}, ())
    else:
        fields = {"kind": STUDY, "inputs": inputs, "notes": result.notes, **(result.counts or {})}
        fields["failures"] = result.failures
        fields["data"] = {
            name: {"axes": axes, "values": _plain(values), **labels}
            for name, (axes, values, labels) in result.record.variables.items()
            if whole or set(axes) <= {*result.axes, "eigenvalue"}
        }
        if fluid := fields["data"].get(IS_FLUID):  # With gaps, the dataset holds numbers.
            values = result.record.variables[IS_FLUID].values
            fluid["values"] = np.where(np.isnan(values), np.array(None), values == 1).tolist()
        attributes = result.record.attributes
    return json.dumps({name: _plain(attributes[name]) for name in _HEADER if whole} | fields)


def from_json(text: str) -> Record:
    """The record in a file, or in what --json printed."""
    fields = json.loads(text)
    if "kind" not in fields or "inputs" not in fields:
        return Record({}, {})
    # A study's notes follow from those of its points.
    notes = () if fields["kind"] == STUDY else fields.get("notes", ())
    attributes = header(fields["kind"], fields["inputs"], notes)
    attributes |= {name: fields[name] for name in _HEADER if name in fields}
    attributes |= {"budget": json.dumps(fields["budget"])} if "budget" in fields else {}
    variables = {}
    if int(attributes["format_version"]) > FORMAT_VERSION:
        return Record({}, attributes)
    if fields["kind"] == STUDY:
        for name, labels in fields["data"].items():
            variables[name] = Variable(
                tuple(labels.pop("axes")), _array(labels.pop("values")), labels
            )
        sizes = {
            a: n
            for x in variables.values()
            if x.values.size
            for a, n in zip(x.axes, x.values.shape, strict=True)
        }
        for name, (axes, values, labels) in variables.items():
            if not values.size:  # An empty list hides the later axes.
                shape = tuple(({COMPLEX_AXIS: 2} | sizes).get(axis, 0) for axis in axes)
                variables[name] = Variable(axes, values.reshape(shape), labels)
        return Record(variables, attributes)
    meanings = result_class(fields["kind"]).meanings()
    declared = {name: meaning.axes for name, meaning in meanings.items() if name in fields}
    shared = {IS_FLUID: ()} if IS_FLUID in fields else {}
    for name, axes in ((declared or fields["axes"]) | shared).items():
        parts = fields[name] if isinstance(fields[name], dict) else {"value": fields[name]}
        labels = fields.get("meanings", {}).get(name, {})
        is_missing = np.isnan(_array(parts["value"])) if "error" in parts else np.False_
        for key, values in parts.items():
            array = _array(values)
            if key != "value":  # An error is null if it is infinite, or if its value is missing.
                is_nan = is_missing.reshape(*array.shape, -1).any(-1) if array.size else False
                array = np.where(np.isnan(array) & ~np.asarray(is_nan), np.inf, array)
            variable = Variable((*axes, COMPLEX_AXIS)[: array.ndim], array, labels)
            variables[name if key == "value" else f"{name}_{key}"] = variable
    return Record(variables, attributes)


def _array(values: Any) -> Array:
    array = np.array(values)
    return np.array(values, float) if array.dtype == object else array
