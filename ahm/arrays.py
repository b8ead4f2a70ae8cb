"""Array types."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# A number, an array, or the stand-in that records arithmetic for a report's look-up.
Numeric = Any
