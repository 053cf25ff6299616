"""Array types. Each states its dimensions, so that kernels compile from their annotations."""

from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray


class Layout(NamedTuple):
    """The type of a C-contiguous array. A kernel may write to it only if it is ``writable``."""

    dtype: str
    dimensions: int
    writable: bool = False


Vector = Annotated[NDArray[np.int64], Layout("int64", 1)]
Matrix = Annotated[NDArray[np.int64], Layout("int64", 2)]
WritableVector = Annotated[NDArray[np.int64], Layout("int64", 1, writable=True)]
WritableMatrix = Annotated[NDArray[np.int64], Layout("int64", 2, writable=True)]
Positions = Annotated[NDArray[np.int16], Layout("int16", 2)]  # [segment, row]
Reals = Annotated[NDArray[np.float64], Layout("float64", 1)]
WritableReals = Annotated[NDArray[np.float64], Layout("float64", 1, writable=True)]
Tables = Annotated[NDArray[np.int64], Layout("int64", 3)]
WritableTables = Annotated[NDArray[np.int64], Layout("int64", 3, writable=True)]
RealMatrix = Annotated[NDArray[np.float64], Layout("float64", 2)]
WritableRealMatrix = Annotated[NDArray[np.float64], Layout("float64", 2, writable=True)]
RealTables = Annotated[NDArray[np.float64], Layout("float64", 3, writable=True)]
Flags = Annotated[NDArray[np.bool_], Layout("bool", 1)]
FlagMatrix = Annotated[NDArray[np.bool_], Layout("bool", 2)]
# Narrow types, which keep more of a large search in the processor's cache.
Bytes = Annotated[NDArray[np.int8], Layout("int8", 1, writable=True)]
Shorts = Annotated[NDArray[np.int16], Layout("int16", 1, writable=True)]
Words = Annotated[NDArray[np.int32], Layout("int32", 1, writable=True)]
WordMatrix = Annotated[NDArray[np.int32], Layout("int32", 2, writable=True)]
# Tables over openings, indexed [row, left, right].
OpeningFlags = Annotated[NDArray[np.bool_], Layout("bool", 3)]
OpeningCosts = RealTables

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only in place."""
    array.setflags(False)  # type: ignore[call-arg]  # "write=" would double the cost
    return array
