"""How far a sector mean still is from the plane, from its values at the last perimeters."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quasihole.accuracy.estimate import Estimate, with_shared_floor
from quasihole.results.measured import Measured
from quasihole.tuning import DRIFT_RATE, PERIMETER_SHARE

FEWEST_CYLINDERS = 3
"""The distance from the plane follows from two differences."""
UNDAMPED = 1.0, 1.0
"""The `shares` of a wave that is not known to shrink."""


def on_plane(
    means: Sequence[Estimate], shares: tuple[float, float], drifting: Collection[str]
) -> Estimate:
    """The last of some sector means, with its distance from the plane added to its errors.

    That is the larger of some `shares` of the last difference and of the one before.
    """
    if any(each.is_fluid is False for each in means[-3:]):
        shares = UNDAMPED  # That cylinder is no sample of the fluid's wave.
    perimeters, fields = [each.cylinder.perimeter for each in means], {}
    for name, last in means[-1].measured.items():
        series = [each.measured[name] for each in means[-3:]]
        tail = _drift_tail(series, perimeters) if name in drifting else _wave_tail(series, shares)
        tail = np.nan_to_num(tail, nan=np.inf, posinf=np.inf)  # A narrower one was not measured.
        budget = replace(last.budget, perimeter=last.budget.perimeter + np.max(tail, initial=0))
        errors = last.errors + with_shared_floor(last.value, tail)
        fields[name] = Measured.by_entry(last.value, errors, **budget)
    return replace(means[-1], measured=fields, doubts=())


def wave_shares(is_squeezed: bool, rate: float) -> tuple[float, float]:
    """The `shares` of a damped wave whose samples are half a wave apart, so that each overshoots.

    Cylinders that a cap has `squeezed` are too narrow and too close together for that.
    """
    return (1, 0.5) if is_squeezed else (PERIMETER_SHARE, PERIMETER_SHARE * rate)


def _wave_tail(series: Sequence[Measured], shares: tuple[float, float]) -> Any:
    previous, last = np.abs(np.diff([each.value for each in series[-3:]], axis=0))
    return np.maximum(shares[0] * last, shares[1] * previous)


def is_drifting(series: Sequence[Measured]) -> bool:
    """Whether a field's last two differences go the same way, and the second is hardly smaller."""
    previous, last = np.diff([np.ravel(each.value) for each in series[-3:]], axis=0)
    before, now = np.linalg.norm(previous), np.linalg.norm(last)
    is_one_way = np.vdot(previous, last).real > 0.9 * before * now
    is_resolved = np.abs(last).max(initial=0) > series[-1].error / 5
    return bool(is_one_way and is_resolved and now > DRIFT_RATE * before)


def _drift_tail(series: Sequence[Measured], perimeters: Sequence[float]) -> Any:
    """Twice what is left of a power 1/Lᵖ with p ≤ 1. It is infinite if the field has no limit."""
    previous, last = np.abs(np.diff([each.value for each in series[-3:]], axis=0))
    first, second, third = perimeters[-3:]
    slopes = np.max(previous) / (second - first), np.max(last) / (third - second)
    power = math.log(slopes[0] / slopes[1]) / math.log((second + third) / (first + second)) - 1
    if power <= 0.2:
        return np.full(np.shape(last), math.inf)
    return 2 * last * third / (third - second) / min(power, 1)
