"""A MATLAB value, whatever the file's version. Its contents stay in the file until asked for."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mlcseg.core.disk import MAX_FILE_BYTES

Part = tuple[int, str, "Value"]  # an element's index, the name of its field, and the value there


@dataclass(frozen=True, slots=True)
class Value:
    """A variable, or a part of one. Empty arrays, complex numbers and objects are ``other``.

    Attributes:
        load: Returns the array of a ``numbers`` value, or the string of a ``text`` value.
        fields: The names of the fields of a ``struct``. A ``cell`` has one field, named "".
        parts: Yields the values in the given fields of each element, in MATLAB's order.
    """

    kind: Literal["numbers", "text", "struct", "cell", "other"]
    shape: tuple[int, ...] = ()
    load: Callable[[], Any] = lambda: None
    fields: tuple[str, ...] = ()
    parts: Callable[[Collection[str]], Iterator[Part]] = lambda fields: iter(())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def fits(self) -> bool:
        return 8 * self.size <= MAX_FILE_BYTES


OTHER = Value("other")
