"""Names for the array shapes that the maths passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
"""Two dimensions. A quantity over time has one row a period."""
Positions: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[np.object_]
"""The user's own ids or text, as Python strings. Missing text is the empty string."""
Sparse: TypeAlias = Any
"""A SciPy sparse array."""
