"""Which packages may turn a measured number into plain numbers, and so drop its errors.

They all convert through `__array__` or `__float__`, as the user's own `np.array(x)` does, and none
has a hook for refusing. So only the call stack tells a wish for the value from a loss of errors.
"""

import inspect
import itertools
import traceback

from quasihole.errors import ErrorsLost, InputError
from quasihole.results.operands import unit_refusal

_UNITS = {"astropy", "pint", "unyt"}
_FILES = {"h5py", "h5netcdf", "zarr"}
_PACKAGES = {"numpy", "scipy", "pandas", "xarray", *_UNITS, *_FILES}
_WRITERS = {"save", "savez", "savez_compressed", "savetxt", "savemat"}
_FOR_THE_VALUE = {"values", "to_numpy", "as_numpy", "item", "equals", "identical", "__contains__"}
_FOR_THE_VALUE |= {"__array__", "__float__", "__int__", "__complex__", "__bool__"}
"""xarray's own ways to ask for plain numbers, or for a truth value."""


def _callers() -> list[tuple[str, str]]:
    """The module and the name of each function of those packages, out to the one a user called."""
    # The first frames are this function, the check, and the measured number's method.
    frames = itertools.islice(traceback.walk_stack(inspect.currentframe()), 3, None)
    names = ((str(frame.f_globals.get("__name__")), frame.f_code.co_name) for frame, _ in frames)
    return list(itertools.takewhile(lambda name: name[0].split(".")[0] in _PACKAGES, names))


def check_unit_lookup() -> None:
    """Refuse astropy, which asks an operand for its unit and then takes its bare `value`."""
    if any(module.startswith("astropy.units") for module, _ in _callers()):
        raise unit_refusal()


def check_conversion() -> None:
    """Refuse plain numbers to a package that would store them, or go on, without their errors."""
    if not (callers := _callers()):
        return
    module, function = callers[-1]
    package = module.split(".")[0]
    if package in _UNITS:
        raise unit_refusal()
    if package in _FILES or function in _WRITERS:
        raise InputError(  # NumPy's savetxt would put its own words on an ErrorsLost.
            f"{package}'s {function} would write measured numbers without their errors. Write "
            "their .value and their .errors. Join single ones with numpy.stack first."
        )
    is_shown = any(
        name.startswith(("xarray.plot", "xarray.core.formatting")) for name, _ in callers
    )
    if package == "xarray" and function not in _FOR_THE_VALUE and not is_shown:
        raise ErrorsLost(
            f"xarray's {function} cannot carry the errors of measured numbers. Give it their "
            ".value and their .errors, as in array.copy(data=array.data.value)."
        )
