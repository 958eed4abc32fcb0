"""Array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

# A Python scalar for a scalar question and an array for an array of them. As in SciPy, the type
# is left open, so that callers who know which they asked need no cast.
ScalarOrArray: TypeAlias = Any
