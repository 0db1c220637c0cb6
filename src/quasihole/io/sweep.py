"""A finished study: the results of its points, stacked along the axes of the sweep."""

import json
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.io.record import ERROR_SUFFIX, Record, Variable, labels_of
from quasihole.io.sweep_notes import grouped_notes
from quasihole.results.digits import with_error
from quasihole.results.inputs import filling_of_holes, with_particles, without
from quasihole.results.laboratory import Laboratory
from quasihole.results.quantities import ENERGY, LENGTH
from quasihole.results.tables import Table, as_html, with_units

if TYPE_CHECKING:
    import xarray

_FILLINGS = "total_filling", "filling", "state"
FAILURE, POINT_NOTES, IS_FLUID = "failure", "point_notes", "is_fluid"
FIT_SUFFIXES = ("_fit_limit", "_fit_slope", "_fit_correction")


@dataclass(frozen=True, eq=False)
class Sweep:
    """A study's data. `counts` has the points computed, reused and failed, after a run."""

    record: Record
    counts: dict[str, int] | None = None

    @property
    def dataset(self) -> "xarray.Dataset":
        """The labelled dataset, as the file holds it."""
        return self.record.to_dataset()

    @property
    def inputs(self) -> dict[str, Any]:
        """The study's command, fixed options and axes."""
        return dict(json.loads(self.record.attributes["inputs"]))

    @property
    def axes(self) -> tuple[str, ...]:
        """The options that were swept."""
        return self.record.variables[FAILURE].axes

    @property
    def summary(self) -> list[str]:
        """The measured variables that are one number per point, or one per eigenvalue."""
        return [
            name
            for name, variable in self.record.variables.items()
            if name + ERROR_SUFFIX in self.record.variables
            and not name.endswith(FIT_SUFFIXES)
            and variable.axes[len(self.axes) :] in ((), ("eigenvalue",))
        ]

    @property
    def _sweeps_field(self) -> bool:
        sources = {"field", "density", *(["total_filling"] if "density" in self.inputs else [])}
        return bool(sources.intersection(self.axes))

    @property
    def sweeps_laboratory(self) -> bool:
        """Whether its points differ in their field or their permittivity."""
        return self._sweeps_field or "dielectric" in self.axes

    def with_laboratory_units(
        self, field: float | None, dielectric: float | None = None
    ) -> "Sweep":
        """A copy whose tables and figures also have nanometres, meV and kelvin.

        With None for the field, each point keeps its own.
        """
        inputs = without(self.inputs, "dielectric")
        if dielectric is not None and "dielectric" in self.axes:
            raise _needs_another_run("sweeps the permittivity")
        if field is not None and self._sweeps_field:
            raise _needs_another_run("sweeps the field")
        if "effective_mass" in {*inputs, *self.axes}:
            raise _needs_another_run("takes its mixing from an effective mass")
        if field is not None:
            given = Laboratory.of({"field": field})
            if re.search(r'\d ?nm[",+]', json.dumps(inputs).lower()) and given != Laboratory.of(
                inputs
            ):
                raise _needs_another_run("gives lengths in nanometres")
            inputs = without(inputs, "density") | given.inputs
        if dielectric is not None:
            known = {"field": 1} if self._sweeps_field else inputs
            inputs["dielectric"] = Laboratory.of(known | {"dielectric": dielectric}).dielectric
        variables = dict(self.record.variables)
        attributes = self.record.attributes | {"inputs": json.dumps(inputs)}
        copy = Sweep(Record(variables, attributes), self.counts)
        ones = np.ones(variables[FAILURE].values.shape)
        factors = {
            unit: each
            for units in (ENERGY, LENGTH)
            for unit, each in copy._conversions(Variable(self.axes, ones, {"units": units})).items()
        }
        for name, _, meaning in Laboratory(1, 1).quantities():
            variables.pop(name, None)
            if meaning.units in factors:
                labels = labels_of(meaning, is_users=False)
                variables[name] = Variable(self.axes, factors[meaning.units], labels)
        return copy

    def conversions(self, name: str) -> dict[str, Array]:
        """Each laboratory unit of a variable, with the factor to it for each of its entries."""
        return self._conversions(self.record.variables[name])

    def _conversions(self, variable: Variable) -> dict[str, Array]:
        variables, inputs, found = self.record.variables, self.inputs, dict[str, Array]()
        axes, values, labels = variable
        swept = [axis for axis in axes if axis in self.axes]  # They come first.
        for index in np.ndindex(values.shape[: len(swept)]):
            point = {axis: variables[axis].values[n] for axis, n in zip(swept, index, strict=True)}
            for unit, factor in (
                _laboratory_at(inputs | point).conversions(labels.get("units", "1")).items()
            ):
                found.setdefault(unit, np.full(values.shape, np.nan))[index] = factor
        return found

    def label(self, axes: tuple[str, ...], index: tuple[int, ...]) -> str:
        """A point of some axes, in words."""
        values = [
            self.record.variables[axis].values[n] for axis, n in zip(axes, index, strict=False)
        ]
        point = dict(zip(axes, values, strict=False))
        words = ", ".join(f"{axis} {value}" for axis, value in point.items())
        return words + self.particles_at(point)

    def particles_at(self, point: dict[str, Any]) -> str:
        """What follows a swept state or filling, if some axes' values make it bosons or holes."""
        if not point.keys() & set(_FILLINGS):
            return ""
        inputs, own = without(self.inputs, "particles"), {k: str(x) for k, x in point.items()}
        inputs |= own | {"sweep": inputs["sweep"] | {axis: [x] for axis, x in own.items()}}
        if with_particles(inputs).get("particles") == "bosons":
            return " (bosons)"
        return " (holes)" if filling_of_holes(inputs) else ""

    @property
    def notes(self) -> tuple[str, ...]:
        """The points' warnings, each with the points that gave it."""
        return grouped_notes(
            (self.label(self.axes, index), note)
            for index, text in np.ndenumerate(self.record.variables[POINT_NOTES].values)
            for note in str(text).splitlines()
        )

    @property
    def failures(self) -> dict[str, str]:
        """Each failed point, and why it failed."""
        messages = np.ndenumerate(self.record.variables[FAILURE].values)
        return {
            self.label(self.axes, index): str(message) for index, message in messages if message
        }

    def tables(self) -> list[Table]:
        """The summary by point, and its fits."""
        variables = self.record.variables
        counts = ", ".join(f"{count} {name}" for name, count in (self.counts or {}).items())
        tables = [self._table(self.axes, self.summary, counts)]
        limits = [name + FIT_SUFFIXES[0] for name in self.summary]
        if limits := [name for name in limits if name in variables]:
            others = tuple(axis for axis in self.axes if axis != "perimeter")
            models = ", ".join(variables[name].attributes["model"] for name in limits)
            tables.append(self._table(others, limits, f"Fits in the perimeter: {models}"))
        return tables

    def _table(self, axes: tuple[str, ...], names: list[str], title: str) -> Table:
        """A row for each point. A quantity has a further column for each laboratory unit."""
        variables, rows = self.record.variables, []
        factors = {name: self.conversions(name) for name in names}
        units = {name: variables[name].attributes.get("units", "1") for name in (*axes, *names)}
        errors = {name: self.record.errors(name) for name in names}
        for index in np.ndindex(tuple(len(variables[axis].values) for axis in axes)):
            point = {axis: variables[axis].values[n] for axis, n in zip(axes, index, strict=True)}
            row = {with_units(axis, units[axis]): str(value) for axis, value in point.items()}
            if particles := self.particles_at(point):
                row[next(with_units(x, units[x]) for x in _FILLINGS if x in axes)] += particles
            if IS_FLUID in variables and axes == self.axes:
                is_fluid = variables[IS_FLUID].values[index]
                row["is fluid"] = "–" if np.isnan(is_fluid) else str(bool(is_fluid))
            for name in names:
                value, error = variables[name].values[index], errors[name][index]
                own = {unit: each[index] for unit, each in factors[name].items()}
                for unit, factor in ({units[name]: 1} | own).items():
                    row[with_units(name, unit)] = _cell(factor * value, factor * error)
            rows.append(row)
        headers = max((list(row) for row in rows), key=len)
        return Table(title, headers, [[row.get(x, "–") for x in headers] for row in rows])

    def __repr__(self) -> str:
        return f"Sweep(axes={self.axes}, summary={self.summary}, counts={self.counts})"

    def _repr_html_(self) -> str:
        failures = [f"failed at {point}: {reason}" for point, reason in self.failures.items()]
        return as_html(self.inputs, self.tables(), [*self.notes, *failures])


def _needs_another_run(reason: str) -> InputError:
    return InputError(
        f"This study {reason}. Change the laboratory in its file, and run it again: points that do "
        "not change are reused."
    )


def _laboratory_at(options: dict[str, Any]) -> Laboratory:
    """A point's laboratory. One with an impossible field has failed, and gets no conversions."""
    try:
        return Laboratory.of(options)
    except InputError:
        return Laboratory(None, None)


def _cell(values: Array, errors: Array) -> str:
    """A line for each of a point's values, or a dash if it has none."""
    pairs = np.broadcast(values, errors)
    return "\n".join(with_error(x, float(error)) for x, error in pairs if not np.isnan(x)) or "–"
