"""How the driver treats the states of one source. A state names its own `policy`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from quasihole import tuning


@dataclass(frozen=True)
class Policy:
    """The choices that differ between model states and relaxed ones."""

    is_trial: bool
    """Whether its energies are those of trial states, and not of an interaction's own."""
    patience: int
    """On the plane, the attempts in a row that may fail to lower a cylinder's error."""
    patient_seconds: float
    """Unless the user gives a tolerance, the way to the plane ends within so long, by a dry run."""
    anyon_perimeter_rate: float
    """The `PERIMETER_RATE` of its anyons."""
    anyon_reach: float
    """A factor on how far an energy's window reaches past an anyon."""
    anyon_cutoff: float
    """The cutoff for which that reach is meant. It grows with each further decade."""
    checks_spin: bool
    """Whether an anyon's spin tells how well it fits its cylinder, beyond what the runs show."""
    too_narrow: int = 0
    """How many of the first cylinders on the way to the plane say nothing of it."""
    is_undamped: bool = False
    """Whether results swing as much on the widest cylinders within reach as on the first."""
    tolerances: Mapping[str, float] = field(default_factory=dict)
    """By kind of result, a default tolerance on the plane that is looser than the usual one."""
    anyon_tolerances: Mapping[str, float] = field(default_factory=dict)
    """The same, for measurements of anyons."""


MODEL = Policy(
    is_trial=True,
    patience=2 * tuning.PATIENCE,  # It takes short steps.
    patient_seconds=900,
    anyon_perimeter_rate=tuning.PERIMETER_RATE,
    anyon_reach=1,
    anyon_cutoff=tuning.PLANE_CUTOFF,
    checks_spin=False,
)
RELAXED = Policy(
    is_trial=False,
    patience=2,  # Each step takes four times as long, but with 1 the spin at 1/3 ends at 4e-2.
    patient_seconds=180,
    anyon_perimeter_rate=tuning.TRUE_PERIMETER_RATE,
    anyon_reach=tuning.TRUE_REACH,
    anyon_cutoff=tuning.LOOSEST_ANYON_CUTOFF,
    checks_spin=True,
    tolerances={"neutral": 2e-3, "entanglement": 0.1},
    anyon_tolerances={"gap": 1e-3, "energy": 1e-3, "molecule": 1e-3, "density": 5e-2},
)
"""For Laughlin's states. The tolerances let each command end within five minutes on two cores."""
RELAXED_CLUSTERS = replace(
    RELAXED,
    tolerances={"energy": 2e-4, "neutral": 5e-3, "entanglement": 0.3},
    anyon_tolerances={"gap": 2e-3, "energy": 2e-3, "molecule": 2e-3, "density": 0.1},
)
"""For the others in the lowest Landau level, such as 2/5."""
RELAXED_HIGHER_LEVEL = replace(
    RELAXED,
    too_narrow=1,  # At the perimeter 12.5, the gap at 5/2 is a third of the plane's.
    is_undamped=True,  # Or the entropy at 7/3 misses its error.
    tolerances={"energy": 1e-3, "neutral": 7e-2, "entanglement": 5},
    anyon_tolerances={"gap": 1e-2, "energy": 1e-2, "molecule": 1e-2, "density": 1},
)
"""For 7/3 and 5/2, whose correlations are long."""


def relaxed_policy(cluster: int, is_higher_level: bool) -> Policy:
    """That of a relaxed state with so many particles in its unit cell."""
    if is_higher_level:
        return RELAXED_HIGHER_LEVEL
    return RELAXED if cluster == 1 else RELAXED_CLUSTERS
