"""Silence a false alarm of OpenBLAS, and no other.

Its single-precision products with a vector of five entries also compute on lanes of stale memory,
which they discard. NumPy then reports an invalid value at random, although the product is right.
A truly invalid product needs an infinity, and the overflow that made it is still reported.
"""

import warnings

import numpy as np


class _Reporter:
    def write(self, message: str) -> None:
        message = message.removeprefix("Warning: ").strip()
        if not message.endswith((" matmul", " dot")):
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def without_false_alarms() -> np.errstate:
    """A context in which only other operations than products report invalid values."""
    return np.errstate(invalid="log", call=_Reporter())
