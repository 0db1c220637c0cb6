"""A relaxed state's errors, from how far a field moves between its stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quasihole.results.budget import Source
from quasihole.tuning import (
    ARRAY_SAFETY,
    FIRST_ORDER_RATE,
    OPERATOR_SHARE,
    SLOWEST_RATE,
    STAGE_RATE,
    STAGE_SAFETY,
    SWEEP_SAFETY,
    WINDOW_SHARE,
)


def stage_errors(
    values: Sequence[Any],
    kind: str,
    decades: float,
    is_doubtful: bool,
    is_creeping: bool,
    is_energy: bool,
) -> dict[Source, Any]:
    """The errors of a field's first value.

    The others are those after half the sweeps, in the stage that lies some `decades` before, in the
    one before that, and in the former with a rough operator. An anyon also has one in a narrower
    window.

    Further decades would add a geometric series. Its last term may be small by chance, so it
    counts as at least the usual share of the one before. A doubtful fluid's series gets the slowest
    rate. So does that of further sweeps, if they were still creeping when they ended.
    """
    finest, earlier, coarser, coarsest, rough, *narrower = map(np.asarray, values)
    fastest, slowest = STAGE_RATE[0] if is_energy else FIRST_ORDER_RATE, STAGE_RATE[1]
    to_one_decade = (1 - slowest) / (slowest ** (1 - decades) - slowest)
    last, previous = to_one_decade * np.abs(finest - coarser), np.abs(coarser - coarsest)
    measured = np.max(last, initial=0) / (np.max(previous, initial=0) or np.inf)
    # A decay length lives on the states of least weight, and creeps up with each decade.
    rate = (
        SLOWEST_RATE
        if is_doubtful or kind.startswith("mode")
        else np.clip(measured, fastest, slowest)
    )
    series = np.maximum(last, fastest * previous) * rate / (1 - rate)
    return {
        "cutoff": (ARRAY_SAFETY if finest.size > 1 else STAGE_SAFETY) * series,
        "sweeps": SWEEP_SAFETY * np.abs(finest - earlier) / (1 - is_creeping * SLOWEST_RATE),
        "operator": OPERATOR_SHARE * np.abs(coarser - rough),
        "window": WINDOW_SHARE * sum(np.abs(finest - each) for each in narrower),
    }
