"""A result as labelled real arrays and plain attributes: the content of every file format."""

import dataclasses
import importlib
import io
import json
import pkgutil
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quasihole import observables
from quasihole.arrays import Array
from quasihole.results.inputs import with_particles
from quasihole.results.measured import Measured
from quasihole.results.observation import Observation
from quasihole.results.quantities import LENGTH, Meaning
from quasihole.results.result import Result
from quasihole.runtime.imports import one_at_a_time
from quasihole.version import __version__

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
STUDY = "study"
"""The kind of a study's record. Every other kind is that of one result."""
COMPLEX_AXIS = "complex"
ERROR_SUFFIX = "_error"
ERRORS_SUFFIX = "_errors"
LENGTHS = ("perimeter", "separation")
_LABELS = ("tree", "outer", "types")


class Variable(NamedTuple):
    """One array, in the form that xarray takes."""

    axes: tuple[str, ...]
    values: Array
    attributes: dict[str, str]


@dataclass(frozen=True)
class Record:
    """Complex arrays have a last axis (re, im), and each error is a variable of its own."""

    variables: dict[str, Variable]
    attributes: dict[str, Any]

    def to_dataset(self) -> "xarray.Dataset":
        """The labelled dataset, as a file holds it."""
        import xarray

        return xarray.Dataset(self.variables, self._scalar_inputs(), self.attributes)

    def _scalar_inputs(self) -> dict[str, Variable]:
        """As coordinates, so that xarray can join the files of a job array along any of them."""
        inputs, kind = json.loads(self.attributes["inputs"]), self.attributes["kind"]
        taken = {*self.variables, *(axis for x in self.variables.values() for axis in x.axes)}
        if kind != STUDY:
            taken |= {field.name for field in dataclasses.fields(result_class(kind))}
        words = {
            name: ",".join(inputs[name]) for name in _LABELS if isinstance(inputs.get(name), list)
        }
        return {
            name: Variable(
                (),
                np.array(value),
                {"units": LENGTH} if name in LENGTHS and not isinstance(value, str) else {},
            )
            for name, value in (inputs | words).items()
            if isinstance(value, str | int | float)
            and not isinstance(value, bool)
            and name not in taken
        }

    def errors(self, name: str) -> Array:
        """A measured variable's error by entry. A file may hold only the bound on them all."""
        shape = self.variables[name].values.shape
        bound = self.variables[name + ERROR_SUFFIX]
        by_entry, bounds = (
            np.broadcast_to(x.reshape(x.shape + (1,) * (len(shape) - x.ndim)), shape)
            for x in (self.variables.get(name + ERRORS_SUFFIX, bound).values, bound.values)
        )
        return np.where(np.isnan(by_entry), bounds, by_entry)  # A study may mix both kinds.

    def to_bytes(self) -> bytes:
        """A NumPy archive, which is far quicker to write and to read than NetCDF."""
        labels = {name: (each.axes, each.attributes) for name, each in self.variables.items()}
        arrays: dict[str, Any] = {name: each.values for name, each in self.variables.items()}
        stream = io.BytesIO()
        np.savez(stream, _labels=json.dumps([labels, self.attributes]), **arrays)
        return stream.getvalue()

    @staticmethod
    def from_bytes(data: bytes) -> "Record":
        """The inverse of `to_bytes`."""
        with np.load(io.BytesIO(data)) as stored:
            labels, attributes = json.loads(str(stored["_labels"]))
            variables = {
                name: Variable(tuple(axes), stored[name], described)
                for name, (axes, described) in labels.items()
            }
        return Record(variables, attributes)


def real_form(value: Any) -> Array:
    """An array, with a last axis (re, im) if it is complex."""
    array = np.asarray(value)
    return np.stack((array.real, array.imag), axis=-1) if np.iscomplexobj(array) else array


def strict_json(data: Any) -> str:
    """JSON that any parser reads. Infinity and NaN, which it lacks, become "inf" and "nan"."""
    spelled = {"Infinity": "inf", "-Infinity": "-inf", "NaN": "nan"}
    return json.dumps(json.loads(json.dumps(data), parse_constant=spelled.get), allow_nan=False)


def header(kind: str, inputs: dict[str, Any], notes: tuple[str, ...]) -> dict[str, Any]:
    """The attributes that every file carries."""
    return {
        "format": "quasihole",
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "kind": kind,
        "inputs": strict_json(with_particles(inputs)),
        "notes": json.dumps(notes),
    }


def result_class(kind: str) -> type[Result]:
    """The class of a kind of result. Raises KeyError if there is none."""
    if kind not in Result.kinds:  # Every kind is defined by an observable, or by what those import.
        with one_at_a_time:
            for module in pkgutil.walk_packages(observables.__path__, f"{observables.__name__}."):
                importlib.import_module(module.name)
    return Result.kinds[kind]


def labels_of(meaning: Meaning, is_users: bool) -> dict[str, str]:
    """A variable's attributes. Of a user's field, no class remembers the rest of the meaning."""
    labels = {"long_name": meaning.description, "units": meaning.units}
    if is_users and not meaning.controlled:
        labels["controlled"] = "no"
    if is_users and meaning.heading:
        labels["heading"] = meaning.heading
    return labels


def _meaning_of(name: str, variable: Variable) -> Meaning:
    axes, _, labels = variable
    return Meaning(
        labels.get("long_name", name.replace("_", " ")),
        tuple(axis for axis in axes if axis != COMPLEX_AXIS),
        labels.get("units", "1"),
        labels.get("controlled") != "no",
        labels.get("heading", ""),
    )


def to_record(result: Result) -> Record:
    """A result's record."""
    variables = {}
    for name, value, meaning in result.quantities():
        labels = labels_of(meaning, isinstance(result, Observation))
        data = value.value if isinstance(value, Measured) else value
        axes = meaning.axes[: np.ndim(data)]
        if np.iscomplexobj(data):
            axes += (COMPLEX_AXIS,)
        if isinstance(value, Measured):
            bound = labels | {"long_name": f"bound on the error of {name}"}
            variables[name + ERROR_SUFFIX] = Variable((), np.array(float(value.error)), bound)
            ancillary = name + ERROR_SUFFIX
            if np.ndim(data):
                each = labels | {"long_name": f"error of each entry of {name}"}
                variables[name + ERRORS_SUFFIX] = Variable(
                    axes[: np.ndim(data)], np.array(value.errors), each
                )
                ancillary += f" {name}{ERRORS_SUFFIX}"
            labels["ancillary_variables"] = ancillary
        variables[name] = Variable(axes, real_form(data), labels)
    attributes = header(result.kind, result.inputs, result.notes)
    return Record(variables, attributes | {"budget": strict_json(result.budget)})


def from_record(record: Record) -> Result:
    """The inverse of `to_record`. Raises KeyError or ValueError if the record is not a result's."""
    kind = result_class(record.attributes["kind"])
    fields: dict[str, Any] = {}
    named = [name for name in record.variables if not name.endswith((ERROR_SUFFIX, ERRORS_SUFFIX))]
    for name in (*(kind.meanings() or named), "is_fluid"):
        if name in record.variables:
            axes, array, _ = record.variables[name]
            array = (
                np.array(array, float, order="C").view(complex)[..., 0]
                if COMPLEX_AXIS in axes
                else array
            )
            array = array.astype(str) if array.dtype == object else array
            value = array.item() if array.ndim == 0 else array
            if error := record.variables.get(name + ERROR_SUFFIX):
                errors = record.variables.get(name + ERRORS_SUFFIX, error)
                value = Measured(value, float(error.values), errors.values)
            fields[name] = value
    if not fields:
        raise ValueError("it holds no quantity")
    inputs, notes = (json.loads(record.attributes[name]) for name in ("inputs", "notes"))
    budget = json.loads(record.attributes.get("budget", "{}"))
    if kind is Observation:  # Its laboratory's units follow from the inputs.
        own = {name: value for name, value in fields.items() if not hasattr(Result, name)}
        declared = {name: _meaning_of(name, record.variables[name]) for name in own}
        fields = {"fields": own, "_declared": declared, "is_fluid": fields.get("is_fluid")}
    return kind(
        inputs=dict(inputs),
        notes=tuple(notes),
        budget={k: float(x) for k, x in budget.items()},
        **fields,
    )
