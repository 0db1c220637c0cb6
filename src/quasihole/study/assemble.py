"""Stack a study's points into one dataset, and extrapolate in the perimeter."""

import json
import math
from typing import Any

import numpy as np

from quasihole.accuracy.fitting import EXPONENTIAL, fit_over_perimeters, settled
from quasihole.arrays import Array
from quasihole.interactions.spelling import terms_in
from quasihole.io.record import ERROR_SUFFIX, LENGTHS, STUDY, Record, Variable, header, strict_json
from quasihole.io.sweep import FAILURE, FIT_SUFFIXES, IS_FLUID, POINT_NOTES, Sweep
from quasihole.io.sweep_axes import numeric_axis
from quasihole.jobs.execute import Job
from quasihole.results.measured import Measured
from quasihole.results.quantities import LENGTH
from quasihole.study.description import Study


def assemble(study: Study, points: list[Record | str]) -> Record:
    """Stack the points, each a record or the reason why it failed. Gaps are NaN or empty."""
    axes = tuple(study.axes)
    records = [point if isinstance(point, Record) else None for point in points]
    variables = {name: _axis(name, values) for name, values in study.axes.items()}
    for name in dict.fromkeys(name for record in records if record for name in record.variables):
        parts = [record.variables.get(name) if record else None for record in records]
        inner, sample, labels = max(filter(None, parts), key=lambda part: len(part.axes))
        present = [part.values for part in parts if part]
        is_coordinate = inner == (name,)
        inner = tuple(f"{axis}_index" if axis in axes else axis for axis in inner)
        if is_coordinate and name not in axes and all(np.array_equal(sample, x) for x in present):
            variables[name] = Variable(inner, sample, labels)
        elif is_coordinate or name not in axes:
            stacked = _stack([part and part.values for part in parts], sample)
            stacked = stacked.reshape(study.shape + stacked.shape[1:])
            variables[f"{name}_values" if is_coordinate else name] = Variable(
                axes + inner, stacked, labels
            )
    texts = {
        FAILURE: (
            "why the point failed",
            [point if isinstance(point, str) else "" for point in points],
        ),
        "point_inputs": (
            "all inputs, as JSON",
            [x.attributes["inputs"] if x else "" for x in records],
        ),
        POINT_NOTES: (
            "warnings",
            ["\n".join(json.loads(x.attributes["notes"])) if x else "" for x in records],
        ),
    }
    for name, (description, values) in texts.items():
        variables[name] = Variable(
            axes,
            np.reshape(list(map(_without_nul, values)), study.shape),
            {"long_name": description},
        )
    inputs = {
        "command": study.command,
        **study.fixed,
        "sweep": study.axes,
        "extrapolate": study.model,
    }
    record = Record(_padded(variables), header(STUDY, inputs, ()))
    record.variables.update([numeric_axis(record, axis) for axis in axes])
    on_plane = any(Job(study.command, point).is_on_plane for point in study.points())
    if "perimeter" in axes and study.model != "none" and not on_plane:
        for name in Sweep(record).summary:
            model = study.model or _default_model(study, name)
            record.variables.update(
                _extrapolate(record, name, model, known=bool(study.model) or name == "entropy")
            )
    return record


def _default_model(study: Study, name: str) -> str:
    """The model for a fit. Only entropies and long-ranged images go as powers of the perimeter."""
    if name == "entropy":
        return "area-law"
    points = study.points()
    names = {terms_in(x.get("interaction", "coulomb"))[0] for x in points}
    coulomb = any(x == "coulomb" or ("screened" in x and "inf" in x) for x in names)
    coulomb = coulomb or any("impurity" in x for x in points)
    if name == "energy" and coulomb:
        return "inverse-square" if any(x.get("at") for x in points) else "inverse-cube"
    return EXPONENTIAL


def _without_nul(value: Any) -> Any:
    """NetCDF ends a text at a NUL, so that is written as its symbol. The inputs keep it."""
    return value.replace("\0", "␀") if isinstance(value, str) else value


def _axis(name: str, values: list[Any]) -> Variable:
    plain = [strict_json(value) if isinstance(value, list | bool) else value for value in values]
    array = np.array(list(map(_without_nul, plain)))
    is_length = name in LENGTHS and array.dtype.kind != "U"  # Text such as 20nm has its own unit.
    return Variable((name,), array, {"units": LENGTH} if is_length else {})


def _blank(shape: tuple[int, ...], *contents: Array) -> Array:
    """Empty text or NaN, with room for any of the contents."""
    if contents[0].dtype.kind == "U":
        return np.full(shape, "", max((each.dtype for each in contents), key=lambda x: x.itemsize))
    return np.full(shape, math.nan)


def _stack(parts: list[Array | None], sample: Array) -> Array:
    if all(part is not None and part.shape == sample.shape for part in parts):
        return np.array(parts)
    present = {n: np.array(x, ndmin=sample.ndim) for n, x in enumerate(parts) if x is not None}
    shape = map(max, zip(*(array.shape for array in present.values()), strict=True))
    stacked = _blank((len(parts), *shape), *present.values())
    for number, array in present.items():
        corner: list[int | slice] = [number, *map(slice, array.shape)]
        stacked[tuple(corner)] = array
    return stacked


def _padded(variables: dict[str, Variable]) -> dict[str, Variable]:
    """The variables with one length for each axis, also where only some points have them."""
    sizes: dict[str, int] = {}
    for axes, values, _ in variables.values():
        sizes |= {
            axis: max(size, sizes.get(axis, 0))
            for axis, size in zip(axes, values.shape, strict=True)
        }
    padded = dict(variables)
    for name, (axes, values, labels) in variables.items():
        if (shape := tuple(sizes[axis] for axis in axes)) != values.shape:
            padded[name] = Variable(axes, _blank(shape, values), labels)
            padded[name].values[tuple(map(slice, values.shape))] = values
    return padded


def _extrapolate(record: Record, name: str, model: str, known: bool) -> dict[str, Variable]:
    """A fit for each combination of the other axes that has three or more finished perimeters.

    Points that are no fluid, or have no bound on their error, are left out. If the model is not
    `known` to hold, the whole step from the last point counts as error.
    """
    axes, values, labels = record.variables[name]
    errors = record.errors(name)
    perimeters = record.variables["perimeter"].values
    is_usable = np.isfinite(errors)
    if IS_FLUID in record.variables:  # Its axes are the first of the quantity's.
        is_usable = (is_usable.T & (record.variables[IS_FLUID].values != 0).T).T
    values = np.where(is_usable, values, math.nan)
    values, errors = (np.moveaxis(array, axes.index("perimeter"), -1) for array in (values, errors))
    fits = np.full((4, *values.shape[:-1]), math.nan)
    for index in np.ndindex(values.shape[:-1]):
        done = [n for n in np.argsort(perimeters) if np.isfinite(values[index][n])]
        if len(done) >= 3:
            points = [Measured(values[index][n], errors[index][n]) for n in done]
            if model == EXPONENTIAL:
                limit, slope, length = settled(perimeters[done].tolist(), points)
                fits[:, *index] = limit.value, slope, length, limit.error
                continue
            fit = fit_over_perimeters(perimeters[done].tolist(), points, model, {})
            error = fit.limit.error + (0 if known else abs(fit.limit.value - points[-1].value))
            fits[:, *index] = fit.limit.value, fit.slope.value, fit.correction, error
    if np.isnan(fits).all():
        return {}
    others = tuple(axis for axis in axes if axis != "perimeter")
    suffixes = (*FIT_SUFFIXES, FIT_SUFFIXES[0] + ERROR_SUFFIX)
    return {
        name + suffix: Variable(
            others,
            np.asarray(column),
            {"long_name": f"{model} fit of {name}: {suffix.removeprefix('_fit_')}", "model": model}
            | ({"units": labels["units"]} if suffix.startswith(FIT_SUFFIXES[0]) else {}),
        )
        for suffix, column in zip(suffixes, fits, strict=True)
    }
