"""Type aliases that all packages share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
# One array for each column name.
Columns = Mapping[str, Array]
# One row of a table, by column name.
Row = dict[str, Any]
