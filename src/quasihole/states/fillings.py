"""A sample's total filling, which counts the full Landau levels too."""

from fractions import Fraction

from quasihole.errors import InputError
from quasihole.states.hall import HallState, ratio_in

FillingLike = str | float | Fraction | None
MAX_TOTAL_FILLING = 100
_ROUNDING = 4e-3
"""A filling may be written to two decimals, as 2.33."""


def filling_in(given: object) -> float:
    """The value of 7/3 or of 2.333. A negative one counts holes."""
    value = ratio_in(str(given).replace("−", "-"))
    if value is None or not _ROUNDING < abs(value) <= MAX_TOTAL_FILLING:
        raise InputError(
            f"The total filling is {given}. Give a fraction such as 7/3, which is not 0 and up to "
            f"{MAX_TOTAL_FILLING} in size."
        )
    return value


def refuse_bosons(state: HallState) -> None:
    """Refuse a density or a total filling for bosons, which a user may have taken for electrons."""
    if not state.fermionic:
        raise InputError(
            f"The state {state} is one of bosons, and a density or a total filling describes "
            "electrons. Those at 2/3 are the conjugate of laughlin at 1/3, and those at 3/5 of "
            "jain at 2/5: give such a state with its total filling. For bosons, leave both out."
        )


def total_filling_of(state: HallState, given: object) -> Fraction:
    """A total filling at which a state of fermions, or its conjugate, fills the last level."""
    value, own = filling_in(given), state.filling
    choices = [round(value - x) + x for x in (own, -own)]
    if abs((nearest := min(choices, key=lambda x: abs(x - value))) - value) > _ROUNDING:
        raise InputError(
            f"The state {state} has no total filling {given}. "
            f"Give {own}, or a whole number plus or minus that."
        )
    return nearest
