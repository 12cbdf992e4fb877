"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

import numpy.typing as npt

# CuPy ships no types, so its arrays are annotated as the NumPy arrays that they imitate.
Array: TypeAlias = npt.NDArray[Any]
Json: TypeAlias = dict[str, Any]
