"""The array type used in annotations, and what a float can hold."""

import math
import sys
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

ROUNDING = 4 * sys.float_info.epsilon
"""The relative size below which an eigenvalue is rounding noise."""
LARGEST_LOG = math.log(sys.float_info.max * sys.float_info.epsilon**3) / 2
"""The logarithm of the largest factor whose square a float holds, with room for further sums."""
