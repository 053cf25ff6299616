"""What a subclass may assign to the fields of a built-in problem, which is frozen."""

from dataclasses import FrozenInstanceError, fields
from typing import Any, TypeVar

import numpy as np

from mlcseg_models.core.arguments import is_built_in

_Class = TypeVar("_Class", bound=type)


def open_to_subclasses(kind: _Class) -> _Class:
    """Let a subclass write ``self.a = a`` for an argument that it has passed on."""
    frozen: Any = kind
    names, assign = {field.name for field in fields(frozen)}, frozen.__setattr__

    def assign_if_free(self: object, name: str, value: Any) -> None:
        if is_built_in(type(self)) or name not in names:
            assign(self, name, value)
        elif name not in vars(self) or not _repeats(value, vars(self)[name]):
            raise FrozenInstanceError(
                f"cannot assign to field {name!r}; pass it to super().__init__(), which keeps it"
            )

    frozen.__setattr__ = assign_if_free
    return kind


def _repeats(given: Any, kept: Any) -> bool:
    """Say whether an assigned value repeats the one that the constructor has stored.

    A number repeats a constant matrix, and ``None`` repeats any default that is not a number.
    """
    if given is None:
        return not np.isscalar(kept)
    try:
        return bool(np.all(np.asarray(given) == np.asarray(kept)))
    except ValueError:
        return False
