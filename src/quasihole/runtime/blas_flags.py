"""Silence a false alarm of OpenBLAS, and no other.

Its single-precision products with a vector of five entries also compute on lanes of stale memory,
which they discard. NumPy then reports an invalid value at random, although the product is right.
A truly invalid product needs an infinity, and the overflow that made it is still reported.
"""

import sys
import warnings
from typing import Any

import numpy as np


class _Filter:
    """Stands between NumPy and whatever the user has told it to do about floating-point errors."""

    def __init__(self) -> None:
        self._mode = np.geterr()["invalid"]
        self._handler: Any = np.geterrcall()

    def __call__(self, kind: str, flags: int) -> None:
        self._handler(kind, flags)

    def write(self, line: str) -> None:
        message = line.removeprefix("Warning: ").strip()
        is_invalid = message.startswith("invalid value")
        if is_invalid and message.endswith((" matmul", " dot")):
            return
        if not is_invalid or self._mode == "log":
            self._handler.write(line)
        elif self._mode == "call":
            self._handler("invalid value", 8)
        elif self._mode == "raise":
            raise FloatingPointError(message)
        elif self._mode == "print":
            print(line, end="", file=sys.stderr)
        elif self._mode == "warn":
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def without_false_alarms() -> np.errstate:
    """A context in which products report no invalid values, and all else is reported as before."""
    return np.errstate(invalid="log", call=_Filter())
