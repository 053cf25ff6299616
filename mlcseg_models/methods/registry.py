"""A collection of methods that other packages can add to."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from mlcseg_models.core.errors import InputError
from mlcseg_models.methods.method import Method

_Method = TypeVar("_Method", bound=Method)


class Registry(Generic[_Method]):
    """Methods by name and problem class, the highest priority first.

    Entry points in ``group`` name further methods; they are loaded on the first look-up.
    """

    def __init__(self, kind: type[_Method], group: str, built_in: Iterable[_Method]) -> None:
        self._kind = kind
        self._unread_group: str | None = group
        self._methods: list[_Method] = []
        for method in built_in:
            self.add(method)

    def add(self, method: _Method, *, replace: bool = False) -> None:
        if not isinstance(method, self._kind):
            raise InputError(f"{method!r} is no {self._kind.__name__}; construct one")
        key = method.name, method.problem
        others = [old for old in self._methods if (old.name, old.problem) != key]
        if len(others) < len(self._methods) and not replace and method not in self._methods:
            raise InputError(
                f"{method.name!r} is already registered for {method.problem.__name__}; "
                "choose another name or pass replace=True"
            )
        self._methods = sorted([*others, method], key=lambda entry: -entry.priority)

    def named(self, name: str, problem: type) -> _Method | None:
        """Return the method of this name, for this class of problem if there are several."""
        found = None
        for method in self:
            if method.name == name:
                if method.problem is problem:
                    return method
                found = method
        return found

    def __iter__(self) -> Iterator[_Method]:
        if self._unread_group is not None:
            group, self._unread_group = self._unread_group, None
            self._load_entry_points(group)
        return iter(self._methods)

    def _load_entry_points(self, group: str) -> None:
        from importlib.metadata import entry_points

        for entry_point in entry_points(group=group):
            try:
                self.add(entry_point.load())
            except Exception as error:  # one broken plug-in must not disable the rest
                message = f"the plug-in {entry_point.value} was not loaded: {error}"
                warnings.warn(message, stacklevel=2)
