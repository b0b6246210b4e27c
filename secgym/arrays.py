"""Names for the types of NumPy array that annotations use."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


Observation = NDArray[np.float32]
Mask = NDArray[np.bool_]
