"""Names for the array types used throughout, and the least of a linear term over a box."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[Any]


def least(slope: Floats, low: Floats, high: Floats) -> Floats:
    """min slope·x over [low, high], with 0·∞ = 0."""
    return np.where(slope == 0, 0.0, slope * np.where(slope > 0, low, high))
